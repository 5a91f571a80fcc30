"""Build a Block's program, with one instruction repeated over all time steps at a stroke."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce

import numpy as np

from ..base.errors import LimitError
from ..functions import Op
from ..language.expression import Apply, Expression
from ..program.builder import ProgramBuilder
from ..program.divided import BY_POINTS, exp_difference
from ..program.program import Program

MAX_OPERATIONS = 10_000_000

_SYMMETRIC = frozenset({Op.ADD, Op.MUL, *BY_POINTS.values()})

# A node for each step, or one node for all of them.
Series = int | range | tuple[int, ...]


class SeriesBuilder(ProgramBuilder):
    """Its inputs are the expressions that are asked for; equal ones are one input."""

    def __init__(self) -> None:
        super().__init__()
        self._arguments: dict[Expression, int] = {}
        self._series: dict[tuple[int, tuple[Series, ...]], Series] = {}
        self._recurrences: dict[tuple[Series, ...], range] = {}

    def argument(self, expression: Expression) -> int:
        node = self._arguments.get(expression)
        if node is None:
            node = self._arguments[expression] = self._row(Op.INPUT, len(self._arguments))
        return node

    def rates(self, expressions: Sequence[Expression]) -> tuple[int, ...]:
        """Products are multiplied here, so that a factor common to all steps is one input."""
        return tuple(
            self.product(list(map(self.argument, rate.arguments)))
            if isinstance(rate, Apply) and rate.function == "product"
            else self.argument(rate)
            for rate in expressions
        )

    def block(self, outputs: Sequence[int]) -> tuple[Program, tuple[Expression, ...]]:
        self._inputs = tuple(f"x{index}" for index in range(len(self._arguments)))
        return self.finish(outputs), tuple(self._arguments)

    def each(self, op: int, *operands: Series) -> Series:
        found = self._series.get((op, operands))
        if found is None:
            found = self._series[op, operands] = self._applied(op, operands)
        return found

    def _applied(self, op: int, operands: tuple[Series, ...]) -> Series:
        if op in _SYMMETRIC and (ordered := tuple(sorted(operands, key=_first))) != operands:
            return self.each(op, *ordered)
        nodes = [x for x in operands if isinstance(x, int)]
        if len(nodes) == len(operands):
            return self.apply(op, *nodes)
        if (op, operands[0]) in ((Op.ADD, self.zero), (Op.MUL, self.one)):
            return operands[1]
        return self._repeated(op, operands)

    def added(self, terms: Sequence[Series]) -> Series:
        ordered = sorted(terms, key=_first)
        return reduce(lambda a, b: self.each(Op.ADD, a, b), ordered) if terms else self.zero

    def exp_difference(self, points: Sequence[Series]) -> Series:
        if len(points) in BY_POINTS:
            return self.each(BY_POINTS[len(points)], *points)
        if all(isinstance(point, int) for point in points):
            return exp_difference(self, list(map(_first, points)))
        count = _count(points)
        self.require_room(count * len(points) ** 3)
        columns = [[x] * count if isinstance(x, int) else x for x in points]
        return tuple(exp_difference(self, step) for step in zip(*columns, strict=True))

    def recurrence(self, first: int, count: int, keep: Series, a: Series, b: Series) -> range:
        """v(0) = first, v(k + 1) = v(k) keep(k) + a(k) b(k), for `count` steps."""
        key = (first, count, keep, a, b)
        if key not in self._recurrences:
            # A fresh copy of the first value, so that all the values are consecutive nodes.
            start = len(self)
            self._code.extend((Op.ADD, self.zero, first, 0, 0))
            self._repeated(Op.DOT, (range(start, start + count), keep, a, b))
            self._recurrences[key] = range(start, start + count + 1)
        return self._recurrences[key]

    def require_room(self, operations: int) -> None:
        if len(self) + operations > MAX_OPERATIONS:
            raise LimitError(
                f"the formula is over the limit of {MAX_OPERATIONS:,} operations. Take a longer "
                "step, or let fewer layers that share equipment overlap."
            )

    def _repeated(self, op: int, operands: Sequence[Series]) -> range:
        start, count = len(self), _count(operands)
        self.require_room(count)
        code = np.zeros((count, 5), dtype=np.int32)
        code[:, 0] = op
        for column, nodes in enumerate(operands, 1):
            is_range = isinstance(nodes, range)
            code[:, column] = np.arange(_first(nodes), _first(nodes) + count) if is_range else nodes
        self._code.frombytes(code.tobytes())
        return range(start, start + count)


def _first(series: Series) -> int:
    return series if isinstance(series, int) else series[0]


def _count(several: Sequence[Series]) -> int:
    return next(len(series) for series in several if not isinstance(series, int))
