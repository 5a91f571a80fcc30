"""Functions that are constant between their jumps."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb, fmpq

from ..arithmetic import series
from ..arithmetic.balls import UNDEFINED, Real, is_exact, is_finite
from ..arithmetic.floats import Bounded, Floats, pick
from .record import define


def _stepwise(ball: Callable[[Real], Real], is_jump: Callable[[Real], Any]) -> dict[str, Any]:
    """The rules of a function that never falls. `is_jump` says whether a ball may hold a step."""

    def level(x: Real) -> Real:
        return UNDEFINED if is_jump(x.real) and not x.is_exact() else ball(x.real)

    return {
        "ball": lambda x: ball(x) if is_finite(x) else UNDEFINED,
        "takes_any": True,
        "complex_ball": level,
        "trends": (1,),
        "slopes": ("0",),
        "jumps": True,
        "series": lambda x: (
            series.nothing() if x.length() > 1 and is_jump(x[0]) else series.constant(ball(x[0]))
        ),
    }


def _floor(x: Real) -> Real:
    return fmpq(x.floor()) if is_exact(x) else x.floor()


def _floor_floats(a: Floats, ea: Floats) -> Bounded:
    value = np.floor(a)
    inside = (a - value > 2.0 * ea) & (value + 1.0 - a > 2.0 * ea)
    return value, pick(inside | (ea == 0.0), 0.0, math.inf)


define(
    "floor(x)",
    **_stepwise(_floor, arb.contains_integer),
    folds=lambda x: Fraction(math.floor(x)),
    switch="x - floor(x)",
    floats=_floor_floats,
    facts=("x >= y", "y + 1 > x"),
    sympy="floor",
    reads={"Mod(a, b)": "a - b*floor(a/b)", "frac(x)": "x - floor(x)"},
    python="""
def _floor(x):
    return float(math.floor(x))
""",
    c="floor",
)


def _ceil_floats(a: Floats, ea: Floats) -> Bounded:
    value, error = _floor_floats(-a, ea)
    return 0.0 - value, error


define(
    "ceil(x)",
    **_stepwise(lambda x: fmpq(x.ceil()) if is_exact(x) else x.ceil(), arb.contains_integer),
    folds=lambda x: Fraction(math.ceil(x)),
    switch="ceil(x) - x",
    floats=_ceil_floats,
    facts=("y >= x", "x + 1 > y"),
    sympy="ceiling",
    python="""
def _ceil(x):
    return float(math.ceil(x))
""",
    c="ceil",
)


def _sign_floats(a: Floats, ea: Floats) -> Bounded:
    value = pick(a > 0.0, 1.0, pick(a < 0.0, -1.0, 0.0))
    return value, pick((abs(a) > 2.0 * ea) | ((a == 0.0) & (ea == 0.0)), 0.0, math.inf)


define(
    "sign(x)",
    **_stepwise(lambda x: arb(x).sgn(), lambda x: x.contains(0)),
    image="[-1, 1]",
    switch="abs(x)",
    floats=_sign_floats,
    facts=("x*y >= 0", "1 >= y^2", "x*y^2 == x"),
    units="alike",
    sympy="sign",
    python="""
def _sign(x):
    return 1.0 if x > 0.0 else -1.0 if x < 0.0 else x
""",
    c="""
static double sign(double x)
{
    return x > 0.0 ? 1.0 : x < 0.0 ? -1.0 : x;
}
""",
)
