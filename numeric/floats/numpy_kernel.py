"""Run a tape with NumPy alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.floats import Bounded, Floats
from ...symbolic.functions import ARITY, BY_CODE, Function, Op
from .acceptance import DOUBTFUL, INVALID, is_accurate, is_within
from .tape import Tape


def _over_arrays(function: Function) -> Callable[..., Any]:
    """Without a float rule nothing is known, and ball arithmetic takes over."""
    rule = function.floats

    def at_one(*parts: float) -> Bounded:
        assert rule
        try:
            return rule(*map(float, parts))  # type: ignore[no-any-return]
        except (ArithmeticError, ValueError):
            return math.nan, math.nan

    return np.vectorize(at_one, otypes=[float, float]) if function.pointwise else rule or _unknown


def _unknown(a: Floats, *_: Floats) -> Bounded:
    return a * math.nan, a * math.nan


RULES = {Op.REDUCE: _unknown} | {code: _over_arrays(f) for code, f in BY_CODE.items()}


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
