"""The points that floats left in doubt, as the nearest floats. An infinite argument is a limit."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import arb

from ...symbolic.arithmetic.balls import NO_VALUE, Real, rational
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.errors import AirproofError, LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.functions import Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.intervals import run_intervals
from ...symbolic.program.program import Program
from ..balls.nearest_floats import FLOAT_BITS, fixes_a_float, nearest_float
from ..balls.refinement import precisions, program_precisions, refine
from ..balls.straight_line import as_function
from ..enclosure.derivatives import with_all_outputs
from .containers import as_floats, exact_value

# A rational, or an infinite float.
Argument = Fraction | float

# From 2 to this power on, even an argument's logarithm is past every float.
_FAR_EXPONENT, _FAR_BITS = 2**1200, 2560
# Where a limit that SymPy gives must already show, for it to be believed.
_NEAR_LIMIT = Fraction(2**8192)
_MAX_SYMBOLIC_STEPS = 1000
# What double-double leaves needs more bits than it has. Fewer points do not repay a function.
_FIRST_BITS, _MIN_BATCH, _MAX_BATCH_STEPS = 192, 8, 50_000


class LastResort:
    """Ball arithmetic on a batch of points, by a function that is made when it is first needed."""

    def __init__(self, program: Callable[[], Program]) -> None:
        self._program, self._functions = (
            cache(program),
            dict[int, Callable[[Sequence[Real]], list[Real]]](),
        )

    def __call__(self, columns: Sequence[Any], count: int, unsettled: dict[int, LimitError]) -> Any:
        """A row for each output. A point that has no answer is nan, and goes in `unsettled`."""
        program = self._program()
        found, places = np.full((count, len(program.outputs)), math.nan), np.arange(count)
        floats = np.array([as_floats(column) for column in columns]).reshape(-1, count).T
        given = np.any(
            [np.isnan(x) for x in columns if x.dtype.kind == "f"] or [places < 0], axis=0
        )
        plain = np.isfinite(floats).all(axis=1) & (
            count >= _MIN_BATCH and program.size <= _MAX_BATCH_STEPS
        )
        left = places[plain].tolist()
        for bits in precisions(_FIRST_BITS)[:3]:
            left = self._batch(bits, left, floats[left].tolist(), found) if left else left
        each = [program.restricted([node]) for node in program.outputs]
        for place in sorted([*left, *places[~plain & ~given].tolist()]):
            point = [
                float(x) if x in (math.inf, -math.inf) else exact_value(x)
                for x in (c[place] for c in columns)
            ]
            arguments = [x for x in point if x is not None]
            for k, one in enumerate(each if len(arguments) == len(point) else ()):
                try:
                    found[place, k] = float_at(one, arguments)
                except LimitError as limit:
                    unsettled[place] = limit
        return found.T

    def _batch(
        self, bits: int, places: list[int], points: list[list[float]], into: Any
    ) -> list[int]:
        program, left, settled, results = self._program(), [], [], list[float]()
        with working_precision(bits):
            if bits not in self._functions:
                self._functions[bits] = as_function(
                    program, [arb(rational(x)) for x in program.constants]
                )
            function, accuracy = self._functions[bits], arb.rel_accuracy_bits
            for place, point in zip(places, points, strict=True):
                balls = [x if type(x) is arb else arb(x) for x in function(list(map(arb, point)))]
                if min(map(accuracy, balls)) >= FLOAT_BITS:
                    settled.append(place)
                    results += map(float, balls)
                else:
                    left.append(place)
        into[settled] = np.reshape(results, (-1, into.shape[1]))
        return left


def float_at(program: Program, point: Sequence[Argument]) -> float:
    """nan where there is certainly no value; LimitError where that or the value is not found."""
    finite = all(isinstance(x, Fraction) for x in point)
    if finite:
        (ball,) = refine(program, [rational(Fraction(x)) for x in point], FLOAT_BITS, fixes_a_float)
        if not math.isnan(value := nearest_float(ball)[0]) or ball is NO_VALUE:
            return value
    if not math.isnan(value := _by_intervals(program, point)):
        return value
    if finite:
        bits = program_precisions(program, FLOAT_BITS)[-1]
        raise LimitError(f"{bits:,} bits, the highest precision allowed, do not settle the value")
    return _indeterminate_limit(program, point)


def _box(point: Sequence[Argument]) -> list[Interval]:
    with working_precision(_FAR_BITS):
        far = Interval.between(arb(2) ** _FAR_EXPONENT, None)
        return [
            Interval.between(x, x) if isinstance(x, Fraction) else far if x > 0 else -far
            for x in point
        ]


def _by_intervals(program: Program, point: Sequence[Argument]) -> float:
    """Unlike a ball, an interval can say "past this, without end". nan if that does not settle."""
    (found,) = run_intervals(program, _box(point), _FAR_BITS)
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
