"""Gauss-Legendre rules, and the choice of one from bounds on the integrand about a piece.

If |f| <= M on the ellipse with foci -1 and 1 whose half axes add up to r, then n points are off by
at most 64 M/(15 (r^2 - 1) r^(2n - 2)): L. N. Trefethen, "Approximation Theory and Approximation
Practice", Theorem 19.3.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

from flint import acb, arb

from ..arithmetic.balls import INFINITY, Real
from ..base.precision import working_precision
from .pieces import Piece

_ELLIPSES = (1.6, 2.2, 3.2, 5.0, 10.0, 30.0, 300.0, 1e5)
_USUAL_ELLIPSE = 2


class RuleChoice:
    """`continued` is the integrand on complex balls."""

    def __init__(self, continued: Callable[[Real], Real], piece: Piece) -> None:
        self._continued, self._piece, self._sizes = continued, piece, dict[int, Real]()
        self.middle, self.half = (piece.low + piece.high) / 2, (piece.high - piece.low) / 2
        self._best = _USUAL_ELLIPSE if self._size(_USUAL_ELLIPSE).is_finite() else 0

    @property
    def size(self) -> Real:
        """The bound at n = 1, on the best ellipse so far. It is infinite if no rule will do."""
        return self._size(self._best)

    def degree(self, allowed: Real) -> float:
        """The least for this error: an even one from a short list, so that few are worked out."""
        for way in (1, -1):
            while 0 <= (k := self._best + way) < len(_ELLIPSES):
                if not self._points(k, allowed) < self._points(self._best, allowed):
                    break
                self._best = k
        points = min(self._points(self._best, allowed), 1e9)
        step = max(2, 2 ** (int(points).bit_length() - 4))
        return step * math.ceil(points / step)

    def error(self, count: int) -> Real:
        return (self.size / arb(_ELLIPSES[self._best]) ** (2 * count - 2)).upper()

    def _points(self, k: int, allowed: Real) -> float:
        size = self._size(k)
        if not size.is_finite() or size <= allowed:
            return 2 if size.is_finite() else math.inf
        return max(2, 1 + float((size / allowed).log()) / (2 * math.log(_ELLIPSES[k])))

    def _size(self, k: int) -> Real:
        if k not in self._sizes:
            r, half = arb(_ELLIPSES[k]), self.half
            along, across = (arb(0, (half * (r + side / r) / 2).upper()) for side in (1, -1))
            found = self._continued(acb(self._piece.at(acb(self.middle + along, across))))
            most = abs(half * self._piece.leg.weight) * found.abs_upper() * 64 / (15 * (r * r - 1))
            self._sizes[k] = most.upper() if found.is_finite() else INFINITY
        return self._sizes[k]


@lru_cache(maxsize=256)
def nodes_and_weights(count: int, bits: int) -> list[tuple[Real, Real]]:
    """The positive nodes of an even count."""
    with working_precision(bits):
        return [arb.legendre_p_root(count, k, weight=True) for k in range(count // 2)]
