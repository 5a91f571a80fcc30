"""The derivatives of a Program at one point, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpq

from ...symbolic.base.precision import working_precision
from ...symbolic.program.balls import Real, is_exact, is_finite, rational, run_balls
from .derivatives import Gradient
from .ranges import sign_of

# The reverse pass of a longer program does not keep rationals, which would grow without bound.
_MAX_EXACT_STEPS = 3000
_GOLDEN = Fraction(618034, 1000000)


def slopes_at(
    gradient: Gradient, point: Sequence[Real], scales: Sequence[Real], precision: int
) -> tuple[Real, list[Real]]:
    """The value and each derivative; one that does not exist is undefined or stays wide.

    Where the formula changes branch exactly at the point, as at two equal scales, neither branch
    need have the right slope. The inputs behind the tie are then moved a hair to each side, in
    proportion to `scales`, and their slope is whatever the two sides have in common.
    """
    value, slopes, tied = _sweep(gradient, point, precision)
    if not tied:
        return value, slopes
    sides = []
    for side in (1, -1):
        with working_precision(2 * precision):
            hair = side * fmpq(1, 2 ** (precision // 2))
            moved = [
                x + hair * scale * rational(1 + index * _GOLDEN % 1) if index in tied else x
                for index, (x, scale) in enumerate(zip(point, scales, strict=True))
            ]
        sides.append(_sweep(gradient, moved, 2 * precision)[1])
    with working_precision(precision):
        for index, (above, below) in enumerate(zip(*sides, strict=True)):
            if index in tied or not is_finite(slopes[index]):
                slopes[index] = arb(above).union(arb(below))
    return value, slopes


def _sweep(
    gradient: Gradient, point: Sequence[Real], precision: int
) -> tuple[Real, list[Real], set[int]]:
    short = len(gradient.program) <= _MAX_EXACT_STEPS
    outputs = run_balls(gradient.program, point, precision, (16 if short else 1) * precision)
    with working_precision(precision):
        factors = outputs if short else [arb(x) if is_exact(x) else x for x in outputs]
        slopes, switches = gradient.sweep(factors, fmpq(0), fmpq(1))
        ties = [switch for switch in switches if not sign_of(switch.test)]
    return outputs[0], slopes, gradient.inputs_behind(ties)
