"""The regularised incomplete gamma and beta functions, each with both tails.

The float rules find the tail that lies away from the bulk, and the other as 1 less that. Series and
fractions are those of the NIST Digital Library of Mathematical Functions (DLMF), Chapter 8.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import arb

from ..arithmetic.balls import ONE, ZERO, Real, is_tight, persistent
from ..arithmetic.floats import LIBRARY, ROUNDOFF, SPECIAL, UNDERFLOW
from ..base.precision import current_bits, working_precision
from .record import define

_MAX_TERMS = 5000


def _exp_of(logarithm: float, error: float) -> tuple[float, float]:
    """With a relative error, from the logarithm's absolute one."""
    return (math.exp(logarithm), 1.01 * error + LIBRARY) if logarithm < 700.0 else (math.nan, 1.0)


def _positive_series(top: float, grows: float, bottom: float) -> tuple[float, float, float]:
    """1 + t(1) + ..., where t(k + 1)/t(k) = (top + k grows)/(bottom + k) < 1.

    With its relative error, and the mean of k over the terms.
    """
    total, term, moment = 1.0, 1.0, 0.0
    for k in range(_MAX_TERMS):
        ratio = (top + k * grows) / (bottom + k)
        term *= ratio
        if term <= ROUNDOFF * total * (1.0 - max(ratio, grows)):
            return total, (8.0 * moment / total + k + 2.0) * ROUNDOFF, moment / total + 1.0
        total, moment = total + term, moment + (k + 1.0) * term
    return math.nan, math.nan, math.nan


def _tail_or_rest(tail: float, relative: float, wanted: bool) -> tuple[float, float]:
    if not relative < 1e-3:
        return math.nan, math.nan
    error = 1.01 * relative * tail + 1e4 * UNDERFLOW
    return (tail, error) if wanted else (1.0 - tail, error + ROUNDOFF)


def _gamma_tail(a: float, ea: float, x: float, ex: float, lower: bool) -> tuple[float, float]:
    if not (2.0 * ea < a < 1e15 and (2.0 * ex < x < 1e300 or (x == 0.0 and ex == 0.0))):
        return math.nan, math.nan
    if x == 0.0:
        return (0.0 if lower else 1.0), 0.0
    # The weight is x^a exp(-x)/gamma(a).
    log_x = math.log(x)
    if 1e-100 < a < 170.0 and x < 700.0 and abs(a * log_x) + abs(math.lgamma(a)) < 700.0:
        weight, own = x**a / math.gamma(a) * math.exp(-x), SPECIAL + 3.0 * LIBRARY
    else:
        size = abs(a * log_x) + x
        doubt = (LIBRARY + 3.0 * ROUNDOFF) * size + 2.0 * SPECIAL * (abs(math.lgamma(a)) + 2.0)
        weight, own = _exp_of(a * log_x - x - math.lgamma(a), doubt)
    if x < a + 1.0:
        # DLMF 8.7.1
        total, summed, terms = _positive_series(x, 0.0, a + 1.0)
        factor = total / a
    else:
        # DLMF 8.9.2, contracted, by Lentz's method.
        bottom = x + 1.0 - a
        c, d, factor, terms, change = math.inf, 1.0 / bottom, 1.0 / bottom, 0.0, 2.0
        while abs(change - 1.0) > 2.0 * ROUNDOFF and terms < _MAX_TERMS:
            terms, bottom = terms + 1.0, bottom + 2.0
            top = terms * (a - terms)
            c, d = bottom + top / c, 1.0 / (bottom + top * d)
            change = c * d
            factor *= change
        summed = (
            (8.0 * terms + 8.0 + 2.0 * x / (x + 1.0 - a)) * ROUNDOFF if terms < _MAX_TERMS else 1.0
        )
    moved = ea * (abs(log_x) + math.log(a + terms + 2.0) + 2.0 / a + 2.0) + ex / x / factor
    if not (weight > 1e-300 or factor < 1e3) or ex * (a / x + 1.0) > 1e-3:
        return math.nan, math.nan
    return _tail_or_rest(weight * factor, own + summed + moved, lower == (x < a + 1.0))


def _gammainc_floats(a: float, ea: float, x: float, ex: float) -> tuple[float, float]:
    return _gamma_tail(a, ea, x, ex, True)


def _gammaincc_floats(a: float, ea: float, x: float, ex: float) -> tuple[float, float]:
    return _gamma_tail(a, ea, x, ex, False)


_LARGE_X, _HUGE_X = 200, 10**8


def _gamma_ball(method: str, at_zero: Real) -> Callable[[Real, Real], Real]:
    def rule(a: Real, x: Real) -> Real:
        if method == "gamma_lower" and type(a) is type(x) is arb and _LARGE_X < x < _HUGE_X:
            return _large_lower(a, x)
        return at_zero if x == 0 else getattr(x, method)(a, regularized=1)

    return persistent(rule)


def _large_lower(a: Real, x: Real) -> Real:
    """Arb's own choice of method can lose all digits here, as for a large Poisson count's tail."""
    if not a > x:
        return 1 - x.gamma_upper(a, regularized=1)
    bits = current_bits()
    with working_precision(bits + 64):
        # DLMF 8.7.1. The ratio of its terms falls, so a geometric series bounds the rest.
        total, term, k, small = arb(1), arb(1), 0, arb(2) ** -bits
        while term.lower() > small:
            term *= x / (a + (k := k + 1))
            total += term
        rest = (term * x / (a + k + 1 - x)).abs_upper()
        return (a * x.log() - x - (a + 1).lgamma()).exp() * (total + arb(0, rest))


def _along(
    rule: Callable[..., Real], density: Callable[..., Real], sign: int
) -> Callable[..., Real]:
    """Arb is slow and loose on an x that is not exact, so that moves along the derivative."""

    def continued(*operands: Real) -> Real:
        *shapes, x = operands
        if (
            x.is_exact()
            or not x.real > 0
            or not all(a.imag.is_zero() and is_tight(a.real) for a in shapes)
        ):
            return rule(*operands)
        shapes, centre = [a.real for a in shapes], x.mid()
        start = rule(*shapes, centre.real) if centre.imag == 0 else rule(*operands[:-1], centre)
        found = start + sign * (x - centre) * density(*shapes, x)
        return found if found.is_finite() or type(x) is not arb else rule(*operands)

    return continued


def _gamma_density(a: Real, x: Real) -> Real:
    return ((a - 1) * x.log() - x - a.lgamma()).exp()


def _beta_density(a: Real, b: Real, x: Real) -> Real:
    scale = (a + b).lgamma() - a.lgamma() - b.lgamma()
    return ((a - 1) * x.log() + (b - 1) * (1 - x).log() + scale).exp()


def _tail_rules(
    ball: Callable[..., Real], density: Callable[..., Real], sign: int
) -> dict[str, Any]:
    return _TAIL | {"ball": _along(ball, density, sign), "complex_ball": True}


_TAIL: dict[str, Any] = {"image": "[0, 1]", "pointwise": True}
_GAMMA_DOMAIN = {"a": "(0, inf)", "x": "[0, inf)"}
_GAMMA_DENSITY = "x^(a - 1)*exp(-x)/gamma(a)"

# The probability that a gamma variable of shape a and scale 1 is under x; and that it is over x.
define(
    "gammainc(a, x)",
    **_tail_rules(_gamma_ball("gamma_lower", ZERO), _gamma_density, 1),
    domain=_GAMMA_DOMAIN,
    trends=(-1, 1),
    slopes=(None, _GAMMA_DENSITY),
    offsets={1: "-gammaincc(a, x)"},
    floats=_gammainc_floats,
    written_out=lambda sympy, a, x: sympy.lowergamma(a, x) / sympy.gamma(a),
    reads={"lowergamma(a, x)": "gammainc(a, x)*gamma(a)"},
)
define(
    "gammaincc(a, x)",
    **_tail_rules(_gamma_ball("gamma_upper", ONE), _gamma_density, -1),
    domain=_GAMMA_DOMAIN,
    trends=(1, -1),
    slopes=(None, f"-{_GAMMA_DENSITY}"),
    offsets={1: "-gammainc(a, x)"},
    floats=_gammaincc_floats,
    written_out=lambda sympy, a, x: sympy.uppergamma(a, x) / sympy.gamma(a),
    reads={"uppergamma(a, x)": "select(a, gammaincc(a, x)*gamma(a), x^a*expint(1 - a, x))"},
)


def _beta_tail(
    a: float, ea: float, b: float, eb: float, x: float, ex: float, lower: bool
) -> tuple[float, float]:
    """DLMF 8.17.8, for the tail on the side of x."""
    if not (2.0 * ea < a < 1e15 and 2.0 * eb < b < 1e15 and 0.0 <= x <= 1.0):
        return math.nan, math.nan
    if not 2.0 * ex < min(x, 1.0 - x):
        return ((x if lower else 1.0 - x), 0.0) if ex == 0.0 else (math.nan, math.nan)
    # The weight is x^a (1 - x)^b/beta(a, b).
    log_x, log_rest = math.log(x), math.log1p(-x)
    power = a * log_x + b * log_rest
    # The rounding of a + b, through the gamma function.
    rounded = ROUNDOFF * ((a + b) * abs(math.log(a + b)) + 2.0)
    if a + b < 170.0 and min(a, b) > 1e-100 and power > -690.0:
        ratio = math.gamma(a + b) / math.gamma(max(a, b)) / math.gamma(min(a, b))
        weight = ratio * (x**a * math.exp(b * log_rest))
        own = 3.0 * SPECIAL + LIBRARY * (3.0 - 1.1 * b * log_rest)
    else:
        sizes = abs(math.lgamma(a + b)) + abs(math.lgamma(a)) + abs(math.lgamma(b)) + 6.0
        logarithm = power + (math.lgamma(a + b) - math.lgamma(a) - math.lgamma(b))
        weight, own = _exp_of(logarithm, 1.1 * SPECIAL * sizes - (LIBRARY + 3.0 * ROUNDOFF) * power)
    is_low = x * (a + b + 2.0) < a + 1.0
    shape, z = (a, x) if is_low else (b, 1.0 - x)
    total, summed, terms = _positive_series((a + b) * z, z, shape + 1.0)
    factor = total / shape
    digammas = 3.0 * math.log(a + b + terms + 2.0) + 3.0 / min(a, b) + 3.0
    moved = ea * (digammas - log_x) + eb * (digammas - log_rest) + ex / (x * (1.0 - x)) / factor
    if not (weight > 1e-300 or factor < 1e3) or ex * (a / x + b / (1.0 - x)) > 1e-3:
        return math.nan, math.nan
    return _tail_or_rest(weight * factor, own + rounded + summed + moved, lower == is_low)


def _betainc_floats(
    a: float, ea: float, b: float, eb: float, x: float, ex: float
) -> tuple[float, float]:
    return _beta_tail(a, ea, b, eb, x, ex, True)


def _betaincc_floats(
    a: float, ea: float, b: float, eb: float, x: float, ex: float
) -> tuple[float, float]:
    return _beta_tail(a, ea, b, eb, x, ex, False)


@persistent
def _beta_lower(a: Real, b: Real, x: Real) -> Real:
    if x == 0 or x == 1:
        return x
    # Arb's series is slow near 1. Past the bulk, the other tail does not cancel.
    if x.real > 0.5 and (x * (a + b + 2) - a).real > 1:
        return 1 - (1 - x).beta_lower(b, a, regularized=1)
    return x.beta_lower(a, b, regularized=1)


@persistent
def _beta_upper(a: Real, b: Real, x: Real) -> Real:
    return _beta_lower(b, a, 1 - x) if x.real > 2**-20 else 1 - _beta_lower(a, b, x)


_BETA_DOMAIN = {"a": "(0, inf)", "b": "(0, inf)", "x": "[0, 1]"}
_BETA_DENSITY = "x^(a - 1)*(1 - x)^(b - 1)/beta(a, b)"
_BETA_BETWEEN = (
    "select(1 - v, betainc(a, b, v) - betainc(a, b, u), betaincc(a, b, u) - betaincc(a, b, v))"
)

# The probability that a beta variable of shapes a and b is under x; and that it is over x.
define(
    "betainc(a, b, x)",
    **_tail_rules(_beta_lower, _beta_density, 1),
    domain=_BETA_DOMAIN,
    trends=(-1, 1, 1),
    slopes=(None, None, _BETA_DENSITY),
    offsets={1: "-betaincc(a, b, x)"},
    floats=_betainc_floats,
    written_out=lambda sympy, a, b, x: sympy.betainc_regularized(a, b, 0, x),
    reads={
        "betainc_regularized(a, b, u, v)": _BETA_BETWEEN,
        "betainc(a, b, u, v)": f"beta(a, b)*{_BETA_BETWEEN}",
    },
)
define(
    "betaincc(a, b, x)",
    **_tail_rules(_beta_upper, _beta_density, -1),
    domain=_BETA_DOMAIN,
    trends=(1, -1, -1),
    slopes=(None, None, f"-{_BETA_DENSITY}"),
    offsets={1: "-betainc(a, b, x)"},
    floats=_betaincc_floats,
    written_out=lambda sympy, a, b, x: sympy.betainc_regularized(a, b, x, 1),
)
