"""Arithmetic whose relative error is bounded before the run, so that no bound need be carried.

If no product underflows, and no sum of rounded numbers cancels by more than a factor `allowance`,
each node's relative error is at most its `roundings` times 2^-53. The rules check just that.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from typing import Any

from ..symbolic.program import Op
from .float_rules import ROUNDOFF, Floats
from .verdicts import ACCEPTED_ERROR

# A result, and whether the conditions hold.
Checked = tuple[Floats, Any]

_NORMAL = 2 * sys.float_info.min
_ALLOWANCES = (256.0, 16.0, 4.0, 1.0)


def add(a: Floats, b: Floats, allowance: float) -> Checked:
    value = a + b
    return value, abs(a) + abs(b) <= allowance * abs(value)


def sub(a: Floats, b: Floats, allowance: float) -> Checked:
    value = a - b
    return value, abs(a) + abs(b) <= allowance * abs(value)


def mul(a: Floats, b: Floats) -> Checked:
    value = a * b
    return value, (abs(value) >= _NORMAL) | (a == 0.0) | (b == 0.0)


def dot(a: Floats, b: Floats, c: Floats, d: Floats, allowance: float) -> Checked:
    (first, first_holds), (second, second_holds) = mul(a, b), mul(c, d)
    value, holds = add(first, second, allowance)
    return value, holds & first_holds & second_holds


def div(a: Floats, b: Floats) -> Checked:
    value = a / b
    return value, ((abs(value) >= _NORMAL) | (a == 0.0)) & (abs(b) < math.inf)


def plan(
    code: Sequence[Sequence[int]], constants: Sequence[Sequence[float]], result: int
) -> list[float]:
    """The cancellation allowed at each row, 0 where none can harm; empty if none works."""
    for allowance in _ALLOWANCES:
        roundings: dict[int, float] = {}
        allowed = []
        for op, target, a, b, c, d in code:
            summed = 0.0
            if op == Op.INPUT or op == Op.CONSTANT:
                value, error = constants[a] if op == Op.CONSTANT else (1.0, 0.0)
                if error and not (value and error < math.inf):
                    return []
                found = error and error / abs(value) / ROUNDOFF
            elif op == Op.NEG:
                found = roundings[a]
            elif op == Op.MUL or op == Op.DIV:
                found = roundings[a] + roundings[b] + 1
            elif op == Op.ADD or op == Op.SUB or op == Op.DOT:
                summed = max(roundings[a], roundings[b])
                if op == Op.DOT:
                    summed = max(roundings[a] + roundings[b], roundings[c] + roundings[d]) + 1
                found = allowance * summed + 1
            else:
                return []
            roundings[target] = found
            allowed.append(allowance if summed else 0.0)
        if roundings[result] * ROUNDOFF <= ACCEPTED_ERROR:
            return allowed
    return []
