"""The inverses of the error function and of its complement."""

from __future__ import annotations

import math
from collections.abc import Callable

from flint import acb, arb

from ..arithmetic.balls import UNDEFINED, Real, monotonic
from ..arithmetic.floats import ROUNDOFF, SPECIAL, UNDERFLOW
from .record import define

_HALF_ROOT_PI = math.sqrt(math.pi) / 2


def _inverse(level: float, tail: float, error: float) -> tuple[float, float]:
    """The y with erf(y) = level >= 0, or erfc(y) = tail; the smaller of the two is exact.

    By Newton's method, on the logarithm in the tail. The bound comes from the last residual.
    """
    if not (tail > 1e-300 and error < 1e-6 * tail):
        return math.nan, math.nan
    y = level * _HALF_ROOT_PI if level <= 0.5 else 0.9 * math.sqrt(-math.log(tail))
    for _ in range(8):
        per_level = _HALF_ROOT_PI * math.exp(y * y)
        if level <= 0.5:
            residual = step = level - math.erf(y)
        else:
            reached = math.erfc(y)
            residual, step = reached - tail, reached * math.log(reached / tail)
        if abs(step) * per_level <= 2.0 * ROUNDOFF * y:
            break
        y += step * per_level
    else:
        return math.nan, math.nan
    bound = 1.01 * per_level * (abs(residual) + SPECIAL * min(level, tail) + error)
    return y, bound + (UNDERFLOW if level else 0.0)


def _erfinv_floats(x: float, ex: float) -> tuple[float, float]:
    value, error = _inverse(abs(x), 1.0 - abs(x), ex)
    return math.copysign(value, x), error


def _erfcinv_floats(x: float, ex: float) -> tuple[float, float]:
    value, error = _inverse(abs(1.0 - x), min(x, 2.0 - x), ex)
    return math.copysign(value, 1.0 - x), error


def _continued(inverse: Callable[[Real], Real], sign: int) -> Callable[[Real], Real]:
    """The y that solves y' = sign sqrt(pi)/2 exp(y^2) stays in a ball that Picard's map keeps."""

    def rule(x: Real) -> Real:
        start, moved = inverse(x.real.mid()), x - x.real.mid()
        around = acb(start)
        for _ in range(6):
            found = start + sign * moved * arb.pi().sqrt() / 2 * (around * around).exp()
            if around.contains(found):
                return found
            reach = arb(0, ((found - start).abs_upper() * 1.25).upper())
            around = start + acb(reach, reach)
        return UNDEFINED

    return rule


define(
    "erfinv(x)",
    complex_ball=_continued(arb.erfinv, 1),
    ball=lambda x: monotonic(arb.erfinv, x),
    domain={"x": "(-1, 1)"},
    trends=(1,),
    slopes=("sqrt(pi)/2*exp(y^2)",),
    floats=_erfinv_floats,
    pointwise=True,
    sympy="erfinv",
)
define(
    "erfcinv(x)",
    complex_ball=_continued(arb.erfcinv, -1),
    ball=lambda x: monotonic(arb.erfcinv, x),
    domain={"x": "(0, 2)"},
    trends=(-1,),
    slopes=("-sqrt(pi)/2*exp(y^2)",),
    floats=_erfcinv_floats,
    pointwise=True,
    sympy="erfcinv",
)
