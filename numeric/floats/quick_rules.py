"""Arithmetic whose relative error is bounded before the run, so that no bound need be carried.

If no product underflows, and no sum of rounded numbers cancels by more than a factor `allowance`,
each node's relative error is at most its `roundings` times 2^-53. The rules check just that.
"""

from __future__ import annotations

import math
import sys
from typing import Any

import numpy as np

from ...symbolic.arithmetic.floats import ROUNDOFF, Floats
from ...symbolic.functions import Op
from .acceptance import ACCEPTED_ERROR

# A result, and whether the conditions hold.
Checked = tuple[Floats, Any]

_NORMAL = 2 * sys.float_info.min
_FAR_FROM_UNDERFLOW = 2.0**-960
_ALLOWANCES = (256.0, 16.0, 4.0, 1.0)
_INPUT, _CONSTANT, _NEG = Op.INPUT, Op.CONSTANT, Op.NEGATE
_ADD, _SUB, _MUL, _DIV, _DOT = Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.DOT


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


def positive_dot(a: Floats, b: Floats, c: Floats, d: Floats) -> Checked:
    """For terms that are not negative: nothing cancels, and no underflow shows in such a sum."""
    first, second = a * b, c * d
    value = first + second
    return value, (value >= _FAR_FROM_UNDERFLOW) & (first >= 0.0) & (second >= 0.0)


def div(a: Floats, b: Floats) -> Checked:
    value = a / b
    return value, ((abs(value) >= _NORMAL) | (a == 0.0)) & (abs(b) < math.inf)


# Each operation's rule, and for a sum another that takes an allowance.
RULES: dict[int, tuple[Any, Any]] = {
    _NEG: (lambda a: (-a, True), None),
    _ADD: (lambda a, b: (a + b, True), add),
    _SUB: (lambda a, b: (a - b, True), sub),
    _MUL: (mul, None),
    _DIV: (div, None),
    _DOT: (positive_dot, dot),
}


def plan(code: Any, constants: Any, registers: int, results: Any) -> Any:
    """The cancellation allowed at each row, 0 where none can harm; empty if none works.

    It uses only what numba can compile.
    """
    roundings, allowed = np.zeros(registers), np.zeros(len(code))
    for allowance in _ALLOWANCES:
        for row in range(len(code)):
            op, a, b, c, d = code[row, 0], code[row, 2], code[row, 3], code[row, 4], code[row, 5]
            summed = found = 0.0
            if op == _CONSTANT and constants[a, 1] != 0.0:
                if not constants[a, 1] < 1e-9 * abs(constants[a, 0]):
                    return allowed[:0]
                found = constants[a, 1] / abs(constants[a, 0]) / ROUNDOFF
            elif op == _NEG:
                found = roundings[a]
            elif op in (_MUL, _DIV):
                found = roundings[a] + roundings[b] + 1
            elif op in (_ADD, _SUB, _DOT):
                summed = max(roundings[a], roundings[b])
                if op == _DOT:
                    summed = max(roundings[a] + roundings[b], roundings[c] + roundings[d]) + 1
                found = allowance * summed + 1
            elif op != _INPUT and op != _CONSTANT:
                return allowed[:0]
            # Held below overflow; anything this large is refused in the end.
            roundings[code[row, 1]] = min(found, 1e100)
            allowed[row] = allowance if summed else 0.0
        if roundings[results].max() * ROUNDOFF <= ACCEPTED_ERROR:
            return allowed
    return allowed[:0]
