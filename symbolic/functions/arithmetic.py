"""Sums, products, quotients and pi."""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from flint import arb

from ..arithmetic import floats, series
from ..arithmetic.balls import UNDEFINED
from .record import define

_ENTIRE: dict[str, Any] = {"takes_any": True, "complex_ball": True, "typed": False}


def _operation(rule: Callable[..., Any]) -> dict[str, Any]:
    """For one that every kind of number has as an operator."""
    return _ENTIRE | {
        "ball": rule,
        "interval": rule,
        "series": rule,
        "folds": rule,
        "sympy": lambda _, *x: rule(*x),
    }


define("add(a, b)", **_operation(operator.add), slopes=("1", "1"), floats=floats.add)
define("sub(a, b)", **_operation(operator.sub), slopes=("1", "-1"), floats=floats.sub)
define("mul(a, b)", **_operation(operator.mul), slopes=("b", "a"), floats=floats.mul)
define(
    "dot(a, b, c, d)",
    **_operation(lambda a, b, c, d: a * b + c * d) | {"folds": None},
    slopes=("b", "a", "d", "c"),
    floats=floats.dot,
)
define(
    "negate(x)",
    **_operation(operator.neg),
    slopes=("-1",),
    floats=lambda a, ea: (-a, ea),
    units="same",
)
define(
    "div(a, b)",
    **_ENTIRE,
    ball=lambda a, b: UNDEFINED if b == 0 else a / b,
    outside=lambda a, b: b == 0,
    folds=operator.truediv,
    interval=operator.truediv,
    slopes=("1/b", "-(y/b)"),
    series=lambda a, b: a * series.inverse(b),
    floats=floats.div,
    sympy=lambda _, a, b: a / b,
)
define(
    "reciprocal(x)",
    definition="div(1, x)",
    slopes=("-(y*y)",),
    facts=("x*y == 1",),
    typed=False,
    sympy=lambda _, x: 1 / x,
)
define(
    "pi()",
    **_ENTIRE,
    ball=arb.pi,
    python="math.pi",
    c="3.141592653589793",
    series=lambda: series.constant(arb.pi()),
    facts=("y > 3", "y < 22/7"),
    sympy=lambda sympy: sympy.pi,
)
# Its second argument only states the dimension.
define("measured(x, unit)", definition="x", typed=False, sympy=lambda _, x, unit: x)
# It only holds its operands together, for a reduction, which may have any number of them.
define(
    "pack(a, b, c, d)",
    **_operation(lambda a, b, c, d: a) | {"folds": None},
    slopes=("0", "0", "0", "0"),
    floats=lambda a, ea, b, eb, c, ec, d, ed: (a, ea),
)
