"""The flow through a row of stages whose rates are constant within each step.

Stage j is entered from stage j - 1 at the rate w_j, and decays at the rate d_j. Over a time h, the
share of stage i that arrives in stage j is

    (w_{i+1} h) ... (w_j h) exp[-d_i h, ..., -d_j h],

a divided difference of exp. It is positive, and needs no special case for equal rates.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial, reduce
from typing import NamedTuple

from ..functions import Op
from .series import Series, SeriesBuilder


class Stage(NamedTuple):
    """`weight` is w h, and `exponent` is -d h. The first stage's weight is not used."""

    weight: Series
    exponent: Series


def amounts(builder: SeriesBuilder, stages: Sequence[Stage], steps: int) -> list[int]:
    """What each stage holds after these steps, if the first holds 1 at the start."""
    exponents, final = [stage.exponent for stage in stages], []
    # What each earlier stage holds at each step's start, times the weights on the way here.
    carried: list[Series] = []
    for last, stage in enumerate(stages):
        carried = [builder.each(Op.MUL, amount, stage.weight) for amount in carried]
        shares = [builder.exp_difference(exponents[i : last + 1]) for i in range(last)]
        keep, first = builder.each(Op.EXP, stage.exponent), builder.zero if last else builder.one
        values = builder.recurrence(first, steps, keep, *_inflow(builder, carried, shares))
        carried.append(values[:-1])
        final.append(values[-1])
    return final


def last_amount(builder: SeriesBuilder, stages: Sequence[Stage], steps: int) -> int:
    if steps > 1:
        return amounts(builder, stages, steps)[-1]
    weights = reduce(partial(builder.each, Op.MUL), (stage.weight for stage in stages[1:]))
    amount = builder.each(Op.MUL, weights, builder.exp_difference([s.exponent for s in stages]))
    assert isinstance(amount, int)
    return amount


def _inflow(
    builder: SeriesBuilder, carried: list[Series], shares: list[Series]
) -> tuple[Series, Series]:
    """Two factors whose product is the sum of the amounts times their shares."""
    if not carried:
        return builder.zero, builder.zero
    inflow = carried[0], shares[0]
    for amount, share in zip(carried[1:], shares[1:], strict=True):
        inflow = builder.each(Op.DOT, *inflow, amount, share), builder.one
    return inflow
