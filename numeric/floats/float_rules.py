"""Each operation in float64, with a running bound on its absolute error.

A rule takes each operand as (value, error bound) and returns the same for its result. A bound
that is nan or infinite says that nothing is known. The rules run on NumPy arrays as they stand,
and on scalars once numba has compiled them.

The bounds are first-order only in their own rounding, which the acceptance margin covers. They
trust the C library to 8 units in the last place, and to 32 for erf and erfc.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...symbolic.program.program import Op

# A float, or an array of them.
Floats = Any
Bounded = tuple[Floats, Floats]

ROUNDOFF = 2.0**-53
LIBRARY = 16 * ROUNDOFF
# More than all that one rule can lose to underflow.
UNDERFLOW = 2.0**-1068
ERF = 64 * ROUNDOFF
_GAUSS_PEAK = 1.13  # over 2/sqrt(pi)


def pick(condition: Any, chosen: Floats, otherwise: Floats) -> Floats:
    return np.where(condition, chosen, otherwise)


def erf_of(a: Floats) -> Floats:
    return np.vectorize(math.erf, otypes=[float])(a)


def erfc_of(a: Floats) -> Floats:
    return np.vectorize(math.erfc, otypes=[float])(a)


def _underflow(a: Floats, ea: Floats) -> Floats:
    """Nothing for an exact zero, so that it stays exact."""
    return pick(abs(a) + ea == 0.0, 0.0, UNDERFLOW)


def given(a: Floats) -> Bounded:
    """An input is exact, unless it is not finite."""
    return a, 0.0 * abs(a)


def add(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value = a + b
    return value, ea + eb + ROUNDOFF * abs(value)


def sub(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    return add(a, ea, -b, eb)


def mul(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, reach = a * b, abs(b) + eb
    underflow = pick(reach == 0.0, 0.0, _underflow(a, ea))
    return value, ea * reach + abs(a) * eb + ROUNDOFF * abs(value) + underflow


def dot(
    a: Floats, ea: Floats, b: Floats, eb: Floats, c: Floats, ec: Floats, d: Floats, ed: Floats
) -> Bounded:
    first, first_error = mul(a, ea, b, eb)
    second, second_error = mul(c, ec, d, ed)
    return add(first, first_error, second, second_error)


def div(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, least = a / b, abs(b) - eb
    underflow = _underflow(a, ea)
    error = ea / least + (abs(value) + underflow) * (eb / least + ROUNDOFF) + underflow
    return value, pick(eb < 0.5 * abs(b), error, math.inf)


def neg(a: Floats, ea: Floats) -> Bounded:
    return -a, ea


def absolute(a: Floats, ea: Floats) -> Bounded:
    return abs(a), ea


def minimum(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    both = ea + eb
    apart = abs(a - b) > 2.0 * both
    # Adding 0 * (a + b) lets an undefined operand spoil the bound.
    return pick(a < b, a, b), pick(apart, pick(a < b, ea, eb), both) + 0.0 * (a + b)


def maximum(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, error = minimum(-a, ea, -b, eb)
    return -value, error


def select(a: Floats, ea: Floats, b: Floats, eb: Floats, c: Floats, ec: Floats) -> Bounded:
    certain = (abs(a) > 2.0 * ea) | ((a == 0.0) & (ea == 0.0))
    return pick(a > 0.0, b, c), pick(certain, pick(a > 0.0, eb, ec), math.inf)


def both(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    fails = (a <= -2.0 * ea) & (ea < math.inf) | (b <= -2.0 * eb) & (eb < math.inf)
    holds = (a > 2.0 * ea) & (b > 2.0 * eb)
    return pick(holds, 1.0, 0.0), pick(fails | holds, 0.0, math.inf)


def sqrt(a: Floats, ea: Floats) -> Bounded:
    value = np.sqrt(a)
    moved = pick(ea == 0.0, 0.0, pick(a > 2.0 * ea, 0.6 * (ea / value) + UNDERFLOW, math.inf))
    return value, moved + ROUNDOFF * value


def power(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value = np.power(a, b)
    # How far the logarithm of the result can move.
    base_shift = pick(ea < 0.5 * abs(a), ea / (abs(a) - ea), math.inf)
    shift = (abs(b) + eb) * base_shift + eb * abs(np.log(abs(a)))
    error = (abs(value) + UNDERFLOW) * (np.expm1(shift) + LIBRARY) + UNDERFLOW
    error = pick((a < 0.0) & (eb != 0.0), math.inf, error)
    return value, pick((a == 0.0) & (ea == 0.0) & (b > 2.0 * eb), 0.0, error)


def exp(a: Floats, ea: Floats) -> Bounded:
    value = np.exp(a)
    return value, (value + UNDERFLOW) * (np.expm1(ea) + LIBRARY) + UNDERFLOW


def expm1(a: Floats, ea: Floats) -> Bounded:
    value = np.expm1(a)
    slope = value + 1.0 + 2.0 * LIBRARY
    return value, slope * np.expm1(ea) + LIBRARY * abs(value) + _underflow(a, ea)


def log(a: Floats, ea: Floats) -> Bounded:
    value = np.log(a)
    return value, pick(a > 2.0 * ea, ea / (a - ea), math.inf) + LIBRARY * abs(value)


def log1p(a: Floats, ea: Floats) -> Bounded:
    value, whole = np.log1p(a), 1.0 + a
    moved = pick(whole > 2.0 * ea, ea / (whole - ea), math.inf)
    return value, moved + LIBRARY * abs(value) + _underflow(a, ea)


def _gauss_change(a: Floats, ea: Floats) -> Floats:
    """The most that erf can change within ea of a."""
    nearest = pick(abs(a) > ea, (abs(a) - ea) * (1.0 - 4.0 * ROUNDOFF), 0.0)
    return _GAUSS_PEAK * (np.exp(-nearest * nearest) + UNDERFLOW) * ea


def erf(a: Floats, ea: Floats) -> Bounded:
    value = erf_of(a)
    return value, _gauss_change(a, ea) + ERF * abs(value) + _underflow(a, ea)


def erfc(a: Floats, ea: Floats) -> Bounded:
    value = erfc_of(a)
    return value, _gauss_change(a, ea) + ERF * value + UNDERFLOW


def sin(a: Floats, ea: Floats) -> Bounded:
    value = np.sin(a)
    return value, ea + LIBRARY * abs(value) + _underflow(a, ea)


def cos(a: Floats, ea: Floats) -> Bounded:
    value = np.cos(a)
    return value, ea + LIBRARY * abs(value)


HELPERS = (_underflow, _gauss_change)
RULES: dict[int, Callable[..., Bounded]] = {
    Op.ADD: add,
    Op.SUB: sub,
    Op.MUL: mul,
    Op.DIV: div,
    Op.DOT: dot,
    Op.NEG: neg,
    Op.ABS: absolute,
    Op.MIN: minimum,
    Op.MAX: maximum,
    Op.SELECT: select,
    Op.BOTH: both,
    Op.SQRT: sqrt,
    Op.POW: power,
    Op.EXP: exp,
    Op.EXPM1: expm1,
    Op.LOG: log,
    Op.LOG1P: log1p,
    Op.ERF: erf,
    Op.ERFC: erfc,
    Op.SIN: sin,
    Op.COS: cos,
}
