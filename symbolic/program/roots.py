"""Enclose the least x at which a function that never falls is 0 or more.

Only certain signs move an end of the bracket, so the function may have steps and flat stretches.
The next point is by the Illinois rule, or by halving where that gains too little.
"""

from __future__ import annotations

from collections.abc import Callable

from flint import arb

from ..arithmetic.balls import UNDEFINED, Real, is_finite

_MAX_EXPONENT = 2**14
_PATIENCE = 3


class _Bracket:
    """The function is certainly under 0 at `low`, and certainly not at `high`."""

    def __init__(self, function: Callable[[Real], Real]) -> None:
        self._function = function
        self.low, self.high = arb("-inf"), arb("inf")
        self.heights = [arb(-1), arb(1)]

    def tried(self, x: Real) -> int | None:
        """Which end has moved there, if any."""
        if not self.low < x < self.high or not is_finite(value := self._function(x.fmpq())):
            return None
        if not (value < 0 or value >= 0):
            return None
        side = int(bool(value >= 0))
        self.low, self.high = (self.low, x) if side else (x, self.high)
        self.heights[side] = arb(value).mid()
        return side

    def widened(self) -> bool:
        """Until both ends are finite."""
        self.tried(arb(0))
        exponent = 0
        while not (self.low.is_finite() and self.high.is_finite()) and exponent <= _MAX_EXPONENT:
            self.tried(arb(2) ** exponent)
            self.tried(-(arb(2) ** exponent))
            exponent = 2 * exponent + 2
        return bool(self.low.is_finite() and self.high.is_finite())

    def middle(self) -> Real:
        """In ratio, while the ends differ greatly in size."""
        small, large = sorted((abs(self.low), abs(self.high)))
        if self.low < 0 < self.high or 4 * small > large:
            return ((self.low + self.high) / 2).mid()
        size = (small * large).sqrt() if small > 0 else large * min(large, arb(1)) / 16
        return (size if self.high > 0 else -size).mid()

    def closed_on(self, x: Real, step: Real) -> None:
        """The sign at x is not known. Bring both ends as near as is certain."""
        for side in (-1, 1):
            reach = step
            while (
                self.low < (at := (x + side * reach).mid()) < self.high and self.tried(at) is None
            ):
                reach *= 16


def bracket(function: Callable[[Real], Real], bits: int) -> tuple[Real, Real] | None:
    """Ends that differ by a share of 2^-bits, or by as little as the function's signs allow."""
    found = _Bracket(function)
    if not found.widened():
        return None
    last, slow, width = None, 0, found.high - found.low
    for _ in range((_PATIENCE + 1) * (bits + 64)):
        low, high, (under, over) = found.low, found.high, found.heights
        size = max(abs(low), abs(high))
        step = (size * arb(2) ** -bits).mid()
        if not high - low > 2 * step or size < arb(2) ** -_MAX_EXPONENT:
            break
        slow, width = (0, high - low) if high - low < width / 2 else (slow + 1, width)
        x = (low - under * (high - low) / (over - under)).mid()
        if slow >= _PATIENCE or 8 * (high - low) > size or not x.is_finite():
            x, slow, width = found.middle(), 0, high - low
        x = min(max(x, (low + step).mid()), (high - step).mid()) if low * high > 0 else x
        if (side := found.tried(x)) is None:
            found.closed_on(x, step)
            break
        if side == last:
            found.heights[1 - side] /= 2
        last = side
    return found.low, found.high


def least_root(function: Callable[[Real], Real], bits: int) -> Real:
    ends = bracket(function, bits)
    return UNDEFINED if ends is None else ends[0].union(ends[1])
