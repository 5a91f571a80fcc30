"""A formula held in arrays: straight-line code, with each instruction's result a node."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray


class Op(IntEnum):
    """An instruction's operation on its operands a, b, c, d."""

    INPUT = 0  # a indexes Program.inputs
    CONSTANT = 1  # a indexes Program.constants
    PI = 2
    ADD = 3
    SUB = 4
    MUL = 5
    DIV = 6
    DOT = 7  # a*b + c*d
    NEG = 8
    ABS = 9
    MIN = 10
    MAX = 11
    SELECT = 12  # b if a > 0, else c
    SQRT = 13
    POW = 14
    EXP = 15
    EXPM1 = 16
    LOG = 17
    LOG1P = 18
    ERF = 19
    ERFC = 20
    SIN = 21
    COS = 22
    BINOMIAL_PMF = 23  # Pr{Bin(b, c) = a}; a and b must be whole
    BINOMIAL_TAIL = 24  # Pr{Bin(b, c) >= a}; a and b must be whole
    EXPREL = 25  # (exp(a) - 1)/a, and 1 at 0
    ERFCX = 26  # exp(a^2) erfc(a)
    ERF_WINDOW = 27  # erf(a + b) - erf(a - b)
    EXP_DIVIDED = 28  # exp[a, b] = (exp(a) - exp(b))/(a - b), or its limit
    EXP_DIVIDED2 = 29  # exp[a, b, c] = (exp[a, b] - exp[b, c])/(a - c), or its limit
    BOTH = 30  # 0 if a <= 0 or b <= 0, though the other have no value; else 1


_OPERAND_COUNTS = {
    0: (Op.INPUT, Op.CONSTANT, Op.PI),
    2: (
        *(Op.ADD, Op.SUB, Op.MUL, Op.DIV, Op.MIN, Op.MAX, Op.POW),
        *(Op.ERF_WINDOW, Op.EXP_DIVIDED, Op.BOTH),
    ),
    3: (Op.SELECT, Op.BINOMIAL_PMF, Op.BINOMIAL_TAIL, Op.EXP_DIVIDED2),
    4: (Op.DOT,),
}
ARITY = tuple(next((n for n, ops in _OPERAND_COUNTS.items() if op in ops), 1) for op in Op)
_IS_NODE = np.arange(4) < np.array(ARITY)[:, None]

Code = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Program:
    """`code` has one row (op, a, b, c, d) a node; operands are earlier nodes, or 0 when unused."""

    code: Code
    constants: tuple[Fraction, ...]
    inputs: tuple[str, ...]
    outputs: tuple[int, ...]

    def __len__(self) -> int:
        return len(self.code)

    def operand_mask(self) -> NDArray[np.bool_]:
        """Which of each row's four operands are nodes."""
        return _IS_NODE.take(self.code[:, 0], axis=0)

    def rows(self) -> Iterable[list[int]]:
        """The rows as Python integers, converted a chunk at a time to bound memory."""
        for start in range(0, len(self), 65536):
            yield from self.code[start : start + 65536].tolist()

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
        return np.frombuffer(uses, dtype=np.bool_)[:-1]

    def restricted(self, outputs: Sequence[int]) -> Program:
        """The program that computes these nodes and nothing else."""
        is_node = self.operand_mask()
        operands = np.where(is_node, self.code[:, 1:], outputs[0])
        keep = _reached_by_fronts(operands, outputs)
        if keep is None:
            keep = _reached_in_order(operands, outputs)
        if keep.all():
            return Program(self.code, self.constants, self.inputs, tuple(map(int, outputs)))
        renumbered = np.cumsum(keep, dtype=np.int32) - 1
        code = self.code.compress(keep, axis=0)
        moved = renumbered[operands.compress(keep, axis=0)]
        code[:, 1:] = np.where(is_node.compress(keep, axis=0), moved, code[:, 1:])
        return Program(code, self.constants, self.inputs, tuple(renumbered[list(outputs)].tolist()))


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
        for a, b, c, d in operands[max(0, stop - 65536) : stop][::-1].tolist():
            node -= 1
            if live[node]:
                live[a] = live[b] = live[c] = live[d] = True
    return np.frombuffer(live, dtype=np.bool_)
