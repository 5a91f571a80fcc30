"""Joint draws of a model's uncertain parameters, within what the model allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from ...numeric.evaluate.evaluator import ProgramEvaluator
from ...symbolic.base.ordering import CycleError, in_dependency_order
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.requirements import Requirement, point_value
from ...symbolic.language.expression import Name, names_in
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ..inputs import float_values
from ..twins import draws
from .sampler import Flags, Floats, Random

_FEW_DRAWS = 10

Drawn = Mapping[str, Floats]
Ends = tuple[Fraction | None, Fraction | None]


class ParameterDraws:
    """`names` are the uncertain parameters, each after those that its distribution uses.

    A draw that breaks a requirement, as a probability over 1 does, is drawn again whole.
    """

    def __init__(self, model: Model) -> None:
        self._model, table = model, model.parameters
        self._laws = {name: p.distribution for name, p in table.items() if p.distribution}
        if not self._laws:
            raise model.place.error(
                "no parameter has a distribution. Give one, as in: "
                'q = { distribution = "lognormal", mean = 1e-4, error_factor = 3 }'
            )
        try:
            self.names = in_dependency_order(
                self._laws, lambda name: self._behind(self._laws[name].entries())
            )
        except CycleError as cycle:
            raise table[cycle.path[0]].entry.place.error(
                f"the distributions are circular: {cycle}. Give one of them numbers."
            ) from None
        self._arguments = {
            entry: self._function(entry) for law in self._laws.values() for entry in law.entries()
        }
        own = [need for law in self._laws.values() for need in law.requirements()]
        needs, self._counts = (
            [*own, *model.every_requirement()],
            {need for need in own if need.whole},
        )
        # Equalities are left to the evaluator, which checks them exactly.
        self._guards = [
            (need, self._function(need.entry))
            for need in needs
            if need.lower != need.upper and self._behind([need.entry])
        ]
        self._drawn, self._refused = 0, 0
        self._broken: Requirement | None = None

    def valid(self, random: Random, size: int) -> list[Floats]:
        kept = np.empty((len(self.names), 0))
        while missing := size - kept.shape[1]:
            drawn: dict[str, Floats] = {}
            for name in self.names:
                drawn[name] = draws(self._laws[name], partial(self._value, drawn), random, missing)
            kept = np.hstack([kept, np.array(list(drawn.values()))[:, self._allowed(drawn)]])
        return list(kept)

    def _value(self, drawn: Drawn, entry: Entry) -> Floats:
        return self._arguments[entry](drawn)

    def boxes(self) -> Iterator[dict[str, Ends]]:
        """Ranges that hold every valid draw: by the laws alone, then by the requirements too."""
        supports = {name: self._support(name) for name in self.names}
        yield supports
        named = {parameter.entry: name for name, parameter in self._model.parameters.items()}
        yield supports | {
            named[need.entry]: (_exact(need.lower), _exact(need.upper))
            for need, _ in self._guards
            if need.entry in named
        }

    def _support(self, name: str) -> Ends:
        law = self._laws[name]
        lower, upper = (
            None
            if end is None or self._behind([replace(law.point, expression=end)])
            else Fraction(float_values(self._model, [end])[0])
            for end in law.support()
        )
        return lower, upper

    def warnings(self) -> list[str]:
        found = [
            f"{name} may have no variance. {need.remedy} Unless the output is bounded, trust only "
            "its quantiles."
            for name, law in self._laws.items()
            for need in law.moment_needs(2)
            if self._behind([need.entry])
            or need.violated_by(point_value(need.entry.expression, self._model.parameters))
        ]
        for name, law in self._laws.items():
            rarest = min(filter(None, float_values(self._model, law.branches())), default=1)
            if rarest * self._drawn < _FEW_DRAWS:
                found.append(
                    f"{name} has an outcome with a chance of {rarest:.2g}, which {self._drawn:,} "
                    "draws hardly meet. The intervals may leave out its part."
                )
        if self._refused:
            found.append(
                f"{self._refused:,} of {self._drawn:,} draws were out of range and drawn again, so "
                f"the distributions are truncated. {self._why()}"
            )
        return list(dict.fromkeys(found))

    def are_independent(self) -> bool:
        return not any(self._behind(law.entries()) for law in self._laws.values())

    def is_continuous(self, name: str) -> bool:
        return self._laws[name].is_continuous

    def permits(self, drawn: Drawn) -> Flags:
        allowed = np.asarray(np.isfinite(list(drawn.values())).all(axis=0))
        for need, function in self._guards:
            values = function(drawn)
            lower = -np.inf if need.lower is None else need.lower
            met = values > lower if need.strictly_above else values >= lower
            met &= values <= (np.inf if need.upper is None else need.upper)
            if need in self._counts:
                met &= values == np.floor(values)
            if not met.all():
                self._broken = self._broken or need
            allowed &= met
        return allowed

    def _allowed(self, drawn: Drawn) -> Flags:
        allowed = self.permits(drawn)
        self._drawn += len(allowed)
        self._refused += int(np.count_nonzero(~allowed))
        if self._refused > 0.9 * self._drawn:
            raise self._model.place.error(
                f"over 90% of the draws are out of range. {self._why()} Narrow the distributions."
            )
        return allowed

    def _why(self) -> str:
        if not self._broken:
            return "A draw was not finite."
        return f"The first was for {self._broken.entry.text}: {self._broken.remedy}"

    def _behind(self, entries: Iterable[Entry]) -> list[str]:
        """The uncertain parameters that these entries follow."""
        used = (name for entry in entries for name in names_in(entry.expression))
        return [n for n in self._model.parameters.needed_by(used, self._laws) if n in self._laws]

    def _function(self, entry: Entry) -> Callable[[Drawn], Floats]:
        expression, free = entry.expression, self._behind([entry])
        if not free:
            constant = np.array(float_values(self._model, [expression]))
            return lambda drawn: constant
        if isinstance(expression, Name) and free == [expression.name]:
            return lambda drawn: drawn[free[0]]
        builder = ProgramBuilder(free)
        given = dict(zip(free, builder.inputs, strict=True))
        nodes = self._model.parameters.lower(builder, names_in(expression), given)
        compiled = ProgramEvaluator(builder.finish([builder.expression(expression, nodes)]))
        return lambda drawn: compiled(*(drawn[name] for name in free))


def _exact(end: float | Fraction | None) -> Fraction | None:
    return None if end is None else Fraction(end)
