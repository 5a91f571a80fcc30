"""The forms of a program that are worth trying."""

from __future__ import annotations

from collections.abc import Iterator

from ...symbolic.functions import BY_CODE, Op
from ...symbolic.program.program import Program
from .complements import with_complements
from .expansions import IN_SERIES, expanded
from .logarithms import with_logarithms_inside

_MAX_EXPANDED_STEPS, _MAX_LOGGED_STEPS = 400, 30_000
_ODD = {op for op, function in BY_CODE.items() if function.odd}


def usual_forms(program: Program) -> Iterator[Program]:
    """The program itself is among them, and may come more than once."""
    yield from (with_complements(program), program)
    operations = set(program.code[:, 0].tolist())
    if Op.LOG in operations and len(program) <= _MAX_LOGGED_STEPS:
        yield with_complements(with_logarithms_inside(program))
    if len(program) <= _MAX_EXPANDED_STEPS and operations & {Op.ADD, Op.SUB}:
        yield expanded(program, 0)
        if any((program.code[:, 0] == op).sum() > 1 for op in operations & _ODD):
            yield expanded(program, 0, mirrored=True)
    yield from series_forms(program, (1, 2))


def series_forms(program: Program, orders: tuple[int, ...] = (3, 4)) -> Iterator[Program]:
    """Few formulas need these orders. Where nothing cancels at one, nothing does at the next."""
    if len(program) <= _MAX_EXPANDED_STEPS and IN_SERIES.intersection(program.code[:, 0].tolist()):
        for order in orders:
            if (form := expanded(program, order)) is program:
                return
            yield form
