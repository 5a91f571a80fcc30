"""Carry the parameters' distributions through the compiled evaluator to the outputs."""

from __future__ import annotations

import numbers
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...numeric.model_evaluator import evaluator
from ...symbolic.derivation import Derivation
from ...symbolic.errors import InputError, UndefinedError
from ...symbolic.progress import progress
from .check import formula_value
from .chunks import Streams
from .estimate import MAX_SKEWNESS, rounded_text
from .parameter_draws import ParameterDraws
from .running import require_whole
from .sampler import Floats
from .tally import Tally

QUANTILES = (0.05, 0.5, 0.95)
SAMPLES = 100_000
MAX_SAMPLES = 10**7
_CHUNK = 4096
_Z = 1.959964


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
    draws = ParameterDraws(derivation.model)
    if fixed := derivation.structural(names).intersection(draws.names):
        raise derivation.model.parameters[min(fixed)].entry.place.error(
            f"{min(fixed)} sets the number of terms, so it cannot be uncertain. Give it a value."
        )
    compiled = [evaluator(derivation, name, draws.names) for name in names]
    streams, results = Streams(int(seed), "parameters"), np.empty((len(names), int(samples)))
    for index, start in enumerate(range(0, int(samples), _CHUNK)):
        progress(f"{start:,} of {int(samples):,} samples")
        block = results[:, start : start + _CHUNK]
        values = draws.valid(streams.chunk(index), block.shape[1])
        for row, function in zip(block, compiled, strict=True):
            row[:] = function(*values)
    for name, row in zip(names, results, strict=True):
        if not np.isfinite(row).all():
            raise UndefinedError(f"{name} has no finite value at some of the draws. Narrow them.")
    return {
        name: _spread(formula_value(derivation, name), row, quantiles, draws.warnings())
        for name, row in zip(names, results, strict=True)
    }


def _spread(point: float, samples: Floats, levels: Sequence[float], notes: list[str]) -> Spread:
    tally, ordered = Tally.of(samples), np.sort(samples)
    mean = float(tally.means[0])
    deviation = float(tally.largest[0] * np.sqrt(tally.products[0, 0] / (len(samples) - 1)))
    side = _Z * deviation / len(samples) ** 0.5
    if deviation > 1e-12 * abs(mean) and tally.skewness(1) > MAX_SKEWNESS:
        notes.append("A few samples carry much of the mean, so its interval may be too narrow.")
    found = {level: _quantile(ordered, level) for level in levels}
    sampled = Sampled(mean, mean - side, mean + side)
    return Spread(point, sampled, deviation, found, tuple(notes), samples)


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
