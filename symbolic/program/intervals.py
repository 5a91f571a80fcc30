"""A Program over a box of intervals."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Sequence

from flint import arb

from ..arithmetic.balls import ZERO
from ..arithmetic.intervals import Interval, unknown
from ..base.precision import current_bits, working_precision
from ..functions import ARITY, BY_CODE, Op
from .builder import as_program
from .integration import reduced as enclosed
from .preparation import has_ranges, prepared
from .program import Program, Reduction
from .term_bounds import is_bounded, over_range
from .work import Spent, limited_work

_PATIENCE, _NARROW_BITS, _SHARE_OF_WORK = 6, 3, 0.02


def run_intervals(
    program: Program,
    box: Sequence[Interval],
    precision: int = 64,
    tighten: Callable[[int, Interval], Interval] | None = None,
) -> list[Interval]:
    """Enclose the program's outputs over the box, which has one interval for each input.

    `tighten` may narrow the interval of a node whose sign is in doubt, before it is used.
    """
    if has_ranges(program) and not tighten:
        program = prepared(program)
    with working_precision(precision):
        constants = {
            index: Interval.between(program.constants[index], program.constants[index])
            for index in program.code[program.code[:, 0] == Op.CONSTANT, 1].tolist()
        }
        values: list[Interval] = []
        given, constant, mul, reduced = Op.INPUT, Op.CONSTANT, Op.MUL, Op.REDUCE
        for op, a, b, c, d in program.rows():
            if op <= constant:
                values.append(box[a] if op == given else constants[a])
            elif op == mul:
                values.append(values[a] ** 2 if a == b else values[a] * values[b])
            elif op == reduced:
                used = program.operation(len(values))[1]
                values.append(_reduced(program.reductions[b], [values[node] for node in used]))
            else:
                values.append(BY_CODE[op].over(*[values[x] for x in (a, b, c, d)[: ARITY[op]]]))
            if tighten and values[-1].low < ZERO < values[-1].high:
                values[-1] = tighten(len(values) - 1, values[-1])
        return [values[node] for node in program.outputs]


def _reduced(reduction: Reduction, arguments: list[Interval]) -> Interval:
    if reduction.choices:
        return run_intervals(as_program(reduction, written_out=True), arguments, current_bits())[0]
    balls = {id(x): x.low.union(x.high) for x in arguments}
    # Bounds on pieces keep a sign, but only a rule narrows as the box does.
    bits = min((x.rel_accuracy_bits() for x in balls.values() if not x.is_zero()), default=0)
    found = unknown()
    with contextlib.suppress(Spent), limited_work(_SHARE_OF_WORK):
        is_narrow = bits >= _NARROW_BITS
        found = over_range(reduction, *arguments, patience=2 if is_narrow else _PATIENCE)
        if is_narrow and is_bounded(found) and found.low < found.high:
            goal = min(bits + 12, current_bits())
            ball = Interval.around(
                arb(enclosed(reduction, [balls[id(x)] for x in arguments], goal))
            )
            found = found.clipped(ball.low, ball.high)
    return found
