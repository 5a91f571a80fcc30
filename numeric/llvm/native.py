"""A short tape as machine code of its own, for when it has been called on very many points.

The code follows the quick rules operation by operation, so it gives the kernel's very bits. It
gains by keeping values in the processor's registers.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ...symbolic.program.program import ARITY, Op
from ..floats import quick_rules
from ..floats.tape import Tape
from .lanes import LANES, VECTOR, Lanes, as_vector
from .machine_code import MachineCode

_WORD = ir.IntType(64)
_CHECKED: dict[int, Callable[..., Any]] = {
    Op.ADD: quick_rules.add,
    Op.SUB: quick_rules.sub,
    Op.DOT: quick_rules.dot,
    Op.MUL: lambda a, b, _: quick_rules.mul(a, b),
    Op.DIV: lambda a, b, _: quick_rules.div(a, b),
}
_PLAIN: dict[int, Callable[..., Any]] = {
    Op.ADD: lambda a, b: a + b,
    Op.SUB: lambda a, b: a - b,
    Op.NEG: lambda a: -a,
}


class NativeCode:
    """For a tape that has a plan of quick rules."""

    def __init__(self, tape: Tape, inputs: int) -> None:
        self._function = MachineCode(_module(tape, inputs))

    def run(
        self, columns: Sequence[NDArray[np.float64]], result: NDArray[np.float64]
    ) -> NDArray[np.intp]:
        """Fill `result` from contiguous columns, and return the points that are still to do."""
        groups = len(result) // LANES
        failed = np.empty(groups, dtype=np.bool_)
        if groups:
            self._function(groups, *(x.ctypes.data for x in (failed, result, *columns)))
        left = (np.flatnonzero(failed)[:, None] * LANES + np.arange(LANES)).ravel()
        return np.concatenate([left, np.arange(groups * LANES, len(result))])


def _module(tape: Tape, inputs: int) -> Any:
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_WORD] * (inputs + 3)), "run")
    groups, failed, result, *columns = function.args
    entry, loop, end = (function.append_basic_block() for _ in range(3))
    ir.IRBuilder(entry).branch(loop)
    ir.IRBuilder(end).ret_void()
    builder = ir.IRBuilder(loop)
    group = builder.phi(_WORD)
    offset = builder.mul(group, _WORD(8 * LANES))

    def pointer(array: Any) -> Any:
        return builder.inttoptr(builder.add(array, offset), VECTOR.as_pointer())

    loaded = [Lanes(builder, builder.load(pointer(x), typ=VECTOR, align=8)) for x in columns]
    value, holds = _emit(tape, builder, loaded)
    builder.store(value.vector, pointer(result), align=8)
    mask, byte = builder.bitcast(holds.vector, ir.IntType(LANES)), ir.IntType(8)
    flag = builder.zext(builder.icmp_unsigned("!=", mask, ir.IntType(LANES)(-1)), byte)
    builder.store(flag, builder.inttoptr(builder.add(failed, group), byte.as_pointer()))
    following = builder.add(group, _WORD(1))
    group.add_incoming(_WORD(0), entry)
    group.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed("<", following, groups), loop, end)
    return module


def _emit(tape: Tape, builder: Any, inputs: list[Lanes]) -> tuple[Any, Any]:
    """The result, and whether the quick rules' conditions and the guards hold."""
    registers: dict[int, Any] = {}
    conditions = []
    rows = zip(tape.code.tolist(), tape.allowances.tolist(), strict=True)
    for (op, target, *operands), allowance in rows:
        used = [registers[operand] for operand in operands[: ARITY[op]]]
        if op == Op.INPUT:
            registers[target] = inputs[operands[0]]
        elif op == Op.CONSTANT:
            registers[target] = Lanes(builder, as_vector(float(tape.constants[operands[0], 0])))
        elif op in _PLAIN and not allowance:
            registers[target] = _PLAIN[op](*used)
        else:
            registers[target], holds = _CHECKED[op](*used, allowance)
            conditions.append(holds)
    for guard, (lowest, highest, whole) in zip(tape.guards, tape.limits.tolist(), strict=True):
        value = registers[int(guard)]
        conditions += [value >= lowest, value <= highest]
        if whole:
            conditions.append(value == np.rint(value))
    result = registers[tape.result]
    return result, reduce(and_, conditions, abs(result) < math.inf)
