"""Bound a tail or a singular end at many points at once, over boxes that hold their arguments."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from flint import arb

from ...symbolic.arithmetic.balls import INFINITY, ZERO, Real
from ...symbolic.arithmetic.floats import UNDERFLOW, Bounded
from ...symbolic.base.precision import working_precision
from ...symbolic.program.pieces import Leg, Piece
from ...symbolic.program.program import Program
from ...symbolic.program.term_bounds import TermBounds
from ...symbolic.program.work import Spent, limited_work
from ..floats.tape import Array, Indices

_BITS = 64


class FarParts:
    """`columns` are a leg's anchor, step and weight, and then the term's other inputs."""

    def __init__(self, term: Program, columns: Sequence[Bounded], whole: bool) -> None:
        self._term, self._columns, self._whole = term, columns, whole
        count = len(columns[0][0])
        self._groups = np.zeros(count, dtype=np.int64)
        # A box costs about a tenth of what a point does in balls.
        self._calls = 60 + 2 * count

    def bounds(self, points: Indices, distance: float, is_tail: bool) -> Array:
        """Beyond the distance, or within it. nan where the work allowed is spent."""
        found = np.full(len(self._groups), math.nan)
        waiting = [points[self._groups[points] == k] for k in np.unique(self._groups[points])]
        while waiting and self._calls > 0:
            group = waiting.pop()
            found[group] = bound = self._over(group, distance, is_tail)
            # If one of its points has a bound, the box is too wide.
            failed, one = bound == math.inf and len(group) > 1, group[len(group) // 2 :][:1]
            if failed and self._over(one, distance, is_tail) < math.inf:
                waiting += self._halves(group)
        return found[points]

    def _halves(self, group: Indices) -> list[Indices]:
        """Across the argument that spreads the most, for its size."""
        columns = [value[group] for value, _ in self._columns]
        widest = max(columns, key=lambda x: np.ptp(x) / (np.median(abs(x)) + UNDERFLOW))
        lower, upper = np.array_split(group[np.argsort(widest)], 2)
        self._groups[upper] = self._groups.max() + 1
        return [lower, upper]

    def _over(self, group: Indices, distance: float, is_tail: bool) -> float:
        self._calls -= 1
        with working_precision(_BITS):
            # One column that stands in two places must be one ball, so that it cancels.
            balls = {id(column): _ball(column, group) for column in self._columns}
            anchor, step, weight, *others = (balls[id(column)] for column in self._columns)
            leg = Leg(anchor, step, weight, INFINITY, whole=self._whole)
            piece = (
                Piece(leg, arb(distance), INFINITY) if is_tail else Piece(leg, ZERO, arb(distance))
            )
            try:
                with limited_work(0.01):
                    ball = TermBounds(self._term, others).far_ball(piece)
            except Spent:
                return math.inf
            return float(ball.abs_upper()) * 1.01 + UNDERFLOW if ball.is_finite() else math.inf


def _ball(column: Bounded, group: Indices) -> Real:
    value, error = (part[group] for part in column)
    return arb(float(value.min())).union(arb(float(value.max()))) + arb(0, float(error.max()))
