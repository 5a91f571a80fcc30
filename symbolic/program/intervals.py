"""A Program over a box of intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import reduce

from flint import arb

from ..arithmetic.balls import ONE, ZERO
from ..arithmetic.intervals import Interval, unknown
from ..base.precision import current_bits, working_precision
from ..functions import ARITY, BY_CODE, Op
from .builder import as_program
from .program import Program, Reduction

_PIECES = 32
_MAX_TERMS = 2000


def run_intervals(
    program: Program,
    box: Sequence[Interval],
    precision: int = 64,
    tighten: Callable[[int, Interval], Interval] | None = None,
) -> list[Interval]:
    """Enclose the program's outputs over the box, which has one interval for each input.

    `tighten` may narrow the interval of a node whose sign is in doubt, before it is used.
    """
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
    if any(reduction.infinite):
        return unknown()
    low, high, *others = arguments

    def term(at: Interval) -> Interval:
        return run_intervals(reduction.term, [at, *others], current_bits())[0]

    if reduction.kind == "integral":
        width = (high - low) / Interval.around(arb(_PIECES))
        pieces = (low + width * Interval(arb(k), arb(k + 1)) for k in range(_PIECES))
        span = min(low.low, high.low), max(low.high, high.high)
        return width * reduce(Interval.__add__, (term(piece.clipped(*span)) for piece in pieces))
    ends_fixed = all(x.defined and x.low == x.high and x.low.is_integer() for x in (low, high))
    if not (ends_fixed and abs(high.low - low.low) < _MAX_TERMS):
        return unknown()
    terms = (
        term(Interval.around(low.low + k))
        for k in range(int((high.low - low.low).unique_fmpz()) + 1)
    )
    if reduction.kind == "sum":
        return reduce(Interval.__add__, terms, Interval(ZERO, ZERO))
    return reduce(Interval.__mul__, terms, Interval(ONE, ONE))
