"""Intervals with exact ends. Unlike a wide ball, an interval keeps its sign."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb

from ..base.precision import current_bits
from .balls import INFINITY, ONE, ZERO, Real, is_finite, rational


class Interval:
    """Holds the value at every point of a box where there is one.

    The ends are balls of radius zero; an infinite end is not reached. `defined` is true when there
    is certainly a value at every point. Arithmetic rounds outwards at flint's current precision.
    """

    __slots__ = ("defined", "high", "low")

    def __init__(self, low: Real, high: Real, defined: bool = True) -> None:
        self.low, self.high, self.defined = low, high, defined

    @classmethod
    def between(cls, low: Fraction | Real | None, high: Fraction | Real | None) -> Interval:
        """From rationals or balls, with None for an infinite end."""
        low, high = (rational(x) if isinstance(x, Fraction) else x for x in (low, high))
        return cls(
            -INFINITY if low is None else down(arb(low)),
            INFINITY if high is None else up(arb(high)),
        )

    @classmethod
    def around(cls, number: Real) -> Interval:
        """From a rational or a ball, which may be undefined."""
        return cls.between(number, number) if is_finite(number) else unknown()

    def __repr__(self) -> str:
        return f"Interval({self.low}, {self.high}, defined={self.defined})"

    def __eq__(self, number: object) -> bool:
        """Whether this is certainly the one number, as with a ball."""
        return bool(self.defined and self.low == number and self.high == number)

    def __neg__(self) -> Interval:
        # Plain negation would round an end that has more bits than the current precision.
        return Interval(self.high.neg(exact=True), self.low.neg(exact=True), self.defined)

    def __add__(self, other: Interval) -> Interval:
        low, high = (self.low + other.low).lower(), (self.high + other.high).upper()
        return Interval(low, high, self.defined and other.defined)

    def __sub__(self, other: Interval) -> Interval:
        low, high = (self.low - other.high).lower(), (self.high - other.low).upper()
        return Interval(low, high, self.defined and other.defined)

    def __mul__(self, other: Interval) -> Interval:
        defined = self.defined and other.defined
        if self.low > ZERO and other.low > ZERO:
            low, high = (self.low * other.low).lower(), (self.high * other.high).upper()
            return Interval(low, high, defined)
        corners = [
            ZERO if a.is_zero() or b.is_zero() else a * b
            for a in (self.low, self.high)
            for b in (other.low, other.high)
        ]
        return hull(corners, defined)

    def __truediv__(self, other: Interval) -> Interval:
        if other.low < 0 < other.high or (other.low.is_zero() and other.high.is_zero()):
            return unknown()
        if other.high <= 0:
            return -self / -other
        if other.low > 0 and other.high < INFINITY:
            corners = [x / y for x in (self.low, self.high) for y in (other.low, other.high)]
            return hull(corners, self.defined and other.defined)
        low = down(1 / other.high) if other.high < INFINITY else ZERO
        return self * Interval(
            low, up(1 / other.low) if other.low > 0 else INFINITY, other.defined and other.low > 0
        )

    def __abs__(self) -> Interval:
        opposite = -self
        return Interval(
            max(self.low, opposite.low, ZERO), max(self.high, opposite.high), self.defined
        )

    def __pow__(self, degree: int) -> Interval:
        if degree < 0:
            return Interval(ONE, ONE) / self**-degree
        even = degree % 2 == 0
        ends = abs(self) if even else self
        powers = [
            corner_power(abs(end), arb(degree)) * (-1 if end < 0 else 1)
            for end in (ends.low, ends.high)
        ]
        return hull(powers, self.defined).clipped(ZERO if even else -INFINITY, INFINITY)

    def clipped(self, low: Real, high: Real) -> Interval:
        """The part within exact bounds that are known to hold."""
        return Interval(max(self.low, low), min(self.high, high), self.defined)


def down(ball: Real) -> Real:
    end = ball.lower()
    return -INFINITY if end.is_nan() else end


def up(ball: Real) -> Real:
    end = ball.upper()
    return INFINITY if end.is_nan() else end


def hull(balls: Sequence[Real], defined: bool) -> Interval:
    return Interval(min(map(down, balls)), max(map(up, balls)), defined)


def unknown() -> Interval:
    return Interval(-INFINITY, INFINITY, False)


def corner_power(base: Real, exponent: Real) -> Real:
    """For a base that is not negative; at an infinite end, the limit."""
    if exponent.is_zero() or base == 1:
        return ONE
    if base.is_zero() or not (base.is_finite() and exponent.is_finite()):
        return INFINITY if (base > 1) == (exponent > 0) else ZERO
    return base**exponent


def by_corners(
    rule: Callable[..., Real], box: Sequence[Interval], trends: Sequence[int]
) -> Interval:
    """A function that rises (1) or falls (-1) with each argument throughout the box."""

    def bound(side: int, rounded: Callable[[Real], Real]) -> Real:
        ways = [(x, side * trend > 0) for x, trend in zip(box, trends, strict=True)]
        found = rule(*(x.high if upwards else x.low for x, upwards in ways))
        if not is_finite(found):
            # Past the reach of Arb's exp, a milder corner still gives a bound.
            reach = arb(2) ** (current_bits() // 2)
            found = rule(
                *(max(x.high, -reach) if upwards else min(x.low, reach) for x, upwards in ways)
            )
        return rounded(arb(found))

    return Interval(bound(-1, down), bound(1, up), all(x.defined for x in box))


def by_ball(rule: Callable[..., Real], box: Sequence[Interval]) -> Interval:
    """Any function, from its value on the balls that cover the box."""
    found = Interval.around(rule(*(x.low.union(x.high) for x in box)))
    return Interval(found.low, found.high, found.defined and all(x.defined for x in box))
