"""Sums over trials: all that is kept of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .sampler import Counts, Floats


@dataclass(frozen=True, eq=False)
class Tally:
    """Each row of scores is divided by its `largest`, so that the cube of 1e-200 is not lost."""

    trials: int
    hits: Counts
    largest: Floats
    sums: Floats
    products: Floats
    cubes: Floats

    @classmethod
    def of(cls, scores: NDArray[Any]) -> Tally:
        rows = np.atleast_2d(scores)
        scoring = rows[:, rows.any(axis=0)].astype(np.float64)
        largest = np.abs(scoring).max(axis=1, initial=0)
        scaled = scoring / np.where(largest > 0, largest, 1)[:, None]
        return cls(
            rows.shape[1],
            np.count_nonzero(scoring, axis=1),
            largest,
            scaled.sum(axis=1),
            # Not a matrix product, whose rounding may depend on the number of threads.
            (scaled[:, None] * scaled).sum(axis=2),
            (scaled * scaled * scaled).sum(axis=1),
        )

    def __add__(self, other: Tally) -> Tally:
        largest = np.maximum(self.largest, other.largest)
        a, b = (part.largest / np.where(largest > 0, largest, 1) for part in (self, other))
        return Tally(
            self.trials + other.trials,
            self.hits + other.hits,
            largest,
            self.sums * a + other.sums * b,
            self.products * np.outer(a, a) + other.products * np.outer(b, b),
            self.cubes * a**3 + other.cubes * b**3,
        )

    @property
    def means(self) -> Floats:
        return self.sums / self.trials * self.largest

    @property
    def covariance(self) -> Floats:
        """Of one trial's scaled scores.

        Scores that were all alike do not show that none differs: one in n/3.7 could be zero and
        go unseen. The last term keeps the interval that wide.
        """
        mean, trials = self.sums / self.trials, self.trials
        sample = (self.products - trials * np.outer(mean, mean)) / max(trials - 1, 1)
        return np.asarray(sample + np.diag(3.6 * mean**2 / trials))

    @property
    def skewness(self) -> float:
        """Of the most skewed row's mean. The normal approximation needs it to be small."""
        mean, square = self.sums / self.trials, self.products.diagonal() / self.trials
        third = self.cubes / self.trials - 3 * mean * square + 2 * mean**3
        spread = np.maximum(self.covariance.diagonal(), 1e-100)
        return float(np.abs(third / spread**1.5).max() / np.sqrt(self.trials))

    @property
    def effective_hits(self) -> float:
        """(sum of scores)^2 / sum of squares: how many equal hits the first row's are worth."""
        return float(self.sums[0] ** 2 / self.products[0, 0]) if self.hits[0] else 0.0
