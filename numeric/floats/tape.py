"""Compile a Program to a tape: instructions over a few reusable registers."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...symbolic.arithmetic.balls import NO_VALUE, Real, is_exact, rational
from ...symbolic.arithmetic.floats import ROUNDOFF
from ...symbolic.base.precision import working_precision
from ...symbolic.functions import ARITY, Op
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.program import Program
from ..balls.nearest_floats import FLOAT_BITS, fixes_a_float, nearest_float
from ..balls.refinement import refine
from . import quick_rules
from .acceptance import MISSING_BITS

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

# A longer program repays importing numba.
_MAX_INTERPRETED_ROWS = 2500
_PAIR_BITS = 110
_MISSING = np.array(MISSING_BITS).view(np.float64).item()
_INPUT, _CONSTANT = Op.INPUT, Op.CONSTANT


@dataclass(frozen=True, eq=False)
class Tape:
    """`code` has rows (op, target, a, b, c, d) of registers.

    For INPUT and CONSTANT, a indexes the inputs or the rows of `constants`: a float and its error,
    and then the error and low part of a pair. `outputs` are the registers of the results, and then
    of the guards, whose `limits` are (lowest, highest, 1 if it must be whole). `allowances` has
    the plans of `quick_rules` that are worth running, by whether they are for positive terms.
    """

    code: NDArray[np.uint32]
    constants: Array
    allowances: dict[bool, Array]
    inputs: int
    registers: int
    outputs: NDArray[np.uint32]
    limits: Array

    @property
    def results(self) -> NDArray[np.uint32]:
        return self.outputs[: len(self.outputs) - len(self.limits)]

    @property
    def guards(self) -> NDArray[np.uint32]:
        return self.outputs[len(self.outputs) - len(self.limits) :]


def compile_tape(program: Program, requirements: Sequence[Requirement] = ()) -> Tape:
    """The last outputs must each meet their requirement; those before are the results."""
    as_given: Any
    plan: Any
    allocate, plan, as_given = _allocate, quick_rules.plan, np.ndarray.tolist
    if len(program) > _MAX_INTERPRETED_ROWS:
        with contextlib.suppress(ImportError):
            (allocate, plan), as_given = _compiled_passes(), np.asarray
    outputs = np.array(program.outputs, dtype=np.int64)
    code, fixed, held, registers = allocate(program.code, np.array(ARITY), outputs)
    constants, (positive, signed) = _constants(program, fixed.tolist()), np.zeros((2, len(code)))
    tables = list(map(as_given, (code, constants, quick_rules.FACTS, np.zeros(registers))))
    most = plan(*tables, positive, True)
    usual = most and plan(*tables, signed, False)
    allowances = {False: signed} if usual else {}
    if most >= 4 * usual > 0 or (most and (not usual or Op.DOT in code[:, 0])):
        allowances[True] = positive
    return Tape(
        code,
        constants,
        allowances,
        len(program.inputs),
        registers,
        held.astype(np.uint32),
        np.array([_limits(requirement) for requirement in requirements]).reshape(-1, 3),
    )


@cache
def _compiled_passes() -> tuple[Any, Any]:
    from .jit import compiled

    return compiled(_allocate), compiled(quick_rules.plan)


def _allocate(program: Any, arity: Any, outputs: Any) -> tuple[Any, Any, Any, int]:
    """The tape's code, the nodes that are its constants, the outputs' registers, and their count.

    It uses only what numba can compile.
    """
    size = len(program)
    varies, last_use = np.zeros(size, dtype=np.bool_), np.full(size, -1)
    for node in range(size):
        used = program[node, 1 : 1 + arity[program[node, 0]]]
        varies[node] = program[node, 0] == _INPUT
        for operand in used:
            varies[node] |= varies[operand]
        for operand in used[: 4 * varies[node]]:
            last_use[operand] = node
    last_use[outputs] = size

    code, register = np.zeros((size, 6), dtype=np.uint32), np.full(size, -1)
    fixed, free = np.empty(size, dtype=np.int64), np.arange(size)[::-1].copy()
    rows, constants, unused, most = 0, 0, size, 0
    for node in range(size + 1):
        if node < size and (not varies[node] or program[node, 0] == _INPUT):
            continue
        used = (
            outputs
            if node == size
            else program[node, 1 : 1 + arity[program[node, 0]]].astype(np.int64)
        )
        # Inputs and constants are loaded as late as can be, to keep few registers alive.
        for operand in used:
            if register[operand] < 0:
                unused -= 1
                code[rows, 1] = register[operand] = free[unused]
                code[rows, 0] = _INPUT if varies[operand] else _CONSTANT
                code[rows, 2] = program[operand, 1] if varies[operand] else constants
                fixed[constants] = operand
                rows, constants = rows + 1, constants + (not varies[operand])
        most = max(most, size - unused + (node < size))
        if node == size:
            break
        # The target is chosen before operands are freed, so that it overlaps none of them.
        unused -= 1
        code[rows, 0], code[rows, 1], register[node] = program[node, 0], free[unused], free[unused]
        for slot in range(len(used)):
            code[rows, 2 + slot] = register[used[slot]]
        rows += 1
        for operand in used:
            if last_use[operand] == node:
                free[unused], last_use[operand] = register[operand], -1
                unused += 1
    return code[:rows], fixed[:constants], register[outputs], most


def _constants(program: Program, nodes: Sequence[int]) -> NDArray[np.float64]:
    """All that depends on no input is worked out once, at high precision."""
    if (program.code[nodes, 0] == _CONSTANT).all():
        numbers = [rational(program.constants[k]) for k in program.code[nodes, 1].tolist()]
    else:
        fixed = program.restricted(nodes)
        # Each further bit of an integral is dear, and only pairs could use it.
        numbers = refine(fixed, (), FLOAT_BITS if fixed.reduced() else _PAIR_BITS, fixes_a_float)
    return np.array([_as_floats(number) for number in numbers]).reshape(-1, 4)


def _as_floats(number: Real) -> tuple[float, float, float, float]:
    if is_exact(number) and number.q == 1 and abs(number.p) < 2**53:
        return float(int(number.p)), 0.0, 0.0, 0.0
    value, error = nearest_float(number)
    if not math.isfinite(value):
        return _MISSING if number is NO_VALUE else value, error, error, 0.0
    with working_precision(2 * _PAIR_BITS):
        low, left = nearest_float(arb(number) - value, 0)
    return value, error, left, low


def _limits(requirement: Requirement) -> tuple[float, float, float]:
    lowest = -math.inf if requirement.lower is None else float(requirement.lower)
    highest = math.inf if requirement.upper is None else float(requirement.upper)
    if requirement.strictly_above:
        lowest = math.nextafter(lowest, math.inf)
    # Floats such as 0.1 and 0.9 sum to 1 only to within their own rounding.
    slack = 8 * ROUNDOFF * abs(highest) if lowest == highest else 0.0
    return lowest - slack, highest + slack, float(requirement.whole)
