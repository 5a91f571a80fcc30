"""The work that one integral or series may take, with all that it holds. So none can hang.

Work is counted in steps, not seconds, so a result does not depend on the machine.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache

from ..base.progress import progress
from ..functions import BY_CODE
from .program import Program

MAX_WORK = 30_000_000
_ELEMENTARY = frozenset(("exp", "expm1", "log", "log1p", "sqrt", "power", "sin", "cos"))
# Only the thread that holds the working precision gets here.
_left: list[float] = []


class Spent(Exception):
    """The work allowed is used up."""


@contextmanager
def limited_work(share: float = 1) -> Iterator[bool]:
    """Says whether this is the outermost block, which alone should catch Spent."""
    outermost = not _left
    if outermost:
        _left.extend((share * MAX_WORK, MAX_WORK * (share == 1)))
    try:
        yield outermost
    finally:
        if outermost:
            _left.clear()


def spend(term: Program, times: float, more: int = 0) -> None:
    if _left:
        _left[0] -= times * _cost(term) + more
        if _left[0] < 0:
            raise Spent
        if _left[0] < _left[1] / 2:
            progress(
                f"enclosing an integral or a series: {1 - _left[0] / MAX_WORK:.0%} of the limit"
            )


@lru_cache(maxsize=512)
def _cost(term: Program) -> int:
    functions = (BY_CODE[op] for op in term.code[:, 0].tolist() if op in BY_CODE)
    return 10 + sum(
        1
        if f.folds or f.switch or not f.arguments
        else 8
        if f.name in _ELEMENTARY
        else 60
        if f.series
        else 300
        for f in functions
    )
