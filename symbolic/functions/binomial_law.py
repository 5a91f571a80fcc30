"""The binomial distribution's mass and upper tail, for any number of trials."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from flint import arb, fmpq, fmpz

from ..arithmetic.balls import INFINITY, ONE, UNDEFINED, ZERO, Real, is_fractional, whole_number
from ..arithmetic.floats import ROUNDOFF, UNDERFLOW, nearest_whole
from ..arithmetic.intervals import Interval, down, hull, unknown, up
from ..base.precision import current_bits
from .record import define

# Beyond this many factors the bound is too wide to be accepted anyway.
_MAX_FACTORS = 2000
_LN2 = math.log(2.0)


def _mass(count: Real, trials: Real, chance: Real) -> Real:
    """Pr{Bin(m, p) = k} = C(m, k) p^k (1-p)^(m-k)."""
    k, m = whole_number(count), whole_number(trials)
    if k is None or m is None or m < 0 or not _may_be_probability(chance):
        return UNDEFINED
    return _pmf(k, m, _affordable(chance, m)) if 0 <= k <= m else arb(0)


def _tail(count: Real, trials: Real, chance: Real) -> Real:
    """Pr{Bin(m, p) >= k}, summed upwards from k where the terms fall quickly."""
    k, m = whole_number(count), whole_number(trials)
    if k is None or m is None or m < 0 or not _may_be_probability(chance):
        return UNDEFINED
    if k <= 0 or k > m:
        return arb(int(k <= 0))
    p = _affordable(chance, m)
    if type(p) is fmpq or not 2 * (m - k) * abs(p) < (k + 1) * (1 - p):
        # Exact, or near the bulk, where the subtraction loses about k bits at most.
        return 1 - sum(_pmf(j, m, p) for j in range(k))
    # Each term is under half the one before, so the last one bounds all the rest.
    odds = p / (1 - p)
    total = term = _pmf(k, m, p)
    negligible = term.abs_upper() * arb(2) ** -current_bits()
    for j in range(k, m):
        term *= odds * (m - j) / (j + 1)
        total += term
        if term.abs_upper() <= negligible:
            return total + arb(0, term.abs_upper())
    return total


def _continued(is_tail: bool, count: Real, trials: Real, p: Real) -> Real:
    """A polynomial in p. The tail moves from a real point along its derivative."""
    k, m = (whole_number(x.real) if x.imag.is_zero() else None for x in (count, trials))
    if k is None or m is None or m < 0:
        return UNDEFINED
    if not int(is_tail) <= k <= m:
        return arb(int(is_tail and k <= 0))
    if not is_tail:
        return arb(m).bin(min(k, m - k)) * p**k * (1 - p) ** (m - k)
    centre = p.real.mid()
    return _tail(fmpq(k), fmpq(m), centre) + (p - centre) * m * _continued(
        False, count - 1, trials - 1, p
    )


def _may_be_probability(p: Real) -> bool:
    return bool(arb(p).is_finite() and not p < 0 and not p > 1)


def _affordable(p: Real, m: int) -> Real:
    """p itself while its m-th power is a rational of moderate size, and otherwise a ball."""
    return p if type(p) is fmpq and p.height_bits() * m <= 64 * current_bits() else arb(p)


def _pmf(k: int, m: int, p: Real) -> Real:
    fewer = min(k, m - k)
    if type(p) is fmpq:
        return fmpz.bin_uiui(m, fewer) * p**k * (1 - p) ** (m - k)
    ways = arb(m).bin(fewer)
    if abs(p) < 0.5:
        return ways * _power(p, k) * ((m - k) * (-p).log1p()).exp()
    return ways * _power(p, k) * _power(1 - p, m - k)


def _power(base: Real, degree: int) -> Real:
    if degree and base.contains(arb(0)) and not base.is_zero():
        return arb(0, (base.abs_upper() ** degree).upper())
    return base**degree


def _interval(is_tail: bool) -> Callable[[Interval, Interval, Interval], Interval]:
    """The tail rises with m and p and falls with k; the mass at k is greatest at p = k/m."""

    def rule(k: Interval, m: Interval, p: Interval) -> Interval:
        if p.high < 0 or p.low > 1 or m.high < 0:
            return unknown()
        fixed = all(x.low == x.high and x.low.is_integer() for x in (k, m))
        defined = fixed and k.defined and m.defined and p.defined and p.low >= 0 and p.high <= 1
        p, m = p.clipped(ZERO, ONE), m.clipped(ZERO, INFINITY)
        if fixed and not is_tail:
            chances = [p.low, p.high]
            if m.low > 0 and not (k.low / m.low < p.low or k.low / m.low > p.high):
                chances.append((k.low / m.low).max(ZERO).min(ONE))
            values = [arb(_mass(k.low, m.low, chance)) for chance in chances]
        else:
            least = _tail(k.high.floor(), m.low.ceil(), p.low)
            most = _tail(k.low.ceil(), m.high.floor(), p.high)
            low = down(arb(least)) if is_tail else ZERO
            values = [low, up(arb(most))]
        return hull(values, defined).clipped(ZERO, ONE)

    return rule


def _term(k: float, m: float, p: float) -> tuple[float, float]:
    """C(m, k) p^k (1-p)^(m-k) for 0 < p < 1, and a bound on its relative rounding error."""
    # Mantissa and exponent are kept apart, so that no partial product over- or underflows.
    mantissa, exponent = 1.0, 0
    p_mantissa, p_exponent = math.frexp(p)
    for taken in range(int(k)):
        mantissa, shift = math.frexp(mantissa * p_mantissa * (m - taken) / (taken + 1))
        exponent += shift + p_exponent
    logarithm = (m - k) * math.log1p(-p)
    if logarithm < -1e6:
        # k log(m) is under 1e5, so the term is far below the least float.
        return 0.0, 0.0
    twos = math.floor(logarithm / _LN2)
    value = math.ldexp(mantissa * math.exp(logarithm - twos * _LN2), exponent + twos)
    return value, (3.0 * k + 20.0 * abs(logarithm) + 24.0) * ROUNDOFF


def _in_doubt(k: float, m: float, p: float, ep: float) -> bool:
    inside = 2.0 * ep < p and 2.0 * ep < 1.0 - p
    return not (m >= 0.0 and k <= _MAX_FACTORS and (inside or (ep == 0.0 and p in (0.0, 1.0))))


def _mass_floats(
    k: float, ek: float, m: float, em: float, p: float, ep: float
) -> tuple[float, float]:
    k, m = nearest_whole(k, ek), nearest_whole(m, em)
    if _in_doubt(k, m, p, ep):
        return math.nan, math.nan
    if k < 0.0 or k > m or p in (0.0, 1.0):
        return (1.0 if k == m * p and p in (0.0, 1.0) else 0.0), 0.0
    value, rounding = _term(k, m, p)
    shift = k * (ep / (p - ep)) + (m - k) * (ep / (1.0 - p - ep))
    if shift > 1.0:
        return value, math.inf
    return value, value * (rounding + math.expm1(shift)) + 4.0 * UNDERFLOW


def _tail_floats(
    k: float, ek: float, m: float, em: float, p: float, ep: float
) -> tuple[float, float]:
    k, m = nearest_whole(k, ek), nearest_whole(m, em)
    if _in_doubt(k, m, p, ep):
        return math.nan, math.nan
    if k <= 0.0 or k > m or p in (0.0, 1.0):
        return (1.0 if k <= m * p else 0.0), 0.0
    # Sum away from the mode, where the terms fall: the tail itself, or else its complement,
    # which is then about a half at most.
    upwards = (m + 1.0) * p < k
    j = k if upwards else k - 1.0
    first, rounding = _term(j, m, p)
    total, term, steps = 1.0, 1.0, 0.0
    while True:
        if upwards:
            ratio = (m - j) * p / ((j + 1.0) * (1.0 - p))
        else:
            ratio = j * (1.0 - p) / ((m - j + 1.0) * p)
        term *= ratio
        if term <= ROUNDOFF * (1.0 - ratio):
            break
        total += term
        steps += 1.0
        j += 1.0 if upwards else -1.0
    part = first * total
    value = part if upwards else 1.0 - part
    # Scaling p by 1 + x scales the tail by (1 + x)^k at most.
    shift = k * (ep / (p - ep))
    if shift > 1.0:
        return value, math.inf
    error = part * (rounding + (8.0 * steps + 4.0) * ROUNDOFF) + 4.0 * total * UNDERFLOW
    return value, error + value * (math.expm1(shift) + ROUNDOFF)


def _mass_formula(sympy: Any, k: Any, m: Any, p: Any) -> Any:
    if (k > m) is sympy.true or k.is_negative:
        return sympy.S.Zero
    return sympy.expand_func(sympy.binomial(m, k)) * p**k * (1 - p) ** (m - k)


def _tail_formula(sympy: Any, k: Any, m: Any, p: Any) -> Any:
    return (
        1 - sympy.Add(*(_mass_formula(sympy, sympy.S(j), m, p) for j in range(k)))
        if k.is_Integer
        else None
    )


_PYTHON_TERM = '''
def _binomial_term(k, m, p):
    """C(m, k) p^k (1 - p)^(m - k), with the powers of two kept apart so that none overflows."""
    mantissa, exponent = 1.0, 0
    p_mantissa, p_exponent = math.frexp(p)
    for taken in range(k):
        mantissa, shift = math.frexp(mantissa * p_mantissa * (m - taken) / (taken + 1))
        exponent += shift + p_exponent
    logarithm = (m - k) * math.log1p(-p)
    if logarithm < -1e9:
        return 0.0
    twos = math.floor(logarithm / math.log(2.0))
    return math.ldexp(mantissa * math.exp(logarithm - twos * math.log(2.0)), exponent + twos)
'''
_C_TERM = """
/* C(m, k) p^k (1 - p)^(m - k), with the powers of two kept apart so that none overflows. */
static double binomial_term(double k, double m, double p)
{
    int p_exponent, shift;
    const double p_mantissa = frexp(p, &p_exponent);
    double mantissa = 1.0, exponent = 0.0;
    for (double taken = 0.0; taken < k; taken++) {
        mantissa = frexp(mantissa * p_mantissa * (m - taken) / (taken + 1.0), &shift);
        exponent += shift + p_exponent;
    }
    const double logarithm = (m - k) * log1p(-p), twos = floor(logarithm / log(2.0));
    if (exponent + twos < -1100.0)
        return 0.0;
    return ldexp(mantissa * exp(logarithm - twos * log(2.0)), (int)(exponent + twos));
}
"""
_SHARED: dict[str, Any] = {
    "takes_any": True,
    "domain": {"m": "[0, inf)", "p": "[0, 1]"},
    "outside": lambda k, m, p: is_fractional(k) or is_fractional(m),
    "pointwise": True,
}
# The mass at k is the tail from k less that from k + 1. Counts have no derivative.
_TAIL_SLOPE = "m*binomial_pmf({}, max(m - 1, 0), p)"

define(
    "binomial_pmf(k, m, p)",
    **_SHARED,
    ball=_mass,
    complex_ball=partial(_continued, False),
    interval=_interval(is_tail=False),
    slopes=(None, None, f"{_TAIL_SLOPE.format('k - 1')} - {_TAIL_SLOPE.format('k')}"),
    floats=_mass_floats,
    written_out=_mass_formula,
    python=_PYTHON_TERM
    + '''
def _binomial_pmf(k, m, p):
    """The probability of k successes in m trials."""
    k, m = round(k), round(m)
    if m < 0 or not 0.0 <= p <= 1.0:
        return math.nan
    if k < 0 or k > m or p in (0.0, 1.0):
        return 1.0 if p in (0.0, 1.0) and k == m * p else 0.0
    return _binomial_term(k, m, p)
''',
    c=_C_TERM
    + """
/* The probability of k successes in m trials. */
static double binomial_pmf(double k, double m, double p)
{
    k = round(k), m = round(m);
    if (!(isfinite(k + m) && m >= 0.0 && p >= 0.0 && p <= 1.0))
        return NAN;
    if (k < 0.0 || k > m || p == 0.0 || p == 1.0)
        return (p == 0.0 || p == 1.0) && k == m * p;
    return binomial_term(k, m, p);
}
""",
)
define(
    "binomial_tail(k, m, p)",
    **_SHARED,
    ball=_tail,
    complex_ball=partial(_continued, True),
    interval=_interval(is_tail=True),
    slopes=(None, None, _TAIL_SLOPE.format("k - 1")),
    floats=_tail_floats,
    written_out=_tail_formula,
    python=_PYTHON_TERM
    + '''
def _binomial_tail(k, m, p):
    """The probability of k or more successes in m trials, summed away from the mode."""
    k, m = round(k), round(m)
    if m < 0 or not 0.0 <= p <= 1.0:
        return math.nan
    if k <= 0 or k > m or p in (0.0, 1.0):
        return 1.0 if k <= m * p else 0.0
    upwards = (m + 1.0) * p < k
    j = k if upwards else k - 1
    first, total, term = _binomial_term(j, m, p), 1.0, 1.0
    while True:
        if upwards:
            ratio = (m - j) * p / ((j + 1.0) * (1.0 - p))
        else:
            ratio = j * (1.0 - p) / ((m - j + 1.0) * p)
        term *= ratio
        if term <= 2.0**-53 * (1.0 - ratio):
            return first * total if upwards else 1.0 - first * total
        total += term
        j += 1 if upwards else -1
''',
    c=_C_TERM
    + """
/* The probability of k or more successes in m trials, summed away from the mode. */
static double binomial_tail(double k, double m, double p)
{
    k = round(k), m = round(m);
    if (!(isfinite(k + m) && m >= 0.0 && p >= 0.0 && p <= 1.0))
        return NAN;
    if (k <= 0.0 || k > m || p == 0.0 || p == 1.0)
        return k <= m * p;
    const int upwards = (m + 1.0) * p < k;
    double j = upwards ? k : k - 1.0, total = 1.0, term = 1.0;
    const double first = binomial_term(j, m, p);
    for (;; j += upwards ? 1.0 : -1.0) {
        const double ratio = upwards ? (m - j) * p / ((j + 1.0) * (1.0 - p))
                                     : j * (1.0 - p) / ((m - j + 1.0) * p);
        term *= ratio;
        if (term <= 0x1p-53 * (1.0 - ratio))
            return upwards ? first * total : 1.0 - first * total;
        total += term;
    }
}
""",
)
