"""The error function, its complement, and the complement without its decay."""

from __future__ import annotations

import math

import numpy as np
from flint import arb, arb_series

from ..arithmetic import series
from ..arithmetic.balls import Real, monotonic
from ..arithmetic.floats import (
    LIBRARY,
    ROUNDOFF,
    SPECIAL,
    UNDERFLOW,
    Bounded,
    Condition,
    Floats,
    from_library,
    growth,
    pick,
    underflow_of,
)
from ..arithmetic.series import TERMS, Series
from ..base.precision import current_bits, working_precision
from .record import define, standard

_GAUSS_PEAK = 1.13  # over 2/sqrt(pi)
_ROOT_PI = math.sqrt(math.pi)
# erfc is still a normal float here, and the asymptotic series of erfcx is good to 1e-20.
_ASYMPTOTIC = 25.0
_SPLITTER = 2.0**27 + 1
# Past this, exp(x^2) is out of Arb's reach, and two terms of the asymptotic series will do.
_HUGE = arb(2) ** 64
GUARD_BITS = 10

_erf_of, _erfc_of = from_library(math.erf), from_library(math.erfc)


def _gauss_change(a: Floats, ea: Floats) -> Floats:
    """The most that erf can change within ea of a."""
    nearest = pick(abs(a) > ea, (abs(a) - ea) * (1.0 - 4.0 * ROUNDOFF), 0.0)
    return _GAUSS_PEAK * (np.exp(-nearest * nearest) + UNDERFLOW) * ea


def _erf_floats(a: Floats, ea: Floats) -> Bounded:
    value = _erf_of(a)
    return value, _gauss_change(a, ea) + SPECIAL * abs(value) + underflow_of(a, ea)


def erfc_floats(a: Floats, ea: Floats) -> Bounded:
    value = _erfc_of(a)
    return value, _gauss_change(a, ea) + SPECIAL * value + UNDERFLOW


define(
    "erf(x)",
    **standard("erf"),
    complex_ball=True,
    definition="1 - erfc(x)",
    image="(-1, 1)",
    trends=(1,),
    slopes=("2*exp(-(x*x))/sqrt(pi)",),
    series=arb_series.erf,
    offsets={1: "-erfc(x)", -1: "erfc(-x)"},
    difference="erf_window(z + d/2, d/2)",
    odd=True,
    floats=_erf_floats,
    condition=Condition(factor=1.0, own=SPECIAL),
)
define(
    "erfc(x)",
    **standard("erfc"),
    complex_ball=True,
    image="(0, 2)",
    trends=(-1,),
    slopes=("-(2*exp(-(x*x))/sqrt(pi))",),
    series=arb_series.erfc,
    offsets={1: "-erf(x)", 2: "-erfc(-x)"},
    difference="-erf_window(z + d/2, d/2)",
    logarithm="select(x, log(erfcx(x)) - x^2, log(erfc(x)))",
    floats=erfc_floats,
    condition=Condition(lambda x, y, k: 2.0 * x * abs(x) <= k - 1.0, own=SPECIAL),
    facts=("y > 0", "2 > y", "x*(1 - y) >= 0"),
)


def _narrow_erfcx(x: Real) -> Real:
    if x > _HUGE:
        # The series alternates: x sqrt(pi) erfcx(x) is between 1 - 1/(2x^2) and 1.
        return (1 - 1 / (2 * x * x)).union(arb(1)) / (x * arb.pi().sqrt())
    with working_precision(current_bits() + GUARD_BITS + 2 * min(64, max(0, magnitude(x)))):
        return (x * x).exp() * x.erfc()


def magnitude(x: Real) -> int:
    """About log2 |x|."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length())


def _erfcx_at(point: Real) -> Series:
    """From y' = 2 x y - 2/sqrt(pi)."""
    terms = [monotonic(_narrow_erfcx, point)]
    terms.append(2 * point * terms[0] - 2 / arb.pi().sqrt())
    for k in range(2, TERMS):
        terms.append(2 * (point * terms[-1] + terms[-2]) / k)
    return arb_series(terms, prec=TERMS)


def _erfcx_floats(a: Floats, ea: Floats) -> Bounded:
    """The slope of its logarithm is at most 1/a for a > 0, and 1.5 + 2 max(-a, 0) anywhere."""
    # The square of a's leading half is exact, so the exponent's rounding is not magnified.
    high = a * _SPLITTER - (a * _SPLITTER - a)
    direct = np.exp(high * high) * np.exp((a - high) * (a + high)) * _erfc_of(a)
    step, tail = 0.5 / (a * a), 1.0
    for odd in range(17, 0, -2):
        tail = 1.0 - odd * step * tail
    value = pick(a < _ASYMPTOTIC, direct, tail / _ROOT_PI / a)
    least = a - ea
    shift = ea * pick(least > 1.0, 1.0 / least, 1.5 + abs(least) - least)
    own = SPECIAL + 2 * LIBRARY + 4 * ROUNDOFF
    return value, (value + UNDERFLOW) * (growth(shift) + own) + UNDERFLOW


# exp(x^2) erfc(x).
define(
    "erfcx(x)",
    facts=("y > 0",),
    ball=lambda x: monotonic(_narrow_erfcx, x),
    complex_ball=lambda x: (x * x).exp() * x.erfc(),
    image="(0, inf)",
    trends=(-1,),
    slopes=("within(2*x*y - 2/sqrt(pi), 2*min(x, 0)*y - 2, 0)",),
    series=series.composed(_erfcx_at),
    floats=_erfcx_floats,
    written_out=lambda sympy, x: sympy.exp(x**2) * sympy.erfc(x),
    python='''
def _erfcx(x):
    """exp(x^2) erfc(x). The square of x's leading half is exact."""
    if x < 25.0:
        high = x * 134217729.0 - (x * 134217729.0 - x)
        return math.exp(high * high) * math.exp((x - high) * (x + high)) * math.erfc(x)
    step, series = 0.5 / (x * x), 1.0
    for odd in range(17, 0, -2):
        series = 1.0 - odd * step * series
    return series / math.sqrt(math.pi) / x
''',
    c="""
/* exp(x^2) erfc(x). The square of x's leading half is exact. */
static double erfcx(double x)
{
    if (x < 25.0) {
        const double high = (float)x;
        return exp(high * high) * exp((x - high) * (x + high)) * erfc(x);
    }
    const double step = 0.5 / (x * x);
    double series = 1.0;
    for (int odd = 17; odd > 0; odd -= 2)
        series = 1.0 - odd * step * series;
    return series / sqrt(3.141592653589793) / x;
}
""",
)
