"""A mean by enumeration of the discrete variables, and quadrature over at most two others.

A continuous variable is integrated over its normal score. The range is cut where a case changes,
and each panel is halved until a Clenshaw-Curtis rule agrees with the coarser one inside it.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.language.expression import names_in
from ..twins import Floats
from . import inverses
from .draws import Block, Draws, Space
from .proposals import Target, tuned

_SEED = 2026
_MAX_OUTCOMES = (300_000, 2500, 4)
_MAX_POINTS, _BATCH = 12_000_000, 100_000
_TOLERANCE, _ROUNDING = 1e-8, 1e-11
_ORDER, _MAX_HALVINGS, _ZOOMS, _PARTS = 16, 30, 15, 8
_NARROWEST = 1e-12
_NATURAL_REACH, _FURTHER = 8.0, 5.0


class Mean(NamedTuple):
    """`error` is an estimate. `method` is "enumeration", "quadrature" or "convolution"."""

    value: float
    error: float
    method: str


def mean_of(space: Space, target: Target) -> Mean:
    """Raises LimitError where there are too many variables or outcomes."""
    rows = [(x, k) for x in space.blocks for k in range(x.rows.start, x.rows.stop)]
    smooth = [k for x, k in rows if not x.is_discrete]
    if len(smooth) >= len(_MAX_OUTCOMES) or len(rows) > 20:
        raise LimitError("there are too many variables for quadrature or enumeration")
    is_finite = all(
        x.is_choice or space.model.random[x.name].law.name == "bernoulli" for x, _ in rows
    )
    leads = np.zeros((space.size, 1))
    if not is_finite:
        leads = np.hstack([leads, tuned(space, target, np.random.default_rng(_SEED)).leads])
    sizes, moved = _sizes(space, leads), [k for x, k in rows if _is_moved_count(space, x)]
    sizes = [size + (k in moved) for k, size in enumerate(sizes)]
    if prod(sizes) > _MAX_OUTCOMES[len(smooth)]:
        raise LimitError("there are too many outcomes to enumerate")
    outcomes = np.indices(sizes, dtype=float).reshape(len(sizes), prod(sizes))
    parts = _Integrator(space, target, leads).over(outcomes, smooth)
    value, size, error = parts.sum(axis=1)
    # A key may take a count past its last outcome. What is lost there is gauged by one more.
    error += sum(parts[1, outcomes[k] == sizes[k] - 1].sum() for k in moved)
    if not np.isfinite(value):
        raise LimitError("some outcomes have no value in float64")
    return Mean(value, error + _ROUNDING * size, "quadrature" if smooth else "enumeration")


def _is_moved_count(space: Space, block: Block) -> bool:
    law = space.model.random[block.name].law
    keys = (name for entry in law.entries() for name in names_in(entry.expression))
    is_count = block.is_discrete and not block.is_choice and law.name != "bernoulli"
    return is_count and any(name in space.model.random_names for name in keys)


def _sizes(space: Space, leads: Floats) -> list[int]:
    """How many outcomes each row has. A count is taken well past all that matter."""
    sizes = []
    for block in space.blocks:
        law = space.model.random[block.name].law
        if block.is_choice or not block.is_discrete:
            count = len(inverses.components(law)) if block.is_choice else 1
        else:
            far = np.hstack([leads, leads + 2, np.full((space.size, 1), 2.0)])
            far[block.rows] = np.maximum(far[block.rows] + _FURTHER, _NATURAL_REACH)
            top = np.nanmax(
                Draws(space, np.minimum(far, inverses.FARTHEST)).named(block.name), initial=0
            )
            count = int(min(top, _MAX_OUTCOMES[0])) + 1 if law.name != "bernoulli" else 2
        sizes += [count] * block.size
    return sizes


class _Integrator:
    """Its results have three rows: the integral, that of the absolute value, and the error."""

    def __init__(self, space: Space, target: Target, leads: Floats) -> None:
        self._space, self._target, self._leads, self._points = space, target, leads, 0

    def _at(self, trials: Floats, gaps: bool = False) -> Floats:
        self._points += trials.shape[1]
        if self._points > _MAX_POINTS:
            raise LimitError("the quadrature does not settle")
        found = []
        for start in range(0, trials.shape[1], _BATCH):
            draws = Draws(self._space, trials[:, start : start + _BATCH], listed=True)
            values = self._target.scores(draws)
            with np.errstate(all="ignore"):
                for block in self._space.blocks:
                    draws.named(block.name)
                values = np.where(draws.chance == 0, 0.0, values * draws.chance)
            found.append(
                draws.moving_gaps()
                if gaps
                else np.vstack([values, abs(values), np.zeros(draws.count)])
            )
        if len({len(x) for x in found}) > 1:
            raise LimitError("the cases differ from one outcome to the next")
        return np.hstack(found)

    def over(self, trials: Floats, rows: list[int]) -> Floats:
        """For each trial, over the scores in these rows."""
        if not rows:
            return self._at(trials)
        row, count = rows[0], trials.shape[1]

        def moved(owners: Any, scores: Floats) -> Floats:
            found = trials[:, np.broadcast_to(owners[:, None], scores.shape).ravel()]
            found[row] = scores.ravel()
            return found

        edges = self._edges(row, is_outer=len(rows) > 1)
        owners, grid = np.arange(count), np.tile(edges, (count, 1))
        cut, cuts = roots_of(lambda *where: self._at(moved(*where), gaps=True), owners, grid)
        owners, points = (
            np.concatenate([owners.repeat(len(edges)), cut]),
            np.concatenate([grid.ravel(), cuts]),
        )
        order = np.lexsort((points, owners))
        owners, points = owners[order], points[order]
        same = (owners[1:] == owners[:-1]) & (points[1:] > points[:-1])
        owners, low, high = owners[1:][same], points[:-1][same], points[1:][same]
        total, (nodes, fine, coarse) = np.zeros((3, count)), _rule()
        for halvings in range(_MAX_HALVINGS + 1):
            scores = low[:, None] + (high - low)[:, None] * nodes
            heights = self.over(moved(owners, scores), rows[1:]).reshape(3, *scores.shape)
            heights = (
                heights * np.exp(-(scores**2) / 2) * (high - low)[:, None] / np.sqrt(2 * np.pi)
            )
            parts = heights @ fine
            doubt = np.abs(parts[0] - heights[0] @ coarse)
            size = total[1] + np.bincount(owners, parts[1], count)
            is_done = ~(
                doubt > _TOLERANCE * np.maximum(size[owners], 1e-3 * size.mean()) + parts[2]
            ) | (halvings == _MAX_HALVINGS)
            # What lies past the ends is taken to be no more than the last panels hold.
            parts[2] += doubt + parts[1] * ((low == edges[0]) | (high == edges[-1]))
            # A panel this narrow lies between two roundings of one root.
            parts[2] += parts[1] * (high - low < _NARROWEST)
            total += [np.bincount(owners[is_done], x[is_done], count) for x in parts]
            if is_done.all():
                break
            owners, low, high = (x[~is_done] for x in (owners, low, high))
            middle = (low + high) / 2
            owners, low, high = np.tile(owners, 2), np.append(low, middle), np.append(middle, high)
        return total

    def _edges(self, row: int, is_outer: bool) -> Floats:
        leads = self._leads[row]
        low = max(min(leads.min() - _FURTHER, -_NATURAL_REACH), -inverses.FARTHEST)
        high = min(max(leads.max() + _FURTHER, _NATURAL_REACH), inverses.FARTHEST)
        even = np.linspace(low, high, int((high - low) / 1.3) + 1)
        met: Any = np.quantile(leads[1:], [0, 0.5, 1]) if len(leads) > 1 and is_outer else []
        return np.unique(np.concatenate([even, met]))


def roots_of(
    gaps: Callable[[Any, Floats], Floats], owners: Any, grid: Floats
) -> tuple[Any, Floats]:
    """Zoom in wherever a gap changes its sign, or dips towards 0 so that it might."""
    for _ in range(_ZOOMS):
        values = gaps(owners, grid).reshape(-1, *grid.shape)
        with np.errstate(all="ignore"):
            sides, sizes = np.sign(np.nan_to_num(values)), np.abs(values)
            crosses = sides[..., 1:] != sides[..., :-1]
            before, at, after = sizes[..., :-2], sizes[..., 1:-1], sizes[..., 2:]
            dips = (at < before) & (at <= after) & (at < before + after - 2 * at)
        dips &= ~(crosses[..., 1:] | crosses[..., :-1])
        (a, i), (b, j) = np.nonzero(crosses.any(axis=0)), np.nonzero(dips.any(axis=0))
        low, high = np.append(grid[a, i], grid[b, j]), np.append(grid[a, i + 1], grid[b, j + 2])
        owners, grid = np.append(owners[a], owners[b]), np.linspace(low, high, _PARTS + 1).T
        if not len(owners):
            break
    return owners, grid[:, _PARTS // 2]


@cache
def _rule() -> tuple[Floats, Floats, Floats]:
    """Nodes from 0 to 1, and two sets of weights. The ends lie just inside, clear of a jump."""
    points = -np.cos(np.pi * np.arange(_ORDER + 1) / _ORDER)
    weights = np.zeros((2, _ORDER + 1))
    for k, step in enumerate((1, 2)):
        own = points[::step]
        moments = [0 if n % 2 else 1 / (1 - n * n) for n in range(len(own))]
        weights[k, ::step] = np.linalg.solve(
            np.polynomial.chebyshev.chebvander(own, len(own) - 1).T, moments
        )
    return np.clip((points + 1) / 2, 1e-7, 1 - 1e-7), weights[0], weights[1]
