"""Divided differences of exp of scalars in float64, with error bounds as in float_rules.

They are defined in `symbolic.divided_balls`, with the fact that bounds the operands' effect.
"""

from __future__ import annotations

import math

from ...symbolic.program.program import Op
from .float_rules import LIBRARY, UNDERFLOW

_LARGEST_EXPONENT = 709.0
# The first term left out is under 1e-19 of the sum.
_TERMS = 21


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


def first(a: float, ea: float, b: float, eb: float) -> tuple[float, float]:
    if not abs(a) + abs(b) < math.inf:
        return math.nan, math.nan
    return _scaled(max(a, b), _decay(abs(a - b)), ea + eb, 3.0 * LIBRARY)


def second(a: float, ea: float, b: float, eb: float, c: float, ec: float) -> tuple[float, float]:
    if not abs(a) + abs(b) + abs(c) < math.inf:
        return math.nan, math.nan
    high, middle, low = max(a, b, c), max(min(a, b), min(max(a, b), c)), min(a, b, c)
    return _scaled(high, _decay2(high - middle, high - low), ea + eb + ec, 16.0 * LIBRARY)


HELPERS = (_decay, _decay2, _scaled)
RULES = {Op.EXP_DIVIDED: first, Op.EXP_DIVIDED2: second}
