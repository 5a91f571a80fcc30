"""The range of an integral or a sum, cut into pieces that are measured from its ends."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from flint import arb

from ..arithmetic.balls import INFINITY, ONE, ZERO, Real
from ..arithmetic.growth import Growth, Tail

HALF, _FIRST_TAIL = arb(0.5), arb(4)
_LAST_END = 1 / _FIRST_TAIL


@dataclass(frozen=True, eq=False)
class Leg:
    """The variable is anchor + step d, at the distance d from 0 to `reach`.

    An integral over d counts `weight` times. If there is a `far` end, it is at d = 1, and the half
    of the range that is nearer to it is measured from there. For a sum d is `whole`.
    """

    anchor: Real
    step: Real
    weight: Real
    reach: Real
    far: Real | None = None
    whole: bool = False


class Piece(NamedTuple):
    """The distances from low to high, which are exact. A sum leaves out high itself."""

    leg: Leg
    low: Real
    high: Real

    @property
    def is_tail(self) -> bool:
        return bool(self.high == INFINITY)

    @property
    def is_end(self) -> bool:
        """Whether it is the last short stretch of an integral, which may be singular."""
        return bool(self.low.is_zero() and self.high <= _LAST_END and not self.leg.whole)

    def at(self, distance: Real) -> Real:
        return self.leg.anchor + self.leg.step * distance

    def variable(self, whole: bool = False) -> tuple[Growth, Growth]:
        """For a tail or an end: the variable as t runs to infinity, and the rate of d by t."""
        start = _exact(self.low - int(self.leg.whole)) if self.is_tail else 1 / self.high
        tail = Tail(start.lower(), whole)
        distance = tail.power(1 if self.is_tail else -1)
        rate = tail.power(0 if self.is_tail else -2)
        return distance * self.leg.step + self.leg.anchor, rate

    def halves(self) -> list[Piece]:
        """By orders of magnitude where it covers several; the steps to 0 and infinity grow."""
        leg, low, high = self
        if leg.far is not None and low.is_zero() and high == ONE:
            other = Leg(leg.far, -leg.step, leg.weight, HALF)
            return [Piece(leg, ZERO, HALF), Piece(other, ZERO, HALF)]
        if self.is_tail:
            cut = arb(2) ** (_power(low) + max(1, _power(low) // 3))
        elif low.is_zero():
            shift = _power(high) // 2 if leg.whole else max(1, -_power(high) // 3)
            cut = arb(2) ** (_power(high) - max(1, shift))
        elif high > 4 * low:
            cut = arb(2) ** ((_power(low) + _power(high) + 1) // 2)
        else:
            cut = _exact((low + high) / 2)
        cut = cut.floor().max(low + 1).mid() if leg.whole else cut
        return [Piece(leg, low, cut), Piece(leg, cut, high)]

    def depth(self) -> int:
        """The leading bits that all values of the variable on it have in common."""
        if self.is_tail:
            return 0
        width = arb(self.leg.step).abs_upper() * (self.high - self.low)
        size = abs(arb(self.at(self.high)).mid()).max(abs(arb(self.leg.anchor).mid()))
        return max(0, _power(size) - _power(width)) if width > 0 and size > 0 else 0

    def is_remote(self, bits: int) -> bool:
        """Whether it lies so near 0, or so far out, that the search should end."""
        return abs(_power(self.low if self.is_tail else self.high)) > 64 * bits


def first_pieces(
    low: Real,
    high: Real,
    infinite: tuple[bool, bool],
    count: int | None = None,
    whole: bool = False,
) -> list[Piece]:
    """Of the range from low to high. A finite sum has `count` terms."""
    if count is not None:
        return [Piece(Leg(low, 1, 1, arb(count), whole=True), ZERO, arb(count))]
    if not any(infinite):
        return [Piece(Leg(low, high - low, high - low, ONE, far=high), ZERO, ONE)]
    if all(infinite):
        starts = [(low, 1), (low - 1 if whole else low, -1)]
    else:
        starts = [(high, -1) if infinite[0] else (low, 1)]
    cut = 2 * _FIRST_TAIL if whole else _FIRST_TAIL
    legs = (Leg(anchor, step, 1, INFINITY, whole=whole) for anchor, step in starts)
    return [Piece(leg, *span) for leg in legs for span in ((ZERO, cut), (cut, INFINITY))]


def _exact(x: Real) -> Real:
    return x.mid()


def _power(x: Real) -> int:
    """The whole part of log2 of its midpoint."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length()) - 1
