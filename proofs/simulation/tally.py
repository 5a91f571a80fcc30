"""Moments over trials: all that is kept of them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .sampler import Counts, Floats


@dataclass(frozen=True, eq=False)
class Tally:
    """`products` and `cubes` are sums of deviations from `centres`, the means of the rows.

    All three are in units of each row's `largest` score, so that the cube of 1e-200 is not lost.
    """

    trials: int
    hits: Counts
    largest: Floats
    centres: Floats
    products: Floats
    cubes: Floats

    @classmethod
    def of(cls, scores: NDArray[Any]) -> Tally:
        rows = np.atleast_2d(scores)
        scoring = rows[:, rows.any(axis=0)].astype(np.float64)
        misses = rows.shape[1] - scoring.shape[1]
        largest = np.abs(scoring).max(axis=1, initial=0)
        scaled = scoring / np.where(largest > 0, largest, 1)[:, None]
        centres = scaled.sum(axis=1) / rows.shape[1]
        off = scaled - centres[:, None]
        return cls(
            rows.shape[1],
            np.count_nonzero(scoring, axis=1),
            largest,
            centres,
            # Not a matrix product, whose rounding may depend on the number of threads.
            (off[:, None] * off).sum(axis=2) + misses * np.outer(centres, centres),
            (off * off * off).sum(axis=1) - misses * centres**3,
        )

    def __add__(self, other: Tally) -> Tally:
        largest = np.maximum(self.largest, other.largest)
        a, b = self._in_units_of(largest), other._in_units_of(largest)
        trials, gap = a.trials + b.trials, b.centres - a.centres
        left, right = a.trials / trials, b.trials / trials
        spreads = left * b.products.diagonal() - right * a.products.diagonal()
        return Tally(
            trials,
            a.hits + b.hits,
            largest,
            left * a.centres + right * b.centres,
            a.products + b.products + np.outer(gap, gap) * trials * left * right,
            a.cubes + b.cubes + gap**3 * trials * left * right * (left - right) + 3 * gap * spreads,
        )

    def _in_units_of(self, largest: Floats) -> Tally:
        k = self.largest / np.where(largest > 0, largest, 1)
        products = self.products * np.outer(k, k)
        return Tally(self.trials, self.hits, largest, self.centres * k, products, self.cubes * k**3)

    @property
    def means(self) -> Floats:
        return self.centres * self.largest

    @property
    def sums(self) -> Floats:
        return self.centres * self.trials

    @property
    def squares(self) -> Floats:
        return np.asarray(self.products.diagonal() + self.trials * self.centres**2)

    def covariance(self, pooled: int) -> Floats:
        """Of one trial's scores, each of which is a mean over `pooled` draws.

        Scores that were all alike do not show that none differs: 3.7 draws in all could be zero
        and go unseen. The last term keeps a 95% interval that wide.
        """
        unseen = 3.6 * (self.centres / pooled) ** 2 / self.trials
        return np.asarray(self.products / max(self.trials - 1, 1) + np.diag(unseen))

    def skewness(self, pooled: int) -> float:
        """Of the most skewed row's mean. The normal approximation needs it to be small."""
        spreads = np.maximum(self.covariance(pooled).diagonal(), 1e-100) * self.trials
        return float(np.abs(self.cubes / spreads**1.5).max())
