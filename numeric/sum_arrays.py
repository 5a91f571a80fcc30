"""A long sum in float64 with a bound on its error, by NumPy alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..symbolic.summation import Terms
from . import float_rules
from .float_rules import Bounded
from .numpy_kernel import run_bounded
from .tape import compile_tape

_BATCH_FLOATS = 8192


def sum_terms(terms: Terms, arguments: NDArray[np.float64]) -> NDArray[np.float64]:
    """`arguments[point, index]` is a (value, error bound), and so is each point's result."""
    tape, parts = compile_tape(terms.term), []
    for batch in terms.batches(max(1, _BATCH_FLOATS // len(arguments))):
        inputs = [(arguments[:, c, 0].T, arguments[:, c, 1].T) for c in batch.choices]
        (found,) = run_bounded(tape, inputs)
        shape = (len(batch), len(arguments))
        parts.append(added(*(np.broadcast_to(part, shape) for part in found)))
    return np.transpose(added(*np.swapaxes(parts, 0, 1)))


def added(values: NDArray[np.float64], errors: NDArray[np.float64]) -> Bounded:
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
