"""Carry the parameters' distributions through the compiled evaluator to the outputs."""

from __future__ import annotations

import math
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from ...numeric.enclosure.ranges import ProgramFunction
from ...numeric.evaluate.model_evaluator import evaluator
from ...symbolic.base.errors import InputError, UndefinedError
from ...symbolic.base.progress import progress
from ...symbolic.derivation import Derivation
from .against_formula import formula_value
from .chunks import Streams
from .estimate import ALIKE, MAX_SKEWNESS, binomial_interval, rounded_text
from .parameter_draws import ParameterDraws
from .running import pass_on, require_whole
from .sampler import Floats
from .tail_probes import TailProbes
from .tally import Tally

QUANTILES = (0.05, 0.5, 0.95)
SAMPLES = 100_000
MAX_SAMPLES = 10**7
_CHUNK = 4096
_Z = 1.959964
# With fewer samples unlike the rest, their spread says little about what was not drawn.
_FEW = 100
# The draws that are kept for the probes, over all parameters.
_KEPT = 2**22
# A tail that is extrapolated from a few draws can be this much too light.
_MARGIN = 4

Range = Callable[[], tuple[float, float]]


@dataclass(frozen=True)
class Sampled:
    """A statistic of the samples, with a 95% interval for its sampling error."""

    value: float
    lower: float
    upper: float

    def __float__(self) -> float:
        return self.value

    def as_json(self) -> dict[str, str]:
        return {key: rounded_text(number, 6) for key, number in vars(self).items()}


@dataclass(frozen=True, eq=False)
class Spread:
    """How an output is distributed. `point` is its value at the parameters' point values."""

    point: float
    mean: Sampled
    standard_deviation: float
    quantiles: Mapping[float, Sampled]
    warnings: tuple[str, ...]
    samples: Floats

    def as_json(self) -> dict[str, Any]:
        return self.mean.as_json() | {
            "point": rounded_text(self.point, 10),
            "standard_deviation": rounded_text(self.standard_deviation, 4),
            "quantiles": {str(level): found.as_json() for level, found in self.quantiles.items()},
            "warnings": list(self.warnings),
        }


def propagate(
    derivation: Derivation,
    outputs: str | Iterable[str] | None = None,
    samples: int = SAMPLES,
    quantiles: Sequence[float] = QUANTILES,
    seed: int = 0,
) -> dict[str, Spread]:
    """Every output sees the same draws, so their samples can be compared one by one."""
    require_whole("The number of samples", samples, 100, MAX_SAMPLES)
    require_whole("The seed", seed, 0, 2**128)
    for level in quantiles:
        if not (isinstance(level, numbers.Real) and 0 < level < 1):
            raise InputError(f"The quantile {level!r} is not above 0 and below 1. Give 0.95, say.")
    names = [output.name for output in derivation.select(outputs)]
    if outputs is None:
        names = [name for name in names if not derivation.averaged([name])] or names
    if drawn := derivation.averaged(names):
        raise derivation.model.place.error(
            f"the output already takes {drawn[0]} as random, so no spread is left. Use eval, or "
            "name an output that is what it asks about."
        )
    draws = ParameterDraws(derivation.model)
    if fixed := derivation.structural(names).intersection(draws.names):
        raise derivation.model.parameters[min(fixed)].entry.place.error(
            f"{min(fixed)} sets the number of terms, so it cannot be uncertain. Give it a value."
        )
    compiled = [evaluator(derivation, name, draws.names) for name in names]
    streams, results = Streams(int(seed), "parameters"), np.empty((len(names), int(samples)))
    kept = []
    for index, start in enumerate(range(0, int(samples), _CHUNK)):
        progress(f"{start:,} of {int(samples):,} samples")
        block = results[:, start : start + _CHUNK]
        values = draws.valid(streams.chunk(index), block.shape[1])
        if start * len(values) < _KEPT:
            kept.append(np.array(values))
        for row, function in zip(block, compiled, strict=True):
            row[:] = function(*values)
    for name, row in zip(names, results, strict=True):
        if not np.isfinite(row).all():
            raise UndefinedError(f"{name} has no finite value at some of the draws. Narrow them.")
    spreads, probes = {}, None
    if draws.are_independent():
        probes = TailProbes(draws, np.hstack(kept), streams.tuning())
    for name, row, function in zip(names, results, compiled, strict=True):
        ends = cache(partial(_range, derivation, name, draws))
        spread = _spread(formula_value(derivation, name), row, quantiles, draws.warnings(), ends)
        spreads[name] = _allowing_for(spread, *probes.unmet(function, row)) if probes else spread
        pass_on(name, spreads[name].warnings)
    return spreads


def _range(derivation: Derivation, output: str, draws: ParameterDraws) -> tuple[float, float]:
    """Bounds on the output at any draw, by interval arithmetic. They meet if it is constant."""
    if not set(draws.names).intersection(derivation.parameters(output)):
        return 0, 0
    found = [
        ProgramFunction(derivation.program([output], list(box))).over(list(box.values()))
        for box in draws.boxes()
    ]
    return max(float(part.low) for part in found), min(float(part.high) for part in found)


def _spread(
    point: float, samples: Floats, levels: Sequence[float], notes: list[str], ends: Range
) -> Spread:
    tally, ordered, count = Tally.of(samples), np.sort(samples), len(samples)
    mean, usual = float(tally.means[0]), float(ordered[count // 2])
    deviation = float(tally.largest[0] * np.sqrt(tally.products[0, 0] / (count - 1)))
    unlike = np.count_nonzero(np.abs(samples - usual) > ALIKE * abs(usual))
    if not unlike and ends()[0] == ends()[1]:
        notes.append("It does not vary with any uncertain parameter, so it has no sampling error.")
        exact = Sampled(usual, usual, usual)
        return Spread(point, exact, 0.0, dict.fromkeys(levels, exact), tuple(notes), samples)
    side = _Z * deviation / count**0.5
    sampled = Sampled(mean, mean - side, mean + side)
    found = {level: _quantile(ordered, level) for level in levels}
    tied = {level: _widened(q, ordered, ends) for level, q in found.items() if q.lower == q.upper}
    if unlike < min(_FEW, count / 4):
        above = _mean_excess(samples - usual, ends()[1] - usual)
        below = _mean_excess(usual - samples, usual - ends()[0])
        lower, upper = usual + above[0] - below[1], usual + above[1] - below[0]
        sampled = Sampled(mean, min(lower, mean), max(upper, math.nextafter(mean, math.inf)))
        notes.append(
            f"{f'All but {unlike} of the' if unlike else 'All'} {count:,} samples are equal, so "
            "the intervals allow for any value that the output can take. Draw more samples."
        )
    elif tally.skewness(1) > MAX_SKEWNESS:
        notes.append("A few samples carry much of the mean, so its interval may be too narrow.")
    if tied and unlike >= min(_FEW, count / 4):
        notes.append(
            "Many samples are equal at a quantile, so its interval runs to the next values."
        )
    return Spread(point, sampled, deviation, found | tied, tuple(notes), samples)


def _allowing_for(spread: Spread, below: float, above: float) -> Spread:
    """Widen the mean's interval if what no sample met could move the mean out of it."""
    mean = spread.mean
    if below <= mean.value - mean.lower and above <= mean.upper - mean.value:
        return spread
    note = (
        "In the far tails of the parameters it takes values that no sample met, which may move "
        f"the mean by about {rounded_text(max(below, above), 1)}. Its interval allows for that. "
        "Draw more samples."
    )
    wider = Sampled(mean.value, mean.lower - _MARGIN * below, mean.upper + _MARGIN * above)
    return replace(spread, mean=wider, warnings=(*spread.warnings, note))


def _mean_excess(gaps: Floats, most: float) -> tuple[float, float]:
    """Bounds on the mean of max(gap, 0), where no gap can be over `most`.

    Of all laws on a range, the one on its two ends varies most, and that has a binomial interval.
    """
    excess = np.maximum(gaps, 0)
    total, largest = float(excess.sum()), float(excess.max())
    if not (most := max(most, largest)):
        return 0, 0
    lower = largest * binomial_interval(total / largest, len(gaps), 0.05)[0] if largest else 0
    return lower, most * binomial_interval(total / most, len(gaps), 0.05)[1]


def _quantile(ordered: Floats, level: float) -> Sampled:
    """The interval is between order statistics, since the count below a quantile is binomial."""
    count = len(ordered)
    side = _Z * np.sqrt(count * level * (1 - level))
    low, high = int(np.floor(count * level - side)) - 1, int(np.ceil(count * level + side))
    return Sampled(
        float(np.quantile(ordered, level)),
        float(ordered[low]) if low >= 0 else -np.inf,
        float(ordered[high]) if high < count else np.inf,
    )


def _widened(tied: Sampled, ordered: Floats, ends: Range) -> Sampled:
    """Out to the nearest other sample on each side, or else to the end of the output's range."""
    below, above = ordered[ordered < tied.value], ordered[ordered > tied.value]
    return Sampled(
        tied.value,
        float(below[-1]) if len(below) else min(ends()[0], tied.value),
        float(above[0]) if len(above) else max(ends()[1], tied.value),
    )
