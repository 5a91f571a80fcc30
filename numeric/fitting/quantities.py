"""What limits are found for, as functions of a point: a coordinate, or a formula."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from ...symbolic.base.warning import holding_warnings
from ...symbolic.functions import Op
from ...symbolic.observations.sample import Array
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ..evaluate.evaluator import ProgramEvaluator
from .logarithms import in_balls, logarithm_of
from .space import Space

_STEP, _ROUGH_STEP = 1e-6, 1e-3


class Quantity(Protocol):
    # Whether it holds an integral or a series.
    is_costly: bool

    def at(self, points: Array) -> Array:
        """At rows of points; nan where there is no value."""

    def sloped(self, point: Array) -> tuple[float, Array]: ...


class Coordinate:
    is_costly = False

    def __init__(self, index: int) -> None:
        self._index = index

    def at(self, points: Array) -> Array:
        return points[:, self._index]

    def sloped(self, point: Array) -> tuple[float, Array]:
        return float(point[self._index]), np.eye(len(point))[self._index]


class Computed:
    """A program of the free parameters; if `logged` its logarithm, which suits a rare event."""

    def __init__(self, program: Program, space: Space, logged: bool) -> None:
        self._space, self.logged, self.is_costly = space, logged, has_ranges(program)
        form = logarithm_of(program) if logged else program
        # Six digits of an integral come far sooner than twelve.
        is_rough = logged and self.is_costly
        self._evaluator = in_balls(form) if is_rough else ProgramEvaluator(form)
        self._step = _ROUGH_STEP if is_rough else _STEP
        self._used = np.unique(program.code[program.code[:, 0] == Op.INPUT, 1])
        self.varies = bool(len(self._used))
        self._known: dict[bytes, float] = {}

    def of(self, values: Array) -> Array:
        """At rows of parameters."""
        keys = [row[self._used].tobytes() for row in values]
        if new := {key: k for k, key in enumerate(keys) if key not in self._known}:
            with holding_warnings():
                found = self._evaluator(*values[list(new.values())].T)
            self._known.update(zip(new, found.tolist(), strict=True))
        return np.array([self._known[key] for key in keys])

    def at(self, points: Array) -> Array:
        return self.of(self._space.values(points))

    def sloped(self, point: Array) -> tuple[float, Array]:
        """A difference quotient keeps half of the digits."""
        found = self.at(np.vstack([point, point + self._step * np.eye(len(point))]))
        if not math.isfinite(found[0]):
            return math.nan, np.zeros(len(point))
        return float(found[0]), np.nan_to_num(
            (found[1:] - found[0]) / self._step, posinf=0, neginf=0
        )
