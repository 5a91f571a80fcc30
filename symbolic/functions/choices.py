"""Functions that take one of several branches. A condition holds where it is above 0."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import arb

from ..arithmetic import series
from ..arithmetic.balls import NO_VALUE, ONE, UNDEFINED, ZERO, Real, is_finite
from ..arithmetic.floats import Bounded, Floats, pick
from ..arithmetic.intervals import Interval
from .record import define


def _branch(test: Real, positive: Real, otherwise: Real) -> Real:
    """Off the real line, a function stays on the branch that the real part takes."""
    return positive if test.real > 0 else otherwise if test.real < 0 or test == 0 else UNDEFINED


def _select(test: Real, positive: Real, otherwise: Real) -> Real:
    if test > 0:
        return positive
    if test <= 0:
        return otherwise
    return arb(positive).union(arb(otherwise)) if is_finite(test) else UNDEFINED


def _select_lacks_value(test: Real, positive: Real, otherwise: Real) -> bool:
    taken = [positive] * (not test <= 0) + [otherwise] * (not test > 0)
    return test is NO_VALUE or all(branch is NO_VALUE for branch in taken)


def _select_interval(test: Interval, positive: Interval, otherwise: Interval) -> Interval:
    taken = [positive] * bool(test.high > 0) + [otherwise] * bool(test.low <= 0)
    defined = test.defined and all(branch.defined for branch in taken)
    return Interval(min(x.low for x in taken), max(x.high for x in taken), defined)


def _select_floats(a: Floats, ea: Floats, b: Floats, eb: Floats, c: Floats, ec: Floats) -> Bounded:
    certain = (abs(a) > 2.0 * ea) | ((a == 0.0) & (ea == 0.0))
    return pick(a > 0.0, b, c), pick(certain, pick(a > 0.0, eb, ec), math.inf)


define(
    "select(test, a, b)",
    ball=_select,
    takes_any=True,
    complex_ball=_branch,
    lacks_value=_select_lacks_value,
    interval=_select_interval,
    slopes=("0", "select(test, 1, 0)", "select(test, 0, 1)"),
    switch="test",
    jumps=True,
    series=series.chosen,
    floats=_select_floats,
    facts=("(y - a)*(y - b) == 0",),
    units="same",
    typed=False,
    reads={
        "Heaviside(x, at)": "select(x, 1, select(-x, 0, at))",
        "re(x)": "x",
        "im(x)": "0*x",
        "conjugate(x)": "x",
        "arg(x)": "select(-x, pi, 0/x)",
        "KroneckerDelta(a, b)": "select(abs(a - b), 0, 1)",
    },
    sympy=lambda sympy, test, a, b: sympy.Piecewise((a, test > 0), (b, True)),
)


def _both(a: Real, b: Real) -> Real:
    if a <= 0 or b <= 0:
        return arb(0)
    if a > 0 and b > 0:
        return arb(1)
    return arb(0).union(arb(1)) if is_finite(a) and is_finite(b) else UNDEFINED


def _both_interval(a: Interval, b: Interval) -> Interval:
    if any(x.high <= 0 for x in (a, b)):
        fails_throughout = any(x.defined and x.high <= 0 for x in (a, b))
        return Interval(ZERO, ZERO, fails_throughout)
    return Interval(ONE if a.low > 0 and b.low > 0 else ZERO, ONE, a.defined and b.defined)


def _both_floats(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    fails = (a <= -2.0 * ea) & (ea < math.inf) | (b <= -2.0 * eb) & (eb < math.inf)
    holds = (a > 2.0 * ea) & (b > 2.0 * eb)
    return pick(holds, 1.0, 0.0), pick(fails | holds, 0.0, math.inf)


# 1 or 0. A condition that fails decides, even if the other has no value.
define(
    "both(a, b)",
    ball=_both,
    takes_any=True,
    complex_ball=lambda a, b: (
        ZERO if b.real < 0 or b == 0 else _branch(a, _branch(b, ONE, ZERO), ZERO)
    ),
    lacks_value=lambda a, b: (
        (a is NO_VALUE or b is NO_VALUE) and all(x is NO_VALUE or x > 0 for x in (a, b))
    ),
    interval=_both_interval,
    slopes=("0", "0"),
    switch="min(a, b)",
    jumps=True,
    floats=_both_floats,
    typed=False,
    sympy=lambda sympy, a, b: sympy.Piecewise((1, (a > 0) & (b > 0)), (0, True)),
    python='''
def _both(a, b):
    """1 if both are above 0. One that is not decides, even if the other is nan."""
    return 0.0 if a <= 0.0 or b <= 0.0 else 1.0 if a > 0.0 and b > 0.0 else math.nan
''',
    c="""
/* 1 if both are above 0. One that is not decides, even if the other is NAN. */
static double both(double a, double b)
{
    return a <= 0.0 || b <= 0.0 ? 0.0 : a > 0.0 && b > 0.0 ? 1.0 : NAN;
}
""",
)
define(
    "abs(x)",
    ball=abs,
    folds=abs,
    takes_any=True,
    complex_ball=lambda x: _branch(x, x, -x),
    interval=abs,
    slopes=("select(-x, -1, 1)",),
    switch="x",
    series=lambda x: series.chosen(x, x, -x) if x.length() > 1 else series.constant(abs(x[0])),
    floats=lambda a, ea: (abs(a), ea),
    facts=("y >= 0", "y^2 == x^2"),
    units="same",
    sympy="Abs",
    python="abs",
    c="fabs",
)


def _minimum_floats(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    both = ea + eb
    apart = abs(a - b) > 2.0 * both
    # Adding 0 * (a + b) lets an undefined operand spoil the bound.
    return pick(a < b, a, b), pick(apart, pick(a < b, ea, eb), both) + 0.0 * (a + b)


def _maximum_floats(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, error = _minimum_floats(-a, ea, -b, eb)
    return -value, error


def _extreme(pick: Callable[[Real, Real], Real]) -> dict[str, Any]:
    """The rules that min and max share."""
    name = pick.__name__

    def ball(a: Real, b: Real) -> Real:
        if not (is_finite(a) and is_finite(b)):
            return UNDEFINED
        # Comparisons of balls are true only when they are certain.
        return pick(a, b) if a <= b or b <= a else getattr(arb(a), name)(arb(b))

    def interval(a: Interval, b: Interval) -> Interval:
        return Interval(pick(a.low, b.low), pick(a.high, b.high), a.defined and b.defined)

    rules = {
        "ball": ball,
        "takes_any": True,
        "interval": interval,
        "switch": "a - b",
        "folds": pick,
    }
    names = {"sympy": name.title(), "python": name, "c": f"f{name}"}
    return rules | names | {"units": "same", "chains": True}


define(
    "min(a, b)",
    **_extreme(min),
    complex_ball=lambda a, b: _branch(a - b, b, a),
    slopes=("select(b - a, 1, 0)", "select(b - a, 0, 1)"),
    series=lambda a, b: series.chosen(a - b, b, a),
    floats=_minimum_floats,
    facts=("a >= y", "b >= y", "(a - y)*(b - y) == 0"),
)
define(
    "max(a, b)",
    **_extreme(max),
    complex_ball=lambda a, b: _branch(a - b, a, b),
    slopes=("select(a - b, 1, 0)", "select(a - b, 0, 1)"),
    series=lambda a, b: series.chosen(a - b, a, b),
    floats=_maximum_floats,
    facts=("y >= a", "y >= b", "(y - a)*(y - b) == 0"),
)
# Bounds that always hold change no value, but they tighten an interval that cancels.
define(
    "within(x, low, high)",
    definition="max(low, min(x, high))",
    typed=False,
    sympy=lambda _, x, low, high: x,
)
