"""Run a tape with NumPy alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..symbolic.program import ARITY, Op
from . import float_binomial, float_divided, float_rules, float_special
from .tape import Tape
from .verdicts import DOUBTFUL, INVALID, is_accurate, is_within

_RULES: dict[int, Callable[..., Any]] = {
    **float_rules.RULES,
    **float_special.RULES,
    Op.ERF_WINDOW: float_special.erf_windows,
    **{
        op: np.vectorize(rule, otypes=[float, float])
        for op, rule in (float_binomial.RULES | float_divided.RULES).items()
    },
}


def run(
    tape: Tape, columns: Sequence[NDArray[np.float64]], result: NDArray[np.float64]
) -> NDArray[np.uint8]:
    """Fill `result` for the points in these columns, and return their status."""
    status = np.empty(len(result), dtype=np.uint8)
    code = tape.code.tolist()
    block = max(1, min(8192, 2**23 // tape.registers))
    registers: list[Any] = [None] * tape.registers
    for start in range(0, len(result), block):
        points = slice(start, min(start + block, len(result)))
        with np.errstate(all="ignore"):
            for op, target, *operands in code:
                if op == Op.INPUT:
                    registers[target] = float_rules.given(columns[operands[0]][points])
                elif op == Op.CONSTANT:
                    registers[target] = tuple(tape.constants[operands[0]])
                else:
                    parts = (x for operand in operands[: ARITY[op]] for x in registers[operand])
                    registers[target] = _RULES[op](*parts)
            result[points] = registers[tape.result][0]
            status[points] = np.where(is_accurate(*registers[tape.result]), 0, DOUBTFUL)
            for guard, limits in zip(tape.guards, tape.limits, strict=True):
                inside = is_within(*registers[guard], *limits)
                status[points] = np.where(inside, status[points], INVALID)
    return status
