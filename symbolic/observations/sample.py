"""Observations of every sort, in one form: so many values lay in each of some intervals."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..language.units import Unit

Array = NDArray[np.float64]


class Window(NamedTuple):
    """Only values from `low` to `high` were recorded; if `absolute`, only those of such a size.

    `missed` counts the others. It is None where that is unknown: the sample is then truncated.
    """

    low: float
    high: float
    absolute: bool
    missed: float | None


@dataclass(frozen=True, eq=False)
class Sample:
    """counts[i] independent values lay from lower[i] to upper[i], in the model's units.

    An exact value has equal ends, and a censored one an infinite end. If `absolute`, the intervals
    hold the values' sizes. `unit` is that of the data as they were given.
    """

    lower: Array
    upper: Array
    counts: Array
    absolute: bool
    window: Window | None
    unit: Unit
    # Where it is from, and what it holds.
    origin: str
    form: str

    @property
    def size(self) -> float:
        """With the values that were only counted."""
        return float(self.counts.sum()) + ((self.window and self.window.missed) or 0)

    @property
    def least_sizes(self) -> Array:
        """How far from 0 each value is known to be."""
        return np.maximum(np.maximum(self.lower, -self.upper), 0)


@dataclass(frozen=True, eq=False)
class Data:
    """One file or array. `record` has its keys for a `[[fit.data]]` table, with its digest."""

    samples: tuple[Sample, ...]
    record: dict[str, Any]
    name: str
    digest: str
    has_unit: bool
