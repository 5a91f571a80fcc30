"""The evaluator of an output with long sums, which it takes as arrays."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.floats import Bounded
from ...symbolic.base.caching import cached_property
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.program import Program
from ..floats.acceptance import is_accurate
from ..floats.numpy_kernel import run_bounded
from ..floats.tape import Indices, compile_tape
from ..reductions.long_sums import FloatSums, LongSums
from ..reductions.sum_arrays import Array
from .evaluator import ProgramEvaluator

_POINTS = 512


class LongSumEvaluator(ProgramEvaluator):
    """`guards` is a program as ProgramEvaluator takes, whose first output does not count."""

    def __init__(
        self,
        long_sums: LongSums,
        guards: Program,
        requirements: Sequence[Requirement],
        reject: Callable[[dict[str, object]], object],
    ) -> None:
        self._long_sums = long_sums
        floats = FloatSums(long_sums, compiled=True)
        self._before = compile_tape(floats.moving) if floats.moving else None
        self._sums, self._after = floats.sums, compile_tape(long_sums.after)
        super().__init__(guards, requirements, reject)

    def _link(self) -> None:
        super()._link()
        self._scalar = []

    @cached_property
    def _results(self) -> Program:
        return self._long_sums.joined()

    def _run(self, inputs: Sequence[Array], into: Array) -> Indices:
        guarded, (result,) = super()._run(inputs, into), into
        doubtful = np.zeros(len(result), dtype=np.bool_)
        for start in range(0, len(result), _POINTS):
            points = slice(start, start + _POINTS)
            with np.errstate(all="ignore"):
                given = [float_rules.given(column[points]) for column in inputs]
                sums = self._summed(given, len(result[points]))
                ((result[points], error),) = run_bounded(self._after, [*given, *sums])
                doubtful[points] = ~is_accurate(result[points], error)
        doubtful[~guarded] = False
        return np.concatenate([guarded, np.flatnonzero(doubtful)])

    def _summed(self, given: list[Bounded], count: int) -> Iterator[Bounded]:
        moving = iter(run_bounded(self._before, given) if self._before else [])
        for summed in self._sums:
            table = np.empty((count, int(summed.varies.sum()), 2))
            for index in range(table.shape[1]):
                table[:, index, 0], table[:, index, 1] = next(moving)
            value, error = summed(table).T
            yield value, error
