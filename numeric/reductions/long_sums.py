"""An output in three stages, so that its long sums never have to be written out."""

from __future__ import annotations

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from flint import arb

from ...symbolic.arithmetic.balls import Real
from ...symbolic.derivation import Derivation
from ...symbolic.functions import Op
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction
from ...symbolic.steps import Block
from ..balls.nearest_floats import enclose_floats
from ..method_choice import is_long
from .sum_arrays import Array, ArraySum

# Covers the rounding of the error bounds themselves.
_BOUND_MARGIN = 1 + 2.0**-20


def summed_steps(
    derivation: Derivation, outputs: str | Sequence[str], pairs_only: bool = False
) -> int:
    """The steps of the outputs' sums over tables, when written out."""
    blocks = (step for step in derivation.holding().all_steps(outputs) if isinstance(step, Block))
    tables = (table for block in blocks for table in block.program.reductions)
    return sum(table.size for table in tables if (table.distance if pairs_only else table.choices))


@dataclass(frozen=True, eq=False)
class LongSums:
    """`before` gives the arguments of each sum in turn; `after` takes the inputs, then the sums.

    `sums` are the `tables` with what all their terms share moved to `before`.
    """

    before: Program
    sums: tuple[Reduction, ...]
    after: Program
    tables: tuple[Reduction, ...]

    @classmethod
    def of(
        cls,
        derivation: Derivation,
        outputs: str | Sequence[str],
        free: Sequence[str] = (),
        pairs_only: bool = False,
    ) -> LongSums:
        """With `pairs_only`, sums without a `distance` are written out in `after`."""
        whole = ProgramBuilder(free, lambda table: table.distance or not pairs_only)
        program = whole.finish(
            derivation.lower(whole, [outputs] if isinstance(outputs, str) else outputs, free)
        )
        tables = {node: table for node, table in program.reduced().items() if table.choices}
        builder, arguments, sums = ProgramBuilder(free), list[int](), list[Reduction]()
        used = [node for table in tables for node in program.operation(table)[1]]
        placed = iter(builder.splice(program.restricted(used), builder.inputs) if used else ())
        for table in tables.values():
            hoisted, nodes = _hoisted(table, builder, list(islice(placed, table.arity)))
            sums.append(hoisted)
            arguments += nodes
        code = program.code.copy()
        for place, node in enumerate(tables, len(free)):
            code[node] = Op.INPUT, place, 0, 0, 0
        after = replace(program, code=code, inputs=(*free, *(f"sum {node}" for node in tables)))
        return cls(
            builder.finish(arguments),
            tuple(sums),
            after.restricted(after.outputs),
            tuple(tables.values()),
        )

    @property
    def size(self) -> int:
        return sum(table.size for table in self.tables)

    def joined(self) -> Program:
        """As one program, in which each sum is one node."""
        builder = ProgramBuilder(self.before.inputs, lambda _: True)
        arguments = builder.splice(self.before, builder.inputs)
        sums = [builder.reduce(table, own) for table, own in self.split(arguments)]
        return builder.finish(builder.splice(self.after, [*builder.inputs, *sums]))

    def split(self, arguments: Sequence[Real]) -> Iterator[tuple[Reduction, list[Real]]]:
        """Each sum with its own part of what `before` gives."""
        rest = iter(arguments)
        return ((table, list(islice(rest, table.arity))) for table in self.sums)


def _hoisted(
    table: Reduction, builder: ProgramBuilder, arguments: list[int]
) -> tuple[Reduction, list[int]]:
    """The same sum over more arguments: what all terms share is moved to the builder."""
    term = table.term
    differs = term.uses_inputs([len(choice) > 1 or table.count == 1 for choice in table.choices])
    used = term.code[:, 1:][term.operand_mask() & differs[:, None]]
    shared = np.unique(used[~differs[used]])
    if not len(shared):
        return table, arguments
    inputs = [arguments[choice[0]] for choice in table.choices]
    nodes = [*arguments, *builder.splice(term.restricted(shared.tolist()), inputs)]
    code = term.code.copy()
    code[shared] = 0
    code[shared, 0], code[shared, 1] = Op.INPUT, len(inputs) + np.arange(len(shared))
    names = (*term.inputs, *(f"shared{node}" for node in shared))
    term = replace(term, code=code, inputs=names).restricted(term.outputs)
    added = np.arange(len(arguments), len(nodes), dtype=np.int32)
    return Reduction("sum", term, len(nodes), (*table.choices, *added[:, None])), nodes


class FloatSums:
    """The sums in float64. A table has a row (value, error bound) for each output of `before`.

    `fixed` is such a table, but for the rows that `varies` marks, which `moving` computes.
    """

    def __init__(self, long_sums: LongSums, compiled: bool | None = None) -> None:
        before, nodes = long_sums.before, np.array(long_sums.before.outputs)
        self.long_sums, self.varies = (
            long_sums,
            before.uses_inputs([True] * len(before.inputs))[nodes],
        )
        self.fixed = np.zeros((len(nodes), 2))
        if not self.varies.all():
            self.fixed[~self.varies] = enclose_floats(
                before.restricted(nodes[~self.varies].tolist())
            )
        self.moving = before.restricted(nodes[self.varies].tolist()) if self.varies.any() else None
        kind = _sum_class(is_long(long_sums.size, "plain arrays") if compiled is None else compiled)
        self.rows = [np.array(own) for _, own in long_sums.split(range(len(nodes)))]
        self.sums = [
            kind(terms, self.fixed[own], self.varies[own])
            for terms, own in zip(long_sums.sums, self.rows, strict=True)
        ]

    def table(self, inputs: Sequence[Real]) -> Array:
        table = self.fixed.copy()
        if self.moving:
            table[self.varies] = enclose_floats(self.moving, inputs)
        return table

    def totals(self, table: Array) -> list[Real]:
        return [
            as_ball(*summed(table[None, own[summed.varies]])[0])
            for summed, own in zip(self.sums, self.rows, strict=True)
        ]

    def finished(self, inputs: Sequence[Real], totals: Sequence[Real]) -> Real:
        return run_balls(self.long_sums.after, [*inputs, *totals], 128)[0]

    def at(self, inputs: Sequence[Real]) -> Real:
        return self.finished(inputs, self.totals(self.table(inputs)))


def as_ball(value: float, error: float) -> Real:
    finite = np.isfinite(value) and np.isfinite(error)
    return arb(float(value), float(error) * _BOUND_MARGIN) if finite else arb("nan")


def _sum_class(compiled: bool) -> type[ArraySum]:
    if compiled:
        with contextlib.suppress(ImportError):
            from .sum_kernel import CompiledSum

            return CompiledSum
    return ArraySum
