"""The logarithm of a density or a probability at many points, with its slopes in the parameters.

A search needs speed and no gaps, but not twelve digits, so no point is redone in ball arithmetic.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...symbolic.base.warning import holding_warnings
from ...symbolic.functions import BY_CODE, Op
from ...symbolic.observations.sample import Array
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.differentiation import derivative
from ...symbolic.program.program import Program
from ..evaluate.evaluator import ProgramEvaluator
from ..floats.numpy_kernel import run_bounded
from ..floats.tape import compile_tape
from ..forms.logarithms import with_logarithms_inside
from ..kernel_choice import kernel

_SMALLEST, _TOLERANCE, _STEP = 1e-280, 1e-7, 1e-6

Columns = Sequence[Array | float]


def logarithm_of(program: Program) -> Program:
    builder = ProgramBuilder(program.inputs)
    return builder.finish([builder.call("log", builder.splice(program, builder.inputs))])


def rough_values(program: Program) -> Callable[[Columns], tuple[Array, Array]]:
    """A function that gives a row for each output, and the first one's error bound."""
    tape = compile_tape(program)
    runner, has_choice = kernel().Runner(tape), Op.SELECT in program.code[:, 0]

    def run(columns: Columns) -> tuple[Array, Array]:
        found = runner.bounded([(column, 0.0) for column in columns])
        if np.isnan(found[0][0]).any() and has_choice:
            # At a tie the compiled kernel takes neither branch, and NumPy's takes one.
            found = run_bounded(tape, [(np.asarray(column), 0.0) for column in columns])
        shape = np.broadcast_shapes(*map(np.shape, columns))
        return np.array([np.broadcast_to(value, shape) for value, _ in found]), found[0][1]

    return run


def _has_float_rules(program: Program) -> bool:
    varies = program.uses_inputs([True] * len(program.inputs))
    operations = set(program.code[varies, 0].tolist()) - {Op.INPUT}
    return all(op != Op.REDUCE and BY_CODE[op].floats for op in operations)


class Logarithm:
    """Of a program's one output. Its first two inputs are data, and the others are parameters."""

    def __init__(self, program: Program) -> None:
        self._program, self._form = program, cache(self._compiled)
        self._sure = None if _has_float_rules(program) else ProgramEvaluator(logarithm_of(program))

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
        if self._sure:
            found = np.full((1 + slopes * len(values), len(low)), np.nan)
            with holding_warnings():
                found[0] = self._sure(low, high, *values)
            return found
        found, error = self._form(False, slopes)([low, high, *values])
        # A point at a step of the formula has no error bound, but its value is right.
        doubtful = ~(found[0] > _SMALLEST) | np.isinf(found[0])
        doubtful |= np.isfinite(error) & (error > _TOLERANCE * found[0])
        found[1:] /= found[0]
        found[0] = np.log(found[0])
        if doubtful.any():
            again, _ = self._form(True, slopes)([low[doubtful], high[doubtful], *values])
            found[:, doubtful] = np.where(np.isfinite(again[0]), again, found[:, doubtful])
        return found

    def _quotient(self, low: Array, high: Array, values: Array, by: int) -> Array:
        step = np.zeros(len(values))
        step[by] = _STEP * (abs(values[by]) or 1)
        ahead, behind = (self._rows(low, high, values + x, False)[0] for x in (step, -step))
        return np.where(np.isfinite(ahead - behind), (ahead - behind) / (2 * step[by]), 0)
