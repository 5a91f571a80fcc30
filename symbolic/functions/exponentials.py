"""The exponential and the logarithm, and their forms that keep digits near 0."""

from __future__ import annotations

import math

import numpy as np
from flint import arb_series

from ..arithmetic import series
from ..arithmetic.balls import ONE, Real, monotonic
from ..arithmetic.floats import (
    LIBRARY,
    ROUNDOFF,
    UNDERFLOW,
    Bounded,
    Condition,
    Floats,
    growth,
    pick,
    underflow_of,
)
from ..arithmetic.series import TERMS, Series
from .record import define, standard


def exp_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.exp(a)
    error = (value + UNDERFLOW) * (growth(ea) + LIBRARY)
    return value, pick(a + 2.0 * ea < -750.0, 0.0, error) + UNDERFLOW


define(
    "exp(x)",
    **standard("exp"),
    complex_ball=True,
    image="(0, inf)",
    trends=(1,),
    slopes=("y",),
    series=arb_series.exp,
    offsets={1: "expm1(x)"},
    difference="exp(z)*expm1(d)",
    logarithm="x",
    floats=exp_floats,
    condition=Condition(lambda x, y, k: abs(x) <= k),
    # The tangent at 0 lies below exp(x), and below exp(-x).
    facts=("y > 0", "y >= 1 + x", "1 + x*y >= y"),
)


def _expm1_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.expm1(a)
    slope = value + 1.0 + 2.0 * LIBRARY
    return value, slope * growth(ea) + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "expm1(x)",
    **standard("expm1") | {"sympy": "codegen.cfunctions.expm1"},
    complex_ball=True,
    definition="exp(x) - 1",
    image="(-1, inf)",
    trends=(1,),
    slopes=("exp(x)",),
    series=lambda x: series.starting_at(x[0].expm1(), x.exp()),
    offsets={-1: "exp(x)"},
    difference="exp(z)*expm1(d)",
    floats=_expm1_floats,
    condition=Condition(lambda x, y, k: x <= k - 1.0, 2.0),
)


def _log_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.log(a)
    return value, pick(a > 2.0 * ea, ea / (a - ea), math.inf) + LIBRARY * abs(value)


define(
    "log(x)",
    **standard("log"),
    complex_ball=True,
    domain={"x": "(0, inf)"},
    trends=(1,),
    slopes=("1/x",),
    series=series.log,
    difference="log1p(d/z) + 0*log(z)",
    floats=_log_floats,
    condition=Condition(lambda x, y, k: k * abs(y) >= 1.0),
    facts=("x - 1 >= y", "x*y >= x - 1"),
    reads={"log(x, base)": "log(x)/log(base)", "log2(x)": "log(x)/log(2)"},
)
define("log10(x)", definition="log(x)/log(10)", sympy="codegen.cfunctions.log10")


def _log1p_floats(a: Floats, ea: Floats) -> Bounded:
    value, whole = np.log1p(a), 1.0 + a
    moved = pick(whole > 2.0 * ea, ea / (whole - ea), math.inf)
    return value, moved + LIBRARY * abs(value) + underflow_of(a, ea)


define(
    "log1p(x)",
    **standard("log1p") | {"sympy": "codegen.cfunctions.log1p"},
    complex_ball=True,
    definition="log(1 + x)",
    domain={"x": "(-1, inf)"},
    trends=(1,),
    slopes=("1/(1 + x)",),
    series=lambda x: series.starting_at(x[0].log1p(), series.log(1 + x)),
    difference="log1p(d/(1 + z)) + 0*log1p(z)",
    floats=_log1p_floats,
    condition=Condition(lambda x, y, k: k * (1.0 + x) >= 1.0, 2.0),
)


def _exprel_at(point: Real) -> Series:
    if abs(point) > 0.05:
        x = arb_series([point, 1], prec=TERMS)
        return (x.exp() - 1) * x.inv()
    terms = [point.hypgeom_1f1(k + 1, k + 2) / math.factorial(k + 1) for k in range(TERMS)]
    return arb_series(terms, prec=TERMS)


def _exprel_floats(a: Floats, ea: Floats) -> Bounded:
    """The slope of its logarithm is under 1, and under 1/|a| where a is negative."""
    value = pick(a == 0.0, 1.0, np.expm1(a) / a)
    shift = ea / pick(a + ea < -1.0, -(a + ea), 1.0)
    return value, (value + UNDERFLOW) * (growth(shift) + LIBRARY + 2 * ROUNDOFF) + UNDERFLOW


# (exp(x) - 1)/x, and 1 at 0.
define(
    "exprel(x)",
    facts=("y > 0",),
    ball=lambda x: monotonic(lambda x: ONE if x.is_zero() else x.expm1() / x, x),
    complex_ball=lambda x: x.expm1() / x if abs(x) > 0.25 else x.hypgeom_1f1(1, 2),
    image="(0, inf)",
    trends=(1,),
    slopes=("exp_divided2(0, x, x)",),
    series=series.composed(_exprel_at),
    floats=_exprel_floats,
    written_out=lambda sympy, x: (sympy.exp(x) - 1) / x,
    python='''
def _exprel(x):
    """(exp(x) - 1)/x."""
    return math.expm1(x) / x if x else 1.0
''',
    c="""
/* (exp(x) - 1)/x. */
static double exprel(double x)
{
    return x == 0.0 ? 1.0 : expm1(x) / x;
}
""",
)
