"""Recognise differences that cancel as they are written: a normal window, and a gap of two ends."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from ..functions import Op
from .builder import ProgramBuilder

_MAX_DEPTH = 12
_Sum = dict[tuple[tuple[int, ...], tuple[int, ...]], Fraction]


def as_window(builder: ProgramBuilder, left: int, right: int) -> int | None:
    """The node of left - right, if that is a factor times erf(c + h) - erf(c - h)."""
    (first, *one), (second, *other) = (_single(builder, node) for node in (left, right))
    if one != other or first is None or second is None:
        return None
    (op, (u,)), (same, (v,)) = map(builder.function_of, (first, second))
    if op != same:
        return None
    upper, lower = (_terms(builder, x, 0) for x in ((u, v) if op == Op.ERF else (v, u)))
    keys = dict.fromkeys((*upper, *lower))
    centre, reach = (
        _node(builder, {k: (upper.get(k, 0) + side * lower.get(k, 0)) / Fraction(2) for k in keys})
        for side in (1, -1)
    )
    return builder.product([*one, builder.apply(Op.ERF_WINDOW, centre, reach)])


def constant_gap(builder: ProgramBuilder, left: int, right: int) -> Fraction | None:
    """left - right, if all else in it cancels."""
    terms = _terms(builder, builder.apply(Op.SUB, left, right), 0)
    gap = terms.pop(((), ()), Fraction(0))
    return None if any(terms.values()) else gap


def exact_gap(builder: ProgramBuilder, left: int, right: int) -> int:
    """left - right, which has no rounding where each takes its max or min from the same part."""

    @cache
    def gap(a: int, b: int) -> int:
        if (found := constant_gap(builder, a, b)) is not None:
            return builder.constant(found)
        (first, own), (second, others) = map(builder.function_of, (a, b))
        if first in (Op.MIN, Op.MAX):
            return builder.apply(first, *(gap(x, b) for x in own))
        if second in (Op.MIN, Op.MAX):
            opposite = Op.MAX if second == Op.MIN else Op.MIN
            return builder.apply(opposite, *(gap(a, x) for x in others))
        return builder.apply(Op.SUB, a, b)

    return gap(left, right)


def _single(builder: ProgramBuilder, node: int) -> tuple[int | None, int]:
    """The node of an error function, and its constant factor."""
    op, used = builder.function_of(node)
    factor = builder.one
    if op in (Op.MUL, Op.DIV):
        for k in (1, 0)[: 1 + (op == Op.MUL)]:
            if value := builder.value(used[k]):
                node, factor = used[1 - k], builder.constant(value if op == Op.MUL else 1 / value)
    return node if builder.function_of(node)[0] in (Op.ERF, Op.ERFC) else None, factor


def _terms(builder: ProgramBuilder, node: int, depth: int) -> _Sum:
    """As a sum of terms, each with its factors and its divisors. Only one sum is multiplied out."""
    if (value := builder.value(node)) is not None:
        return {((), ()): value}
    op, used = builder.function_of(node)
    if depth < _MAX_DEPTH and op in (Op.ADD, Op.SUB, Op.NEGATE, Op.MUL, Op.DIV):
        *first, last = (_terms(builder, x, depth + 1) for x in used)
        if op in (Op.ADD, Op.SUB, Op.NEGATE):
            own, sign = first[0] if first else {}, 1 if op == Op.ADD else -1
            return {k: own.get(k, 0) + sign * last.get(k, Fraction(0)) for k in (*own, *last)}
        many, few = (first[0], last) if op == Op.DIV or len(last) == 1 else (last, first[0])
        if len(few) == 1 and all(few.values()):
            (((above, below), factor),) = few.items()
            if op == Op.DIV:
                above, below, factor = below, above, 1 / factor
            return {
                (tuple(sorted(a + above)), tuple(sorted(b + below))): c * factor
                for (a, b), c in many.items()
            }
    return {((node,), ()): Fraction(1)}


def _node(builder: ProgramBuilder, terms: _Sum) -> int:
    return builder.sum(
        [
            builder.ratio([builder.constant(c), *above], below)
            for (above, below), c in terms.items()
            if c
        ]
    )
