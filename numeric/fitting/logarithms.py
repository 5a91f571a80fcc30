"""The logarithm of a density or a probability at many points, with its slopes in the parameters.

A search needs speed, and seven digits serve. A point whose error bound is wider is done again with
the logarithm taken inside the formula, and then in balls of a modest precision.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb

from ...symbolic.arithmetic.balls import is_finite, rational
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.base.warning import holding_warnings
from ...symbolic.functions import BY_CODE, Op
from ...symbolic.observations.sample import Array
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.differentiation import derivative
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ...symbolic.program.work import Spent, limited_work
from ..evaluate.evaluator import ProgramEvaluator
from ..floats.tape import compile_tape
from ..forms.logarithms import with_logarithms_inside
from ..kernel_choice import kernel

_SMALLEST, _TOLERANCE, _STEP, _FIRST = 1e-280, 1e-7, 1e-6, 4
_BITS, _INTEGRAL_BITS, _MAX_CANCELLED = 128, 64, 100

Columns = Sequence[Array | float]


def logarithm_of(program: Program) -> Program:
    builder = ProgramBuilder(program.inputs)
    return builder.finish([builder.call("log", builder.splice(program, builder.inputs))])


def rough_values(program: Program) -> Callable[[Columns], tuple[Array, Array]]:
    """A function that gives a row for each output, and the first one's error bound."""
    runner = kernel().Runner(compile_tape(program))

    def run(columns: Columns) -> tuple[Array, Array]:
        found = runner.bounded([(column, 0.0) for column in columns])
        shape = np.broadcast_shapes(*map(np.shape, columns))
        return np.array([np.broadcast_to(value, shape) for value, _ in found]), found[0][1]

    return run


def in_balls(program: Program, work: float = 1) -> Callable[..., Array]:
    """Its output to six digits, or else nan. An integral gets this share of the usual `work`."""
    bits = _INTEGRAL_BITS if has_ranges(program) else _BITS

    def at(*point: float) -> float:
        try:
            with working_precision(bits), limited_work(work):
                (found,) = run_balls(program, [rational(Fraction(x)) for x in point], bits, 512)
        except (Spent, LimitError):
            return np.nan
        is_sound = is_finite(found) and arb(found).rad() < 1e-6 * (1 + abs(arb(found)))
        return float(arb(found)) if is_sound else np.nan

    return np.vectorize(at, otypes=[float])


def _has_float_rules(program: Program) -> bool:
    varies = program.uses_inputs([True] * len(program.inputs))
    operations = set(program.code[varies, 0].tolist()) - {Op.INPUT}
    return all(op != Op.REDUCE and BY_CODE[op].floats for op in operations)


class Logarithm:
    """Of a program's one output. Its first two inputs are data, and the others are parameters."""

    def __init__(self, program: Program) -> None:
        self._program, self._form = program, cache(self._compiled)
        self._has_float_rules = _has_float_rules(program)

    @cached_property
    def _sure(self) -> Callable[..., Array]:
        """An evaluator has rules for integrals, but at a wild point it may take minutes."""
        program = logarithm_of(self._program)
        if not self._has_float_rules:
            return ProgramEvaluator(program)

        return in_balls(program)

    def _compiled(self, logged: bool, slopes: bool) -> Callable[[Columns], tuple[Array, Array]]:
        program = with_logarithms_inside(logarithm_of(self._program)) if logged else self._program
        if slopes:
            builder = ProgramBuilder(program.inputs)
            by = range(2, len(program.inputs))
            pairs = [derivative(builder, program, builder.inputs, k) for k in by]
            program = builder.finish([pairs[0][0], *(change for _, change in pairs)])
        return rough_values(program)

    def __call__(self, low: Array, high: Array, values: Array, slopes: bool) -> Array:
        """A row of logarithms, -inf where there is none; with `slopes`, a row for each of those."""
        with np.errstate(all="ignore"):
            found = self._rows(low, high, values, slopes)
            exists = np.isfinite(found[0])
            if not exists.all():
                found[:, ~exists] = 0
                found[0, ~exists] = -np.inf
            # Some have no closed form, as that of an incomplete gamma function by its shape.
            for k in np.flatnonzero(~np.isfinite(found[1:]).all(axis=1)):
                lacks = ~np.isfinite(found[k + 1])
                found[k + 1, lacks] = self._quotient(low[lacks], high[lacks], values, int(k))
        return found

    def _rows(self, low: Array, high: Array, values: Array, slopes: bool) -> Array:
        if self._has_float_rules:
            found, error = self._form(False, slopes)([low, high, *values])
            is_none = found[0] + error <= 0
            is_sound = (found[0] > _SMALLEST) & (error < _TOLERANCE * found[0])
            found[1:] /= found[0]
            found[0] = np.log(found[0])
            if not len(left := np.flatnonzero(~(is_sound | is_none))):
                return found
            found[:, left], error = self._form(True, slopes)([low[left], high[left], *values])
            left = left[~(error < 100 * _TOLERANCE * np.maximum(1, abs(found[0, left])))]
            if np.isfinite(found[0, left]).sum() > _MAX_CANCELLED:
                # Only at wild parameters do so many lose their digits.
                found[:, left], left = np.nan, left[:0]
        else:
            found, left = np.empty((1 + slopes * len(values), len(low))), np.arange(len(low))
        found[:, left] = np.nan
        # One point without a value settles a likelihood, and most often the first shows that.
        for part in (left[:_FIRST], left[_FIRST:]):
            if len(part) and (len(part) <= _FIRST or np.isfinite(found[0, left[:_FIRST]]).any()):
                with holding_warnings():
                    found[0, part] = self._sure(low[part], high[part], *values)
        return found

    def _quotient(self, low: Array, high: Array, values: Array, by: int) -> Array:
        step = np.zeros(len(values))
        step[by] = _STEP * (abs(values[by]) or 1)
        ahead, behind = (self._rows(low, high, values + x, False)[0] for x in (step, -step))
        return np.where(np.isfinite(ahead - behind), (ahead - behind) / (2 * step[by]), 0)
