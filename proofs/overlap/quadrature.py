"""Integrals of products of mixtures, by Gauss-Legendre panels. It reads only the Model.

All values are logarithms, so that a tail far below 1e-300 is no harder than any other. A panel is
halved until each component is either smooth across it or too small there to matter.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from ...symbolic.base.errors import LimitError
from ...symbolic.model import Model
from ...symbolic.overlap.mixture import Component, Mixture
from ..inputs import float_values
from ..twins import Bell, bell

Array = NDArray[np.float64]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEGLIGIBLE = math.log(1e-16)
# A density has fallen by exp(-50) or more this many scales from its mean.
_REACH = 50
_SMOOTH_SCALES, _SMOOTH_CHANGE = 4, 8
# Points times components.
_MAX_WORK, _CHUNK = 2 * 10**8, 2**17


@dataclass(frozen=True)
class Curve:
    """A mixture's density at x; with a `width`, its probability of being within that of x."""

    log_weight: Array
    # Each shape, and which components have it.
    shapes: list[tuple[Bell, NDArray[np.bool_]]]
    scale: Array
    mean: Array
    width: float | None = None

    @classmethod
    def of(cls, model: Model, mixture: Mixture, components: Sequence[Component]) -> Curve:
        entries = (x for c in components for x in (c.weight.expression, c.scale, c.mean.expression))
        weight, scale, mean = np.reshape(float_values(model, entries), (-1, 3)).T
        if mixture.rule == "normalise":
            weight = weight / float_values(model, [mixture.shares.sum.expression])[0]
        kept = weight > 0
        forms = np.array([part.shape.law.form for part in components], dtype=str)[kept]
        shapes = [(bell(form), forms == form) for form in np.unique(forms)]
        return cls(np.log(weight[kept]), shapes, scale[kept], mean[kept])

    def moved(self, distance: float, width: float | None = None) -> Curve:
        return replace(self, mean=self.mean + distance, width=width)

    @property
    def kinks(self) -> Array:
        sides = (-self.width, self.width) if self.width else (0.0,)
        means = [self.mean[kept] for shape, kept in self.shapes if shape.has_kink]
        return np.array([mean + side for side in sides for own in means for mean in own])

    def log_parts(self, distance: Array) -> Array:
        """Each component at its own distance from its mean; components run along the last axis."""
        found = np.empty_like(distance)
        for shape, kept in self.shapes:
            found[..., kept] = shape.log_at(distance[..., kept], self.scale[kept], self.width)
        return found + self.log_weight

    def log_at(self, x: Array) -> Array:
        return np.asarray(logsumexp(self.log_parts(abs(x[..., None] - self.mean)), axis=-1))

    def extremes(self, low: Array, high: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Each component's least and greatest logarithm on each panel, and whether it is smooth."""
        left, right = low[:, None] - self.mean, high[:, None] - self.mean
        far = np.maximum(-left, right)
        least, most = self.log_parts(far), self.log_parts(np.maximum(np.maximum(left, -right), 0))
        smooth = (right - left <= _SMOOTH_SCALES * self.scale) & (most - least <= _SMOOTH_CHANGE)
        return least, most, smooth | (far + _REACH * self.scale < (self.width or 0))


def log_integral(curves: Sequence[Curve], start: float | None = None) -> float:
    """The logarithm of the integral of the curves' product, over the line or from `start` on."""
    if any(not len(curve.mean) or curve.width == 0 for curve in curves):
        return -math.inf
    means = np.concatenate([curve.mean for curve in curves])
    reach = max(_REACH * curve.scale.max() + (curve.width or 0) for curve in curves)
    start = means.min() - reach if start is None else start
    cuts = np.concatenate([[start, max(start, means.max()) + reach], *(c.kinks for c in curves)])
    cuts = np.unique(cuts[cuts >= start])
    low, high, total, work = cuts[:-1], cuts[1:], -math.inf, 0
    with np.errstate(all="ignore"):
        while len(low):
            work += len(low) * len(_NODES) * len(means)
            if work > _MAX_WORK or not (low < high).all():
                raise LimitError("the integrand has more detail than the quadrature can follow.")
            count = 1 + len(low) * len(_NODES) * len(means) // _CHUNK
            chunks = np.array_split(np.arange(len(low)), min(count, len(low)))
            floor, ceiling, rough = np.hstack([_bounds(curves, low[c], high[c]) for c in chunks])
            small = np.logaddexp(total, logsumexp(floor)) + _NEGLIGIBLE
            for chunk in chunks:
                if len(done := chunk[(rough[chunk] <= small) & (ceiling[chunk] > small)]):
                    total = np.logaddexp(total, _log_panels(curves, low[done], high[done]))
            low, high = low[rough > small], high[rough > small]
            middle = (low + high) / 2
            low, high = np.concatenate([low, middle]), np.concatenate([middle, high])
    return float(total)


def _bounds(curves: Sequence[Curve], low: Array, high: Array) -> Array:
    """Each panel's least and greatest integral, and the most that a rough component adds."""
    floor, ceiling, shares = np.log(high - low), np.log(high - low), []
    for curve in curves:
        least, most, smooth = curve.extremes(low, high)
        top = logsumexp(most, axis=1)
        floor, ceiling = floor + logsumexp(least, axis=1), ceiling + top
        shares.append(np.where(smooth, -np.inf, most).max(axis=1) - top)
    return np.array([floor, ceiling, ceiling + reduce(np.maximum, shares)])


def _log_panels(curves: Sequence[Curve], low: Array, high: Array) -> float:
    half = (high - low)[:, None] / 2
    x = low[:, None] + half * (1 + _NODES)
    return float(logsumexp(sum(curve.log_at(x) for curve in curves) + np.log(half * _WEIGHTS)))
