"""Joint draws of a model's uncertain parameters, within what the model allows."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction

import numpy as np
from scipy import special

from ...numeric.evaluate.evaluator import ProgramEvaluator
from ...symbolic.base.ordering import CycleError, in_dependency_order
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.language.expression import Name, names_in
from ...symbolic.model import Model
from ...symbolic.program.builder import ProgramBuilder
from ..inputs import float_values
from .sampler import Flags, Floats, Random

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
                self._laws, lambda name: self._behind(self._laws[name].arguments)
            )
        except CycleError as cycle:
            raise table[cycle.path[0]].entry.place.error(
                f"the distributions are circular: {cycle}. Give one of them numbers."
            ) from None
        self._arguments = {
            name: [self._function(entry) for entry in law.arguments]
            for name, law in self._laws.items()
        }
        needs = [
            *(r for law in self._laws.values() for r in law.requirements),
            *model.requirements(),
        ]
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
                arguments = [np.broadcast_to(f(drawn), missing) for f in self._arguments[name]]
                with np.errstate(all="ignore"):
                    drawn[name] = _deviates(self._laws[name].law, arguments, random)
            kept = np.hstack([kept, np.array(list(drawn.values()))[:, self._allowed(drawn)]])
        return list(kept)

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
        if law.law not in ("uniform", "histogram"):
            return _exact(None if law.law == "normal" else 0), _exact(
                1 if law.law == "beta" else None
            )
        if self._behind(law.arguments):
            return None, None
        edges = self._arguments[name][: len(law.arguments) // 2 + 1]
        return Fraction(edges[0]({})[0]), Fraction(edges[-1]({})[0])

    def warnings(self) -> list[str]:
        if not self._refused:
            return []
        return [
            f"{self._refused:,} of {self._drawn:,} draws were out of range and drawn again, so the "
            f"distributions are truncated. {self._why()}"
        ]

    def _allowed(self, drawn: Drawn) -> Flags:
        allowed = np.asarray(np.isfinite(list(drawn.values())).all(axis=0))
        for need, function in self._guards:
            values = function(drawn)
            lower = -np.inf if need.lower is None else need.lower
            met = values > lower if need.strictly_above else values >= lower
            met &= values <= (np.inf if need.upper is None else need.upper)
            if not met.all():
                self._broken = self._broken or need
            allowed &= met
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


def _deviates(law: str, arguments: list[Floats], random: Random) -> Floats:
    """Arguments that are out of range give a draw that the guards then refuse."""
    first, second, size = arguments[0], arguments[1], len(arguments[0])
    if law == "histogram":
        return _histogram(np.array(arguments), random)
    if law == "steps":
        edges, values = np.split(np.array(arguments), [len(arguments) // 2 + 1])
        point = edges[0] + (edges[-1] - edges[0]) * random.random(size)
        return np.asarray(values[(edges[1:-1] <= point).sum(axis=0), np.arange(size)])
    if law == "uniform":
        return first + (second - first) * random.random(size)
    if law in ("beta", "gamma"):
        first, second = (np.where(part > 0, part, 1) for part in arguments)
        return random.beta(first, second) if law == "beta" else random.gamma(first, second)
    if law == "lognormal-by-factor":
        second = np.log(second) / special.ndtri(arguments[2])
        first = np.log(first) - second**2 / 2
    normal = first + second * random.standard_normal(size)
    return normal if law == "normal" else np.exp(normal)


def _histogram(arguments: Floats, random: Random) -> Floats:
    edges, weights = np.split(arguments, [len(arguments) // 2 + 1])
    summed, trials = np.cumsum(weights, axis=0), np.arange(arguments.shape[1])
    bins = (summed[:-1] <= random.random(len(trials)) * summed[-1]).sum(axis=0)
    lower, upper = edges[bins, trials], edges[bins + 1, trials]
    return np.asarray(lower + (upper - lower) * random.random(len(trials)))
