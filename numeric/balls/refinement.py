"""The one ladder of precisions, and a Program's climb up it until its results are narrow."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import pairwise

from flint import arb

from ...symbolic.arithmetic.balls import NO_VALUE, Real, is_exact
from ...symbolic.program.balls import run_balls
from ...symbolic.program.program import Program

_MAX_PRECISION = 2**17
# Steps times bits: a long program stops raising its precision sooner.
_MAX_WORK = 2**30
# Cancellation between floats has ended by here, so what is still open is probably a tie.
_TIE_PRECISION = 4096


def precisions(first: int, steps: int = 1) -> list[int]:
    """The bits to try in turn on work of this many steps. There are at least two rungs."""
    highest, rungs = max(4 * first, min(_MAX_PRECISION, _MAX_WORK // max(1, steps))), [first]
    while rungs[-1] < highest:
        rungs.append(min(4 * rungs[-1], highest))
    return rungs


def program_precisions(program: Program, bits: int) -> list[int]:
    """For results of this relative accuracy, allowing for the rounding of every step."""
    return precisions(bits + 32 + program.size.bit_length(), program.size)


def refine(
    program: Program,
    inputs: Sequence[Real],
    bits: int,
    settled: Callable[[Real], bool] | None = None,
) -> list[Real]:
    """Enclose the outputs ever more tightly, until all are settled or the ladder ends.

    Unless `settled` says otherwise, a ball is settled once it has `bits` of relative accuracy.
    """
    settled = settled or (lambda ball: ball.rel_accuracy_bits() >= bits)
    rungs = program_precisions(program, bits)
    results, ties = run_balls(program, inputs, rungs[0]), None
    for before, precision in pairwise(rungs):
        left = [
            x
            for x in results
            if not (x is NO_VALUE or is_exact(x) or (x.is_finite() and settled(x)))
        ]
        if not left:
            break
        stuck = not all(x.rad() < arb(2) ** -(before // 4) * abs(x.mid()).max(arb(1)) for x in left)
        if stuck and precision >= min(_TIE_PRECISION, rungs[-1]):
            from .ties import TieBreaker

            ties = TieBreaker(program)
        # Rationals end what no precision can: a true zero, or a tie in the last digit.
        results = run_balls(program, inputs, precision, 16 * precision, ties)
    return results
