"""Run a tape with NumPy alone."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.floats import Bounded, Floats
from ...symbolic.functions import ARITY, BY_CODE, Function, Op
from .acceptance import is_accurate, is_within
from .tape import Array, Indices, Tape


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


class Points(NamedTuple):
    columns: Sequence[Array]
    into: Array


def runners(tape: Tape, marks: bool = False) -> list[Runner]:
    return [Runner(tape)]


class Runner:
    """As that of `llvm/kernel.py`, but with running bounds in float64 as its only way."""

    cost = 0

    def __init__(self, tape: Tape) -> None:
        self.tape = tape

    def for_scalars(self) -> None:
        return None

    def __call__(self, given: Points, indices: Indices | None = None) -> Indices:
        tape, (columns, into), left = self.tape, given, []
        every = np.arange(into.shape[1]) if indices is None else indices
        block = max(1, min(8192, 2**23 // tape.registers))
        for points in np.split(every, range(block, len(every), block)):
            settled, allowed = np.ones((2, len(points)), dtype=np.bool_)
            with np.errstate(all="ignore"):
                found = self.bounded([float_rules.given(column[points]) for column in columns])
                for row, result in zip(into, found, strict=False):
                    row[points], settled = result[0] + 0.0, settled & is_accurate(*result)
                for value, limits in zip(found[len(into) :], tape.limits, strict=True):
                    allowed &= is_within(*value, *limits)
            left.append(np.where(allowed, points, ~points)[~(settled & allowed)])
        return np.concatenate(left)

    def bounded(self, inputs: Sequence[Bounded]) -> list[Bounded]:
        return run_bounded(self.tape, inputs)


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
                registers[target] = tuple(tape.constants[operands[0], :2])
            else:
                parts = (x for operand in operands[: ARITY[op]] for x in registers[operand])
                registers[target] = rules[op](*parts)
    return [registers[held] for held in tape.outputs]
