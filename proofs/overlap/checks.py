"""The overlap formulas against quadrature, their differential equations and their limits."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import combinations_with_replacement

import mpmath

from ...numeric.evaluate.precise import Evaluation
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.overlap.calibration import Calibration, Fitted
from ...symbolic.overlap.derivation import OverlapDerivation
from ...symbolic.overlap.mixture import closed
from ...symbolic.overlap.model import (
    ACCIDENT_RATE,
    DENSITY,
    OPPOSITE_PROBABILITY,
    PROBABILITY,
    OverlapModel,
)
from ..verdict import Check, Status
from .certificates import model_risks as model_risks
from .identities import differentiation_check
from .limits import limits_check
from .references import References
from .traffic import moving_boxes_check

_DIGITS = 11
_LOOSEST_TOLERANCE = 1e-5


def checks(derivation: OverlapDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    model = derivation.model
    yield _quadrature_check(derivation, outputs)
    for calibration in model.calibrations:
        if isinstance(model.parameters[calibration.name].entry, Fitted):
            yield _calibration_check(model, calibration)
    quantities = {output.partition(".")[0] for output in outputs}
    windowed = not quantities.isdisjoint((PROBABILITY, OPPOSITE_PROBABILITY, ACCIDENT_RATE))
    if ACCIDENT_RATE in quantities:
        yield moving_boxes_check(derivation)
    if windowed or DENSITY in quantities:
        first = {part.shape for part in closed(model.first.components)}
        second = {x.shape for m in (model.second, model.opposite) for x in closed(m.components)}
        for a, b in combinations_with_replacement(sorted(first | second), 2):
            if (a in first and b in second) or (b in first and a in second):
                yield differentiation_check((a, b), windowed)
                yield limits_check((a, b))


def _quadrature_check(derivation: OverlapDerivation, outputs: Sequence[str]) -> Check:
    references, values = References(derivation.model), Evaluation(derivation, outputs, _DIGITS)
    return _compared(
        "quadrature",
        "Formulas against quadrature",
        "The mixtures' densities were integrated numerically.",
        references,
        ((name, _log(values[name].value), partial(references.log_value, name)) for name in outputs),
    )


def _calibration_check(model: OverlapModel, fit: Calibration) -> Check:
    fitted = {fit.of: fit.name} if fit.of != fit.name else {}
    references = References(model.with_values({**fit.conditions, **fitted}))
    count, flights, beyond = map(References(model).number, (fit.count, fit.flights, fit.beyond))
    label = f"The share of flights that stray by {fit.cause}"
    return _compared(
        f"calibration/{fit.name}",
        f"{fit.name} gives the observed count",
        f"The components of {fit.cause} were integrated numerically beyond {fit.beyond.text}.",
        references,
        [(label, _log(count / flights), partial(references.log_outside, beyond, fit.cause))],
    )


def _compared(
    check_id: str,
    title: str,
    method: str,
    references: References,
    logarithms: Iterable[tuple[str, float, Callable[[], float]]],
) -> Check:
    """Each value's label, its logarithm, and the way to that of its reference."""
    status, loosest = Status.AGREES, 0.0
    try:
        for label, derived, integrate in logarithms:
            tolerance = references.tolerance(derived if math.isfinite(derived) else 0.0)
            if tolerance > _LOOSEST_TOLERANCE or math.isnan(reference := integrate()):
                raise LimitError(f"{label} is beyond what float64 can integrate.")
            if not (derived == reference or abs(derived - reference) <= tolerance):
                shown = [mpmath.nstr(mpmath.exp(x), 10) for x in (derived, reference)]
                found = f"{label} should be {shown[0]}, but is {shown[1]} here."
                return Check(check_id, title, Status.DIFFERS, f"{method} {found}")
            loosest = max(loosest, tolerance)
        found = f"Every value agrees to a relative {loosest:.0e}."
    except (LimitError, UndefinedError) as error:
        status, found = Status.UNDECIDED, f"There is no verdict: {error}"
    return Check(check_id, title, status, f"{method} {found}")


def _log(value: float) -> float:
    return float(mpmath.log(value)) if value >= 0 else math.nan
