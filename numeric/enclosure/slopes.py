"""The derivatives of a Program at one point, in ball arithmetic."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real, is_exact, is_finite, rational
from ...symbolic.base.precision import working_precision
from ...symbolic.program.balls import run_balls
from .derivatives import Gradient
from .ranges import sign_of

# The reverse pass of a longer program does not keep rationals, which would grow without bound.
_MAX_EXACT_STEPS = 3000
# This very object stands for a slope where the value has a step.
JUMP = arb("nan")
_GOLDEN = Fraction(618034, 1000000)


def slopes_at(
    gradient: Gradient, point: Sequence[Real], scales: Sequence[Real], precision: int
) -> tuple[Real, list[Real]]:
    """The value and each derivative; one that does not exist is undefined or stays wide.

    Where the formula changes branch exactly at the point, as at two equal scales, neither branch
    need have the right slope. The inputs behind the tie are then moved a hair to each side, in
    proportion to `scales`, and their slope is whatever the two sides have in common, or JUMP.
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
        beside, own, _ = _sweep(gradient, moved, 2 * precision)
        with working_precision(2 * precision):
            # So short a move changes a continuous value by far less.
            allowed = arb(2) ** -(precision // 4) * (
                abs(value)
                + sum(abs(x * s) for x, s in zip(own, scales, strict=False) if is_finite(x))
            )
            steps = abs(beside - value) > allowed
        sides.append([JUMP if steps and index in tied else x for index, x in enumerate(own)])
    with working_precision(precision):
        for index, (above, below) in enumerate(zip(*sides, strict=True)):
            if index in tied or not is_finite(slopes[index]):
                stepped = above is JUMP or below is JUMP
                slopes[index] = JUMP if stepped else arb(above).union(arb(below))
    return value, slopes


def _sweep(
    gradient: Gradient, point: Sequence[Real], precision: int
) -> tuple[Real, list[Real], set[int]]:
    short = len(gradient.program) <= _MAX_EXACT_STEPS
    outputs = run_balls(gradient.program, point, precision, (16 if short else 1) * precision)
    with working_precision(precision):
        factors = outputs if short else [arb(x) if is_exact(x) else x for x in outputs]
        slopes, switches = gradient.sweep(factors, fmpq(0), fmpq(1))
        ties = [
            switch
            for switch in switches
            if (switch.live or switch.jumps) and not sign_of(switch.test)
        ]
    return outputs[0], slopes, gradient.inputs_behind(ties)
