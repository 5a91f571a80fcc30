"""The terms of a long sum one by one, and the sum's derivatives, in float64 with error bounds."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from flint import arb, fmpq
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.balls import Real
from ...symbolic.arithmetic.floats import ROUNDOFF, Bounded, Floats
from ...symbolic.base.caching import cached_property
from ...symbolic.functions import Op
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Code, Program, Reduction
from ..balls.nearest_floats import nearest_float
from ..enclosure.derivatives import Gradient
from ..enclosure.slopes import slopes_at
from ..floats.numpy_kernel import RULES, run_bounded
from ..floats.tape import Tape, compile_tape
from .long_sums import FloatSums, as_ball
from .sum_arrays import Array

# In a table of the arguments' (value, error bound), a last row of zeros follows them.
ZERO = -1
_BATCH = 8192
_MAX_TIED_TERMS = 4000


@dataclass(frozen=True)
class _Numbers:
    """The arithmetic of a reverse pass, in which a branch that is not taken may overflow."""

    value: Floats
    error: Floats

    def __add__(self, other: _Numbers) -> _Numbers:
        return _Numbers(*float_rules.add(self.value, self.error, other.value, other.error))

    def __mul__(self, other: _Numbers) -> _Numbers:
        unused = (abs(self.value) + self.error == 0) | (abs(other.value) + other.error == 0)
        found = float_rules.mul(self.value, self.error, other.value, other.error)
        return _Numbers(*(np.where(unused, 0.0, part) for part in found))


class TermArrays:
    """An argument that a term's distance both adds and subtracts is replaced there by ZERO."""

    def __init__(self, table: Reduction) -> None:
        self.term, self.distance = table.term, table.distance
        self.choices = np.array(np.broadcast_arrays(*table.choices))
        for added in self.distance[:-1]:
            pair = [added, self.distance[-1]]
            self.choices[np.ix_(pair, self.choices[pair[0]] == self.choices[pair[1]])] = ZERO

    def values(
        self, table: Array, chosen: NDArray[np.bool_] | None = None, peaks: bool = False
    ) -> Bounded:
        """The chosen terms, or all; with `peaks`, at a distance of zero."""
        choices = self.choices.copy() if chosen is None else self.choices[:, chosen]
        choices[list(self.distance) * peaks] = ZERO
        found = [_run(self._tape, table, batch)[0] for batch in self._batches(choices)]
        values, errors = np.concatenate([np.empty((2, 0)), *found], axis=1)
        return values, errors

    def slopes(self, table: Array, exact: list[Real] | None = None) -> Array:
        """The sum's derivative by each argument, as a table.

        Given the `exact` arguments, a term that floats cannot place on a branch is done in balls.
        """
        sums, redone = np.zeros((3, len(table))), 0
        batches = self._batches(self.choices)
        for batch in batches:
            outputs = [_Numbers(*pair) for pair in _run(self._slope_tape, table, batch, not exact)]
            with np.errstate(all="ignore"):
                slopes, _ = self._gradient.sweep(outputs, _Numbers(0.0, 0.0), _Numbers(1.0, 0.0))
            found = np.array([np.broadcast_arrays(s.value, s.error, batch[0])[:2] for s in slopes])
            tied = np.flatnonzero(~np.isfinite(found).all(axis=(0, 1)))
            if exact and (redone := redone + len(tied)) <= _MAX_TIED_TERMS:
                for n in tied:
                    found[:, :, n] = self._in_balls([exact[k] for k in batch[:, n]])
            parts = found[:, 0], found[:, 1], abs(found[:, 0])
            for total, part in zip(sums, parts, strict=True):
                total += np.bincount((batch % len(table)).ravel(), part.ravel(), len(table))
        additions = _BATCH * len(self.choices) + len(batches)
        return np.transpose([sums[0], sums[1] + 2 * additions * ROUNDOFF * sums[2]])

    def _in_balls(self, point: list[Real]) -> list[tuple[float, float]]:
        scales = [abs(arb(x)).mid() + fmpq(1, 2**64) for x in point]
        return [nearest_float(x, 0) for x in slopes_at(self._gradient, point, scales, 192)[1]]

    def _batches(self, choices: Code) -> list[Code]:
        return [choices[:, n : n + _BATCH] for n in range(0, choices.shape[1], _BATCH)]

    @cached_property
    def _tape(self) -> Tape:
        return compile_tape(self.term)

    @cached_property
    def _gradient(self) -> Gradient:
        return Gradient(self.term, len(self.choices))

    @cached_property
    def _slope_tape(self) -> Tape:
        return compile_tape(self._gradient.program)


def tangent(floats: FloatSums, point: Sequence[Real]) -> tuple[Program, list[Real]]:
    """A short program with the same value and derivatives at the point, and its further inputs.

    Each sum is replaced by its value plus its slopes times the changes in its arguments.
    """
    staged, table = floats.long_sums, floats.table(point)
    exact, further = run_balls(staged.before, point, 256, 4096), floats.totals(table)
    builder = ProgramBuilder([""] * (len(point) + len(further) + 2 * len(exact)))
    own, rest = builder.inputs[: len(point)], iter(builder.inputs[len(point) :])
    arguments, sums = builder.splice(staged.before, own), list(islice(rest, len(further)))
    for index, (summed, rows) in enumerate(zip(staged.tables, floats.rows, strict=True)):
        slopes = TermArrays(summed).slopes(
            with_zero(table[rows]), [*(exact[row] for row in rows), fmpq(0)]
        )
        terms = [sums[index]]
        for row, slope in zip(rows, slopes[:ZERO], strict=True):
            further += [exact[row], as_ball(*slope)]
            change = builder.apply(Op.SUB, arguments[row], next(rest))
            terms.append(builder.product([change, next(rest)]))
        sums[index] = builder.sum(terms)
    return builder.finish(builder.splice(staged.after, own + sums)), further


def with_zero(table: Array) -> Array:
    return np.append(table, [[0.0, 0.0]], axis=0)


def _run(tape: Tape, table: Array, choices: Code, both_ways: bool = True) -> list[Bounded]:
    inputs = [(table[column, 0], table[column, 1]) for column in choices]
    return run_bounded(tape, inputs, RULES | {Op.SELECT: _either} if both_ways else RULES)


def _either(a: Floats, ea: Floats, b: Floats, eb: Floats, c: Floats, ec: Floats) -> Bounded:
    """A choice in doubt covers both branches. Terms are continuous, so this serves slopes too."""
    value, error = RULES[Op.SELECT](a, ea, b, eb, c, ec)
    both = (1 + 4 * ROUNDOFF) * (abs(b - c) + eb + ec) + 0.0 * (a + ea)
    return value, np.where(error < np.inf, error, both)
