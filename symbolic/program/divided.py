"""Divided differences of exp of any order, as nodes of a Program."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from math import factorial

from ..functions import Op
from .builder import ProgramBuilder

BY_POINTS = {1: Op.EXP, 2: Op.EXP_DIVIDED, 3: Op.EXP_DIVIDED2}


def exp_difference(builder: ProgramBuilder, points: Sequence[int]) -> int:
    """exp[x0, ..., xn] = (exp[x1, ..., xn] - exp[x0, ..., xn-1])/(xn - x0).

    The points are sorted first, so that the divisor is zero only where all are equal.
    """
    apply = builder.apply
    if len(points) in BY_POINTS:
        return apply(BY_POINTS[len(points)], *sorted(points))
    x = _sorted(builder, points)
    row = [exp_difference(builder, x[i : i + 3]) for i in range(len(x) - 2)]
    for order in range(3, len(x)):
        for i in range(len(row) - 1):
            spread = apply(Op.SUB, x[i + order], x[i])
            apart = apply(Op.DIV, apply(Op.SUB, row[i + 1], row[i]), spread)
            # At the points' mean, the limit has the right slope as well as the right value.
            mean = builder.ratio([builder.sum(x[i : i + order + 1])], [builder.constant(order + 1)])
            scale = builder.constant(Fraction(1, factorial(order)))
            row[i] = apply(Op.SELECT, spread, apart, apply(Op.MUL, scale, apply(Op.EXP, mean)))
        row.pop()
    return row[0]


def _sorted(builder: ProgramBuilder, points: Sequence[int]) -> list[int]:
    x = sorted(points)
    for last in range(1, len(x)):
        for i in range(last, 0, -1):
            if x[i - 1] != x[i]:
                x[i - 1 : i + 1] = (builder.apply(op, x[i - 1], x[i]) for op in (Op.MIN, Op.MAX))
    return x
