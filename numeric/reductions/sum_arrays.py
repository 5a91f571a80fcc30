"""A long sum in float64 with a bound on its error, by NumPy alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.floats import Bounded
from ...symbolic.base.caching import cached_property
from ...symbolic.program.program import Reduction
from ..floats.numpy_kernel import run_bounded
from ..floats.tape import Tape, compile_tape

Array = NDArray[np.float64]
_BATCH_FLOATS = 8192


class ArraySum:
    """`fixed` has each argument's (value, error bound), but for those that `varies` marks."""

    def __init__(self, terms: Reduction, fixed: Array, varies: NDArray[np.bool_]) -> None:
        self.terms, self.fixed, self.varies = terms, np.ascontiguousarray(fixed), varies

    @cached_property
    def _tape(self) -> Tape:
        return compile_tape(self.terms.term)

    def __call__(self, moving: Array) -> Array:
        """Each point's (value, error bound), from those of its arguments that vary."""
        table = self.fixed[None].repeat(len(moving), axis=0)
        table[:, self.varies] = moving
        tape, parts = self._tape, []
        for batch in self.terms.batches(max(1, _BATCH_FLOATS // len(table))):
            (found,) = run_bounded(
                tape, [(table[:, c, 0].T, table[:, c, 1].T) for c in batch.choices]
            )
            parts.append(added(*(np.broadcast_to(x, (batch.count, len(table))) for x in found)))
        return np.transpose(added(*np.swapaxes(parts, 0, 1)))


def added(values: Array, errors: Array) -> Bounded:
    """The sum along the first axis, in pairs, so that rounding grows with log of the count."""
    with np.errstate(all="ignore"):
        while len(values) > 1:
            half = len(values) // 2
            first, second, rest = slice(half), slice(half, 2 * half), slice(2 * half, None)
            value, error = float_rules.add(
                values[first], errors[first], values[second], errors[second]
            )
            values = np.concatenate([value, values[rest]])
            errors = np.concatenate([error, errors[rest]])
    return values[0], errors[0]
