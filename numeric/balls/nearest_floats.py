"""Ball arithmetic's results as floats with error bounds."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import arb

from ...symbolic.arithmetic.balls import Real, as_fraction, is_exact, is_finite
from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW
from ...symbolic.base.precision import working_precision
from ...symbolic.program.program import Program
from .refinement import refine

FLOAT_BITS = 62


def enclose_floats(program: Program, inputs: Sequence[Real] = ()) -> list[tuple[float, float]]:
    """Each output as the nearest float, or next to it, and a bound on its error."""
    return [nearest_float(result) for result in refine(program, inputs, FLOAT_BITS, fixes_a_float)]


def fixes_a_float(ball: Real) -> bool:
    return bool(ball.rel_accuracy_bits() >= FLOAT_BITS or ball.abs_upper() < arb(2) ** -1100)


def nearest_float(number: Real, bits: int = 45) -> tuple[float, float]:
    """With its error bound; nan for a ball whose relative accuracy is under `bits`, if not 0."""
    if not is_finite(number):
        return math.nan, math.nan
    with working_precision(128):
        ball = arb(number)
        if ball.abs_lower() > 2**1024:
            return (math.inf if ball > 0 else -math.inf), math.inf
        if ball.abs_upper() < arb(2) ** -1090:
            return 0.0, 0.0 if ball.is_zero() else UNDERFLOW
        if bits and ball.rel_accuracy_bits() < bits and not ball.rad() < UNDERFLOW:
            return math.nan, math.nan
        try:
            value = float(as_fraction(number if is_exact(number) else ball))
        except OverflowError:
            return (math.inf if ball > 0 else -math.inf), math.inf
        error = (ball - value).abs_upper()
        return value, 0.0 if error.is_zero() else float(error) * (1 + 8 * ROUNDOFF) + UNDERFLOW
