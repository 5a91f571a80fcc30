"""What a Program means: in exact rationals, and in Arb's ball arithmetic."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence

import numpy as np
from flint import arb, fmpq

from ..arithmetic.balls import (
    NO_VALUE,
    UNDEFINED,
    Real,
    is_exact,
    is_finite,
    rational,
    whole_number,
)
from ..base.precision import current_bits, working_precision
from ..base.progress import progress
from ..functions import ARITY, BY_CODE, Function, Op
from .builder import as_program
from .integration import precision_for, reduced
from .preparation import has_ranges, prepared
from .program import Program, Reduction
from .roots import least_root

_BATCH_STEPS = 100_000
# A finite sum is taken in rationals up to this many steps, when balls have not settled it.
_MAX_EXACT_STEPS = 2_000_000
# An integral or a series aims at the precision less the bits that callers allow for rounding.
_SPARE_BITS, _LEAST_GOAL = 40, 24
# Outputs, forms and checks share their integrals. Only the holder of the precision gets here.
_enclosed: dict[Hashable, Real] = {}
_MAX_KEPT = 2000


def run_balls(
    program: Program,
    inputs: Sequence[Real],
    precision: int,
    exact_bits: int = 0,
    sharpen: Callable[[list[Real]], Real] | None = None,
) -> list[Real]:
    """Enclose the program's outputs, working with `precision` bits.

    A value stays an exact rational while it is one and fits in `exact_bits`. `sharpen` is then
    given the values so far, and may know the last one better.
    """
    # In steps, so that callers who ask for nearly the same get the same.
    goal = max(_LEAST_GOAL, precision - _SPARE_BITS + (_SPARE_BITS - precision) % 12)
    if has_ranges(program):
        # Beside an integral these cost nothing, and they put its ends and kinks exactly in place.
        program, sharpen = prepared(program), sharpen if prepared(program) is program else None
        precision = max(precision, precision_for(goal))
        exact_bits, by_terms = exact_bits or 4 * precision, bool(exact_bits)
    else:
        by_terms = False
    with working_precision(precision):
        leaves = [list(inputs), [rational(value) for value in program.constants]]
        if not exact_bits:
            leaves = [[arb(value) for value in group] for group in leaves]
        values: list[Real] = []
        add, mul, dot, constant, reduce = Op.ADD, Op.MUL, Op.DOT, Op.CONSTANT, Op.REDUCE
        for op, a, b, c, d in program.rows():
            if op == dot:
                value = values[a] * values[b] + values[c] * values[d]
            elif op == mul:
                value = values[a] * values[b]
            elif op == add:
                value = values[a] + values[b]
            elif op <= constant:
                value = leaves[op][a]
            elif op == reduce:
                used = program.operation(len(values))[1]
                arguments = [values[x] for x in used]
                value = _reduced(program.reductions[b], arguments, goal, by_terms * exact_bits)
            elif (arity := ARITY[op]) == 1:
                value = BY_CODE[op].enclose(values[a])
            elif arity == 2:
                value = BY_CODE[op].enclose(values[a], values[b])
            else:
                value = BY_CODE[op].enclose(*[values[x] for x in (a, b, c, d)[:arity]])
            values.append(value)
            if exact_bits:
                values[-1] = _tidied(sharpen(values) if sharpen else value, exact_bits)
        if not all(is_finite(values[node]) for node in program.outputs):
            _mark_missing(program, values, goal)
        return [values[node] for node in program.outputs]


def _reduced(reduction: Reduction, arguments: list[Real], goal: int, exact_bits: int) -> Real:
    bits, kind = current_bits(), reduction.kind
    if reduction.choices:
        total = arb(0)
        batches = reduction.batches(max(1, _BATCH_STEPS * reduction.count // reduction.size))
        for done, batch in enumerate(batches):
            progress(f"summing {reduction.count:,} terms at {bits} bits: {done / len(batches):.0%}")
            total += run_balls(as_program(batch, written_out=True), arguments, bits)[0]
        return total

    def term(at: Real, bits: int = goal + _SPARE_BITS) -> Real:
        return run_balls(reduction.term, [at, *arguments[2:]], bits, exact_bits or 4 * bits)[0]

    if kind == "root":
        return least_root(lambda at: term(at, goal + 2 * _SPARE_BITS), min(goal, bits - 4))
    low, high = (whole_number(end) if is_finite(end) else None for end in arguments[:2])
    finite = kind != "integral" and not any(reduction.infinite)
    if not (exact_bits and finite and low is not None and high is not None) or (
        (high - low) * reduction.term.size > _MAX_EXACT_STEPS
    ):
        # Which arguments are one ball counts too: the range may then be known to be empty.
        places = {id(x): k for k, x in enumerate(arguments) if not is_exact(x)}
        given = ((_ball_key(x), places.get(id(x))) for x in arguments)
        key = _likeness(reduction), goal, *given
        if (found := _enclosed.get(key)) is None:
            found = reduced(reduction, arguments, goal, lambda at: term(at, 64) is NO_VALUE)
            if len(_enclosed) >= _MAX_KEPT:
                _enclosed.clear()
            _enclosed[key] = found
        # A copy, since one ball in two places is taken for one number.
        return found * 1 if is_finite(found) else found
    total = fmpq(int(kind == "product"))
    for k in range(low, high + 1):
        if not is_finite(value := term(fmpq(k))):
            return value
        total = total + value if kind == "sum" else total * value
        total = _tidied(total, exact_bits) if is_exact(total) else total
    return total


def _likeness(reduction: Reduction) -> Hashable:
    """The same for reductions that were built alike."""
    term = reduction.term
    inner = tuple(map(_likeness, term.reduced().values()))
    used = tuple(term.constants[k] for k in term.code[term.code[:, 0] == Op.CONSTANT, 1])
    return reduction.kind, reduction.infinite, term.code.tobytes(), term.outputs, used, inner


def _ball_key(x: Real) -> Hashable:
    if is_exact(x):
        return x.p, x.q
    return (x.mid().man_exp(), x.rad().man_exp()) if x.is_finite() else x is NO_VALUE


def _mark_missing(program: Program, values: list[Real], goal: int) -> None:
    for node in np.flatnonzero(program.code[:, 0] > Op.CONSTANT).tolist():
        if not is_finite(values[node]):
            operation, used = program.operation(node)
            operands = [values[operand] for operand in used]
            if not isinstance(operation, Function):
                missing = values[node] is NO_VALUE or any(x is NO_VALUE for x in operands[:2])
                if not (missing or operation.choices) and any(x is NO_VALUE for x in operands):
                    missing = _reduced(operation, operands, goal, 0) is NO_VALUE
            elif operation.lacks_value:
                missing = operation.lacks_value(*operands)
            else:
                missing = any(x is NO_VALUE for x in operands) or operation.is_outside(*operands)
            values[node] = NO_VALUE if missing else UNDEFINED


def _tidied(value: Real, exact_bits: int) -> Real:
    if is_exact(value):
        return value if value.height_bits() <= exact_bits else arb(value)
    if value.is_exact() and value.is_finite() and abs(value.man_exp()[1]) <= exact_bits:
        return value.fmpq()
    return value
