"""A formula held in arrays: straight-line code, with each instruction's result a node."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import chain
from typing import Literal, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..functions import ARITY, BY_CODE, Function, Op

_IS_NODE = np.arange(4) < np.array(ARITY)[:, None]

# What a reduction over a range counts as, in steps, when work is budgeted.
_RANGED_SIZES = {"sum": 2**17, "product": 2**17, "integral": 2**21, "root": 2**19}

Code = NDArray[np.int32]
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Reduction:
    """The sum, product or integral of a sub-program, as one node that takes `arity` arguments.

    Over a range, the arguments are its two ends and then the inputs of `term` after the first,
    which is the variable. A sum or product takes the whole numbers from end to end, or none.
    Where the first end is `infinite` it is -inf, and the second inf; its argument is then 0.
    A `root` is the least value of the variable at which the term is 0 or more. Both its ends are
    infinite, and its term never falls.

    A sum may be over a table instead: term n is `term` at the arguments choices[0][n],
    choices[1][n], ... A choice of length 1 holds for every term. `distance` may then name three
    inputs a, b, c. The term depends on them through |a + b - c| alone, is never negative, and never
    rises with that distance. It is also smooth in all its inputs, whichever branch computes it.
    """

    kind: Literal["sum", "product", "integral", "root"]
    term: Program
    arity: int
    choices: tuple[Code, ...] = ()
    distance: tuple[int, ...] = ()
    infinite: tuple[bool, bool] = (False, False)

    @classmethod
    def of_table(cls, term: Program, arity: int, choices: Sequence[Code]) -> Reduction:
        """With each choice that never changes kept once, but for the first, which term must use."""
        rest = (each[:1] if (each == each[0]).all() else each for each in choices[1:])
        return cls("sum", term, arity, (choices[0], *rest))

    @property
    def count(self) -> int:
        """The terms in its table."""
        return len(self.choices[0])

    @property
    def size(self) -> int:
        """A table takes at most this many steps, when written out."""
        if not self.choices:
            return _RANGED_SIZES[self.kind] + self.term.size
        return self.count * (1 + int(self.term.operand_mask()[:, 0].sum()))

    def batches(self, count: int) -> list[Reduction]:
        return [
            replace(
                self, choices=tuple(c if len(c) == 1 else c[n : n + count] for c in self.choices)
            )
            for n in range(0, self.count, count)
        ]


@dataclass(frozen=True, eq=False)
class Program:
    """`code` has one row (op, a, b, c, d) a node; operands are earlier nodes, or 0 when unused."""

    code: Code
    constants: tuple[Fraction, ...]
    inputs: tuple[str, ...]
    outputs: tuple[int, ...]
    reductions: tuple[Reduction, ...] = ()

    def __len__(self) -> int:
        return len(self.code)

    @property
    def size(self) -> int:
        """Its steps, with those inside its reductions."""
        return len(self) + sum(reduction.size for reduction in self.reduced().values())

    def reduced(self) -> dict[int, Reduction]:
        """The nodes that are reductions."""
        nodes = np.flatnonzero(self.code[:, 0] == Op.REDUCE) if self.reductions else ()
        return {int(node): self.reductions[self.code[node, 2]] for node in nodes}

    def operation(self, node: int) -> tuple[Function | Reduction, list[int]]:
        """What a node that is no leaf applies, and to which nodes."""
        op, *operands = self.code[node].tolist()
        if op != Op.REDUCE:
            return BY_CODE[op], operands[: ARITY[op]]
        reduction = self.reductions[operands[1]]
        packed = self.code[self._packs(node), 2:].ravel()
        return reduction, packed[: reduction.arity].tolist()

    def _packs(self, node: int) -> list[int]:
        """A reduction's arguments stand three to a row, in a chain through the first operand."""
        packs = [int(self.code[node, 1])]
        for _ in range((self.reductions[self.code[node, 2]].arity - 1) // 3):
            packs.append(int(self.code[packs[-1], 1]))
        return packs

    def walk(
        self,
        inputs: Sequence[T],
        constant: Callable[[Fraction], T],
        apply: Callable[[Function | Reduction, list[T]], T],
    ) -> list[T]:
        """The outputs, in any arithmetic."""
        values: list[T] = []
        for op, *operands in self.rows():
            if op == Op.INPUT:
                values.append(inputs[operands[0]])
            elif op == Op.CONSTANT:
                values.append(constant(self.constants[operands[0]]))
            elif op == Op.PACK:
                values.append(values[operands[0]])
            elif op == Op.REDUCE:
                reduction, used = self.operation(len(values))
                values.append(apply(reduction, [values[node] for node in used]))
            else:
                values.append(apply(BY_CODE[op], [values[x] for x in operands[: ARITY[op]]]))
        return [values[node] for node in self.outputs]

    def operand_mask(self) -> NDArray[np.bool_]:
        """Which of each row's four operands are nodes."""
        return _IS_NODE.take(self.code[:, 0], axis=0)

    def rows(self) -> Iterable[tuple[int, ...]]:
        """The rows as Python integers, converted a chunk at a time to bound memory."""
        chunks = (self.code[start : start + 65536] for start in range(0, len(self), 65536))
        # By columns, since a list for each row would cost more than most steps do.
        return chain.from_iterable(zip(*chunk.T.tolist(), strict=True) for chunk in chunks)

    def uses_inputs(self, chosen: Sequence[bool]) -> NDArray[np.bool_]:
        """Which nodes depend on one of the chosen inputs."""
        uses, given = bytearray(len(self) + 1), np.flatnonzero(self.code[:, 0] == Op.INPUT)
        for node, index in zip(given.tolist(), self.code[given, 1].tolist(), strict=True):
            uses[node] = bool(chosen[index])
        operands = np.where(self.operand_mask(), self.code[:, 1:], -1)
        for start in range(0, len(self), 65536):
            for node, (a, b, c, d) in enumerate(operands[start : start + 65536].tolist(), start):
                if uses[a] or uses[b] or uses[c] or uses[d]:
                    uses[node] = True
        found = np.frombuffer(uses, dtype=np.bool_)[:-1]
        for node in self.reduced():
            # A reduction is never parted from the rows that hold its arguments.
            found[self._packs(node)] |= found[node]
        return found

    def restricted(self, outputs: Sequence[int]) -> Program:
        """The program that computes these nodes and nothing else."""
        is_node = self.operand_mask()
        operands = np.where(is_node, self.code[:, 1:], outputs[0])
        keep = _reached_by_fronts(operands, outputs)
        if keep is None:
            keep = _reached_in_order(operands, outputs)
        if keep.all():
            return replace(self, outputs=tuple(map(int, outputs)))
        renumbered = np.cumsum(keep, dtype=np.int32) - 1
        code = self.code.compress(keep, axis=0)
        moved = renumbered[operands.compress(keep, axis=0)]
        code[:, 1:] = np.where(is_node.compress(keep, axis=0), moved, code[:, 1:])
        return replace(self, code=code, outputs=tuple(renumbered[list(outputs)].tolist()))


def _reached_by_fronts(operands: Code, outputs: Sequence[int]) -> NDArray[np.bool_] | None:
    """Breadth first, as array operations; None for a program too narrow for that to pay."""
    live, slot = np.zeros(len(operands), dtype=np.bool_), np.empty(len(operands), dtype=np.intp)
    front = np.array(outputs)
    for _ in range(len(operands) // 200):
        live[front] = True
        found = operands.take(front, axis=0).ravel()
        found = found[~live[found]]
        if not len(found):
            return live
        # Of the places where a node stands, just one is left in its slot.
        slot[found] = places = np.arange(len(found))
        front = found[slot[found] == places]
    return None


def _reached_in_order(operands: Code, outputs: Sequence[int]) -> NDArray[np.bool_]:
    live = bytearray(len(operands))
    for node in outputs:
        live[node] = True
    for stop in range(len(operands), 0, -65536):
        node = stop
        columns = operands[max(0, stop - 65536) : stop][::-1].T.tolist()
        for a, b, c, d in zip(*columns, strict=True):
            node -= 1
            if live[node]:
                live[a] = live[b] = live[c] = live[d] = True
    return np.frombuffer(live, dtype=np.bool_)
