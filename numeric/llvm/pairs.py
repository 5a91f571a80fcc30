"""Double-double arithmetic on vectors, with a running bound on its error: about 30 digits.

A number is the exact sum of two floats. The sums and products are those of T. J. Dekker, Numerische
Mathematik 18 (1971), 224, with fused multiply-add. The constants in the bounds are at least twice
those of Joldes, Muller and Popescu, ACM TOMS 44 (2017), 15.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW, pick
from ...symbolic.functions import Function, Op
from . import elementary, lane_rules
from .elementary import HALF_PI, LOG2, MAX_ANGLE, by_quadrant, floats_of, polynomial, power_of_two
from .lanes import Lanes, fused

_TINY = ROUNDOFF**2
# For a function's series, with the steps that undo its argument's reduction.
_SERIES = 512 * _TINY
_HALVINGS, _REACH = 4, 700.0


class Pair(NamedTuple):
    """The true value is within `error` of high + low."""

    high: Any
    error: Any
    low: Any

    def __neg__(self) -> Pair:
        return Pair(-self.high, self.error, -self.low)

    def scaled(self, factor: Any) -> Pair:
        """By a power of two, or by 1 or -1."""
        return Pair(self.high * factor, self.error * abs(factor), self.low * factor)


def rule(function: Function, operands: Sequence[Pair], pointwise: Any) -> Pair:
    """A function without a rule here is as accurate as its float rule."""
    if function.code in _RULES:
        return _RULES[function.code](*operands)
    parts = [part for x in operands for part in (x.high, x.error + abs(x.low))]
    value, error = lane_rules.bounded(function, parts, pointwise)
    return Pair(value, error, value.constant(0.0))


def _two_sum(a: Any, b: Any) -> tuple[Lanes, Lanes]:
    total = a + b
    part = total - a
    return total, (a - (total - part)) + (b - part)


def _ordered_sum(large: Any, small: Any, error: Any) -> Pair:
    total = large + small
    return Pair(total, error, small - (total - large))


def _chosen(condition: Lanes, a: Pair, b: Pair) -> Pair:
    return Pair(*(pick(condition, *parts) for parts in zip(a, b, strict=True)))


def _trusted(condition: Lanes, a: Pair) -> Pair:
    return a._replace(error=pick(condition, a.error, math.inf))


def _exact(high: Lanes) -> Pair:
    return Pair(high, high.constant(0.0), high.constant(0.0))


def _is_zero(a: Pair) -> Lanes:
    return abs(a.high) + a.error == 0.0  # type: ignore[no-any-return]


def add(a: Pair, b: Pair) -> Pair:
    total, lost = _two_sum(a.high, b.high)
    lows = a.low + b.low
    rest = lost + lows
    high, low = _two_sum(total, rest)
    rounded = pick(lows == 0.0, 0.0, abs(lows) + abs(rest))
    return Pair(high, fused(rounded, ROUNDOFF, a.error + b.error) + 0.0 * low, low)


def mul(a: Pair, b: Pair) -> Pair:
    product = a.high * b.high
    rest = fused(a.high, b.low, fused(a.low, b.high, fused(a.high, b.high, -product)))
    own = fused(abs(product), 16 * _TINY, pick(_is_zero(a) | _is_zero(b), 0.0, UNDERFLOW))
    error = fused(a.error, abs(b.high) + b.error, fused(abs(a.high), b.error, own))
    return _ordered_sum(product, rest, error)


def div(a: Pair, b: Pair) -> Pair:
    first, size = a.high / b.high, abs(b.high)
    left = fused(-first, b.low, fused(-first, b.high, a.high) + a.low)
    underflow = pick(_is_zero(a), 0.0, UNDERFLOW)
    moved = fused(abs(first) + underflow, b.error, a.error + underflow) / (size - b.error)
    error = fused(abs(first), 32 * _TINY, moved + underflow)
    return _trusted(b.error < 0.5 * size, _ordered_sum(first, left / b.high, error))


def sqrt(a: Pair) -> Pair:
    first = np.sqrt(a.high)
    half = 0.5 / first
    error = fused(first, 16 * _TINY, 1.2 * half * (a.error + UNDERFLOW))
    found = _ordered_sum(first, (fused(-first, first, a.high) + a.low) * half, error)
    return _chosen(_is_zero(a), a, _trusted(a.high > 2.0 * a.error, found))


def _series(x: Pair, coefficients: Sequence[Fraction], doubled: int) -> Pair:
    """Only the first so many terms need more than a float. Its error is left to the caller."""
    found = _exact(polynomial(x.high, list(map(float, coefficients[doubled:]))))
    for high, low in (floats_of(c, 2) for c in reversed(coefficients[:doubled])):
        product = mul(found, x)
        total = _ordered_sum(high, product.high, 0.0)
        found = _ordered_sum(total.high, total.low + (product.low + low), found.error)
    return found


def _less_multiple(a: Pair, k: Lanes, parts: Sequence[float]) -> Pair:
    """a - k (the sum of the parts), where k is the whole number nearest their quotient."""
    second = k * parts[1]
    left = add(Pair(fused(k, -parts[0], a.high), a.error, k * 0.0), _exact(a.low))
    small = Pair(second, abs(second) * 4 * _TINY, fused(k, parts[2], fused(k, parts[1], -second)))
    return add(left, -small)


def _near_expm1(r: Pair) -> Pair:
    """For |r| < 0.35: at r/16, and then by expm1(2x) = expm1(x) (expm1(x) + 2)."""
    x = r.scaled(2.0**-_HALVINGS)
    found = mul(x, _series(x, [Fraction(1, math.factorial(n)) for n in range(1, 16)], 8))
    for _ in range(_HALVINGS):
        total = _ordered_sum(2.0, found.high, 0.0)
        found = mul(found, Pair(total.high, found.error, total.low + found.low))
    underflow = pick(_is_zero(r), 0.0, 32 * UNDERFLOW)
    return found._replace(error=fused(abs(found.high), _SERIES, 1.5 * r.error + underflow))


def _exponential(less: float) -> Callable[[Pair], Pair]:
    """exp(a) - less. Far below zero, exp is taken as 0."""

    def function(a: Pair) -> Pair:
        k = np.rint(elementary.clamped(a.high, -_REACH, _REACH) * (1 / LOG2[0]))
        scale = power_of_two(k)
        found = add(
            _near_expm1(_less_multiple(a, k, LOG2)).scaled(scale),
            add(_exact(scale), _exact(k * 0.0 - less)),
        )
        found = found._replace(error=found.error + pick(k < 0.0, UNDERFLOW, 0.0))
        floor = _exact(a.high.constant(-less))._replace(
            error=pick(a.high + 2.0 * a.error < -750.0, UNDERFLOW, 1e-300)
        )
        found = _trusted((abs(a.high) <= _REACH) & (a.error < 0.01), found)
        return _chosen(a.high + 2.0 * a.error < 1.0 - _REACH, floor, found)

    return function


exp, expm1 = _exponential(0.0), _exponential(1.0)


def _logarithm(whole: Pair, less_one: Pair) -> Pair:
    """By one step of Newton's method from the float, on the part within sqrt(2) of 1."""
    k, _ = elementary.split(whole.high)
    f = _chosen(k == 0.0, less_one, add(whole.scaled(power_of_two(-k)), _exact(k * 0.0 - 1.0)))
    first = elementary.log1p(f.high)
    left = add(f, -_near_expm1(_exact(first)))
    step = left.high / (1.0 + f.high)
    near = _ordered_sum(first, step, fused(abs(step), 16 * ROUNDOFF, 1.5 * left.error))
    found = add(near, mul(_exact(k), Pair(k * 0.0 + LOG2[0], k * 0.0 + _TINY, k * 0.0 + LOG2[1])))
    usable = (whole.high > 1e-290) & (whole.high < 1e290) & (f.error < 0.01)
    return _trusted(usable, found)


def log(a: Pair) -> Pair:
    return _logarithm(a, add(a, _exact(a.high.constant(-1.0))))


def log1p(a: Pair) -> Pair:
    return _logarithm(add(a, _exact(a.high.constant(1.0))), a)


def absolute(a: Pair) -> Pair:
    return a.scaled(pick(a.high < 0.0, -1.0, 1.0))


def power(a: Pair, b: Pair) -> Pair:
    sign = lane_rules.sign_of_power(a.high, b.high, b.error + abs(b.low) == 0.0)
    found = exp(mul(b, log(absolute(a)))).scaled(sign)
    return _chosen(_is_zero(a) & (b.high > 2.0 * b.error), a, found)


def _sine_and_cosine(a: Pair) -> tuple[Pair, Pair]:
    k = np.rint(a.high * (1 / HALF_PI[0]))
    r = _less_multiple(a, k, HALF_PI)
    terms = [Fraction((-1) ** n, math.factorial(2 * n + 1)) for n in range(15)]
    sine = mul(r, _series(mul(r, r), terms, 9))
    underflow = pick(_is_zero(r), 0.0, UNDERFLOW)
    sine = sine._replace(error=fused(abs(sine.high), _SERIES, r.error + underflow))
    cosine = sqrt(add(_exact(a.high.constant(1.0)), -mul(sine, sine)))
    usable = (abs(a.high) < MAX_ANGLE) & (a.error < 0.01)
    turned = (
        Pair(*(by_quadrant(turns, *x) for x in zip(sine, cosine, strict=True)))
        for turns in (k, k + 1.0)
    )
    first, second = (_trusted(usable, x._replace(error=abs(x.error))) for x in turned)
    return first, second


def _select(test: Pair, a: Pair, b: Pair) -> Pair:
    return _trusted(lane_rules.is_decided(test.high, test.error), _chosen(test.high > 0.0, a, b))


def _maximum(a: Pair, b: Pair) -> Pair:
    gap = add(a, -b)
    return _chosen(gap.high > 0.0, a, b)._replace(error=2.0 * gap.error + 0.0 * gap.high)


_RULES: dict[int, Callable[..., Pair]] = {
    Op.ADD: add,
    Op.SUB: lambda a, b: add(a, -b),
    Op.MUL: mul,
    Op.DOT: lambda a, b, c, d: add(mul(a, b), mul(c, d)),
    Op.DIV: div,
    Op.NEGATE: Pair.__neg__,
    Op.ABS: absolute,
    Op.SELECT: _select,
    Op.MAX: _maximum,
    Op.MIN: lambda a, b: -_maximum(-a, -b),
    Op.SQRT: sqrt,
    Op.EXP: exp,
    Op.EXPM1: expm1,
    Op.LOG: log,
    Op.LOG1P: log1p,
    Op.POWER: power,
    Op.SIN: lambda a: _sine_and_cosine(a)[0],
    Op.COS: lambda a: _sine_and_cosine(a)[1],
    Op.TAN: lambda a: div(*_sine_and_cosine(a)),
}
