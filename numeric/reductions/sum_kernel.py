"""A long sum at many points, as machine code of its own.

The code takes LANES terms at a time. It works out what they share at every point, and then runs
over the points with all values and error bounds in the processor's registers.
"""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ...symbolic.arithmetic.floats import Bounded, either, pick
from ...symbolic.base.caching import cached_property
from ...symbolic.functions import ARITY, BY_CODE, Op, error_window
from ...symbolic.program.program import Reduction
from ..llvm import lane_rules
from ..llvm.lanes import FLOAT, INDEX, VECTOR, WORD, Lanes, loop, on_stack, read, spread, write
from ..llvm.layout import LANES, STEP
from ..llvm.machine_code import MachineCode
from . import term_rules
from .sum_arrays import Array, ArraySum, added

# A lane adds its terms one after another, so it is emptied often enough to stay accurate.
_BATCH = 512 * LANES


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
    def _code(self) -> MachineCode:
        return MachineCode(lambda: _Emitter(self._placed, self._moves, len(self._row)).module)

    def __call__(self, moving: Array) -> Array:
        table, count = self._row[None].repeat(len(moving), axis=0), self.terms.count
        table[:, self._row_varies] = moving
        starts, run = range(0, count, _BATCH), self._code.function("run", 6 + len(self._choices))
        sums = np.zeros((len(starts), len(table), 2, LANES))
        for start, into in zip(starts, sums, strict=True):
            arrays: list[NDArray[Any]] = [self.fixed, table, into, *self._choices]
            stop = min(start + _BATCH, count)
            run(start, stop, len(table), *(array.ctypes.data for array in arrays))
        values, errors = added(sums[:, :, 0], sums[:, :, 1])
        return np.transpose(added(values.T, errors.T))


class _Emitter:
    """Writes run(start, stop, points, fixed, table, sums, *choices); arrays go by address."""

    def __init__(self, terms: Reduction, inputs_move: list[bool], row_length: int) -> None:
        self.module = ir.Module()
        function = ir.Function(
            self.module, ir.FunctionType(WORD, [WORD] * (6 + len(terms.choices))), "run"
        )
        start, stop, points, fixed, table, sums, *self._choices = function.args
        self._terms, self._values = terms, dict[int, Bounded]()
        self._builder = builder = ir.IRBuilder(function.append_basic_block())
        moves = terms.term.uses_inputs(inputs_move)
        with loop(builder, start, stop, LANES) as self._first:
            self._emit(np.flatnonzero(~moves), fixed)
            left = spread(builder, builder.sitofp(builder.sub(stop, self._first), FLOAT))
            is_term = left > Lanes(builder, ir.Constant(VECTOR, list(map(float, range(LANES)))))
            with loop(builder, WORD(0), points) as point:
                self._emit(np.flatnonzero(moves), self._at(table, point, 16 * row_length))
                found = [pick(is_term, part, 0.0) for part in self._values[terms.term.outputs[0]]]
                total = self._at(sums, point, 2 * STEP)
                for k, part in enumerate(self._rule(Op.ADD, [*self._load(total), *found])):
                    write(builder, total, part.vector, k * STEP)
        builder.ret(WORD(0))

    def _emit(self, nodes: NDArray[np.intp], row: Any) -> None:
        """These nodes of the term, with the arguments of one point at the address `row`."""
        for node in nodes.tolist():
            op, *operands = self._terms.term.code[node].tolist()
            parts = [part for operand in operands[: ARITY[op]] for part in self._values[operand]]
            self._values[node] = (
                self._argument(operands[0], row) if op == Op.INPUT else self._rule(op, parts)
            )

    def _rule(self, op: int, parts: list[Lanes]) -> Bounded:
        if op in term_rules.RULES:
            return term_rules.RULES[op](*parts)
        if op == Op.ERF_WINDOW:
            narrow, wide = (
                partial(rule, *parts)
                for rule in (term_rules.narrow_window, error_window.wide_floats)
            )
            return either(error_window.is_narrow(*parts), narrow, wide)  # type: ignore[no-any-return]
        if op not in BY_CODE:
            return parts[0].constant(math.nan), parts[0].constant(math.nan)
        if not BY_CODE[op].pointwise:
            return lane_rules.bounded(BY_CODE[op], parts)
        from ..llvm.pointwise import compiled_rule

        return lane_rules.bounded(BY_CODE[op], parts, WORD(compiled_rule(op).address))

    def _argument(self, index: int, row: Any) -> Bounded:
        builder, choice = self._builder, self._terms.choices[index]
        if len(choice) == 1:
            value, error = (read(builder, row, FLOAT, 16 * int(choice[0]) + k) for k in (0, 8))
            return spread(builder, value), spread(builder, error)
        gathered = on_stack(builder, VECTOR, 2)
        with loop(builder, WORD(0), WORD(LANES)) as lane:
            chosen = read(
                builder, self._at(self._choices[index], builder.add(self._first, lane), 4), INDEX
            )
            pair = self._at(row, builder.zext(chosen, WORD), 16)
            for k in (0, 1):
                write(
                    builder,
                    self._at(gathered, lane, 8),
                    read(builder, pair, FLOAT, 8 * k),
                    k * STEP,
                )
        return self._load(gathered)

    def _at(self, address: Any, index: Any, size: int) -> Any:
        return self._builder.add(address, self._builder.mul(index, WORD(size)))

    def _load(self, address: Any) -> Bounded:
        value, error = (
            Lanes(self._builder, read(self._builder, address, VECTOR, k)) for k in (0, STEP)
        )
        return value, error
