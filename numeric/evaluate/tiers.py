"""Settle points in floating point: each form of a program in each of the kernel's ways, and last
its integrals and series as arrays.

Every tier bounds its own error, so their order decides only the time taken and the last bits.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...symbolic.arithmetic.floats import given
from ...symbolic.base.caching import cached_property
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ..floats.acceptance import is_accurate
from ..floats.tape import Array, Indices, compile_tape
from ..forms.choice import series_forms, usual_forms
from ..kernel_choice import kernel

# So many points repay a sample, to find the tier that suits them; and more forms.
_MANY_POINTS, _FEW_LEFT, _SAMPLE = 2048, 200, 64
# What it costs to gather a point for the next runner, in quick steps.
_GATHERING = 30
# A longer program's other forms wait for many points, or for one that needs them.
_MAX_STEPS_FOR_FORMS = 1000
# Fewer integrals or series than this are quicker in balls.
_POINTS_FOR_ARRAYS = 3


class Tiers:
    def __init__(self, program: Program, requirements: Sequence[Requirement] = ()) -> None:
        self._program, self._requirements = program, requirements
        self._is_long = len(program) > _MAX_STEPS_FOR_FORMS
        self._first = self._runners([program]) if self._is_long else self._usual
        self.for_scalars: list[Callable[[bytes], float]] = [
            one for runner in self._first if (one := runner.for_scalars())
        ]

    def _runners(self, forms: Iterable[Program]) -> list[Any]:
        """Cheapest first. Only the program as it is written can say that there is no value."""
        found, written = [], _key(self._program)
        for key, form in {_key(form): form for form in forms}.items():
            found += kernel().runners(compile_tape(form, self._requirements), key == written)
        return sorted(found, key=lambda runner: runner.cost)

    @cached_property
    def _usual(self) -> list[Any]:
        return self._runners(usual_forms(self._program))

    @cached_property
    def _further(self) -> list[Any]:
        return self._runners(series_forms(self._program))

    @cached_property
    def _ranged(self) -> Any:
        if not has_ranges(program := self._program):
            return None
        from ..reductions.ranged_floats import RangedFloats

        count = len(program.outputs) - len(self._requirements)
        return RangedFloats(program.restricted(program.outputs[:count]))

    def _by_ranges(self, columns: Sequence[Array], into: Array, points: Indices) -> Indices:
        with np.errstate(all="ignore"):
            found = self._ranged([given(column[points]) for column in columns])
            settled = np.all([is_accurate(*result) for result in found], axis=0)
        into[:, points] = [value + 0.0 for value, _ in found]
        return np.compress(~settled, points)

    def __call__(self, columns: Sequence[Array], into: Array) -> Indices:
        """Fill a row of `into` for each result. What is left is as from a kernel's Runner."""
        points, count = kernel().Points(columns, into), into.shape[1]
        is_brief = self._is_long and count <= _FEW_LEFT
        left, *broken = _narrowed(points, None, count, self._first if is_brief else self._usual)
        if is_brief and len(left):
            left, *more = _narrowed(points, left, len(left), self._usual)
            broken += more
        if len(left) > _FEW_LEFT and self._further:
            left, *more = _narrowed(points, left, len(left), self._further)
            broken += more
        if len(left) >= _POINTS_FOR_ARRAYS and len(columns) and self._ranged:
            left = self._by_ranges(columns, into, left)
        return np.concatenate([left, *broken]) if broken else left


def _narrowed(points: Any, left: Any, count: int, runners: list[Any]) -> list[Indices]:
    """The points that no runner settles, and then those that may break a guard."""
    waiting, broken = list(runners), []
    while waiting and count:
        runner = _likeliest(points, left, count, waiting) if count >= _MANY_POINTS else waiting[0]
        waiting.remove(runner)
        left = runner(points, left)
        if len(runner.tape.limits) and (outside := left < 0).any():
            broken.append(left[outside])
            left = left[~outside]
        count = len(left)
    return [np.arange(0) if left is None else left, *broken]


def _likeliest(points: Any, left: Indices | None, count: int, runners: list[Any]) -> Any:
    """The runner that settles the points of a sample at the least cost for each."""
    step = count // _SAMPLE
    sample = (
        np.arange(0, _SAMPLE * step, step, dtype=np.int64)
        if left is None
        else left[::step][:_SAMPLE].copy()
    )
    best, least = runners[0], math.inf
    for runner in runners:
        if runner.cost >= least:
            break
        share = 1 - len(runner(points, sample)) / len(sample)
        if share and (cost := (runner.cost + (1 - share) * _GATHERING) / share) < least:
            best, least = runner, cost
    return best


def _key(program: Program) -> tuple[object, ...]:
    return program.code.tobytes(), program.outputs, program.constants
