"""Float rules in few vector instructions, for the terms of long sums.

They give up what a sum does not need: a zero does not stay exact, and exp has no relative
accuracy below 1e-278.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from ...symbolic.arithmetic.floats import ROUNDOFF, pick
from ...symbolic.functions import Op, error_window
from .lanes import LANES, VECTOR, Lanes, as_vector

Bounded = tuple[Lanes, Lanes]

# Adding this rounds a small float to a whole number, and leaves it in the lowest bits with the
# bias of an exponent.
_ROUNDER = 1.5 * 2.0**52 + 1023
# The high part of log 2 ends in 21 zero bits, so that its product with an exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LOWEST, _HIGHEST = -640.0, 700.0
_EXP_FLOOR = 2 * math.exp(_LOWEST)
# The series leaves out under 80 roundings' worth, and its arithmetic adds under 10.
_EXP_ERROR = 96 * ROUNDOFF
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


def add(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value = a + b
    return value, _multiply_add(abs(value), ROUNDOFF, ea + eb)


def mul(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value = a * b
    rounding = _multiply_add(abs(value), ROUNDOFF, sys.float_info.min)
    return value, _multiply_add(ea, abs(b) + eb, _multiply_add(abs(a), eb, rounding))


def exp(a: Lanes, ea: Lanes) -> Bounded:
    """2^k exp(r), with |r| < 0.3466 and Taylor's series to r^11."""
    x = pick(a > _LOWEST, a, _LOWEST)
    biased = _multiply_add(x, 1 / math.log(2), _ROUNDER)
    k = biased - _ROUNDER
    r = _multiply_add(k, -_LOG2_LOW, _multiply_add(k, -_LOG2_HIGH, x))
    # Estrin's scheme, whose steps do not wait for each other as Horner's do.
    p = [
        _multiply_add(r, 1 / math.factorial(n + 1), 1 / math.factorial(n)) for n in range(0, 12, 2)
    ]
    square = r * r
    fourth = square * square
    low, middle, high = (_multiply_add(square, p[n + 1], p[n]) for n in (0, 2, 4))
    series = _multiply_add(fourth, _multiply_add(fourth, high, middle), low)
    bits = a.builder.bitcast(biased.vector, _INTEGERS)
    bits = a.builder.shl(bits, ir.Constant(_INTEGERS, [52] * LANES))
    value = series * Lanes(a.builder, a.builder.bitcast(bits, VECTOR))
    doubt = pick(a + ea < _LOWEST, 0.0, ea)
    error = _multiply_add(value, _multiply_add(doubt, 1.001, _EXP_ERROR), _EXP_FLOOR)
    return value, pick((doubt < 0.001) & (a < _HIGHEST), error, math.inf)


def narrow_window(c: Lanes, ec: Lanes, h: Lanes, eh: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """erf_window, and whether the window is narrow enough for that value to hold."""
    value, error = mul(*exp(*mul(-c, ec, c, ec)), *error_window.window_series(c, ec, h, eh))
    return value, error, error_window.is_narrow(c, ec, h, eh)


def _multiply_add(a: Lanes, b: Any, c: Any) -> Lanes:
    kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
    function = cgutils.get_or_insert_function(a.builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return Lanes(a.builder, a.builder.call(function, [as_vector(x) for x in (a, b, c)]))


RULES: dict[int, Callable[..., Bounded]] = {Op.ADD: add, Op.MUL: mul, Op.EXP: exp}
