"""Raise the precision of ball arithmetic until its results are narrow enough."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import arb

from ...symbolic.program.balls import NO_VALUE, Real, is_exact, run_balls
from ...symbolic.program.program import Program

MAX_PRECISION = 2**17
# Steps times bits: a long program stops raising its precision sooner.
_MAX_WORK = 2**30
# Cancellation between floats has ended by here, so what is still open is probably a tie.
_TIE_PRECISION = 4096


def refine(
    program: Program, inputs: Sequence[Real], bits: int, settled: Callable[[Real], bool]
) -> list[Real]:
    """Enclose the outputs ever more tightly, until all are settled or the budget is spent."""
    precision = bits + 32 + len(program).bit_length()
    highest = highest_precision(program, bits)
    results, ties = run_balls(program, inputs, precision), None
    while precision < highest:
        left = [
            x
            for x in results
            if not (x is NO_VALUE or is_exact(x) or (x.is_finite() and settled(x)))
        ]
        if not left:
            break
        stuck = not all(
            x.rad() < arb(2) ** -(precision // 4) * abs(x.mid()).max(arb(1)) for x in left
        )
        precision = min(4 * precision, highest)
        if stuck and precision >= min(_TIE_PRECISION, highest):
            from .ties import TieBreaker

            ties = TieBreaker(program)
        # Rationals end what no precision can: a true zero, or a tie in the last digit.
        results = run_balls(program, inputs, precision, 16 * precision, ties)
    return results


def highest_precision(program: Program, bits: int) -> int:
    least = bits + 32 + len(program).bit_length()
    return max(4 * least, min(MAX_PRECISION, _MAX_WORK // len(program)))
