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
from ...symbolic.overlap.mixture import AnyComponent, Mixture, closed, distributed
from ..inputs import float_values
from ..twins import bell
from .peers import PeerPart

Array = NDArray[np.float64]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_NEGLIGIBLE = math.log(1e-16)
# A density has fallen by exp(-50) or more this many scales from its mean.
_REACH = 50
_SMOOTH_SCALES, _SMOOTH_CHANGE = 4, 8
_MAX_HALVINGS, _SETTLED = 30, 1e-12
# Points times components.
_MAX_WORK, _CHUNK = 2 * 10**8, 2**17


@dataclass(frozen=True)
class Curve:
    """A mixture's density at x; with a `width`, its probability of being within that of x."""

    log_weight: Array
    # Each distribution with a bell, and which components have it.
    shapes: list[tuple[str, NDArray[np.bool_]]]
    scale: Array
    mean: Array
    others: tuple[PeerPart, ...] = ()
    width: float | None = None

    @classmethod
    def of(cls, model: Model, mixture: Mixture, components: Sequence[AnyComponent]) -> Curve:
        bells, rest = closed(components), distributed(components)
        entries = (x for c in bells for x in (c.weight.expression, c.scale, c.mean.expression))
        weight, scale, mean = np.reshape(float_values(model, entries), (-1, 3)).T
        normalised = mixture.rule == "normalise"
        whole = float_values(model, [mixture.shares.sum.expression])[0] if normalised else 1
        kept, weights = weight > 0, float_values(model, (c.weight.expression for c in rest))
        forms = np.array([part.shape.law.form for part in bells], dtype=str)[kept]
        others = (
            PeerPart.of(model, c, w / whole) for c, w in zip(rest, weights, strict=True) if w > 0
        )
        shapes = [(str(form), forms == form) for form in np.unique(forms)]
        return cls(np.log(weight[kept] / whole), shapes, scale[kept], mean[kept], tuple(others))

    @classmethod
    def joined(cls, curves: Sequence[Curve], weights: Sequence[float]) -> Curve:
        """Their weighted sum."""
        parts = [(c, math.log(w)) for c, w in zip(curves, weights, strict=True) if w > 0]
        forms = sorted({form for c, _ in parts for form, _ in c.shapes})
        masks = [
            [dict(c.shapes).get(f, np.zeros(len(c.mean), bool)) for c, _ in parts] for f in forms
        ]
        return cls(
            np.concatenate([c.log_weight + log for c, log in parts]),
            list(zip(forms, map(np.concatenate, masks), strict=True)),
            np.concatenate([c.scale for c, _ in parts]),
            np.concatenate([c.mean for c, _ in parts]),
            tuple(replace(x, log_weight=x.log_weight + log) for c, log in parts for x in c.others),
        )

    def __len__(self) -> int:
        return len(self.mean) + len(self.others)

    @property
    def log_weights(self) -> Array:
        """Of the bells, and then of the others."""
        return np.append(self.log_weight, [part.log_weight for part in self.others])

    @property
    def widest(self) -> float:
        """The largest scale, roughly."""
        own = (np.ptp(part.peer.both_tails(np.array([0.16]))) / 2 for part in self.others)
        return float(max([0, *self.scale, *own]))

    def moved(self, distance: float, width: float | None = None) -> Curve:
        others = tuple(replace(x, shift=x.shift + distance) for x in self.others)
        return replace(self, mean=self.mean + distance, others=others, width=width)

    def reflected(self) -> Curve:
        others = tuple(replace(x, shift=-x.shift, side=-x.side) for x in self.others)
        return replace(self, mean=-self.mean, others=others)

    @property
    def kinks(self) -> Array:
        sides = (-self.width, self.width) if self.width else (0.0,)
        means = [self.mean[kept] for form, kept in self.shapes if bell(form).has_kink]
        return np.array([mean + side for side in sides for own in means for mean in own])

    def log_parts(self, distance: Array) -> Array:
        """Each component at its own distance from its mean; components run along the last axis."""
        found = np.empty_like(distance)
        for form, kept in self.shapes:
            found[..., kept] = bell(form).log_at(distance[..., kept], self.scale[kept], self.width)
        return found + self.log_weight

    def log_at(self, x: Array) -> Array:
        others = (part.log_at(x, self.width)[..., None] for part in self.others)
        logs = np.concatenate([self.log_parts(abs(x[..., None] - self.mean)), *others], axis=-1)
        logs[np.isnan(logs)] = -np.inf
        top = np.maximum(logs.max(axis=-1), -1e300)
        with np.errstate(divide="ignore"):
            return np.asarray(top + np.log(np.exp(logs - top[..., None]).sum(axis=-1)))

    def extremes(self, low: Array, high: Array) -> tuple[Array, Array, NDArray[np.bool_]]:
        """Each component's least and greatest logarithm on each panel, and whether it is smooth."""
        left, right = low[:, None] - self.mean, high[:, None] - self.mean
        far = np.maximum(-left, right)
        least, most = self.log_parts(far), self.log_parts(np.maximum(np.maximum(left, -right), 0))
        smooth = (right - left <= _SMOOTH_SCALES * self.scale) & (most - least <= _SMOOTH_CHANGE)
        return least, most, smooth | (far + _REACH * self.scale < (self.width or 0))


def log_integral(curves: Sequence[Curve], start: float | None = None) -> float:
    """The logarithm of the integral of the curves' product, over the line or from `start` on."""
    if any(not len(curve) or curve.width == 0 for curve in curves):
        return -math.inf
    if any(curve.others for curve in curves):
        with np.errstate(all="ignore"):
            return _log_graded(curves, start)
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


def _log_graded(curves: Sequence[Curve], start: float | None) -> float:
    """For any shapes: panels shrink towards each corner, and are halved until the sum settles."""
    corners = [] if start is None else [start]
    for curve in curves:
        own = np.concatenate([curve.mean, *(part.corners for part in curve.others)])
        corners += [x + side * (curve.width or 0) for x in own for side in (-1, 1)]
    points, size = np.unique(corners), max(curve.widest for curve in curves)
    steps = size * 4.0 ** np.arange(-60, 40)
    graded = np.add.outer(points, np.concatenate([-steps, [0], steps])).ravel()
    cuts = np.union1d(graded, np.linspace(points[0], points[-1], 33))
    cuts = cuts[cuts >= (-math.inf if start is None else start)]
    low, high, total = cuts[:-1], cuts[1:], -math.inf
    for _ in range(_MAX_HALVINGS):
        if len(low) * len(_NODES) * sum(map(len, curves)) > _MAX_WORK // 20:
            break
        middle = (low + high) / 2
        whole, left, right = (
            _each_panel(curves, *ends) for ends in ((low, high), (low, middle), (middle, high))
        )
        finer = np.logaddexp(left, right)
        scale = np.logaddexp(total, logsumexp(finer))
        if scale == -math.inf:
            # A tail that underflows looks like a true zero.
            return math.nan if all(map(_is_unbounded, curves)) else scale
        rough = ~(abs(np.exp(whole - scale) - np.exp(finer - scale)) < _SETTLED)
        total = np.logaddexp(total, logsumexp(np.append(finer[~rough], -np.inf)))
        if not rough.any():
            return float(total)
        low, high = np.append(low[rough], middle[rough]), np.append(middle[rough], high[rough])
    raise LimitError("the integrand has more detail than the quadrature can follow.")


def _is_unbounded(curve: Curve) -> bool:
    return bool(len(curve.mean)) or any(x.law.support() == (None, None) for x in curve.others)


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
    return float(logsumexp(_each_panel(curves, low, high)))


def _each_panel(curves: Sequence[Curve], low: Array, high: Array) -> Array:
    half = (high - low)[:, None] / 2
    x = low[:, None] + half * (1 + _NODES)
    logs = sum(curve.log_at(x) for curve in curves) + np.log(half * _WEIGHTS)
    return np.asarray(logsumexp(np.where(logs < np.inf, logs, -np.inf), axis=1))
