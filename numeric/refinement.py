"""Raise the precision of ball arithmetic until its results are narrow enough."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from ..symbolic.balls import Real, is_exact, run_balls
from ..symbolic.program import Program

MAX_PRECISION = 2**17
# Steps times bits: a long program stops raising its precision sooner.
_MAX_WORK = 2**30


def refine(
    program: Program, inputs: Sequence[Real], bits: int, settled: Callable[[Real], bool]
) -> list[Real]:
    """Enclose the outputs ever more tightly, until all are settled or the budget is spent."""
    precision = bits + 32 + len(program).bit_length()
    highest = max(4 * precision, min(MAX_PRECISION, _MAX_WORK // len(program)))
    results = run_balls(program, inputs, precision)
    while precision < highest:
        if all(is_exact(x) or (x.is_finite() and settled(x)) for x in results):
            break
        # Rationals end what no precision can: a true zero, or a tie in the last digit.
        precision = min(4 * precision, highest)
        results = run_balls(program, inputs, precision, exact_bits=16 * precision)
    return results
