"""Operations whose relative error is bounded before the run, so that no bound need be carried.

If nothing underflows, and no step magnifies its operands' errors by more than its allowance, each
node's relative error is at most its `roundings` times 2^-53. The rules check just that, on
the kernel's lanes, and give nan where it fails.
"""

from __future__ import annotations

import math
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ...symbolic.arithmetic.floats import LIBRARY, ROUNDOFF, Floats, pick
from ...symbolic.functions import ARITY, BY_CODE, Function, Op
from .acceptance import ACCEPTED_ERROR

_NORMAL = 2 * sys.float_info.min
_FAR_FROM_UNDERFLOW = 2.0**-960
_ALLOWANCES = (1024.0, 256.0, 64.0, 32.0, 16.0, 8.0, 4.0, 2.0, 1.0)
# The allowance of a step whose operands are exact.
UNLIMITED = 1e300
_INPUT, _CONSTANT, _SELECT, _POWER = Op.INPUT, Op.CONSTANT, Op.SELECT, Op.POWER
_ADD, _SUB, _MUL, _DIV, _DOT = Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.DOT
_MIN, _MAX = Op.MIN, Op.MAX


def _kept(value: Floats, holds: Any, excused: Callable[[], Any] | None = None) -> Floats:
    """nan where a condition fails. That is rare, so the lanes are first tested all together."""
    return holds.unless_everywhere(
        value, lambda: pick(holds | excused() if excused else holds, value, math.nan)
    )


def _add(a: Floats, b: Floats, allowance: Floats) -> Floats:
    value = a + b
    return pick(abs(a) + abs(b) <= allowance * abs(value), value, math.nan)


def _mul(a: Floats, b: Floats, _: Floats = None) -> Floats:
    value = a * b
    return _kept(value, abs(value) >= _NORMAL, lambda: (a == 0.0) | (b == 0.0))


def positive_dot(a: Floats, b: Floats, c: Floats, d: Floats, _: Floats) -> Floats:
    """For terms that are not negative: nothing cancels, and no underflow shows in such a sum."""
    first, second = a * b, c * d
    value = first + second
    return pick((value >= _FAR_FROM_UNDERFLOW) & (first >= 0.0) & (second >= 0.0), value, math.nan)


def _div(a: Floats, b: Floats, _: Floats) -> Floats:
    value = a / b
    return _kept(value, abs(value) >= _NORMAL, lambda: (a == 0.0) & (abs(b) < math.inf))


def _power(a: Floats, b: Floats, allowance: Floats) -> Floats:
    """The kernel's logarithm is within 3 roundings, and the product adds one."""
    exponent = b * np.log(a)
    value = np.exp(exponent)
    holds = (abs(exponent) <= allowance) & (abs(b) <= allowance)
    return pick(holds & (value >= _NORMAL), value, math.nan)


def _function(record: Function, x: Floats, allowance: Floats) -> Floats:
    assert record.floats
    assert record.condition
    value, _ = record.floats(x, x.constant(0.0))
    holds = (abs(x) < math.inf) & record.condition.holds(x, value, allowance)
    return _kept(value, holds & (abs(value) >= _NORMAL), lambda: holds & (x == 0.0))


# Each takes the operands, and then the allowance. A nan that counts must give a nan.
RULES: dict[int, Callable[..., Floats]] = {
    Op.NEGATE: lambda a, _: -a,
    Op.ABS: lambda a, _: abs(a),
    _ADD: _add,
    _SUB: lambda a, b, allowance: _add(a, -b, allowance),
    _MUL: _mul,
    _DIV: _div,
    _DOT: lambda a, b, c, d, allowance: _add(_mul(a, b), _mul(c, d), allowance),
    _POWER: _power,
    _SELECT: lambda test, a, b, _: pick(abs(test) < math.inf, pick(test > 0.0, a, b), math.nan),
    _MIN: lambda a, b, _: pick(abs(a - b) < math.inf, pick(a < b, a, b), math.nan),
    _MAX: lambda a, b, _: pick(abs(a - b) < math.inf, pick(a > b, a, b), math.nan),
    **{op: partial(_function, record) for op, record in BY_CODE.items() if record.condition},
}


def _facts(op: int) -> tuple[float, float]:
    """The fixed factor of an operation on one number, or 0; and its own roundings, or inf."""
    if op in RULES and (condition := BY_CODE[op].condition):
        return condition.factor, condition.own / ROUNDOFF
    return 1.0, 0.0 if op in RULES else math.inf


FACTS = np.array([_facts(op) for op in range(len(ARITY))])


def plan(
    code: Any, constants: Any, facts: Any, roundings: Any, allowed: Any, positive: bool
) -> float:
    """Fill `allowed` with each row's allowance, and give the usual one; 0 if none will do.

    If `positive`, only a subtraction may cancel, and so may cancel more.
    It uses only what numba can compile, and takes lists as well as arrays.
    """
    for allowance in _ALLOWANCES:
        found = 0.0
        for row in range(len(code)):
            op, target, a, b, c, d = code[row]
            spent = allowance
            if op == _INPUT:
                found = 0.0
            elif op == _CONSTANT:
                value, error = constants[a][0], constants[a][1]
                found = error and (error / abs(value) / ROUNDOFF if value else math.inf)
            elif op in (_MUL, _DIV):
                found = roundings[a] + roundings[b] + 1
            elif op in (_ADD, _SUB):
                spent = 1.0 if positive and op == _ADD else allowance
                found = spent * max(roundings[a], roundings[b]) + 1
                spent = spent if found > 1 else UNLIMITED
            elif op == _DOT:
                products = max(roundings[a] + roundings[b], roundings[c] + roundings[d]) + 1
                found = (1.0 if positive else allowance) * products + 1
            elif op == _POWER:
                found = allowance * (roundings[a] + roundings[b] + 5) + LIBRARY / ROUNDOFF
            elif op == _SELECT:
                found = max(roundings[b], roundings[c])
            elif op in (_MIN, _MAX):
                found = max(roundings[a], roundings[b])
            else:
                factor, own = facts[op]
                spent = (factor or allowance) if roundings[a] else UNLIMITED
                found = spent * roundings[a] + own if own < math.inf else own
            if not found * ROUNDOFF <= ACCEPTED_ERROR:
                break
            roundings[target], allowed[row] = found, spent
        else:
            return allowance
        if not found < math.inf:
            break
    return 0.0
