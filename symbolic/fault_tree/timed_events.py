"""The probabilities of events at any time of the mission, and how often they change."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..base.errors import LimitError, quoted
from ..base.ordering import in_dependency_order
from ..base.warning import warn
from ..language.expression import (
    BINDERS,
    ONE,
    ZERO,
    Apply,
    Expression,
    Name,
    Number,
    names_in,
    select,
    substituted,
    times,
    total,
)
from ..program.builder import ProgramBuilder
from ..program.differentiation import derivative
from .built_ins import BuiltIn, built_in, intensities
from .laws import Stage
from .ledger import MISSION_TIME
from .model import FaultTreeModel

_SCHEDULE = ("tau", "theta", "pi")


class Grid(NamedTuple):
    """The times `first`, and every `interval` after it."""

    interval: Expression
    first: Expression


class TimedEvents:
    """The expressions' values at a time t, which takes the place of the mission time.

    They are lowered from `inputs`: t; for each of `grids` the number of its last time before t, if
    they are `staged`; and the `arguments`, which do not change. A schedule of tests never does.
    """

    def __init__(
        self,
        model: FaultTreeModel,
        expressions: Iterable[Expression],
        staged: bool,
    ) -> None:
        self._model, self._staged = model, staged
        self.timed = model.parameters.resting_on([MISSION_TIME])
        self._definitions: dict[str, Expression] = {}
        self._laws: dict[str, BuiltIn] = {}
        self._named: dict[Expression, Name] = {}
        self._fixed: dict[Expression, Name] = {}
        self._meanings: dict[str, Expression] = {}
        self._grids: dict[Grid, Name] = {}
        # The names that change with the time or the stage: parameters, and those made here.
        self._moving = set(self.timed)
        self._fix(Name(MISSION_TIME))
        self._roots = {x: self._rewritten(x) for x in expressions}
        self._order = in_dependency_order(
            (name for x in self._roots.values() for name in names_in(x)), self._uses
        )
        self.grids, self.arguments = list(self._grids), tuple(self._fixed)
        self.inputs = [
            MISSION_TIME,
            *(x.name for x in (*self._grids.values(), *self._fixed.values())),
        ]

    def _fix(self, expression: Expression) -> Name:
        name = self._fixed.setdefault(expression, Name(f"\0argument {len(self._fixed)}"))
        self._meanings[name.name] = expression
        return name

    def _uses(self, name: str) -> Iterable[str]:
        if name in self.timed and name != MISSION_TIME:
            definition = self._model.parameters[name].entry.expression
            self._definitions[name] = self._rewritten(definition)
        return names_in(self._definitions.get(name, ZERO))

    def _rewritten(self, part: Expression) -> Expression:
        """With a name for each law of the time, and for each parameter that does not change."""
        if self.timed.isdisjoint(names_in(part)):
            return part if isinstance(part, Number) else self._fix(part)
        if not isinstance(part, Apply):
            return part
        if (law := self._model.law_of(part)) and self._is_time(law.arguments["time"]):
            if part not in self._named:
                self._named[part] = self._add_law(law)
            return self._named[part]
        if part.function in BINDERS:
            return substituted(part, {x: self._rewritten(Name(x)) for x in names_in(part)})
        return Apply(part.function, tuple(map(self._rewritten, part.arguments)))

    def _is_time(self, part: Expression) -> bool:
        while isinstance(part, Name) and part.name != MISSION_TIME:
            part = self._model.parameters[part.name].entry.expression
        return isinstance(part, Name)

    def _add_law(self, law: BuiltIn) -> Name:
        given = {
            key: self._fix(x) if key in _SCHEDULE else self._rewritten(x)
            for key, x in law.arguments.items()
        }
        stage = None
        if self._staged and "tau" in given:
            starts = [law.arguments["theta"]]
            if "pi" in given:
                starts.append(total(starts[0], law.arguments["pi"]))
            counts = [
                self._grids.setdefault(
                    Grid(law.arguments["tau"], x), Name(f"\0test {len(self._grids)}")
                )
                for x in starts
            ]
            self._moving.update(count.name for count in counts)
            stage = Stage(counts[0], counts[-1])

        def named(role: str, part: Expression) -> Expression:
            return self._defined(self._hoisted(part)) if self._moves(part) else part

        name = self._defined(self._hoisted(built_in(law.tag, given, named, stage)))
        self._laws[name.name] = law._replace(arguments=given)
        return name

    def _defined(self, definition: Expression) -> Name:
        self._definitions[name := f"\0step {len(self._definitions)}"] = definition
        self._moving.add(name)
        return Name(name)

    def _hoisted(self, part: Expression) -> Expression:
        """What does not change becomes an argument, and so does a choice that does not.

        An integral has slopes only where it holds no choice. Both branches of a law's are finite.
        """
        if not isinstance(part, Apply):
            return part
        if not self._moves(part):
            return self._fix(substituted(part, self._meanings))
        if part.function == "select" and not self._moves(test := part.arguments[0]):
            shares = select(test, ONE, ZERO), select(test, ZERO, ONE)
            part = total(*map(times, shares, part.arguments[1:]))
            assert isinstance(part, Apply)
        return Apply(part.function, tuple(self._hoisted(x) for x in part.arguments))

    def lowered(self, builder: ProgramBuilder, inputs: Sequence[int]) -> dict[str, int]:
        nodes = dict(zip(self.inputs, inputs, strict=True))
        for name in filter(self._definitions.__contains__, self._order):
            nodes[name] = builder.expression(self._definitions[name], nodes)
        return nodes

    def value(self, builder: ProgramBuilder, expression: Expression, nodes: dict[str, int]) -> int:
        return builder.expression(self._roots[expression], nodes)

    def is_never_restored(self, event: str) -> bool:
        return self._by_laws(Name(event), True) == ZERO

    def intensity(
        self, builder: ProgramBuilder, event: str, nodes: dict[str, int], restored: bool = False
    ) -> int:
        """How often the event begins, or ends, in a unit of time."""
        if (found := self._by_laws(Name(event), restored)) is not None:
            return builder.expression(found, nodes)
        place = self._model.parameters[event].entry.place
        what = "rate of repair" if restored else "failure frequency"
        behind = self._model.parameters.needed_by([event])
        for part in (x for name in behind for x in self._timed_laws(name)):
            if part.tag in ("GLM", "periodic-test"):
                raise LimitError(
                    f"{quoted(event)} ({place}) has no {what} "
                    "at an instant: a test changes it in one step, or its law is inside a formula. "
                    "The mean unavailability can still be had."
                )
        warn(
            f"{place}: {event} follows a formula of the time, and no failure law. Its frequency is "
            "taken as the rise of that formula, which is too low if it is repaired meanwhile."
        )
        inner = ProgramBuilder(self.inputs)
        chance = inner.finish([self.lowered(inner, inner.inputs)[event]])
        _, slope = derivative(builder, chance, [nodes[name] for name in self.inputs], 0)
        return builder.formula("max(-x, 0)" if restored else "max(x, 0)", {"x": slope})

    def _timed_laws(self, name: str) -> Iterable[BuiltIn]:
        waiting = [self._model.parameters[name].entry.expression]
        for part in waiting:
            if isinstance(part, Apply) and not self.timed.isdisjoint(names_in(part)):
                waiting += part.arguments
                yield from filter(None, [self._model.built_ins.get(part)])

    def _moves(self, part: Expression) -> bool:
        return not self._moving.isdisjoint(names_in(part))

    def _by_laws(self, part: Expression, restored: bool) -> Expression | None:
        """The intensity of a sum of multiples of laws, as a common cause is; otherwise None."""
        if not self._moves(part):
            return ZERO
        if isinstance(part, Name):
            if law := self._laws.get(part.name):
                if any(self._moves(x) for key, x in law.arguments.items() if key != "time"):
                    return None
                return intensities(law.tag, law.arguments, part)[restored]
            definition = self._definitions.get(part.name)
            return definition and self._by_laws(definition, restored)
        assert isinstance(part, Apply)
        moving = list(filter(self._moves, part.arguments))
        if part.function != "sum" and (part.function != "product" or len(moving) > 1):
            return None
        found = [self._by_laws(x, restored) for x in moving]
        if None in found:
            return None
        rates = [x for x in found if x and x != ZERO]
        factors = [x for x in part.arguments if x not in moving and part.function == "product"]
        return times(*factors, total(*rates)) if rates else ZERO
