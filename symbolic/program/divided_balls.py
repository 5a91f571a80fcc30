"""Divided differences of exp in ball arithmetic, at equal and nearly equal points too.

exp[a, b] = (e^a - e^b)/(a - b) and exp[a, b, c] = (exp[a, b] - exp[b, c])/(a - c), continued to
equal points by their limits. By the Hermite-Genocchi formula, n! exp[x0, ..., xn] is a mean of e^x
between the points. So it is positive and symmetric, it rises with each point, and moving the
points by at most r changes it by a factor of at most e^r.
"""

from __future__ import annotations

from typing import Any

from flint import arb

_UNDEFINED = arb("nan")


def exp_divided(a: Any, b: Any) -> Any:
    a, b = arb(a), arb(b)
    return b.exp() * _from_zero(a - b)


def exp_divided2(a: Any, b: Any, c: Any) -> Any:
    low, middle, high = sorted((arb(a), arb(b), arb(c)), key=arb.mid)
    spread = high - low
    if spread > 0:
        return middle.exp() * (_from_zero(high - middle) - _from_zero(low - middle)) / spread
    if not (spread.is_finite() and middle.is_finite()):
        return _UNDEFINED
    return low.union(middle).union(high).exp() / 2


def _from_zero(gap: Any) -> Any:
    """exp[0, gap], taken at the midpoint so that dividing by a small gap costs no digits."""
    if not gap.is_finite():
        return _UNDEFINED
    centre = gap.mid()
    doubt = (gap - centre).exp()
    return doubt if centre.is_zero() else centre.expm1() / centre * doubt
