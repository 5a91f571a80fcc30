"""Many outputs from one pass over the steps that they share."""

from __future__ import annotations

from collections.abc import Sequence

from ...symbolic.derivation import Derivation
from ...symbolic.program.balls import run_balls
from ..balls.rounding import bits_for, rounds_one_way
from ..balls.value import Value


def values_together(derivation: Derivation, names: Sequence[str], digits: int) -> dict[str, Value]:
    """Those of the outputs whose digits one pass makes certain. The others need more precision."""
    program, bits = derivation.program(names), bits_for(digits)
    found = {}
    for name, ball in zip(names, run_balls(program, (), bits + 128), strict=True):
        if ball.is_zero():
            found[name] = Value.of(ball.fmpq(), digits)
        elif ball.is_finite() and ball.rel_accuracy_bits() >= bits and rounds_one_way(ball, digits):
            found[name] = Value.of(ball, digits)
    return found
