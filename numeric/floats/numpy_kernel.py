"""Run a tape with NumPy alone."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.program.program import ARITY, Op
from . import float_binomial, float_divided, float_rules, float_special
from .acceptance import DOUBTFUL, INVALID, is_accurate, is_within
from .float_rules import Bounded
from .tape import Tape

_SCALAR_RULES: list[tuple[int, Any]] = [*float_binomial.RULES.items(), *float_divided.RULES.items()]
RULES: dict[int, Callable[..., Any]] = {
    **float_rules.RULES,
    **float_special.RULES,
    Op.ERF_WINDOW: float_special.erf_windows,
    **{op: np.vectorize(rule, otypes=[float, float]) for op, rule in _SCALAR_RULES},
}


def run(
    tape: Tape, columns: Sequence[NDArray[np.float64]], result: NDArray[np.float64]
) -> NDArray[np.uint8]:
    """Fill `result` for the points in these columns, and return their status."""
    status = np.empty(len(result), dtype=np.uint8)
    block = max(1, min(8192, 2**23 // tape.registers))
    for start in range(0, len(result), block):
        points = slice(start, min(start + block, len(result)))
        with np.errstate(all="ignore"):
            found, *guarded = run_bounded(tape, [float_rules.given(c[points]) for c in columns])
            result[points] = found[0]
            status[points] = np.where(is_accurate(*found), 0, DOUBTFUL)
            for value, limits in zip(guarded, tape.limits, strict=True):
                status[points] = np.where(is_within(*value, *limits), status[points], INVALID)
    return status


def run_bounded(
    tape: Tape, inputs: Sequence[Bounded], rules: Mapping[int, Callable[..., Any]] = RULES
) -> list[Bounded]:
    """Every output with its error bound, from inputs with theirs that broadcast together."""
    registers: list[Any] = [None] * tape.registers
    with np.errstate(all="ignore"):
        for op, target, *operands in tape.code.tolist():
            if op == Op.INPUT:
                registers[target] = inputs[operands[0]]
            elif op == Op.CONSTANT:
                registers[target] = tuple(tape.constants[operands[0]])
            else:
                parts = (x for operand in operands[: ARITY[op]] for x in registers[operand])
                registers[target] = rules[op](*parts)
    return [registers[held] for held in (tape.result, *tape.guards)]
