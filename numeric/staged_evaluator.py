"""The evaluator of an output with long sums, which it takes as arrays."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ..symbolic.balls import Real, rational
from ..symbolic.program import Program
from ..symbolic.requirements import Requirement
from ..symbolic.summation import Terms
from . import float_rules
from .evaluator import Columns, ProgramEvaluator, exact_value
from .nearest import enclose_floats
from .numpy_kernel import run_bounded
from .staged import Staged
from .sum_arrays import sum_terms
from .tape import compile_tape
from .verdicts import DOUBTFUL, is_accurate

Array = NDArray[np.float64]
# Points times arguments held at once.
_TABLE_SIZE = 2**17


class StagedEvaluator(ProgramEvaluator):
    """`guards` is a program as ProgramEvaluator takes, whose first output does not count."""

    def __init__(
        self,
        staged: Staged,
        guards: Program,
        requirements: Sequence[Requirement],
        reject: Callable[[dict[str, object]], object],
    ) -> None:
        super().__init__(guards, requirements, reject)
        self._staged = staged
        nodes = np.array(staged.before.outputs)
        self._varies = staged.before.uses_inputs()[nodes]
        self._fixed = np.zeros((len(nodes), 2))
        if not self._varies.all():
            fixed = staged.before.restricted(nodes[~self._varies].tolist())
            self._fixed[~self._varies] = enclose_floats(fixed)
        moving = nodes[self._varies].tolist()
        self._before = compile_tape(staged.before.restricted(moving)) if moving else None
        self._after = compile_tape(staged.after)
        self._sums = [
            (_summer(terms, self._varies[own]), slice(own[0], own[-1] + 1))
            for terms, own in staged.split(range(len(nodes)))
        ]

    def _run(self, inputs: Columns, result: Array) -> NDArray[np.uint8]:
        status = super()._run(inputs, result)
        count = max(16, _TABLE_SIZE // len(self._fixed))
        for start in range(0, len(result), count):
            points = slice(start, start + count)
            with np.errstate(all="ignore"):
                given = [float_rules.given(column[points]) for column in inputs]
                table = self._fixed[None].repeat(len(result[points]), axis=0)
                moving = run_bounded(self._before, given) if self._before else []
                for index, found in zip(np.flatnonzero(self._varies), moving, strict=True):
                    table[:, index, 0], table[:, index, 1] = found
                sums = [tuple(summer(table[:, own]).T) for summer, own in self._sums]
                ((result[points], error),) = run_bounded(self._after, [*given, *sums])
                doubtful = ~is_accurate(result[points], error) & (status[points] == 0)
            status[points][doubtful] = DOUBTFUL
        return status

    def _redo(self, point: list[Any], suspect: bool) -> float:
        if math.isnan(super()._redo(point, suspect)):
            return math.nan
        inputs = [rational(exact_value(value) or Fraction(0)) for value in point]
        ball = self._staged.enclose(inputs, 62, _is_settled)
        return float(ball) if ball.is_finite() and _is_settled(ball) else math.nan


def _is_settled(ball: Real) -> bool:
    return bool(ball.rel_accuracy_bits() >= 62 or ball.abs_upper() < arb(2) ** -1100)


def _summer(terms: Terms, varies: NDArray[np.bool_]) -> Callable[[Array], Array]:
    try:
        from .sum_kernel import CompiledSum
    except ImportError:
        return partial(sum_terms, terms)
    return CompiledSum(terms, varies)
