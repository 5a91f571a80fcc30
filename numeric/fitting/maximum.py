"""The maximum of a likelihood, from several starts, and what the data leave open there."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...symbolic.observations.sample import Array
from .surface import Surface

# Log-likelihoods as near as this are equal.
_TIE = 1e-6
_MAX_SWAPS, _MAX_WIDENINGS = 6, 4


class Peak(NamedTuple):
    point: Array
    height: float


@dataclass(frozen=True)
class Maximum:
    """`others` are the other peaks. `collapsed` are the scales that shrank to nothing on the way.

    `events` is for each size or share the number of events that would fix it as well as the data
    do. `tied` are the parameters of which the data fix only a combination.
    """

    peak: Peak
    others: Sequence[Peak]
    collapsed: Sequence[int]
    information: Array
    events: Array
    tied: Sequence[int]


def climbed(surface: Surface, start: Array, rounds: int = 20) -> Peak:
    """Each round starts afresh, with the coordinates scaled to the curvature where it starts."""
    best = Peak(start, surface.height(start))
    for _ in range(rounds):
        point = surface.ascend(surface.sloped, best.point)
        if not surface.space.allows(point):
            point = surface.edge(best.point, point, best.height - 1e30)
        found = Peak(point, surface.height(point))
        gain, best = found.height - best.height, max(best, found, key=_height)
        if not gain > _TIE:
            break
    return best


def _height(peak: Peak) -> float:
    return peak.height


def _polished(surface: Surface, peak: Peak) -> Peak:
    """By Nelder and Mead's method, if a corner or a cliff has stopped the search by slopes."""
    space, steps = surface.space, surface.steps(peak.point)
    if not _is_rising(surface, peak).any():
        return peak
    simplex = np.vstack([np.zeros(len(steps)), np.eye(len(steps)) / 2])
    with np.errstate(all="ignore"):
        found = minimize(
            lambda x: -surface.height(space.clipped(peak.point + x * steps)),
            simplex[0],
            method="Nelder-Mead",
            options={"initial_simplex": simplex, "xatol": 1e-5, "fatol": _TIE / 10},
        )
    return max(peak, climbed(surface, space.clipped(peak.point + found.x * steps)), key=_height)


def _is_rising(surface: Surface, peak: Peak) -> np.typing.NDArray[np.bool_]:
    return abs(surface.sloped(peak.point)[1] * surface.steps(peak.point)) > 1e-3


def _narrow(surface: Surface, peak: Peak) -> list[int]:
    space = surface.space
    is_scale = space.is_positive & (space.powers == 1)
    is_narrow = is_scale & (space.values(peak.point) < space.spread.grain)
    # A component without weight may have any width.
    wider = {k: _moved(surface, peak, int(k), peak.point[k] + 3) for k in np.flatnonzero(is_narrow)}
    return [int(k) for k in wider if wider[k].height < peak.height - 1e-3]


def _starts(surface: Surface) -> Iterator[Array]:
    space, count = surface.space, len(surface.space.names)
    drawn = [space.start, *space.draws(np.random.default_rng(0), 30 + 20 * count)]
    heights = np.array([surface.height(point) for point in drawn])
    usable = np.flatnonzero(np.isfinite(heights))
    places = int((~space.is_positive).sum())
    best = usable[np.argsort(-heights[usable])][: 2 + count // 2 + 2 * places]
    return (drawn[k] for k in dict.fromkeys([*usable[: 1 + count + 2 * places], *best]))


def _swapped(surface: Surface, point: Array) -> Iterator[Array]:
    """With two components' widths exchanged, and the shares that choose between them."""
    space = surface.space
    scales = np.flatnonzero(space.is_positive & (space.powers == 1))
    shares = np.flatnonzero(space.is_share)
    for pair in list(combinations(scales, 2))[:_MAX_SWAPS]:
        for share in shares[:_MAX_SWAPS]:
            other = point.copy()
            other[[*pair, share]] = *point[[*pair[::-1]]], -point[share]
            if np.isfinite(surface.height(other := space.clipped(other))):
                yield other


def maximum(rough: Surface, surface: Surface) -> Maximum | None:
    """Sought on the rough surface, and finished on the fine one. None if nothing can start."""
    space = surface.space
    peaks = [climbed(rough, start) for start in _starts(rough)]
    if not peaks:
        return None
    best = max(peaks, key=lambda x: (not _narrow(rough, x), x.height))
    peaks += [climbed(rough, start) for start in _swapped(rough, best.point)]
    narrow = [_narrow(rough, peak) for peak in peaks]
    sound = [peak for peak, ks in zip(peaks, narrow, strict=True) if not ks] or peaks
    top = max(map(_height, sound))
    collapsed = {
        k for peak, ks in zip(peaks, narrow, strict=True) for k in ks if peak.height >= top
    }
    # Of equal peaks, as when two components change places, that nearest to the file's values.
    equal = (_settled(rough, x) for x in sound if x.height > top - 100 * _TIE)
    best = min(equal, key=lambda x: float(np.minimum(abs(x.point - space.start), 10).sum()))
    if not np.isfinite(surface.height(best.point)):
        return None
    best = _polished(surface, climbed(surface, best.point))
    for _ in range(_MAX_WIDENINGS):
        sides = space.sides(best.point) * _is_rising(surface, best) * ~space.is_share
        if not (held := [k for k in np.flatnonzero(sides).tolist() if k not in collapsed]):
            break
        for k in held:
            space.widen(k, sides[k])
        best = climbed(surface, best.point)
    best = _settled(surface, best)
    distinct = {round(x.height, 3): x for x in sound}
    others = [Peak(x.point, surface.height(x.point)) for x in distinct.values()]
    information = surface.information(best.point)
    events, tied = _identified(information)
    events = np.where(space.is_positive, events, np.inf)
    return Maximum(best, others, sorted(collapsed), information, events, tied)


def _settled(surface: Surface, peak: Peak) -> Peak:
    """Where it costs nothing, a weight goes to its bound, and anything else to the file's value."""
    space = surface.space
    ends = np.where(space.is_share & (peak.point > 0), space.highest, space.lowest)
    for k in np.flatnonzero(space.may_be_zero).tolist():
        moved = _moved(surface, peak, k, ends[k])
        peak = moved if moved.height > peak.height - _TIE else peak
    for k in np.flatnonzero(~space.may_be_zero | (peak.point != ends)).tolist():
        moved = _moved(surface, peak, k, space.start[k])
        peak = moved if moved.height > peak.height - _TIE and _is_flat(surface, moved, k) else peak
    return peak


def _moved(surface: Surface, peak: Peak, k: int, coordinate: float) -> Peak:
    point = peak.point.copy()
    point[k] = coordinate
    return Peak(point := surface.space.clipped(point), surface.height(point))


def _is_flat(surface: Surface, peak: Peak, k: int) -> bool:
    return bool(surface.information(peak.point)[k, k] < _TIE)


def _identified(information: Array) -> tuple[Array, list[int]]:
    own = np.diag(information)
    seen = np.flatnonzero(own > _TIE)
    sizes = np.sqrt(own[seen])
    strengths, directions = np.linalg.eigh(information[np.ix_(seen, seen)] / np.outer(sizes, sizes))
    is_fixed = strengths > 1e-9
    inflation = (directions[:, is_fixed] ** 2 / strengths[is_fixed]).sum(axis=1)
    events = np.zeros(len(own))
    events[seen] = own[seen] / np.maximum(inflation, 1)
    return events, seen[(directions[:, ~is_fixed] ** 2).sum(axis=1) > 1e-4].tolist()
