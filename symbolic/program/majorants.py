"""Bound the term of an integral by a product, so that the integral can be bounded far out."""

from __future__ import annotations

from functools import lru_cache
from typing import NamedTuple

from ..functions import Function, Op
from .builder import ProgramBuilder
from .program import Program, Reduction

_OUTER, _INNER, _MIXED = 1, 2, 3


class Separated(NamedTuple):
    """|term| <= A B C. A does not take the variable, and B none of the moving inputs.

    C has the rest, for intervals to bound. All three have the term's inputs.
    """

    outer: Program
    inner: Program
    mixed: Program


class _Bound(NamedTuple):
    """Of a node that `takes` outer or inner inputs, or both. It may be the sum of `addends`."""

    node: int
    takes: int
    factors: tuple[int, ...]
    addends: tuple[int, int] | None = None


@lru_cache(maxsize=256)
def separated(term: Program, moving: tuple[bool, ...]) -> Separated:
    """`moving` marks inputs after the variable."""
    builder = ProgramBuilder(term.inputs)
    zero, one = builder.zero, builder.one

    def plain(node: int, takes: int) -> _Bound:
        size = builder.apply(Op.ABS, node)
        factors = tuple(size if k == (takes or _INNER) else one for k in (_OUTER, _INNER, _MIXED))
        addends = None if takes == _MIXED else (node, zero) if takes == _OUTER else (zero, node)
        return _Bound(node, takes, factors, addends)

    def apply(operation: Function | Reduction, parts: list[_Bound]) -> _Bound:
        node, takes = builder.rebuilt(operation, [x.node for x in parts]), 0
        for part in parts:
            takes |= part.takes
        if takes != _MIXED or isinstance(operation, Reduction):
            return plain(node, takes)
        found = factors(operation.code, parts) or plain(node, takes).factors
        return _Bound(node, takes, found, addends(operation.code, parts))

    def factors(op: int, parts: list[_Bound]) -> tuple[int, ...] | None:
        sides = list(zip(*(x.factors for x in parts), strict=True))
        if op in (Op.MUL, Op.NEGATE, Op.ABS):
            return tuple(map(builder.product, sides))
        if op in (Op.ADD, Op.SUB, Op.MIN, Op.MAX, Op.SELECT):
            return tuple(builder.sum(side[-2:]) for side in sides)
        if op == Op.SQRT or (op == Op.DIV and parts[1].takes != _MIXED):
            return tuple(x[0] if set(x) == {one} else builder.apply(op, *x) for x in sides)
        if op == Op.EXP and parts[0].addends:
            return (*(builder.apply(op, x) for x in parts[0].addends), one)
        return None

    def addends(op: int, parts: list[_Bound]) -> tuple[int, int] | None:
        scaled = (op in (Op.MUL, Op.DIV) and not parts[1].takes) or (
            op == Op.MUL and not parts[0].takes
        )
        if not (scaled or op in (Op.ADD, Op.SUB, Op.NEGATE)):
            return None
        pairs = [(x.node, x.node) if scaled and not x.takes else x.addends for x in parts]
        if None in pairs:
            return None
        outer, inner = (builder.apply(op, *(pair[k] for pair in pairs if pair)) for k in (0, 1))
        return outer, inner

    kinds = (_INNER, *(_OUTER if moves else 0 for moves in moving))
    given = [plain(node, takes) for node, takes in zip(builder.inputs, kinds, strict=True)]
    (found,) = term.walk(given, lambda x: plain(builder.constant(x), 0), apply)
    return Separated(*(builder.finish([node]) for node in found.factors))
