"""The points that floats left in doubt, as the nearest floats. An infinite argument is a limit."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import arb

from ...symbolic.arithmetic.balls import INFINITY, NO_VALUE, Real, rational
from ...symbolic.arithmetic.growth import Growth, NoBound, Tail
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.errors import AirproofError, LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.base.progress import progress
from ...symbolic.functions import Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.intervals import run_intervals
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ...symbolic.program.term_bounds import grown_term
from ...symbolic.program.work import Spent, limited_work
from ..balls.nearest_floats import FLOAT_BITS, fixes_a_float, nearest_float
from ..balls.refinement import precisions, program_precisions, refine
from ..enclosure.derivatives import with_all_outputs
from .containers import as_floats, exact_value

# A rational, or an infinite float.
Argument = Fraction | float

# From 2 to this power on, even an argument's logarithm is past every float.
_FAR_EXPONENT, _FAR_BITS = 2**1200, 2560
# Where a growth starts; and where a limit that SymPy gives must show, for it to be believed.
_NEAR_LIMIT = Fraction(2**8192)
_MAX_SYMBOLIC_STEPS, _GROWTH_WORK = 1000, 1.0
# What double-double leaves needs more bits than it has.
_FIRST_BITS, _MIN_BATCH, _MAX_BATCH, _MAX_BALLS = 192, 8, 256, 400_000
# Arb's own, which serve where every operand is finite and the first, if marked, is above 0.
_PLAIN: dict[int, tuple[Callable[..., Real], bool]] = {
    Op.DIV: (operator.truediv, False),
    Op.SQRT: (arb.sqrt, True),
    Op.POWER: (operator.pow, True),
}


def nearest_floats(
    program: Program, columns: Sequence[Any], count: int, unsettled: dict[int, LimitError]
) -> Any:
    """A row for each output. A point that has no answer is nan, and goes in `unsettled`."""
    found = np.full((len(program.outputs), count), math.nan)
    floats = np.array([as_floats(column) for column in columns]).reshape(-1, count)
    size = 0 if program.reduced() else min(count, _MAX_BATCH, _MAX_BALLS // program.size)
    left = np.flatnonzero(np.isfinite(floats).all(axis=0) & (size >= _MIN_BATCH))
    for bits in precisions(_FIRST_BITS)[:3] if len(left) else ():
        with working_precision(bits):
            for start in range(0, len(left), size):
                batch = left[start : start + size]
                found[:, batch] = _batch(program, floats[:, batch].tolist(), len(batch))
        left = left[np.isnan(found[:, left]).any(axis=0)]
    for row, node in zip(found, program.outputs, strict=True):
        one, doubtful = program.restricted([node]), np.isnan(row)
        used = set(one.code[one.code[:, 0] == Op.INPUT, 1].tolist())
        for k in used:
            doubtful &= columns[k] == columns[k]
        for done, place in enumerate(places := np.flatnonzero(doubtful).tolist()):
            if done >= _MIN_BATCH:
                progress(f"in ball arithmetic: {done:,} of {len(places):,} points")
            point = [_argument(x[place] if k in used else 0) for k, x in enumerate(columns)]
            try:
                row[place] = float_at(one, point)
            except LimitError as limit:
                unsettled[place] = limit
    return found


def _argument(number: Any) -> Argument:
    return float(number) if (exact := exact_value(number)) is None else exact


def _batch(program: Program, columns: list[list[float]], count: int) -> Any:
    """nan where a ball is too wide. A step at a time, so that the loops are not Python's."""
    inputs = [list(map(arb, column)) for column in columns]

    def apply(function: Any, operands: list[list[Real]]) -> list[Real]:
        return _on_columns(function, operands) if operands else [arb(function.enclose())] * count

    outputs = program.walk(inputs, lambda x: [arb(rational(x))] * count, apply)
    narrow = np.array([list(map(arb.rel_accuracy_bits, balls)) for balls in outputs]) >= FLOAT_BITS
    return np.where(narrow, [list(map(float, balls)) for balls in outputs], math.nan)


def _on_columns(function: Any, columns: list[list[Real]]) -> list[Real]:
    if function.code in (Op.ADD, Op.SUB, Op.MUL, Op.NEGATE, Op.DOT):
        return list(map(function.ball, *columns))
    plain, from_zero = _PLAIN.get(function.code, (not function.takes_any and function.ball, False))
    ends = [(k, span.low, span.high) for k, span in function.spans] + [
        (0, arb(0), INFINITY)
    ] * from_zero
    if plain and all(all(map(arb.is_finite, column)) for column in columns):
        above = (all(map(arb(low).__lt__, columns[k])) for k, low, _ in ends)
        below = (all(map(arb(high).__gt__, columns[k])) for k, _, high in ends if high != INFINITY)
        if all(above) and all(below):
            found = list(map(plain, *columns))
            return found if set(map(type, found)) == {arb} else list(map(arb, found))
    return list(map(arb, map(function.enclose, *columns)))


def float_at(program: Program, point: Sequence[Argument]) -> float:
    """nan where there is certainly no value; LimitError where that or the value is not found."""
    finite = all(isinstance(x, Fraction) for x in point)
    if finite:
        (ball,) = refine(program, [rational(Fraction(x)) for x in point], FLOAT_BITS, fixes_a_float)
        if not math.isnan(value := nearest_float(ball)[0]) or ball is NO_VALUE:
            return value
    elif not math.isnan(value := _by_growth(program, point)):
        return value
    elif has_ranges(program):
        raise LimitError("no limit of its integrals or sums is found")
    if not math.isnan(value := _by_intervals(program, point)):
        return value
    if finite:
        bits = program_precisions(program, FLOAT_BITS)[-1]
        raise LimitError(f"{bits:,} bits, the highest precision allowed, do not settle the value")
    return _indeterminate_limit(program, point)


def _by_growth(program: Program, point: Sequence[Argument]) -> float:
    """In one infinite argument. Unlike an interval, a growth sees what outruns or cancels what."""
    if sum(isinstance(x, float) for x in point) != 1:
        return math.nan
    with working_precision(_FIRST_BITS), suppress(NoBound, Spent), limited_work(_GROWTH_WORK):
        tail = Tail(arb(rational(_NEAR_LIMIT)))
        inputs: list[Growth | None] = [
            tail.constant(rational(x))
            if isinstance(x, Fraction)
            else tail.power(1, c=1 if x > 0 else -1)
            for x in point
        ]
        if (found := grown_term(program, inputs)) and found.is_real:
            return _float_within(found.interval())
    return math.nan


def _box(point: Sequence[Argument]) -> list[Interval]:
    with working_precision(_FAR_BITS):
        far = Interval.between(arb(2) ** _FAR_EXPONENT, None)
        return [
            Interval.between(x, x) if isinstance(x, Fraction) else far if x > 0 else -far
            for x in point
        ]


def _by_intervals(program: Program, point: Sequence[Argument]) -> float:
    """Unlike a ball, an interval can say "past this, without end". nan if that does not settle."""
    return _float_within(run_intervals(program, _box(point), _FAR_BITS)[0])


def _float_within(found: Interval) -> float:
    if found.defined and (found.low > 2**1024 or found.high < -(2**1024)):
        return math.inf if found.low > 0 else -math.inf
    with working_precision(_FAR_BITS):
        return nearest_float(found.low.union(found.high))[0] if found.defined else math.nan


def _on_last_branches(program: Program, point: Sequence[Argument]) -> Program:
    """Without the choices that go one way for all large arguments."""
    code = program.code.copy()
    every = run_intervals(with_all_outputs(program), _box(point), _FAR_BITS)
    for node, (op, a, b, c, _) in enumerate(program.rows()):
        if op in (Op.SELECT, Op.MIN, Op.MAX):
            with working_precision(_FAR_BITS):
                test = every[a] if op == Op.SELECT else every[a] - every[b]
            branches = (b, c) if op == Op.SELECT else (b, a) if op == Op.MIN else (a, b)
            if test.defined and (test.low > 0 or test.high <= 0):
                taken = branches[0 if test.low > 0 else 1]
                code[node] = Op.MAX, taken, taken, 0, 0
    return replace(program, code=code).restricted(program.outputs)


def _indeterminate_limit(program: Program, point: Sequence[Argument]) -> float:
    """For forms such as x/(1 + x), in one argument."""
    near = [x if isinstance(x, Fraction) else _NEAR_LIMIT if x > 0 else -_NEAR_LIMIT for x in point]
    if math.isnan(approached := float_at(program, near)):
        return approached
    if sum(isinstance(x, float) for x in point) == 1 and len(program) <= _MAX_SYMBOLIC_STEPS:
        limit = _symbolic_limit(_on_last_branches(program, point), point)
        if limit is NO_VALUE:
            return math.nan
        if limit is not None and math.isclose(limit, approached, rel_tol=1e-14):
            return float(limit)
    raise LimitError("no limit is found as the arguments grow without bound")


def _symbolic_limit(program: Program, point: Sequence[Argument]) -> Real | float | None:
    import sympy

    from ...symbolic.sympy_bridge import to_sympy
    from ...symbolic.sympy_bridge.from_sympy import lower_formula

    t = sympy.Dummy(positive=True)
    given = [
        sympy.Rational(x.numerator, x.denominator)
        if isinstance(x, Fraction)
        else t
        if x > 0
        else -t
        for x in point
    ]
    try:
        (formula,) = to_sympy.program_formulas(program, given)
        limit = sympy.limit(sympy.expand_func(formula), t, sympy.oo)
        if isinstance(limit, sympy.AccumBounds):
            return NO_VALUE
        if limit in (sympy.oo, -sympy.oo):
            return float(limit)
        builder = ProgramBuilder()
        return float_at(builder.finish([lower_formula(builder, limit, {})]), [])
    except (
        AirproofError,
        sympy.PoleError,
        NotImplementedError,
        RecursionError,
        ValueError,
        TypeError,
    ):
        return None
