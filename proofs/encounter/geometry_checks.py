"""The derived conflict probability against the paper's matrix steps, and against flown paths."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...numeric.evaluate.precise import certain_value
from ...symbolic.arithmetic.balls import rational
from ...symbolic.base.precision import working_precision
from ...symbolic.encounter.derivation import EncounterDerivation
from ...symbolic.encounter.model import EncounterModel
from ..agreement import Pairing, agreement, derived_value
from ..inputs import CHECK_BITS
from ..verdict import Check, Status
from .paielli import Encounter

_SEED = 1997
_FLIGHTS = 200_000
_STANDARD_ERRORS = 5
_FEWEST_OUTCOMES = 100


def geometry_checks(derivation: EncounterDerivation) -> Iterator[Check]:
    model = derivation.model
    starts = [model.window(x).start for x in model.layers if x.detection and x.detection.geometric]
    if not any(starts):
        return
    steps = model.timeline.steps(max(starts))
    yield agreement(
        "conflict-matrices",
        "Conflict rates against the matrix steps of Paielli and Erzberger",
        (_pairing(derivation, k) for k in dict.fromkeys([steps, (steps + 1) // 2, 1])),
        "The errors were whitened by a Cholesky factor, and the circle of conflict followed "
        "through that change of coordinates.",
    )
    program = derivation.program([f"geometry.conflict_probability_at_{steps}"])
    derived = float(certain_value(program, 8))
    if min(derived, 1 - derived) * _FLIGHTS >= _FEWEST_OUTCOMES:
        yield _flown(model, derived, steps, simulated_conflicts(model, float(max(starts))))


def _pairing(derivation: EncounterDerivation, steps: int) -> Pairing:
    assert derivation.model.timeline.step
    with working_precision(CHECK_BITS):
        time = rational(steps * derivation.model.timeline.step)
        (reference,) = Encounter(derivation.model).conflict_rates([time])
    name = f"geometry.conflict_rate_at_{steps}"
    return Pairing(name, derived_value(derivation, name), reference)


def simulated_conflicts(model: EncounterModel, time: float) -> float:
    """The share of flights that pass within the separation, each with errors in its own frame."""
    given, random = Encounter(model), np.random.default_rng(_SEED)
    directions = (1 + 0j, np.exp(1j * float(given.angle)))
    errors, velocities = [], []
    for aircraft, direction in enumerate(directions):
        along, across = random.standard_normal((2, _FLIGHTS))
        own = (
            float(given.along[aircraft]) * time * along
            + 1j * float(given.across[aircraft]) * across
        )
        errors.append(direction * own)
        velocities.append(direction * float(given.speeds[aircraft]))
    velocity = velocities[1] - velocities[0]
    position = errors[1] - errors[0] + 1j * velocity / abs(velocity) * float(given.miss_distance)
    closest = position - velocity * (position / velocity).real
    return float(np.mean(abs(closest) < float(given.separation)))


def _flown(model: EncounterModel, derived: float, steps: int, simulated: float) -> Check:
    assert model.geometry
    margin = _STANDARD_ERRORS * math.sqrt(derived * (1 - derived) / _FLIGHTS)
    status = Status.AGREES if abs(simulated - derived) <= margin else Status.DIFFERS
    chosen = status is Status.DIFFERS and model.geometry.covariance == "dissertation"
    return Check(
        "conflict-simulation",
        "Conflict probability against simulated flights",
        status,
        f"Of {_FLIGHTS:,} pairs of flights predicted {steps} steps ahead, a share of "
        f"{simulated:.4f} came into conflict. The formula gives {derived:.4f}; the tolerance is "
        f"{margin:.4f}, or {_STANDARD_ERRORS} standard errors.",
        expected=status if chosen else None,
        reason="The model asks for the dissertation's covariance, which turns the errors of the "
        "wrong aircraft." * chosen,
        seed=_SEED,
    )
