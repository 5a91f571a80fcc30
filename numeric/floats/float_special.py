"""The float rules of exprel, erfcx and erf_window, in the manner of float_rules."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from ...symbolic.program.program import Op
from . import float_rules as rules
from .float_rules import LIBRARY, ROUNDOFF, UNDERFLOW, Bounded, Floats, pick

_ROOT_PI = math.sqrt(math.pi)
_WINDOW_FACTOR = 4 / _ROOT_PI
# erfc is still a normal float here, and the asymptotic series of erfcx is good to 1e-20.
_ASYMPTOTIC = 25.0
_SPLITTER = 2.0**27 + 1


def exprel(a: Floats, ea: Floats) -> Bounded:
    """The slope of its logarithm is under 1, and under 1/|a| where a is negative."""
    value = pick(a == 0.0, 1.0, np.expm1(a) / a)
    shift = ea / pick(a + ea < -1.0, -(a + ea), 1.0)
    return value, (value + UNDERFLOW) * (np.expm1(shift) + LIBRARY + 2 * ROUNDOFF) + UNDERFLOW


def erfcx(a: Floats, ea: Floats) -> Bounded:
    """The slope of its logarithm is at most 1/a for a > 0, and 1.5 + 2 max(-a, 0) anywhere."""
    # The square of a's leading half is exact, so the exponent's rounding is not magnified.
    high = a * _SPLITTER - (a * _SPLITTER - a)
    direct = np.exp(high * high) * np.exp((a - high) * (a + high)) * rules.erfc_of(a)
    step, series = 0.5 / (a * a), 1.0
    for odd in range(17, 0, -2):
        series = 1.0 - odd * step * series
    value = pick(a < _ASYMPTOTIC, direct, series / _ROOT_PI / a)
    least = a - ea
    shift = ea * pick(least > 1.0, 1.0 / least, 1.5 + abs(least) - least)
    own = rules.ERF + 2 * LIBRARY + 4 * ROUNDOFF
    return value, (value + UNDERFLOW) * (np.expm1(shift) + own) + UNDERFLOW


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
    series = _WINDOW_FACTOR * (1.0 + rest)
    return rules.mul(h, eh, series, _WINDOW_FACTOR * (moved + 32 * ROUNDOFF))


def _narrow_window(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    exponent, exponent_error = rules.mul(-c, ec, c, ec)
    peak, peak_error = rules.exp(exponent, exponent_error)
    series, series_error = window_series(c, ec, h, eh)
    return rules.mul(peak, peak_error, series, series_error)


def _wide_window(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    near, near_error = rules.sub(abs(c), ec, h, eh)
    far, far_error = rules.add(abs(c), ec, h, eh)
    near, near_error = rules.erfc(near, near_error)
    far, far_error = rules.erfc(far, far_error)
    return rules.sub(near, near_error, far, far_error)


def erf_window(c: float, ec: float, h: float, eh: float) -> Bounded:
    """At one point."""
    return _narrow_window(c, ec, h, eh) if is_narrow(c, ec, h, eh) else _wide_window(c, ec, h, eh)


def erf_windows(c: Floats, ec: Floats, h: Floats, eh: Floats) -> Bounded:
    """Over arrays."""
    narrow, wide = _narrow_window(c, ec, h, eh), _wide_window(c, ec, h, eh)
    chosen = is_narrow(c, ec, h, eh)
    return pick(chosen, narrow[0], wide[0]), pick(chosen, narrow[1], wide[1])


HELPERS = (is_narrow, window_series, _narrow_window, _wide_window)
RULES: dict[int, Callable[..., Bounded]] = {
    Op.EXPREL: exprel,
    Op.ERFCX: erfcx,
    Op.ERF_WINDOW: erf_window,
}
