"""Profile-likelihood limits: a quantity's extremes over the parameters that the data leave likely.

Those are the points whose log-likelihood is within a drop of the maximum. By Wilks's theorem the
drop is half the chi-squared quantile, 1.92 at 95%. For a rate seen in under three events that gives
less than the exact Poisson upper limit, so there the drop is the one that gives it: 3.0 for none.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, xlogy

from ...symbolic.observations.sample import Array
from .maximum import Maximum
from .quantities import Quantity
from .surface import Sloped, Surface

# With fewer events than this behind a parameter, the likely points may form any shape.
_FEW_EVENTS = 15
_WALKS, _ROUNDS, _TANGENTS, _TOLERANCE = 40, 6, 15, 1e-4


def drop_at(level: float, events: float = math.inf) -> float:
    usual = float(gammaincinv(0.5, level))
    if events > _FEW_EVENTS:
        return usual
    upper = float(gammaincinv(events + 1, level))
    return max(usual, float(upper - events + xlogy(events, events / upper)))


def _tangent(slopes: Array, point: Array) -> tuple[float, Array]:
    return float(slopes @ point), slopes


class Limit(NamedTuple):
    value: float
    point: Array


class Region:
    """It keeps the points that it has found, as starts for later searches."""

    def __init__(self, surface: Surface, maximum: Maximum, drop: float) -> None:
        self.surface, self.drop, self._centre = surface, drop, maximum.peak.point
        self._floor = maximum.peak.height - drop
        information = maximum.information
        steady = 1e-9 * np.diag(information) + 0.1
        self._covariance = np.linalg.inv(information + np.diag(steady))
        self._weak = np.flatnonzero((maximum.events < _FEW_EVENTS) | (np.diag(information) < 1))
        self._weak = np.union1d(self._weak, maximum.tied).astype(np.int64)
        self._points = [self._centre, *self._walks()]
        # Those that a valley parts from the maximum.
        self.peaks = [
            x
            for x in maximum.others
            if x.height > self._floor > surface.height((x.point + self._centre) / 2)
        ]

    def _walks(self) -> Iterator[Array]:
        """To the edge along each weakly fixed coordinate in turn. Slopes would not lead there."""
        space, random = self.surface.space, np.random.default_rng(0)
        for aim in space.draws(random, _WALKS) if len(self._weak) else ():
            point = self._centre
            # A weight comes last, when its component has been given a shape.
            order = random.permutation(self._weak)
            for k in sorted(order, key=lambda k: space.may_be_zero[k] and random.random() < 0.8):
                outside = point.copy()
                outside[k] = aim[k]
                if space.may_be_zero[k] and random.random() < 0.8:
                    outside[k] = -np.sign(point[k]) * 3
                point = self.surface.edge(point, outside, self._floor, 0.05)
            yield point

    def include(self, other: Region) -> None:
        self._points += other._points

    def extreme(self, quantity: Quantity, side: int, everywhere: bool = True) -> Limit:
        """The least (-1) or the greatest (1). Unless `everywhere`, other peaks do not count."""

        def goal(point: Array) -> tuple[float, Array]:
            value, slopes = quantity.sloped(point)
            return side * value, side * slopes

        starts = [*self._points, self._along(goal(self._centre)[1])]
        values = np.nan_to_num(side * quantity.at(np.array(starts)), nan=-np.inf)
        ranked = [starts[k] for k in np.argsort(-values, kind="stable")]
        chosen = [ranked[0], starts[-1], *ranked[1:3]] if len(self._weak) else ranked[:1]
        chosen = chosen[:2] if quantity.is_costly else chosen
        chosen = list(
            {
                x.tobytes(): x for x in [*chosen, *(x.point for x in self.peaks if everywhere)]
            }.values()
        )
        search = self._by_tangents if quantity.is_costly and not len(self._weak) else self._pushed
        best = max((search(goal, start) for start in chosen), key=lambda x: x.value)
        if not everywhere or not self.peaks:
            self._points.append(best.point)
        return Limit(side * best.value, best.point)

    def _along(self, slopes: Array) -> Array:
        """The limit, were the log-likelihood quadratic."""
        way = self._covariance @ slopes
        if not (variance := float(slopes @ way)) > 0:
            return self._centre
        aim = self._centre + way * math.sqrt(3 * self.drop / variance)
        return self.surface.edge(self._centre, self.surface.space.clipped(aim), self._floor, 0.01)

    def _by_tangents(self, goal: Sloped, start: Array) -> Limit:
        """Frank and Wolfe's method, which needs few values of the goal, but a round region."""
        best, (value, slopes) = start, goal(start)
        for _ in range(_TANGENTS):
            aim = self._pushed(partial(_tangent, slopes), best).point
            hope = float(slopes @ (aim - best))
            if not hope > 50 * _TOLERANCE * np.linalg.norm(slopes * self.surface.steps(best)):
                break
            for share in (1, 0.3, 0.05):
                point = self.surface.edge(
                    best, best + share * (aim - best), self._floor - _TOLERANCE
                )
                if (found := goal(point))[0] > value:
                    best, (value, slopes) = point, found
                    break
            else:
                break
        return Limit(value, best)

    def _pushed(self, goal: Sloped, start: Array) -> Limit:
        surface, best = self.surface, Limit(goal(start)[0], start)
        for _ in range(_ROUNDS):
            point = surface.ascend(goal, best.point, self._floor, _TOLERANCE / 100)
            if surface.height(point) < self._floor - _TOLERANCE:
                point = surface.edge(best.point, point, self._floor - _TOLERANCE, _TOLERANCE)
            value, slopes = goal(point)
            gain, scale = value - best.value, np.linalg.norm(slopes * surface.steps(point))
            if gain > 0:
                best = Limit(value, point)
            if not gain > (10 * _TOLERANCE if len(self._weak) else 0.3) * scale:
                break
        return best
