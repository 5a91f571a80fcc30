"""The fault-tree model, and its file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.errors import LimitError
from ..boolean.formula import Boolean, all_of, formula_text
from ..boolean.gates import Gates
from ..boolean.reading import read_gates
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement, point_value, probability
from ..inputs.toml_file import Field
from ..language.expression import Expression, Name
from ..model import COMMON_KEYS, Model, read_common
from .built_ins import BuiltIn
from .events import read_events
from .from_table import TreeLogic, logic_from_table
from .used_trees import used_logic

TABLE_KEYS = ("table", "values", "rate_unit", "exposure")
LOGIC_KEYS = ("events", "gates", "common_causes", *TABLE_KEYS)
SIDES = ("lower", "upper")
OVER_TIME = ("mean", "frequency", "mean_frequency")


class Term(NamedTuple):
    """weight * Pr(formula), with a weight of 1 where there is none.

    `origin` names the initiating event or the phase that it belongs to.
    """

    formula: Boolean
    weight: Entry | None = None
    origin: str = ""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FaultTreeModel(Model):
    """Independent events, each with the parameter of its name as its probability.

    An output is the probability of a formula in `tops`, or else a sum of terms in `weighted`: a
    sequence of an Open-PSA event tree that collects numbers on its way, or a total over sequences
    or phases.
    """

    kind = "fault-tree"

    events: tuple[str, ...]
    gates: Gates
    tops: Mapping[str, Boolean]
    weighted: Mapping[str, tuple[Term, ...]] = field(default_factory=dict)
    # Those of `weighted` that are given only when they are named.
    on_request: frozenset[str] = frozenset()
    # The constant gates that follow the parameters of their names.
    houses: tuple[str, ...] = ()
    # What the rates, times and factors behind the probabilities must meet.
    conditions: tuple[Requirement, ...] = ()
    # What must hold for any gate to count: the substitutions of an Open-PSA model.
    constraint: Boolean = True
    built_ins: Mapping[Expression, BuiltIn] = field(default_factory=dict)
    # What the file says of its gates and outputs.
    labels: Mapping[str, str] = field(default_factory=dict)
    # The parameters that phases have copies of: the definition that was copied, and one copy.
    copied: Mapping[str, tuple[Expression, str]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        table = self.parameters
        for name, (definition, copy) in self.copied.items():
            if table[name].entry.expression != definition:
                raise table[name].entry.place.error(
                    f"each phase has its own {name}. Set a parameter that it is defined from, or "
                    f"that of one phase, such as {copy}."
                )
        states = {name: bool(point_value(Name(name), table)) for name in self.houses}
        if any(self.gates.get(name) is not state for name, state in states.items()):
            object.__setattr__(self, "gates", self.gates.fixed(states))

    def label(self, name: str) -> str:
        """The words that explain an event, a gate or an output, if the file has any."""
        if name in self.labels or name not in self.parameters:
            return self.labels.get(name, "")
        return self.parameters[name].description

    def law_of(self, expression: Expression) -> BuiltIn | None:
        """The failure law that this expression is, unless one of its steps has been set."""
        law, table = self.built_ins.get(expression), self.parameters
        holds = law and all(table[name].entry.expression == x for name, x in law.steps.items())
        return law if holds else None

    def has_terms(self, name: str) -> bool:
        return any(name in names for names in (self.tops, self.weighted, self.gates))

    def terms(self, output: str) -> tuple[Term, ...]:
        """The terms that sum to an output. Any gate may be asked for as one."""
        if output in self.weighted:
            return self.weighted[output]
        if output in self.tops:
            return (Term(self.tops[output]),)
        is_borrowed = output not in self.gates and self.parameters.is_borrowed(output)
        stem, measure = self.measure(output)
        if output in self.own_outputs or (is_borrowed and not stem):
            raise self.place.error(f"{output} is a formula, and no gate of this tree. Name a gate.")
        if stem:
            what = "only a bound" if measure in SIDES else "taken over time"
            raise LimitError(f"{output} is {what}. Ask this of {stem} itself.")
        return (Term(constrained(output, self.constraint)),)

    def measure(self, output: str) -> tuple[str, str]:
        """NAME and the last word, if the output is a bound on NAME or NAME over time."""
        stem, _, word = output.rpartition(".")
        is_one = word in (*SIDES, *OVER_TIME) and self.has_terms(stem)
        return (stem, word) if is_one and not self.has_terms(output) else ("", "")

    def bounded(self, output: str) -> str:
        """NAME, if the output is NAME.lower or NAME.upper."""
        stem, word = self.measure(output)
        return stem if word in SIDES else ""

    def requirements(self) -> Iterator[Requirement]:
        yield from self.conditions
        yield from event_requirements(self.events, self.parameters)
        yield from (_switch(_named(name, self.parameters)) for name in self.houses)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        """The logic too, so that a comparison of two designs shows the gates that differ."""

        def written(name: str, formula: Boolean) -> Entry:
            return Entry(Name(name), formula_text(formula), self.place)

        for name, formula in self.tops.items():
            if formula != name:
                yield f"output {name}", [written(name, formula)]
        for name, terms in self.weighted.items():
            for number, (formula, weight, _) in enumerate(terms, 1):
                if name not in self.on_request:
                    yield f"path {number} to {name}", [written(name, formula)]
                    if weight:
                        yield f"weight of path {number} to {name}", [weight]
        for name in reversed(self.gates.behind(self.gates.tops)):
            yield f"gate {name}", [written(name, self.gates[name])]


def event_requirements(events: Iterable[str], parameters: Parameters) -> Iterator[Requirement]:
    """By name, so that each holds of a value that an evaluator is given, too."""
    for name in events:
        yield (_switch if parameters[name].is_switch else probability)(_named(name, parameters))


def _named(name: str, parameters: Parameters) -> Entry:
    return Entry(Name(name), name, parameters[name].entry.place)


def _switch(entry: Entry) -> Requirement:
    return Requirement(entry, "A house event is true or false.", 0, 1, whole=True)


def constrained(formula: Boolean, constraint: Boolean) -> Boolean:
    return formula if constraint is True else all_of([formula, constraint])


def read_logic(file: Field, parameters: Parameters) -> TreeLogic:
    """The events and gates of the file's table, if it names one, and then the file's own."""
    logic = TreeLogic((), Gates({}, {}), parameters, (), {})
    if any(key in file for key in TABLE_KEYS):
        logic = logic_from_table(file, parameters)
    own = read_events(file, logic)
    used, lent = used_logic(file, own.events, own.parameters)
    events = (*own.events, *used)
    gates = read_gates(file.get("gates", {}), events, own.parameters, {**own.gates, **lent})
    return own._replace(events=events, gates=gates)


def read(file: Field) -> FaultTreeModel:
    file.allow((*COMMON_KEYS, *LOGIC_KEYS))
    common = read_common(file)
    events, gates, table, conditions, built_ins = read_logic(file, common["parameters"])
    common["parameters"] = table
    members = {
        x.text()
        for g in file.get("common_causes", {}).members().values()
        for x in g.get("members", []).items()
    }
    if not gates.keys() - members:
        raise file.place.error('there is no gate. Add [gates], with a line such as top = "A or B".')
    return FaultTreeModel(
        **common,
        events=tuple(name for name in events if not table[name].is_switch),
        houses=tuple(name for name in events if table[name].is_switch),
        gates=gates,
        tops={name: name for name in gates.tops if name not in members},
        conditions=conditions,
        built_ins=built_ins,
    )
