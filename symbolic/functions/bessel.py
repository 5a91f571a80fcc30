"""Bessel's functions."""

from __future__ import annotations

import math
from typing import Any

from ..arithmetic.balls import INFINITY, UNDEFINED, ZERO, Real, is_fractional, persistent
from ..arithmetic.floats import LIBRARY, ROUNDOFF, SPECIAL
from ..arithmetic.intervals import Interval, by_ball, by_corners
from .record import define


def _first_kind(method: str) -> dict[str, Any]:
    """Of a whole order it is entire. Otherwise it is real only from 0 on."""

    def rule(v: Real, x: Real) -> Real:
        if v.is_exact() and v.imag == 0 and v.real.is_integer():
            return getattr(x, method)(v)
        if x == 0:
            return ZERO if v.real > 0 else UNDEFINED
        return getattr(x, method)(v) if x.real > 0 else UNDEFINED

    return {
        "ball": persistent(rule),
        "complex_ball": True,
        "outside": lambda v, x: is_fractional(v) and (x < 0 or (x == 0 and v < 0)),
    }


def _besseli_interval(v: Interval, x: Interval) -> Interval:
    """For positive arguments it falls with the order, and rises with x."""
    order = abs(v) if v.low == v.high and v.low.is_integer() else v
    if order.low >= 0 and x.low >= 0:
        return by_corners(_BESSELI.enclose, [order, x], [-1, 1]).clipped(ZERO, INFINITY)
    return by_ball(_BESSELI.enclose, [v, x])


def _besseli_floats(v: float, ev: float, x: float, ex: float) -> tuple[float, float]:
    """By its series of positive terms (NIST DLMF 10.25.2)."""
    whole = ev == 0.0 and abs(v) < 170.0 and v == math.floor(v)
    sign = -1.0 if whole and x < 0.0 and v % 2.0 else 1.0
    order, half = (abs(v), abs(x) / 2.0) if whole else (v, x / 2.0)
    if (whole or v > 2.0 * ev) and x == 0.0 and ex == 0.0:
        return (0.0 if v else 1.0), 0.0
    usable = (whole or 2.0 * ev < v < 170.0) and ex < 1e-6 * half and 1e-300 < half < 350.0
    if not (usable and abs(order * math.log(half)) < 690.0):
        return math.nan, math.nan
    total, term, k, ratio = 1.0, 1.0, 0.0, 1.0
    while ratio > 0.5 or term > ROUNDOFF * total:
        k += 1.0
        ratio = half * half / (k * (order + k))
        term *= ratio
        total += term
    first = half**order / math.gamma(order + 1.0)
    by_order = (ev + (0.0 if whole else ROUNDOFF * (order + 1.0))) * (
        abs(math.log(half)) + math.log(order + k + 1.0) + 1.0
    )
    relative = (
        SPECIAL + LIBRARY + (6.0 * k + 4.0) * ROUNDOFF + by_order + ex * (order / half / 2.0 + 1.0)
    )
    if not (first > 1e-300 and relative < 1e-3):
        return math.nan, math.nan
    return sign * first * total, 1.01 * relative * first * total


_BESSELI = define(
    "besseli(v, x)",
    **_first_kind("bessel_i"),
    interval=_besseli_interval,
    slopes=(None, "(besseli(v - 1, x) + besseli(v + 1, x))/2"),
    floats=_besseli_floats,
    pointwise=True,
    sympy="besseli",
)
define("besselj(v, x)", **_first_kind("bessel_j"), sympy="besselj")

_RIGHT_OF_ZERO: dict[str, Any] = {"complex_ball": True, "domain": {"x": "(0, inf)"}}

define(
    "besselk(v, x)", **_RIGHT_OF_ZERO, ball=persistent(lambda v, x: x.bessel_k(v)), sympy="besselk"
)
define(
    "bessely(v, x)", **_RIGHT_OF_ZERO, ball=persistent(lambda v, x: x.bessel_y(v)), sympy="bessely"
)
