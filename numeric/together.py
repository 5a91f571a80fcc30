"""Many outputs from one pass over the steps that they share."""

from __future__ import annotations

from collections.abc import Sequence

from ..symbolic.balls import run_balls
from ..symbolic.derivation import Derivation
from .rounding import ends, rounded
from .value import Value


def values_together(derivation: Derivation, names: Sequence[str], digits: int) -> dict[str, Value]:
    """Those of the outputs whose digits one pass makes certain. The others need more precision."""
    program, bits = derivation.program(names), digits * 10 // 3 + 8
    found = {}
    for name, ball in zip(names, run_balls(program, (), bits + 128), strict=True):
        if ball.is_zero():
            found[name] = Value.of(ball.fmpq(), digits)
        elif ball.is_finite() and ball.rel_accuracy_bits() >= bits:
            low, high = (rounded(end, digits, "nearest") for end in ends(ball))
            if low == high:
                found[name] = Value.of(ball, digits)
    return found
