"""Roots and powers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from flint import acb, arb, arb_series

from ..arithmetic import series
from ..arithmetic.balls import INFINITY, UNDEFINED, ZERO, Real, is_exact, is_finite, is_fractional
from ..arithmetic.floats import (
    LIBRARY,
    ROUNDOFF,
    UNDERFLOW,
    Bounded,
    Condition,
    Floats,
    growth,
    pick,
)
from ..arithmetic.intervals import Interval, corner_power, hull, unknown
from ..base.precision import current_bits
from .record import define


def _sqrt(a: Real) -> Real:
    if is_exact(a) and a >= 0 and a.p.is_square() and a.q.is_square():
        return a.sqrt()
    return arb(a).sqrt()


def _sqrt_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.sqrt(a)
    moved = pick(ea == 0.0, 0.0, pick(a > 2.0 * ea, 0.6 * (ea / value) + UNDERFLOW, math.inf))
    return value, moved + ROUNDOFF * value


define(
    "sqrt(x)",
    ball=_sqrt,
    takes_any=True,
    complex_ball=acb.sqrt,
    domain={"x": "[0, inf)"},
    image="[0, inf)",
    trends=(1,),
    slopes=("1/(y + y)",),
    series=series.of_positive(arb_series.sqrt),
    difference="d/(sqrt(x) + sqrt(z))",
    floats=_sqrt_floats,
    condition=Condition(factor=1.0, own=ROUNDOFF),
    facts=("y >= 0", "y^2 == x"),
    sympy="sqrt",
    reads={"Sqrt(x)": "sqrt(x)", "hypot(a, b)": "sqrt(a^2 + b^2)"},
    python="math.sqrt",
    c="sqrt",
)


def _power(base: Real, exponent: Real) -> Real:
    if not (is_finite(base) and is_finite(exponent)):
        return UNDEFINED
    if base == 0:
        return arb(0) if exponent > 0 else arb(1) if exponent == 0 else UNDEFINED
    whole_power = is_exact(base) and is_exact(exponent) and exponent.q == 1
    if whole_power and base.height_bits() * abs(exponent.p) <= 64 * current_bits():
        return base ** int(exponent.p)
    base, exponent = arb(base), arb(exponent)
    if exponent.is_integer() and exponent > 0 and base.contains(arb(0)):
        # Arb returns nan for a power of a ball around zero.
        return arb(0, (base.abs_upper() ** exponent).upper())
    return base**exponent


def _complex_power(base: Real, exponent: Real) -> Real:
    whole = exponent.imag.is_zero() and exponent.real.is_integer()
    return base**exponent if whole or base.real > 0 else UNDEFINED


def _power_interval(base: Interval, exponent: Interval) -> Interval:
    defined = base.defined and exponent.defined
    if exponent.low == exponent.high and exponent.low.is_integer() and abs(exponent.low) < 2**62:
        whole = base ** int(exponent.low.unique_fmpz())
        return Interval(whole.low, whole.high, whole.defined and defined)
    if base.low < 0 and not exponent.low.ceil() > exponent.high:
        # A negative base has powers of either sign at whole exponents.
        return unknown()
    if base.high < 0 or (base.high.is_zero() and exponent.high < 0):
        return unknown()
    bases = (max(base.low, ZERO), base.high)
    corners = [corner_power(b, e) for b in bases for e in (exponent.low, exponent.high)]
    inside = base.low > 0 or (base.low.is_zero() and exponent.low >= 0)
    return hull(corners, defined and inside).clipped(ZERO, INFINITY)


def _power_floats(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value = np.power(a, b)
    # How far the logarithm of the result can move.
    base_shift = pick(ea < 0.5 * abs(a), ea / (abs(a) - ea), math.inf)
    shift = (abs(b) + eb) * base_shift + eb * abs(np.log(abs(a)))
    error = (abs(value) + UNDERFLOW) * (growth(shift) + LIBRARY) + UNDERFLOW
    error = pick((a < 0.0) & (eb != 0.0), math.inf, error)
    return value, pick((a == 0.0) & (ea == 0.0) & (b > 2.0 * eb), 0.0, error)


def _power_formula(sympy: Any, base: Any, exponent: Any) -> Any:
    if exponent.is_Number and abs(exponent) > 1000 and base.as_coeff_Mul()[0] not in (0, 1):
        # SymPy would compute the power of the coefficient, digit by digit.
        return sympy.Pow(sympy.UnevaluatedExpr(base), exponent)
    return base**exponent


define(
    "power(a, b)",
    ball=_power,
    takes_any=True,
    complex_ball=_complex_power,
    outside=lambda a, b: (a == 0 and b < 0) or (a < 0 and is_fractional(b)),
    interval=_power_interval,
    slopes=("b*a^(b - 1)", "y*log(a)"),
    series=lambda a, b: (b * series.log(a)).exp(),
    difference="z^b*expm1(b*log1p(d/z))",
    floats=_power_floats,
    # The prover first shows that the base is positive.
    facts=("y > 0",),
    typed=False,
    sympy=_power_formula,
    python="math.pow",
    c="pow",
)
