"""Binomial probabilities of scalars in float64, with error bounds as in float_rules."""

from __future__ import annotations

import math

from ...symbolic.program.program import Op
from .float_rules import ROUNDOFF, UNDERFLOW

# Beyond this many factors the bound is too wide to be accepted anyway.
_MAX_FACTORS = 2000
_LN2 = math.log(2.0)


def _whole(x: float, error: float) -> float:
    """The whole number that x stands for, or nan where that is in doubt."""
    if not (abs(x) < 2.0**52 and error < 0.25):
        return math.nan
    nearest = float(math.floor(x + 0.5))
    return nearest if abs(x - nearest) <= error else math.nan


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


def pmf(k: float, ek: float, m: float, em: float, p: float, ep: float) -> tuple[float, float]:
    k, m = _whole(k, ek), _whole(m, em)
    if _in_doubt(k, m, p, ep):
        return math.nan, math.nan
    if k < 0.0 or k > m or p in (0.0, 1.0):
        return (1.0 if k == m * p and p in (0.0, 1.0) else 0.0), 0.0
    value, rounding = _term(k, m, p)
    shift = k * (ep / (p - ep)) + (m - k) * (ep / (1.0 - p - ep))
    if shift > 1.0:
        return value, math.inf
    return value, value * (rounding + math.expm1(shift)) + 4.0 * UNDERFLOW


def tail(k: float, ek: float, m: float, em: float, p: float, ep: float) -> tuple[float, float]:
    k, m = _whole(k, ek), _whole(m, em)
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


HELPERS = (_whole, _term, _in_doubt)
RULES = {Op.BINOMIAL_PMF: pmf, Op.BINOMIAL_TAIL: tail}
