"""The compiled float64 evaluator against ball arithmetic, for any Derivation."""

from __future__ import annotations

import math
import sys
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from flint import arb

from ..numeric.balls.refinement import refine
from ..numeric.evaluate.evaluator import ProgramEvaluator
from ..symbolic.arithmetic.balls import Real, is_finite, rational
from ..symbolic.base.errors import LimitError
from ..symbolic.base.precision import working_precision
from ..symbolic.derivation import Derivation
from ..symbolic.language.expression import Name, names_in
from .inputs import float_values
from .verdict import Check, Status

TOLERANCE = 1e-12
_SEED = 2026
_POINTS = 8
# Steps times points: a long formula is tried at fewer points.
_WORK = 200_000


def float_check(derivation: Derivation, outputs: Sequence[str]) -> Check:
    """Try the model's own values, and others with each parameter up to a thousand times smaller."""
    title = "Float64 evaluator against ball arithmetic"
    random, worst, count = np.random.default_rng(_SEED), 0.0, 0
    for output in outputs:
        try:
            free = _independent_parameters(derivation, output)
            program = derivation.program([output], free)
        except LimitError:
            continue
        own = np.array(float_values(derivation.model, map(Name, free)))
        extra = min(_POINTS - 1, _WORK // len(program)) if free else 0
        scales = 10 ** random.uniform(-3, 0, (extra, len(free)))
        # Whole numbers are mostly counts, which a formula may need to stay whole.
        points = np.vstack([own, np.where(own == np.rint(own), own, own * scales)])
        points = points[np.isfinite(points).all(axis=1)]
        results = np.broadcast_to(ProgramEvaluator(program)(*points.T), len(points))
        for point, result in zip(points.tolist(), results.tolist(), strict=True):
            inputs = [rational(Fraction(value)) for value in point]
            (true,) = refine(program, inputs, 64)
            error = _relative_error(result, true)
            if not error <= TOLERANCE:
                found = f"{output} is {result!r} in float64, with a relative error of {error:.1e}."
                return Check("float64", title, Status.DIFFERS, found, seed=_SEED)
            worst, count = max(worst, error), count + 1
    if not count:
        return Check("float64", title, Status.UNDECIDED, "No output is within the limits.")
    power = max(-15, math.ceil(math.log10(worst or 1e-15)))
    evidence = (
        f"{count} value{'s' * (count > 1)}, at the model's parameters and at smaller ones. Every "
        f"relative error is under 1e{power}; the tolerance is {TOLERANCE}."
    )
    return Check("float64", title, Status.AGREES, evidence, seed=_SEED)


def _independent_parameters(derivation: Derivation, output: str) -> list[str]:
    table, structural = derivation.model.parameters, derivation.structural(output)
    used = (name for name in derivation.parameters(output) if name not in structural)
    return [name for name in used if not names_in(table[name].entry.expression)]


def _relative_error(result: float, true: Real) -> float:
    """Below the least normal float, the error is taken relative to that."""
    if not is_finite(true) or math.isnan(result):
        return 0.0 if math.isnan(result) and not is_finite(true) else math.inf
    with working_precision(128):
        ball = arb(true)
        if math.isinf(result):
            return 0.0 if ball * math.copysign(1, result) > sys.float_info.max else math.inf
        return float(((ball - result) / abs(ball).max(arb(sys.float_info.min))).abs_upper())
