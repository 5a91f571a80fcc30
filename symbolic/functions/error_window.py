"""erf(c + h) - erf(c - h), which keeps its digits in a tail and in a narrow window."""

from __future__ import annotations

import math
from typing import Any

from flint import arb

from ..arithmetic import floats
from ..arithmetic.balls import INFINITY, ZERO, Real, is_tight
from ..arithmetic.floats import ROUNDOFF, Bounded, Floats, either
from ..arithmetic.intervals import Interval, hull, up
from ..base.precision import current_bits, working_precision
from .error_function import GUARD_BITS, erfc_floats, magnitude
from .exponentials import exp_floats
from .record import define

_MAX_EXTRA_BITS = 2**14
_WINDOW_FACTOR = 4 / math.sqrt(math.pi)


def _window(centre: Real, reach: Real) -> Real:
    """It is even in centre, and rises with reach."""
    if is_tight(centre) and is_tight(reach):
        found = _narrow_window(abs(centre), reach)
        if is_tight(found):
            return found
    first, *others = (
        _narrow_window(distance, end)
        for distance in (centre.abs_lower(), centre.abs_upper())
        for end in (reach.lower(), reach.upper())
    )
    for other in others:
        first = first.union(other)
    return first


def _narrow_window(distance: Real, reach: Real) -> Real:
    if reach.is_zero():
        return arb(0)
    cancelled = min(_MAX_EXTRA_BITS, max(0, -magnitude(reach)))
    with working_precision(current_bits() + GUARD_BITS + cancelled):
        return _difference(distance, reach)


def _window_interval(centre: Interval, reach: Interval) -> Interval:
    """It rises with the reach, and shrinks towards zero as the centre moves out."""
    distance = abs(centre)
    least = distance.high if reach.low >= 0 else distance.low, reach.low
    most = distance.low if reach.high >= 0 else distance.high, reach.high
    corners = [
        ZERO if far == INFINITY else _window(far, end) if end.is_finite() else 2 * end.sgn()
        for far, end in (least, most)
    ]
    found = hull(corners, centre.defined and reach.defined)
    # Far out, Arb's erfc gives up. The window is under its first term, which falls with distance.
    if found.high >= 2 and (gap := (distance - reach).low) > 0:
        found = found.clipped(-INFINITY, up(min(gap, arb(2) ** 32).erfc()))
    return found.clipped(ZERO if reach.low >= 0 else arb(-2), arb(2))


def _difference(distance: Any, reach: Any) -> Any:
    return (distance - reach).erfc() - (distance + reach).erfc()


def is_narrow(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Floats:
    """Elsewhere, the two values of erfc differ by a factor of 1.7 or more."""
    return (abs(h) + eh) * (abs(c) + ec + 1.0) <= 0.25


def window_series(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    """A narrow window times exp(c^2): 4h/sqrt(pi) times the sum of H_2n(c) h^2n / (2n + 1)!.

    H is Hermite's polynomial. By Cauchy's estimate the terms left out are below 1e-18.
    """
    linear, square = 2.0 * c * h, 2.0 * h * h
    even, odd, rest = 1.0, linear, 0.0
    for n in range(2, 20, 2):
        even = (linear * odd - square * even) * (1.0 / n)
        odd = (linear * even - square * odd) * (1.0 / (n + 1))
        rest = rest + even * (1.0 / (n + 1))
    width = abs(h) + eh
    moved = 2.0 * width * ec + 3.0 * (abs(c) + ec + width) * eh
    sum_ = _WINDOW_FACTOR * (1.0 + rest)
    return floats.mul(h, eh, sum_, _WINDOW_FACTOR * (moved + 32 * ROUNDOFF))


def _narrow_floats(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    exponent, exponent_error = floats.mul(-c, ec, c, ec)
    peak, peak_error = exp_floats(exponent, exponent_error)
    sum_, sum_error = window_series(c, ec, h, eh)
    return floats.mul(peak, peak_error, sum_, sum_error)


def wide_floats(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    near, near_error = floats.sub(abs(c), ec, h, eh)
    far, far_error = floats.add(abs(c), ec, h, eh)
    near, near_error = erfc_floats(near, near_error)
    far, far_error = erfc_floats(far, far_error)
    return floats.sub(near, near_error, far, far_error)


def _window_floats(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    parts = c, ec, h, eh
    value, error = either(
        is_narrow(*parts), lambda: _narrow_floats(*parts), lambda: wide_floats(*parts)
    )
    return value, error


_NEAR, _SCALED = "(abs(c) - h)", "erfcx(abs(c) - h) - erfcx(abs(c) + h)*exp(-4*abs(c)*h)"
_LOGARITHM = f"select({_NEAR} - 20, log({_SCALED}) - {_NEAR}^2, log(erf_window(c, h)))"

define(
    "erf_window(c, h)",
    facts=("y*h >= 0",),
    ball=_window,
    complex_ball=lambda c, h: _difference(-c if c.real.mid() < 0 else c, h),
    interval=_window_interval,
    slopes=(
        "2*exp(-((c - h)*(c - h)))/sqrt(pi)*expm1(-4*c*h)",
        "2*(exp(-((c - h)*(c - h))) + exp(-((c + h)*(c + h))))/sqrt(pi)",
    ),
    series=lambda c, h: _difference(-c if c[0].mid() < 0 else c, h),
    logarithm=_LOGARITHM,
    floats=_window_floats,
    written_out=lambda sympy, c, h: sympy.erfc(c - h) - sympy.erfc(c + h),
    python='''
def _erf_window(c, h):
    """erf(c + h) - erf(c - h); by a series in Hermite polynomials where the two are close."""
    if abs(h) * (abs(c) + 1.0) > 0.25:
        return math.erfc(abs(c) - h) - math.erfc(abs(c) + h)
    linear, square = 2.0 * c * h, 2.0 * h * h
    even, odd, rest = 1.0, linear, 0.0
    for n in range(2, 20, 2):
        even = (linear * odd - square * even) * (1.0 / n)
        odd = (linear * even - square * odd) * (1.0 / (n + 1))
        rest += even * (1.0 / (n + 1))
    return math.exp(-c * c) * (h * (4.0 / math.sqrt(math.pi) * (1.0 + rest)))
''',
    c="""
/* erf(c + h) - erf(c - h); by a series in Hermite polynomials where the two are close. */
static double erf_window(double c, double h)
{
    if (fabs(h) * (fabs(c) + 1.0) > 0.25)
        return erfc(fabs(c) - h) - erfc(fabs(c) + h);
    const double linear = 2.0 * c * h, square = 2.0 * h * h;
    double even = 1.0, odd = linear, rest = 0.0;
    for (int n = 2; n < 20; n += 2) {
        even = (linear * odd - square * even) * (1.0 / n);
        odd = (linear * even - square * odd) * (1.0 / (n + 1));
        rest += even * (1.0 / (n + 1));
    }
    return exp(-c * c) * (h * (4.0 / sqrt(3.141592653589793) * (1.0 + rest)));
}
""",
)
