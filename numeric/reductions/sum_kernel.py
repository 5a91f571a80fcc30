"""A long sum at many points, as machine code of its own.

The code takes LANES terms at a time. It works out what they share at every point, and then runs
over the points with all values and error bounds in the processor's registers.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import compress
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils
from numpy.typing import NDArray

from ...symbolic.arithmetic.floats import pick
from ...symbolic.base.caching import cached_property
from ...symbolic.functions import ARITY, Op
from ...symbolic.program.program import Reduction
from ..floats.jit import compiled
from ..floats.numpy_kernel import RULES as ARRAY_RULES
from ..llvm import lane_rules
from ..llvm.lane_rules import Bounded
from ..llvm.lanes import LANES, VECTOR, Lanes, broadcast
from ..llvm.machine_code import MachineCode
from ..llvm.scalar_step import rules_stamp, scalar_step
from .sum_arrays import Array, ArraySum, added

# A lane adds its terms one after another, so it is emptied often enough to stay accurate.
_BATCH = 512 * LANES
_WORD, _INDEX, _FLOAT = ir.IntType(64), ir.IntType(32), ir.DoubleType()
_PLAIN = (Op.SUB, Op.DIV, Op.DOT, Op.NEGATE, Op.ABS, Op.SELECT)
_RULES: dict[int, Callable[..., Any]] = {op: ARRAY_RULES[op] for op in _PLAIN}
_RULES |= lane_rules.RULES


class CompiledSum(ArraySum):
    """For hoisted terms. Each point gets a row of just those arguments that its terms read."""

    def __init__(self, terms: Reduction, fixed: Array, varies: NDArray[np.bool_]) -> None:
        super().__init__(terms, fixed, varies)
        self._moves = [bool(varies[choice].any()) for choice in terms.choices]
        in_row = varies.copy()
        for choice in compress(terms.choices, self._moves):
            in_row[choice] = True
        self._row, self._row_varies = fixed[in_row], varies[in_row]
        place = np.cumsum(in_row, dtype=np.int32) - 1
        moved = (
            place[c] if moves else c for c, moves in zip(terms.choices, self._moves, strict=True)
        )
        self._placed = replace(terms, choices=tuple(moved))
        self._choices = [np.pad(c, (0, -terms.count % LANES), "edge") for c in self._placed.choices]

    def __reduce__(self) -> tuple[Any, ...]:
        return CompiledSum, (self.terms, self.fixed, self.varies)

    @cached_property
    def _function(self) -> MachineCode:
        return MachineCode(_Emitter(self._placed, self._moves, len(self._row)).module)

    def __call__(self, moving: Array) -> Array:
        table, count = self._row[None].repeat(len(moving), axis=0), self.terms.count
        table[:, self._row_varies] = moving
        starts = range(0, count, _BATCH)
        sums = np.zeros((len(starts), len(table), 2, LANES))
        for start, into in zip(starts, sums, strict=True):
            arrays: list[NDArray[Any]] = [self.fixed, table, into, *self._choices]
            stop = min(start + _BATCH, count)
            self._function(start, stop, len(table), *(array.ctypes.data for array in arrays))
        values, errors = added(sums[:, :, 0], sums[:, :, 1])
        return np.transpose(added(values.T, errors.T))


class _Emitter:
    """Writes run(start, stop, points, fixed, table, sums, *choices); arrays go by address."""

    def __init__(self, terms: Reduction, inputs_move: list[bool], row_length: int) -> None:
        self.module = ir.Module()
        kind = ir.FunctionType(ir.VoidType(), [_WORD] * (6 + len(terms.choices)))
        function = ir.Function(self.module, kind, "run")
        start, stop, points, fixed, table, sums, *self._choices = function.args
        self._terms, self._values = terms, dict[int, Bounded]()
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        self._scratch = builder.alloca(VECTOR, 6)
        term = terms.term
        moves = term.uses_inputs(inputs_move)
        with cgutils.for_range_slice(builder, start, stop, _WORD(LANES)) as (self._first, _):
            self._emit(np.flatnonzero(~moves), fixed)
            left = self._spread(builder.sitofp(builder.sub(stop, self._first), _FLOAT))
            is_term = left > Lanes(builder, ir.Constant(VECTOR, list(map(float, range(LANES)))))
            with cgutils.for_range(builder, points) as loop:
                self._emit(np.flatnonzero(moves), self._at(table, loop.index, 16 * row_length))
                found = [pick(is_term, part, 0.0) for part in self._values[term.outputs[0]]]
                total = self._at(sums, loop.index, 16 * LANES)
                self._store(total, lane_rules.add(*self._load(total), *found))
        builder.ret_void()

    def _emit(self, nodes: NDArray[np.intp], row: Any) -> None:
        """These nodes of the term, with the arguments of one point at the address `row`."""
        term = self._terms.term
        for node in nodes.tolist():
            op, *operands = term.code[node].tolist()
            parts = [part for operand in operands[: ARITY[op]] for part in self._values[operand]]
            if op == Op.INPUT:
                self._values[node] = self._argument(operands[0], row)
            else:
                self._values[node] = _RULES[op](*parts) if op in _RULES else self._other(op, parts)

    def _argument(self, index: int, row: Any) -> Bounded:
        builder, choice = self._builder, self._terms.choices[index]
        if len(choice) == 1:
            value, error = (self._read(row, _WORD(2 * int(choice[0]) + k), _FLOAT) for k in (0, 1))
            return self._spread(value), self._spread(error)
        scratch = builder.ptrtoint(self._scratch, _WORD)
        with cgutils.for_range(builder, _WORD(LANES)) as lane:
            chosen = self._read(self._choices[index], builder.add(self._first, lane.index), _INDEX)
            pair = self._at(row, builder.zext(chosen, _WORD), 16)
            for k in (0, 1):
                into = self._pointer(scratch, builder.add(lane.index, _WORD(k * LANES)), _FLOAT)
                builder.store(self._read(pair, _WORD(k), _FLOAT), into)
        return self._load(scratch)

    def _other(self, op: int, parts: list[Lanes]) -> Bounded:
        """An operation that goes a lane at a time through `scalar_step`, unless it need not."""
        builder, needed = self._builder, cgutils.true_bit
        scratch = builder.ptrtoint(self._scratch, _WORD)
        if op == Op.ERF_WINDOW:
            *narrow, holds = lane_rules.narrow_window(*parts)
            self._store(scratch, narrow)
            mask = builder.bitcast(holds.vector, ir.IntType(LANES))
            needed = builder.icmp_unsigned("!=", mask, ir.IntType(LANES)(-1))
        with builder.if_then(needed):
            self._store(scratch, parts)
            kind = ir.FunctionType(ir.VoidType(), [_WORD, VECTOR.as_pointer()])
            step = builder.inttoptr(_WORD(_scalar_steps().address), kind.as_pointer())
            builder.call(step, [_WORD(op), self._scratch])
        return self._load(scratch)

    def _at(self, address: Any, index: Any, size: int) -> Any:
        return self._builder.add(address, self._builder.mul(index, _WORD(size)))

    def _pointer(self, address: Any, index: Any, kind: Any) -> Any:
        return self._builder.gep(self._builder.inttoptr(address, kind.as_pointer()), [index])

    def _read(self, address: Any, index: Any, kind: Any) -> Any:
        return self._builder.load(self._pointer(address, index, kind), typ=kind, align=4)

    def _load(self, address: Any) -> Bounded:
        value, error = (self._lanes(self._read(address, _WORD(k), VECTOR)) for k in (0, 1))
        return value, error

    def _store(self, address: Any, parts: Any) -> None:
        for k, part in enumerate(parts):
            self._builder.store(part.vector, self._pointer(address, _WORD(k), VECTOR), align=8)

    def _spread(self, number: Any) -> Lanes:
        return self._lanes(broadcast(self._builder, number))

    def _lanes(self, vector: Any) -> Lanes:
        return Lanes(self._builder, vector)


@cache
def _scalar_steps() -> Any:
    """A C function of an operation and its operands' lanes; the result replaces the first."""
    stamp = rules_stamp()

    def steps(op: int, pointer: Any) -> None:
        r = numba.carray(pointer, (6, LANES))
        # Reading the stamp ties numba's cache to the rules' files.
        for n in range(LANES if stamp >= 0 else 0):
            r[0, n], r[1, n] = scalar_step(op, r[0, n], r[1, n], r[2, n], r[3, n], r[4, n], r[5, n])

    return compiled(steps, numba.void(numba.int64, numba.types.CPointer(numba.float64)))
