"""Float rules in few vector instructions, for the terms of long sums.

They give up what a sum does not need: a zero does not stay exact, and exp has no relative
accuracy below 1e-278.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable

import numpy as np

from ...symbolic.arithmetic.floats import ROUNDOFF, Bounded, pick
from ...symbolic.functions import Op, error_window
from ..llvm.elementary import LOG2, polynomial, power_of_two
from ..llvm.lanes import Lanes, fused

_LOWEST, _HIGHEST = -640.0, 700.0
_EXP_FLOOR = 2 * math.exp(_LOWEST)
# The series leaves out under 80 roundings' worth, and its arithmetic adds under 10.
_EXP_ERROR = 96 * ROUNDOFF


def mul(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value = a * b
    rounding = fused(abs(value), ROUNDOFF, sys.float_info.min)
    return value, fused(ea, abs(b) + eb, fused(abs(a), eb, rounding))


def exp(a: Lanes, ea: Lanes) -> Bounded:
    """2^k exp(r), with |r| < 0.3466 and Taylor's series to r^11."""
    x = pick(a > _LOWEST, a, _LOWEST)
    k = np.rint(x * (1 / LOG2[0]))
    r = fused(k, -LOG2[1], fused(k, -LOG2[0], x))
    value = polynomial(r, [1 / math.factorial(n) for n in range(12)]) * power_of_two(k)
    doubt = pick(a + ea < _LOWEST, 0.0, ea)
    error = fused(value, fused(doubt, 1.001, _EXP_ERROR), _EXP_FLOOR)
    return value, pick((doubt < 0.001) & (a < _HIGHEST), error, math.inf)


def narrow_window(c: Lanes, ec: Lanes, h: Lanes, eh: Lanes) -> Bounded:
    return mul(*exp(*mul(-c, ec, c, ec)), *error_window.window_series(c, ec, h, eh))


RULES: dict[int, Callable[..., Bounded]] = {Op.MUL: mul, Op.EXP: exp}
