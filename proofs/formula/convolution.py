"""The chance of a condition on one sum of independent continuous variables, by convolution.

Each term but the last is replaced by its masses on a grid, and the last keeps its own tails. No
mass is negative, so a far tail keeps its digits. The error falls as the square of the step, so two
grids are extrapolated, and a third estimates what is left.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.language.expression import ONE
from ..twins import Floats, Peer
from .draws import Draws, Space
from .inverses import FARTHEST
from .proposals import Target, tuned
from .quadrature import Mean, roots_of

_MAX_TERMS, _CELLS, _PROBES = 12, 24_000, 300
_LARGEST_MASS = 0.1


class _Term(NamedTuple):
    """`size` times a variable, which matters from `low` to `high`."""

    peer: Peer
    size: float
    low: float
    high: float

    def within(self, low: Any, high: Any) -> Floats:
        first, last = (
            np.asarray(x) / self.size for x in (low, high)[:: 1 if self.size > 0 else -1]
        )
        past = self.peer.above(first)
        found = np.where(
            past < 0.5, past - self.peer.above(last), self.peer.below(last) - self.peer.below(first)
        )
        return np.asarray(found)


def by_convolution(space: Space, target: Target) -> Mean:
    """Raises LimitError for any other target."""
    model, unfit = space.model, LimitError("there are too many variables for quadrature")
    blocks = [x for x in space.blocks if not x.is_choice]
    laws = [model.random[x.name].law for x in blocks for _ in range(x.size)]
    is_plain = all(
        x.is_continuous and all(model.plain(e.expression) for e in x.entries()) for x in laws
    )
    if (
        target.value != ONE
        or not is_plain
        or not 2 <= len(laws) <= _MAX_TERMS
        or any(x.is_discrete for x in blocks)
    ):
        raise unfit

    def values(scores: Floats) -> Floats:
        draws = Draws(space, scores)
        with np.errstate(all="ignore"):
            return np.vstack([draws.named(x.name) for x in blocks])

    def at(points: Floats) -> tuple[Floats, Floats]:
        """Whether the condition holds, and the gaps that decide it."""
        draws, start = Draws(space, np.empty((0, points.shape[1])), listed=True), 0
        for block in blocks:
            rows = points[start : (start := start + block.size)]
            draws.give(block.name, rows if block.name in space.indices else rows[0])
        return target.scores(draws), draws.moving_gaps()

    random = np.random.default_rng(0)
    leads = tuned(space, target, random).leads
    scores = np.hstack([2 * random.standard_normal((space.size, _PROBES)), leads])
    probes = values(scores)
    _, gaps = at(probes)
    if len(gaps) < 2 or not (np.isfinite(gaps).all() and leads.size):
        raise unfit
    sizes = np.linalg.lstsq(np.vstack([probes, gaps[0]]).T, gaps[1], rcond=None)[0][:-1]

    def along(sums: Floats) -> tuple[Floats, Floats]:
        return at(np.outer(sizes / (sizes @ sizes), sums))

    if not sizes.all() or not np.allclose(
        along(sizes @ probes)[1], gaps, 1e-7, 1e-9 * np.abs(gaps).max()
    ):
        raise unfit
    reach = np.clip(np.abs(leads).max() + 3, 8, FARTHEST)
    # Each component of a mixture must be covered.
    corners = np.full((space.size, 4), reach) * [-1, -1, 1, 1]
    for block in (x for x in space.blocks if x.is_choice):
        corners[block.rows] = reach * np.array([-1, 1, -1, 1])
    far = sizes[:, None] * np.hstack([values(corners), probes])
    constants = Draws(space, np.empty((0, 1)))
    terms = [
        _Term(
            Peer(law, lambda entry: float(constants.value(entry.expression))),
            size,
            row.min(),
            row.max(),
        )
        for law, size, row in zip(laws, sizes, far, strict=True)
    ]
    low, high = sum(x.low for x in terms), sum(x.high for x in terms)
    grid = np.unique(np.append(np.linspace(low, high, 2001), sizes @ values(leads)))
    _, cuts = roots_of(lambda _, x: along(x.ravel())[1], np.zeros(1, dtype=int), grid[None])
    ends = np.unique([low, *cuts, high])
    ranges = [
        x
        for x, inside in zip(pairwise(ends), along((ends[1:] + ends[:-1]) / 2)[0], strict=True)
        if inside
    ]
    fine, middle, coarse = (_chance(terms, ranges, k * (high - low) / _CELLS) for k in (1, 2, 4))
    value, rough = (4 * fine - middle) / 3, (4 * middle - coarse) / 3
    return Mean(value, abs(value - rough) + abs(fine - middle) / 100 + 1e-9 * value, "convolution")


def _chance(terms: Sequence[_Term], ranges: Sequence[tuple[float, float]], step: float) -> float:
    *others, last = sorted(terms, key=lambda x: x.high - x.low)
    masses, start = np.ones(1), 0.0
    for term in others:
        edges = term.low + step * np.arange(int((term.high - term.low) / step) + 2)
        own = term.within(edges[:-1], edges[1:])
        if own.max() > _LARGEST_MASS or own.sum() < 1 - 1e-12:
            raise LimitError("the terms differ too much in scale for one grid")
        masses, start = np.convolve(masses, own), start + term.low + step / 2
    sums = start + step * np.arange(len(masses))
    return float(sum(masses @ last.within(low - sums, high - sums) for low, high in ranges))
