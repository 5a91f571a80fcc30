"""Compile a Program to a tape: instructions over a few reusable registers."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb, ctx
from numpy.typing import NDArray

from ..symbolic.balls import Real, as_fraction, is_exact, is_finite
from ..symbolic.program import ARITY, Op, Program
from ..symbolic.requirements import Requirement
from .float_rules import ROUNDOFF, UNDERFLOW
from .precise import refine
from .quick_rules import plan


@dataclass(frozen=True, eq=False)
class Tape:
    """`code` has rows (op, target, a, b, c, d) of registers.

    For INPUT and CONSTANT, a indexes the inputs or the rows (value, error) of `constants`. Each
    of `guards` is a register, whose `limits` are (lowest, highest, 1 if it must be whole).
    `allowances` is the plan of `quick_rules`.
    """

    code: NDArray[np.uint32]
    constants: NDArray[np.float64]
    allowances: NDArray[np.float64]
    registers: int
    result: int
    guards: NDArray[np.uint32]
    limits: NDArray[np.float64]


def compile_tape(program: Program, requirements: Sequence[Requirement] = ()) -> Tape:
    """The first output is the result; each further one must meet its requirement."""
    varies = bytearray(len(program))
    last_use = [-1] * len(program)
    for node, (op, *operands) in enumerate(program.rows()):
        used = operands[: ARITY[op]]
        if op == Op.INPUT or any(varies[operand] for operand in used):
            varies[node] = True
            for operand in used:
                last_use[operand] = node
    for node in program.outputs:
        last_use[node] = len(program)

    code: list[tuple[int, ...]] = []
    fixed: list[int] = []
    register: dict[int, int] = {}
    free: list[int] = []

    def emit(node: int, op: int, operands: Sequence[int]) -> None:
        register[node] = free.pop() if free else len(register)
        code.append((op, register[node], *operands, *[0] * (4 - len(operands))))

    def loaded(node: int) -> int:
        # Inputs and constants are loaded as late as can be, to keep few registers alive.
        if node not in register:
            if varies[node]:
                emit(node, Op.INPUT, [program.code[node, 1]])
            else:
                emit(node, Op.CONSTANT, [len(fixed)])
                fixed.append(node)
        return register[node]

    for node, (op, *operands) in enumerate(program.rows()):
        if varies[node] and op != Op.INPUT:
            used = operands[: ARITY[op]]
            # The target is chosen before operands are freed: overlap would stop vectorisation.
            emit(node, op, [loaded(operand) for operand in used])
            free.extend(register.pop(x) for x in dict.fromkeys(used) if last_use[x] == node)
    result, *guards = map(loaded, program.outputs)
    constants = _constants(program, fixed)
    return Tape(
        np.array(code, dtype=np.uint32),
        constants,
        np.array(plan(code, constants.tolist(), result), dtype=np.float64),
        len(register) + len(free),
        result,
        np.array(guards, dtype=np.uint32),
        np.array([_limits(requirement) for requirement in requirements]).reshape(-1, 3),
    )


def enclose_floats(program: Program, inputs: Sequence[Real] = ()) -> list[tuple[float, float]]:
    """Each output as the nearest float, or next to it, and a bound on its error."""

    def settled(ball: Real) -> bool:
        return bool(ball.rel_accuracy_bits() >= 62 or ball.abs_upper() < arb(2) ** -1100)

    return [_nearest_float(result) for result in refine(program, inputs, 62, settled)]


def _constants(program: Program, nodes: Sequence[int]) -> NDArray[np.float64]:
    """All that depends on no input is worked out once, at high precision."""
    return np.array(enclose_floats(program.restricted(nodes)) if nodes else []).reshape(-1, 2)


def _nearest_float(number: Real) -> tuple[float, float]:
    if not is_finite(number):
        return math.nan, math.nan
    with ctx.workprec(128):
        ball = arb(number)
        if ball.abs_lower() > 2**1024:
            return (math.inf if ball > 0 else -math.inf), math.inf
        if ball.abs_upper() < arb(2) ** -1090:
            return 0.0, 0.0 if ball.is_zero() else UNDERFLOW
        if ball.rel_accuracy_bits() < 45 and not ball.rad() < UNDERFLOW:
            return math.nan, math.nan
        try:
            value = float(as_fraction(number if is_exact(number) else ball))
        except OverflowError:
            return (math.inf if ball > 0 else -math.inf), math.inf
        error = (ball - value).abs_upper()
        return value, 0.0 if error.is_zero() else float(error) * (1 + 8 * ROUNDOFF) + UNDERFLOW


def _limits(requirement: Requirement) -> tuple[float, float, float]:
    lowest = -math.inf if requirement.lower is None else float(requirement.lower)
    highest = math.inf if requirement.upper is None else float(requirement.upper)
    if requirement.strictly_above:
        lowest = math.nextafter(lowest, math.inf)
    # Floats such as 0.1 and 0.9 sum to 1 only to within their own rounding.
    slack = 8 * ROUNDOFF * abs(highest) if lowest == highest else 0.0
    return lowest - slack, highest + slack, float(requirement.whole)
