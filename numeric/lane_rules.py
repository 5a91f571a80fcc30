"""Float rules that float_rules leaves to the C library, here as vector instructions."""

from __future__ import annotations

import math
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from . import float_rules, float_special
from .float_rules import LIBRARY, UNDERFLOW, pick
from .lanes import LANES, VECTOR, Lanes, as_vector

# Adding this rounds a float of moderate size to a whole number, left in its lowest bits.
_ROUNDER = 1.5 * 2.0**52
# The high part of log 2 ends in 21 zero bits, so that its product with an exponent is exact.
_LOG2_HIGH, _LOG2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LOWEST, _HIGHEST = -746.0, 710.0
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)


def exp(a: Lanes, ea: Lanes) -> tuple[Lanes, Lanes]:
    """2^k exp(r), with |r| < 0.35 and Taylor's series to r^13: within 8 roundings in all."""
    x = pick(a < _LOWEST, _LOWEST, pick(a > _HIGHEST, _HIGHEST, a))
    k = _whole(x * (1 / math.log(2)))
    r = _multiply_add(k, -_LOG2_LOW, _multiply_add(k, -_LOG2_HIGH, x))
    series: Any = 1 / math.factorial(13)
    for n in range(12, -1, -1):
        series = _multiply_add(r, series, 1 / math.factorial(n))
    # In two steps, since 2^k itself may be out of range.
    half = _whole(k * 0.5)
    value = series * _power_of_two(half) * _power_of_two(k - half)
    growth = pick(ea < 1.0, ea + ea * ea, pick(a + ea < _LOWEST, 0.0, math.inf))
    return value, (value + UNDERFLOW) * (growth + LIBRARY) + UNDERFLOW


def narrow_window(c: Lanes, ec: Lanes, h: Lanes, eh: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """erf_window, and whether the window is narrow enough for that value to hold."""
    peak = exp(*float_rules.mul(-c, ec, c, ec))
    value, error = float_rules.mul(*peak, *float_special.window_series(c, ec, h, eh))
    return value, error, float_special.is_narrow(c, ec, h, eh)


def _whole(x: Lanes) -> Lanes:
    return (x + _ROUNDER) - _ROUNDER


def _multiply_add(a: Lanes, b: Any, c: Any) -> Lanes:
    kind = ir.FunctionType(VECTOR, [VECTOR] * 3)
    function = cgutils.get_or_insert_function(a.builder.module, kind, f"llvm.fmuladd.v{LANES}f64")
    return Lanes(a.builder, a.builder.call(function, [as_vector(x) for x in (a, b, c)]))


def _power_of_two(k: Lanes) -> Lanes:
    builder = k.builder
    biased = builder.bitcast((k + (_ROUNDER + 1023)).vector, _INTEGERS)
    bits = builder.shl(biased, ir.Constant(_INTEGERS, [52] * LANES))
    return Lanes(builder, builder.bitcast(bits, VECTOR))
