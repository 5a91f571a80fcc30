"""Write a fault tree in the part of the format that SCRAM reads: no nested formula."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, indent, tostring

from ..boolean.formula import Boolean, Connective
from ..fault_tree.ledger import MISSION_TIME
from ..fault_tree.model import FaultTreeModel, Term
from ..language.expression import ONE
from .expressions import USUAL_MISSION_HOURS
from .identifiers import Identifiers, label, node
from .written_expressions import ExpressionWriter


def open_psa_text(model: FaultTreeModel, outputs: Sequence[str]) -> str:
    """These outputs, as top gates and sequences, with all that they need."""
    root = _Writer(model, outputs).document()
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


class _Writer:
    def __init__(self, model: FaultTreeModel, outputs: Sequence[str]) -> None:
        self._model, self._terms = model, {name: model.terms(name) for name in outputs}
        self._names = Identifiers([*outputs, *model.gates, *model.parameters])
        self._events = set(model.events)
        # The gates written, where an inner gate cannot have its own name because an output has it.
        self._inner: dict[str, str] = {}
        self._gates: list[Element] = []
        self._houses: dict[bool, str] = {}
        self._switches: list[str] = []
        self._parameters: dict[str, str] = {}
        self._waiting: list[str] = []
        self._expressions = ExpressionWriter(model, self._parameter)

    def document(self) -> Element:
        model = self._model
        own = {
            name: model.gates[name] for name, terms in self._terms.items() if terms == (Term(name),)
        }
        formulas = [own.get(name, t.formula) for name, terms in self._terms.items() for t in terms]
        reached = model.gates.behind(formulas)
        needed = [name for name in reached if name not in model.houses]
        self._switches = [name for name in reached if name in model.houses]
        for name in needed:
            self._inner[name] = (
                self._names.fresh(name) if name in self._terms else self._names[name]
            )
        trees = []
        for name, terms in self._terms.items():
            if name in model.weighted:
                trees += self._event_tree(name, terms)
            else:
                self._define(self._names[name], own.get(name, terms[0].formula), name)
        for name in reversed(needed):
            self._define(self._inner[name], model.gates[name], name)
        title = Identifiers([])[model.title]
        trees += [node("define-fault-tree", *self._gates, name=title)] if self._gates else []
        data = node("model-data", *self._data(set(model.gates.events(formulas))))
        return node("opsa-mef", *label(model.description or model.title), *trees, data, name=title)

    def _data(self, used: set[str]) -> Iterator[Element]:
        parameters = self._model.parameters
        events = [name for name in self._model.events if name in used]
        known = (name for name in events if not parameters[name].missing)
        values = {name: [self._expressions.parameter(name)] for name in known}
        definitions = []
        while self._waiting:
            name = self._waiting.pop()
            text = label(parameters[name].description, parameters[name].source)
            value = self._expressions.parameter(name)
            definitions.append(node("define-parameter", *text, value, name=self._parameters[name]))
        for name in events:
            # An event that another expression uses is one quantity, not two that are equal.
            given = [self._parameter(name)] if name in self._parameters else values.get(name, [])
            identifier = self._names[name]
            text = label(
                name * (identifier != name), parameters[name].description, parameters[name].source
            )
            yield node("define-basic-event", *text, *given, name=identifier)
        for name in self._switches:
            truth = node("constant", value=str(self._model.gates[name]).lower())
            text = label(parameters[name].description)
            yield node("define-house-event", *text, truth, name=self._names[name])
        for state, name in self._houses.items():
            yield node("define-house-event", node("constant", value=str(state).lower()), name=name)
        yield from definitions

    def _parameter(self, name: str) -> Element:
        table = self._model.parameters
        if (
            name == MISSION_TIME
            and table.units.time in (None, "h")
            and not table[name].distribution
            and getattr(table[name].entry.expression, "value", None) == USUAL_MISSION_HOURS
        ):
            return node("system-mission-time")
        if name not in self._parameters:
            is_event = name in self._events or name in self._model.houses
            self._parameters[name] = (
                self._names.fresh(f"{name}-p") if is_event else self._names[name]
            )
            self._waiting.append(name)
        return node("parameter", name=self._parameters[name])

    def _define(self, identifier: str, formula: Boolean, name: str = "") -> None:
        gate = node(
            "define-gate",
            *label(name * (name != identifier), self._model.labels.get(name, "")),
            name=identifier,
        )
        self._gates.append(gate)
        gate.append(self._formula(formula, identifier))

    def _formula(self, formula: Boolean, owner: str) -> Element:
        if not isinstance(formula, Connective):
            return self._argument(formula, owner)
        operator, parts = formula.operator, formula.arguments
        if operator == "xor" and len(parts) > 2:
            halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
            parts = tuple(Connective("xor", half) if len(half) > 1 else half[0] for half in halves)
        if operator == "atleast" and formula.count in (1, len(parts)):
            operator = "or" if formula.count == 1 else "and"
        if len(parts) == 1 and operator != "not":
            return self._formula(parts[0], owner)
        # An input may not be named twice, so a repeat goes through a gate of its own.
        first = {part: index for index, part in reversed(list(enumerate(parts)))}
        arguments = [
            self._argument(part, owner) if first[part] == index else self._helper(part, owner)
            for index, part in enumerate(parts)
        ]
        count = {"min": str(formula.count)} if operator == "atleast" else {}
        return node(operator, *arguments, **count)

    def _argument(self, part: Boolean, owner: str) -> Element:
        if isinstance(part, Connective):
            return self._helper(part, owner)
        if isinstance(part, bool):
            if part not in self._houses:
                self._houses[part] = self._names.fresh("always" if part else "never")
            return node("house-event", name=self._houses[part])
        if part in self._switches:
            return node("house-event", name=self._names[part])
        if part in self._inner:
            return node("gate", name=self._inner[part])
        return node("basic-event", name=self._names[part])

    def _helper(self, formula: Boolean, owner: str) -> Element:
        identifier = self._names.fresh(owner)
        self._define(identifier, formula)
        return node("gate", name=identifier)

    def _event_tree(self, name: str, terms: Sequence[Term]) -> list[Element]:
        """One fork, with a path for each term."""
        sequence = self._names[name]
        tree, fork, start = (
            self._names.fresh(f"{name}-{part}") for part in ("tree", "path", "start")
        )
        paths = []
        for number, (formula, weight, _) in enumerate(terms, 1):
            # Without any number, the paths would be read as alternatives and not as a sum.
            factor = self._expressions.expression(weight.expression if weight else ONE)
            steps = [node("collect-expression", factor)] * bool(weight or len(terms) > 1)
            if formula is not True:
                steps.append(node("collect-formula", self._formula(formula, sequence)))
            paths.append(node("path", *steps, node("sequence", name=sequence), state=f"s{number}"))
        parts = (
            node("define-functional-event", name=fork),
            node("define-sequence", name=sequence),
            node("initial-state", node("fork", *paths, functional_event=fork)),
        )
        return [
            node("define-initiating-event", name=start, event_tree=tree),
            node("define-event-tree", *parts, name=tree),
        ]
