"""The parameters, conditions and laws that reading a tree's events adds to its model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

from ..base.errors import Place
from ..inputs.distribution import Distribution
from ..inputs.parameters import Entry, Parameter
from ..inputs.requirements import Requirement
from ..language.expression import Expression, Name, measured
from ..language.units import PURE
from .built_ins import BuiltIn, argument_requirements, built_in

MISSION_TIME = "mission_time"


class Ledger:
    """A law holds bare numbers, which `has_units` says may stand for times and rates."""

    def __init__(self, taken: Iterable[str], has_units: bool = True) -> None:
        self.table: dict[str, Parameter] = {}
        self.conditions: list[Requirement] = []
        self.built_ins: dict[Expression, BuiltIn] = {}
        self._taken, self._has_units = set(taken), has_units

    def fresh(self, wanted: str) -> str:
        name, number = wanted, 1
        while name in self._taken:
            number = max(number + 1, len(self._taken) * (number > 20))
            name = f"{wanted}_{number}"
        self._taken.add(name)
        return name

    def named(self, wanted: str, entry: Entry, law: Distribution | None = None) -> Entry:
        """The entry as a parameter of its own."""
        name = self.fresh(wanted)
        self.table[name] = Parameter(entry, distribution=law)
        return Entry(Name(name), name, entry.place)

    def law(
        self,
        tag: str,
        arguments: Mapping[str, Entry],
        owner: str,
        place: Place,
        spelt: Mapping[str, str] | None = None,
    ) -> Entry:
        """The probability under a failure law. Its parts become parameters of the owner's."""
        self.conditions += argument_requirements(tag, arguments, spelt or {})
        given, steps = {key: entry.expression for key, entry in arguments.items()}, {}

        def named(role: str, part: Expression) -> Expression:
            step = self.named(f"{owner}.{role}", Entry(part, f"a step of {tag}", place))
            steps[step.text] = part
            return step.expression

        plain = given if self._has_units else {k: measured(x, PURE) for k, x in given.items()}
        expression = built_in(tag, plain, named)
        self.built_ins[expression] = BuiltIn(tag, given, steps)
        return Entry(expression, f"{tag}({', '.join(x.text for x in arguments.values())})", place)
