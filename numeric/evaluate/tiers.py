"""Settle points in floating point: each form of a program in float64, and then in double-double.

Every tier bounds its own error, so their order decides only the time taken and the last bits.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...symbolic.base.caching import cached_property
from ...symbolic.functions import Op
from ...symbolic.inputs.requirements import Requirement
from ...symbolic.program.program import Program
from ..floats.tape import Array, Indices, compile_tape
from ..forms.complements import with_complements
from ..forms.expansions import IN_SERIES, expanded
from ..forms.logarithms import with_logarithms_inside
from ..kernel_choice import kernel

_MAX_EXPANDED_STEPS, _MAX_LOGGED_STEPS = 400, 30_000
# So many points repay a sample, to find the tier that suits them; and more forms.
_MANY_POINTS, _SAMPLE, _FEW_LEFT = 2048, 64, 200


class Tiers:
    def __init__(self, program: Program, requirements: Sequence[Requirement] = ()) -> None:
        self._program, self._requirements = program, requirements
        self._operations, self._seen = set(program.code[:, 0].tolist()), {_key(program)}
        self._expands = len(program) <= _MAX_EXPANDED_STEPS and self._operations & {Op.ADD, Op.SUB}
        # Only the program as it is written can say that there is no value.
        written = kernel().Runner(compile_tape(program, requirements), marks=True)
        orders = (0, 1) if self._operations & IN_SERIES else (0,)
        floats = [*self._runners([with_complements(program)]), written]
        if Op.LOG in self._operations and len(program) <= _MAX_LOGGED_STEPS:
            floats += self._runners([with_complements(with_logarithms_inside(program))])
        floats += self._runners(expanded(program, order) for order in orders if self._expands)
        pairs = [
            kernel().Runner(runner.tape, in_pairs=True) for runner in floats if kernel().HAS_PAIRS
        ]
        self._usual: list[Any] = floats + pairs
        self.for_scalars: list[Callable[[bytes], float]] = [
            x for r in self._usual if (x := r.for_scalars())
        ]

    def _runners(self, forms: Iterable[Program]) -> list[Any]:
        new = {key: form for form in forms if (key := _key(form)) not in self._seen}
        self._seen.update(new)
        return [kernel().Runner(compile_tape(form, self._requirements)) for form in new.values()]

    @cached_property
    def _further(self) -> list[Any]:
        """Series of higher order, which few formulas need."""
        orders = (2, 3, 4) if self._expands and self._operations & IN_SERIES else ()
        forms = (expanded(self._program, order) for order in orders)
        return [
            kernel().Runner(compile_tape(x, self._requirements))
            for x in forms
            if _key(x) not in self._seen
        ]

    def __call__(self, columns: Sequence[Array], into: Array) -> Indices:
        """As a kernel's Runner."""
        first, *others = self._ordered(columns, into)
        left = self._narrowed(first(columns, into), others, columns, into)
        return self._narrowed(left, self._further, columns, into) if len(left) > _FEW_LEFT else left

    def _narrowed(
        self, left: Indices, runners: list[Any], columns: Sequence[Array], into: Array
    ) -> Indices:
        for runner in runners:
            if not len(left):
                break
            if self._requirements and (broken := left < 0).any():
                left = np.concatenate([left[broken], runner(columns, into, left[~broken])])
            else:
                left = runner(columns, into, left)
        return left

    def _ordered(self, columns: Sequence[Array], into: Array) -> list[Any]:
        """The first tier that settles most of a sample goes first."""
        count = into.shape[1]
        if count < _MANY_POINTS:
            return self._usual
        sample, fewest, best = (
            np.arange(_SAMPLE) * (count // _SAMPLE),
            _SAMPLE * 3 // 4,
            self._usual[0],
        )
        for runner in self._usual:
            if (left := len(runner(columns, into, sample))) < fewest - _SAMPLE // 8:
                fewest, best = left, runner
            if fewest <= _SAMPLE // 4:
                break
        return [best, *(runner for runner in self._usual if runner is not best)]


def _key(program: Program) -> tuple[object, ...]:
    return program.code.tobytes(), program.outputs
