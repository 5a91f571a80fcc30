"""Which method serves a job, by the number of steps that the job's sums have when written out.

A short sum is written out as part of one Program. A long one is run as arrays, a stage of its own.
"""

from __future__ import annotations

from typing import Literal

from ..symbolic.program.builder import MAX_WRITTEN_STEPS

Job = Literal["search", "slopes", "floats", "repeated search", "digits", "plain arrays", "any"]

SHORT_UP_TO: dict[Job, int] = {
    # A search encloses the output on many boxes, so arrays are soon quicker for its first try.
    "search": 500,
    # Derivatives are wanted at one point, so arrays repay their setting up only later.
    "slopes": 3000,
    # A longer sum is faster as arrays than on a tape.
    "floats": 5000,
    # Of the steps that move with the variable: more are too slow to run again for every box.
    "repeated search": 70_000,
    # Past this, one pass of ball arithmetic takes over half a second.
    "digits": 300_000,
    # Up to here NumPy serves the arrays. Then a compiled kernel pays, and ranges do without slopes.
    "plain arrays": 2_000_000,
    # A longer sum cannot be written out at all.
    "any": MAX_WRITTEN_STEPS,
}


def is_long(steps: int, job: Job) -> bool:
    return steps > SHORT_UP_TO[job]
