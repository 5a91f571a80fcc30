"""A statement's `risks`: outputs of its model, at stated values of the variables.

A tree's risks can be derived from its gates. Otherwise they are unknowns, of which the
evidence lists `orders`: pairs in which the first is at least the second. Those follow from the
theorems in docs/certificates.md, whose hypotheses are checked here or returned as conditions.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from copy import copy
from fractions import Fraction
from typing import Any, NamedTuple

from . import syntax
from .algebra import SIGNS, Rejected, Signs, require
from .models import MODELS, FaultTree, Input
from .syntax import Domain, Statement, Tree


class Condition(NamedTuple):
    """It must hold wherever the assumptions do, and at all `times` if it depends on the time."""

    left: Tree
    operator: str
    right: Tree
    times: tuple[Fraction, Fraction] | None = None

    @property
    def relation(self) -> tuple[Tree, Signs]:
        return ("+", self.left, ("-", self.right)), SIGNS[self.operator]


class Risks:
    def __init__(self, data: Any) -> None:
        (kind,) = MODELS.keys() & set(data)
        self._data = {key: part for key, part in data.items() if key not in (kind, "risks")}
        self._risks, self._variables = data["risks"], set(data["variables"])
        self.model = MODELS[kind](data[kind])
        self._values: dict[str, dict[str, Tree]] = {}
        for name, risk in self._risks.items():
            require(syntax.is_name(name) and name not in self._variables, "a name is not its own")
            require(set(risk) == {"of", "at"}, "a risk has other keys")
            require(set(risk["at"]) <= self._variables, "only a variable has another value")
            self._values[name] = {x: syntax.expression(text) for x, text in risk["at"].items()}
            self.model.admit(risk["of"])
        variables = data["variables"] | dict.fromkeys(self._risks, "(-inf, inf)")
        self._open = Statement(self._data | {"variables": variables, "eventually": None})
        trees = [tree for tree, _ in self._open.assumptions + self._open.goals]
        # A risk that is an unknown would seem not to move with the variables.
        require(
            not any(map(syntax.varies, [*trees, *self._open.definitions.values()])),
            "at and diff are out of place beside risks",
        )
        time = {self.model.time}
        taken = {*self._variables, *self._risks, *dict(data["definitions"]), "pi"}
        require(not time & taken, "the time's name is taken")
        free = [(x.formula, time if x.times else set()) for x in self.model.inputs]
        free += [(value, set()) for values in self._values.values() for value in values.values()]
        for tree, more in free:
            known = syntax.names(tree) <= {*self._variables, *more, "pi"}
            require(known and not syntax.varies(tree), "an input is no formula of the variables")

    def statement(self, evidence: Any) -> Statement:
        """Whose risks are derived from the gates by the `hints`, or else unknowns in `orders`."""
        require(("hints" in evidence) != ("orders" in evidence), "give hints or orders")
        if "hints" in evidence:
            if not isinstance(self.model, FaultTree):
                raise Rejected("only a tree has hints")
            return Statement(self._data, list(self._derived(self.model, evidence["hints"])))
        variables = self._data["variables"] | dict.fromkeys(self._risks, self.model.range)
        statement = Statement(self._data | {"variables": variables})
        require(not statement.large, "a risk is not fixed as a variable grows")
        orders = [(("+", a, ("-", b)), SIGNS[">="]) for a, b in evidence["orders"]]
        statement.assumptions = [statement.assumptions[k] for k in evidence["assume"]] + orders
        return statement

    def _derived(self, tree: FaultTree, hints: Any) -> Iterator[tuple[str, Tree]]:
        for name, risk in self._risks.items():
            chances = {x.event: _put(x.formula, self._values[name]) for x in tree.inputs}
            yield from tree.gates.definitions(name, risk["of"], hints[name], chances)

    def ranges(self) -> list[Condition]:
        """Each risk has a meaning: each input has a value within its bounds."""
        found = (
            _condition(_put(x.formula, values), operator, end, x, self.model.time)
            for values in self._values.values()
            for x in self.model.inputs
            for operator, end in x.bounds
        )
        return list(dict.fromkeys(found))

    def order(self, above: str, below: str) -> dict[Condition, list[Input]]:
        """What is left to show for the one risk to be at least the other, and of which inputs."""
        directions = self.model.directions(self._risks[above]["of"], self._risks[below]["of"])
        found: dict[Condition, list[Input]] = {}
        for x in self.model.inputs:
            effects = x.effects if x.event is None else directions.get(x.event)
            first, second = (_put(x.formula, self._values[name]) for name in (above, below))
            if effects and first != second:
                operator = "==" if len(effects) > 1 else ">=" if 1 in effects else "<="
                condition = _condition(first, operator, second, x, self.model.time)
                found.setdefault(condition, []).append(x)
        return found

    def conditions(self, evidence: Any) -> list[Condition]:
        orders = (part for pair in evidence.get("orders", ()) for part in self.order(*pair))
        return list(dict.fromkeys([*self.ranges(), *orders]))

    def lemma(self, condition: Condition, assume: list[int]) -> Statement:
        """The condition as a statement, under these assumptions and with nothing known of risks."""
        lemma = copy(self._open)
        lemma.variables = dict(lemma.variables)
        lemma.assumptions = [lemma.assumptions[k] for k in assume]
        lemma.goals, lemma.exists = [condition.relation], False
        if condition.times:
            ends = zip(condition.times, (SIGNS[">="], SIGNS["<="]), strict=True)
            lemma.variables[self.model.time] = Domain(False, list(ends))
        used = lemma.used()
        lemma.variables = {x: domain for x, domain in lemma.variables.items() if x in used}
        return lemma

    def described(self) -> Iterator[str]:
        yield from self.model.described()
        for name, risk in self._risks.items():
            values = ", ".join(f"{x} = {text}" for x, text in risk["at"].items())
            yield f"where {name} = {self.model.text(risk['of'])}{' at ' * bool(values)}{values}"


def _condition(left: Tree, operator: str, right: Tree, of: Input, time: str) -> Condition:
    return Condition(left, operator, right, of.times if time in syntax.names(left) else None)


def _put(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    if isinstance(tree, tuple):
        return (tree[0], *(_put(part, values) for part in tree[1:]))
    return values.get(tree, tree)
