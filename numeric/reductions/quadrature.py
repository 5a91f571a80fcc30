"""An integral at many points at once, in float64 with a bound on its error.

It is the method of `symbolic/program/integration.py`, on arrays that hold the open pieces of all
points. Discs bound the integrand, and `FarParts` the tails and singular ends.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW, Bounded, mul
from ...symbolic.program.gauss_legendre import nodes_and_weights
from ...symbolic.program.program import Program
from ..floats.tape import Array, Indices
from .discs import Disc, run_discs
from .far_parts import FarParts

# Of the whole: the error allowed in each piece.
TOLERANCE = 2e-15
_DEGREES = np.array([4, 6, 8, 12, 16, 24])
# Radii of discs, in half widths of a piece, and the ellipse that each holds.
_REACHES = np.array([1.0, 1.45, 2.5, 8.0])
_ELLIPSES = _REACHES + np.sqrt(_REACHES**2 - 1) * (1 - 1e-9)
_MAX_PIECES, _NARROWEST, _FARTHEST = 3000, 2.0**-40, 2.0**500
_SHORT_END, _FIRST_TAIL = 2.0**-5, 4.0
_BLOCK = 2**15


class Integrand(NamedTuple):
    """`along` is the term at anchor + step d, with the inputs d, anchor, step and the others."""

    term: Program
    along: Program
    values: Callable[[Sequence[Bounded]], list[Bounded]]


class _Pieces(NamedTuple):
    point: Indices
    low: Array
    high: Array

    def where(self, chosen: Any) -> _Pieces:
        return _Pieces(*(column[chosen] for column in self))

    def __add__(self, other: Any) -> _Pieces:
        columns: Any = map(np.concatenate, zip(self, other, strict=True))
        return _Pieces(*columns)


class _Leg:
    """The pieces that are measured from one end."""

    def __init__(self, term: Program, columns: Sequence[Bounded], reach: float) -> None:
        self.columns, every = [*columns[:2], *columns[3:]], np.arange(len(columns[0][0]))
        self.far = FarParts(term, columns, whole=False)
        self.open = _between(every, 0.0, min(reach, _FIRST_TAIL))
        # The points whose tail or whose end still waits, and where that starts.
        self.waiting = {True: every if reach == math.inf else every[:0], False: every[:0]}
        self.edges = {True: _FIRST_TAIL, False: _SHORT_END}


def _between(points: Indices, low: float, high: float) -> _Pieces:
    return _Pieces(points, np.full(len(points), low), np.full(len(points), high))


class Quadrature:
    """Each leg is its anchor, its step and how far it reaches. All have the same weight."""

    def __init__(
        self,
        integrand: Integrand,
        legs: Sequence[tuple[Bounded, Bounded, float]],
        weight: Bounded,
        others: Sequence[Bounded],
    ) -> None:
        self._integrand, self._count = integrand, len(weight[0])
        self._weight = weight
        self._legs = [
            _Leg(integrand.term, [anchor, step, weight, *others], reach)
            for anchor, step, reach in legs
        ]
        # Before the weight: the sum so far, its error, and the sum of its parts' sizes.
        self._total, self._error, self._size = np.zeros((3, self._count))
        self._pieces = np.zeros(self._count)

    def result(self) -> Bounded:
        while self._refined() or self._extended():
            pass
        error = self._error + ROUNDOFF * self._pieces * self._size
        return mul(self._total, error, *self._weight)

    def _refined(self) -> bool:
        """One round over all open pieces."""
        legs = [leg for leg in self._legs if len(leg.open.point)]
        found = [self._bounded(leg) for leg in legs]
        guess = self._size.copy()
        for leg, (_, middles) in zip(legs, found, strict=True):
            guess += self._by_point(leg.open.point, np.nan_to_num(middles, posinf=0.0))
        for leg, (sizes, _) in zip(legs, found, strict=True):
            self._settle(leg, sizes, TOLERANCE * guess[leg.open.point] + 1e4 * UNDERFLOW)
        return bool(legs)

    def _bounded(self, leg: _Leg) -> tuple[Array, Array]:
        """The greatest size on each disc, and that at the middle, times the piece's width."""
        point, low, high = leg.open
        sizes, middles = np.empty((len(_REACHES), len(point))), np.empty(len(point))
        for start in range(0, len(point), _BLOCK // 8):
            block = slice(start, start + _BLOCK // 8)
            half, own = (high[block] - low[block]) / 2, point[block]
            at = Disc(low[block] + half, half * _REACHES[:, None], True)
            fixed = (Disc(value[own], error[own]) for value, error in leg.columns)
            found = run_discs(self._integrand.along, [at, *fixed])
            sizes[:, block] = found.size * 2 * half
            middles[block] = np.broadcast_to(abs(found.centre), at.radius.shape)[0] * 2 * half
        return np.nan_to_num(sizes, nan=math.inf, posinf=math.inf), middles

    def _settle(self, leg: _Leg, sizes: Array, allowed: Array) -> None:
        """As in `gauss_legendre.py`, n points are off by at most `first` over r^(2n - 2)."""
        pieces, ratios = leg.open, _ELLIPSES[1:, None]
        small = sizes[0] <= allowed
        self._error += self._by_point(pieces.point[small], sizes[0, small])
        first = sizes[1:] * 32 / (15 * (ratios**2 - 1))
        needed = (1 + np.log(first / allowed) / (2 * np.log(ratios))).min(axis=0)
        degree = np.where(small, -1, np.searchsorted(_DEGREES, needed))
        for k, count in enumerate(_DEGREES.tolist()):
            if (chosen := degree == k).any():
                error = (first[:, chosen] / ratios ** (2 * count - 2)).min(axis=0)
                self._by_rule(leg, pieces.where(chosen), count, error)
        point, low, high = pieces.where(degree == len(_DEGREES))
        self._pieces += 2 * np.bincount(point, minlength=self._count)
        self._error[point[high - low < _NARROWEST * high]] = math.inf
        self._error[self._pieces > _MAX_PIECES] = math.inf
        alive, is_end = self._error[point] < math.inf, (low == 0) & (high <= _SHORT_END)
        leg.waiting[False] = np.append(leg.waiting[False], point[alive & is_end])
        point, low, high = _Pieces(point, low, high).where(alive & ~is_end)
        middle = (low + high) / 2
        leg.open = _Pieces(point, low, middle) + _Pieces(point, middle, high)

    def _by_rule(self, leg: _Leg, pieces: _Pieces, count: int, truncation: Array) -> None:
        nodes, weights = _rule(count)
        for start in range(0, len(pieces.point), _BLOCK // count):
            block = slice(start, start + _BLOCK // count)
            point, low, high = pieces.where(block)
            half = (high - low) / 2
            at = (low + half) + half * nodes[:, None]
            fixed = ((value[point], error[point]) for value, error in leg.columns)
            ((value, error),) = self._integrand.values([(at, ROUNDOFF * (at + 2 * half)), *fixed])
            size = weights @ abs(value) * half
            rounding = weights @ error * half + (count + 3) * ROUNDOFF * size + count * UNDERFLOW
            self._total += self._by_point(point, weights @ value * half)
            self._error += self._by_point(point, rounding + truncation[block])
            self._size += self._by_point(point, size)

    def _extended(self) -> bool:
        """Drop each tail or end that is small enough, and open the next stretch of the others."""
        for leg, is_tail in product(self._legs, (True, False)):
            points, edge = leg.waiting[is_tail], leg.edges[is_tail]
            points = points[self._error[points] < math.inf]
            if len(points):
                bounds = leg.far.bounds(points, edge, is_tail) / abs(self._weight[0][points])
                small = bounds <= 4 * TOLERANCE * self._size[points] + 1e4 * UNDERFLOW
                lost = np.isnan(bounds) | (max(edge, 1 / edge) > _FARTHEST)
                self._error[points] += np.where(small, 1.01 * bounds, np.where(lost, math.inf, 0))
                points = points[~(small | lost)]
                steps = max(1, round(abs(math.log2(edge)) / 2))
                cuts = edge * (2 if is_tail else 0.5) ** np.arange(steps + 1.0)
                low, high = (
                    np.tile(x, len(points)) for x in np.sort([cuts[:-1], cuts[1:]], axis=0)
                )
                leg.open += _Pieces(points.repeat(steps), low, high)
                self._pieces[points] += steps
                edge = float(cuts[-1])
            leg.waiting[is_tail], leg.edges[is_tail] = points, edge
        return any(len(leg.open.point) for leg in self._legs)

    def _by_point(self, points: Indices, values: Array) -> Array:
        return np.bincount(points, values, self._count).astype(np.float64, copy=False)


@cache
def _rule(count: int) -> tuple[Array, Array]:
    nodes, weights = np.array(nodes_and_weights(count, 128), dtype=np.float64).T
    return np.append(nodes, -nodes), np.append(weights, weights)
