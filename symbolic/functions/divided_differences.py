"""Divided differences of exp, at equal and nearly equal points too.

exp[a, b] = (e^a - e^b)/(a - b) and exp[a, b, c] = (exp[a, b] - exp[b, c])/(a - c), continued to
equal points by their limits. By the Hermite-Genocchi formula, n! exp[x0, ..., xn] is a mean of e^x
between the points. So it is positive and symmetric, it rises with each point, and moving the
points by at most r changes it by a factor of at most e^r.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from flint import arb

from ..arithmetic.balls import ZERO, Real
from ..arithmetic.floats import LIBRARY, UNDERFLOW
from ..arithmetic.intervals import Interval, by_corners, up
from .record import FUNCTIONS, define

_LARGEST_EXPONENT = 709.0
# The first term left out is under 1e-19 of the sum.
_TERMS = 21


def _first(a: Real, b: Real) -> Real:
    return b.exp() * _from_zero(a - b)


def _second(a: Real, b: Real, c: Real) -> Real:
    low, middle, high = sorted((a, b, c), key=arb.mid)
    spread = high - low
    if spread > 0:
        return middle.exp() * (_from_zero(high - middle) - _from_zero(low - middle)) / spread
    return low.union(middle).union(high).exp() / 2


def _from_zero(gap: Real) -> Real:
    """exp[0, gap], taken at the midpoint so that dividing by a small gap costs no digits."""
    centre = gap.mid()
    doubt = (gap - centre).exp()
    return doubt if centre.is_zero() else centre.expm1() / centre * doubt


def _interval(name: str) -> Callable[..., Interval]:
    def rule(*points: Interval) -> Interval:
        found = by_corners(FUNCTIONS[name].enclose, points, [1] * len(points))
        return found.clipped(ZERO, up(max(x.high for x in points).exp()))

    return rule


def _decay(gap: float) -> float:
    """exp[0, -gap], for gap >= 0."""
    return 1.0 if gap == 0.0 else -math.expm1(-gap) / gap


def _decay2(near: float, far: float) -> float:
    """exp[0, -near, -far], for 0 <= near <= far."""
    if far >= 1.0:
        # The two terms sum to under 6.2 times their difference.
        return (_decay(near) - math.exp(-near) * _decay(far - near)) / far
    # Taylor's series about the lowest point, in which every term is positive.
    total, symmetric, power, factorial = 0.0, 0.0, 1.0, 1.0
    for order in range(_TERMS):
        symmetric = far * symmetric + power
        power *= far - near
        factorial *= order + 2
        total += symmetric / factorial
    return math.exp(-far) * total


def _scaled(highest: float, part: float, doubt: float, rounding: float) -> tuple[float, float]:
    if not (highest < _LARGEST_EXPONENT and doubt < 1.0 and part > 1e-290):
        return math.nan, math.nan
    value = math.exp(highest) * part
    return value, (value + UNDERFLOW) * (math.expm1(doubt) + rounding) + UNDERFLOW


def _first_floats(a: float, ea: float, b: float, eb: float) -> tuple[float, float]:
    if not abs(a) + abs(b) < math.inf:
        return math.nan, math.nan
    return _scaled(max(a, b), _decay(abs(a - b)), ea + eb, 3.0 * LIBRARY)


def _second_floats(
    a: float, ea: float, b: float, eb: float, c: float, ec: float
) -> tuple[float, float]:
    if not abs(a) + abs(b) + abs(c) < math.inf:
        return math.nan, math.nan
    high, middle, low = max(a, b, c), max(min(a, b), min(max(a, b), c)), min(a, b, c)
    return _scaled(high, _decay2(high - middle, high - low), ea + eb + ec, 16.0 * LIBRARY)


def _written_out(sympy: Any, *points: Any) -> Any:
    ordered = sorted(points, key=sympy.default_sort_key)
    if ordered[0] == ordered[-1]:
        return sympy.exp(ordered[0]) / sympy.factorial(len(points) - 1)
    change = _written_out(sympy, *ordered[:-1]) - _written_out(sympy, *ordered[1:])
    return change / (ordered[0] - ordered[-1])


_PYTHON_DECAY = '''
def _decay(gap):
    """(1 - exp(-gap))/gap."""
    return -math.expm1(-gap) / gap if gap else 1.0
'''
_C_DECAY = """
/* (1 - exp(-gap))/gap. */
static double decay(double gap)
{
    return gap == 0.0 ? 1.0 : -expm1(-gap) / gap;
}
"""

# Differentiating by a point repeats it. The slopes are positive and sum to y.
define(
    "exp_divided(a, b)",
    facts=("y > 0",),
    ball=_first,
    complex_ball=lambda a, b: b.exp() * (a - b).hypgeom_1f1(1, 2),
    interval=_interval("exp_divided"),
    slopes=tuple(f"within(exp_divided2(a, b, {x}), 0, y)" for x in "ab"),
    floats=_first_floats,
    pointwise=True,
    written_out=_written_out,
    python=_PYTHON_DECAY
    + '''
def _exp_divided(a, b):
    """(exp(a) - exp(b))/(a - b), or its limit."""
    return math.exp(max(a, b)) * _decay(abs(a - b))
''',
    c=_C_DECAY
    + """
/* (exp(a) - exp(b))/(a - b), or its limit. */
static double exp_divided(double a, double b)
{
    return exp(fmax(a, b)) * decay(fabs(a - b));
}
""",
)
define(
    "exp_divided2(a, b, c)",
    facts=("y > 0",),
    ball=_second,
    interval=_interval("exp_divided2"),
    slopes=tuple(f"within(exp_divided3(a, b, c, {x}), 0, y)" for x in "abc"),
    floats=_second_floats,
    pointwise=True,
    written_out=_written_out,
    python=_PYTHON_DECAY
    + '''
def _decay2(near, far):
    """The divided difference exp[0, -near, -far], for 0 <= near <= far."""
    if far >= 1.0:
        return (_decay(near) - math.exp(-near) * _decay(far - near)) / far
    total, symmetric, power, factorial = 0.0, 0.0, 1.0, 1.0
    for order in range(21):
        symmetric = far * symmetric + power
        power *= far - near
        factorial *= order + 2
        total += symmetric / factorial
    return math.exp(-far) * total

def _exp_divided2(a, b, c):
    """The divided difference exp[a, b, c]."""
    low, middle, high = sorted((a, b, c))
    return math.exp(high) * _decay2(high - middle, high - low)
''',
    c=_C_DECAY
    + """
/* The divided difference exp[0, -low, -high], for 0 <= low <= high. */
static double decay2(double low, double high)
{
    if (high >= 1.0)
        return (decay(low) - exp(-low) * decay(high - low)) / high;
    double total = 0.0, symmetric = 0.0, power = 1.0, factorial = 1.0;
    for (int order = 0; order < 21; order++) {
        symmetric = high * symmetric + power;
        power *= high - low;
        factorial *= order + 2;
        total += symmetric / factorial;
    }
    return exp(-high) * total;
}

/* The divided difference exp[a, b, c]. */
static double exp_divided2(double a, double b, double c)
{
    const double high = fmax(fmax(a, b), c), low = fmin(fmin(a, b), c);
    const double middle = fmax(fmin(a, b), fmin(fmax(a, b), c));
    return isnan(a + b + c) ? NAN : exp(high) * decay2(high - middle, high - low);
}
""",
)
_LOW, _MIDDLE, _HIGH = "min(a, b, c)", "max(min(a, b), min(max(a, b), c))", "max(a, b, c)"
# exp[a, b, c, x], where x is one of a, b and c. The divisor is zero only where all are equal.
define(
    "exp_divided3(a, b, c, x)",
    definition=f"select({_HIGH} - {_LOW}, "
    f"(exp_divided2({_MIDDLE}, {_HIGH}, x) - exp_divided2({_LOW}, {_MIDDLE}, x))"
    f"/({_HIGH} - {_LOW}), exp((a + b + c + x)/4)/6)",
    typed=False,
)
