"""The gamma function, and what is made of it: factorials, binomial coefficients and beta."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from flint import acb, arb, arb_series, fmpq, fmpz

from ..arithmetic import series
from ..arithmetic.balls import (
    INFINITY,
    UNDEFINED,
    ZERO,
    Real,
    is_exact,
    is_finite,
    is_fractional,
    whole_number,
)
from ..arithmetic.floats import (
    ROUNDOFF,
    SPECIAL,
    UNDERFLOW,
    Bounded,
    Floats,
    from_library,
    growth,
    nearest_whole,
    pick,
)
from ..arithmetic.intervals import Interval, by_ball, by_corners, down, hull, unknown, up
from ..base.precision import current_bits
from .record import define

# Gamma falls up to a point within this ball, and rises from there.
_LOWEST = (fmpq(14616321449683623, 10**16), fmpq(14616321449683624, 10**16))
_MAX_FACTORS = 2000

gamma_of, loggamma_of = from_library(math.gamma), from_library(math.lgamma)


def _gamma(x: Real) -> Real:
    if (n := whole_number(x)) is not None and 0 < n <= current_bits():
        return fmpq(fmpz.fac_ui(n - 1))
    return arb(x).gamma()


def _valley(function: Callable[[Real], Real]) -> Callable[[Interval], Interval]:
    def rule(a: Interval) -> Interval:
        if a.high <= 0:
            return unknown()
        lowest = arb(_LOWEST[0]).union(arb(_LOWEST[1]))
        x, defined = a.clipped(ZERO, INFINITY), a.defined and a.low > 0
        if x.low > lowest or x.high < lowest:
            found = by_corners(function, [x], [1 if x.low > lowest else -1])
            return Interval(max(found.low, down(function(lowest))), found.high, defined)
        return Interval(
            down(function(lowest)), max(up(function(x.low)), up(function(x.high))), defined
        )

    return rule


def _gamma_interval(a: Interval) -> Interval:
    return _valley(arb.gamma)(a) if a.low >= 0 else by_ball(arb.gamma, [a])


def log_change(a: Floats, ea: Floats) -> Floats:
    """The most that log |gamma| can change within ea of a, from a bound on digamma."""
    room = pick(a > 0.0, a, abs(a - np.rint(a)))
    return pick(
        room > 2.0 * ea, ea * (1.5 + np.log1p(abs(a) + ea)) + 2.0 * ea / (room - ea), math.inf
    )


def _gamma_floats(a: Floats, ea: Floats) -> Bounded:
    value = gamma_of(a)
    return value, (abs(value) + UNDERFLOW) * (growth(log_change(a, ea)) + SPECIAL) + UNDERFLOW


def _loggamma_floats(a: Floats, ea: Floats) -> Bounded:
    """Near its zeros the library's error is absolute."""
    value = loggamma_of(a)
    return value, pick(a > 0.0, log_change(a, ea), math.inf) + SPECIAL * (abs(value) + 2.0)


define(
    "gamma(x)",
    ball=_gamma,
    takes_any=True,
    complex_ball=acb.gamma,
    outside=lambda x: x <= 0 and arb(x).is_integer(),
    interval=_gamma_interval,
    slopes=("y*digamma(x)",),
    series=series.of_positive(arb_series.gamma),
    logarithm="loggamma(x)",
    floats=_gamma_floats,
    sympy="gamma",
    python="math.gamma",
    c="tgamma",
)
define(
    "loggamma(x)",
    ball=arb.lgamma,
    complex_ball=acb.lgamma,
    domain={"x": "(0, inf)"},
    interval=_valley(arb.lgamma),
    slopes=("digamma(x)",),
    series=series.of_positive(arb_series.lgamma),
    floats=_loggamma_floats,
    sympy="loggamma",
    python="math.lgamma",
    c="lgamma",
)
define(
    "digamma(x)",
    ball=arb.digamma,
    complex_ball=acb.digamma,
    outside=lambda x: x <= 0 and arb(x).is_integer(),
    interval=lambda x: (
        by_corners(arb.digamma, [x], [1]) if x.low > 0 else by_ball(arb.digamma, [x])
    ),
    sympy=lambda sympy, x: sympy.polygamma(0, x),
    reads={"harmonic(n)": "digamma(n + 1) - digamma(1)"},
)
define("factorial(n)", definition="gamma(n + 1)", sympy="factorial")
define("beta(a, b)", definition="gamma(a)*gamma(b)/gamma(a + b)", sympy="beta")


def _by_gammas(n: Real, k: Real) -> Real:
    return (n + 1).gamma() * (k + 1).rgamma() * (n - k + 1).rgamma()


def _binomial(n: Real, k: Real) -> Real:
    """At a whole k it is a polynomial in n, and so has a value for any n."""
    count, whole = whole_number(k), whole_number(n)
    if not (is_finite(n) and is_finite(k)):
        return UNDEFINED
    if count is None:
        return _by_gammas(arb(n), arb(k))
    if whole is not None and whole >= 0:
        count = min(count, whole - count)
    if count < 0:
        return fmpq(0)
    if is_exact(n) and count * n.height_bits() <= 64 * current_bits():
        return math.prod(((n - j) / (j + 1) for j in range(count)), start=fmpq(1))
    return (arb(n) - count + 1).rising(count) * arb(count + 1).rgamma()


def _binomial_interval(n: Interval, k: Interval) -> Interval:
    """It rises with n from n = k on."""
    if k.low == k.high and k.low >= 0 and n.low >= k.high:
        return hull(
            [arb(_binomial(end, k.low)) for end in (n.low, n.high)], n.defined and k.defined
        )
    return by_ball(_binomial, [n, k])


def _binomial_floats(n: float, en: float, k: float, ek: float) -> tuple[float, float]:
    if not (en == 0.0 and ek == 0.0 and nearest_whole(k, 0.0) == k and abs(n) < math.inf):
        return math.nan, math.nan
    count = min(k, n - k) if n >= 0.0 and nearest_whole(n, 0.0) == n else k
    if count < 0.0 or count > _MAX_FACTORS:
        return (0.0, 0.0) if count < 0.0 else (math.nan, math.nan)
    value = 1.0
    for taken in range(int(count)):
        value = value * (n - taken) / (taken + 1.0)
    return value, 3.0 * count * ROUNDOFF * abs(value) if abs(value) > 1e-290 else math.inf


define(
    "binomial(n, k)",
    ball=_binomial,
    takes_any=True,
    complex_ball=_by_gammas,
    outside=lambda n, k: n < 0 and arb(n).is_integer() and is_fractional(k),
    interval=_binomial_interval,
    floats=_binomial_floats,
    pointwise=True,
    sympy="binomial",
    python='''
def _binomial(n, k):
    """By its factors for a whole k, and otherwise by the gamma function."""
    if k != round(k):
        return math.gamma(n + 1.0) / math.gamma(k + 1.0) / math.gamma(n - k + 1.0)
    count, value = min(k, n - k) if n >= 0.0 and n == round(n) else k, 1.0
    for taken in range(round(count)):
        value = value * (n - taken) / (taken + 1.0)
    return value if count >= 0.0 else 0.0
''',
    c="""
/* By its factors for a whole k, and otherwise by the gamma function. */
static double binomial(double n, double k)
{
    if (k != round(k) || isnan(n))
        return tgamma(n + 1.0) / tgamma(k + 1.0) / tgamma(n - k + 1.0);
    const double count = n >= 0.0 && n == round(n) ? fmin(k, n - k) : k;
    double value = 1.0;
    for (double taken = 0.0; taken < count; taken++)
        value = value * (n - taken) / (taken + 1.0);
    return count >= 0.0 ? value : 0.0;
}
""",
)
