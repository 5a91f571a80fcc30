"""An encounter's rates as numbers, from its Model alone, at the working precision of balls."""

from __future__ import annotations

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.encounter.layers import Layer, Unit
from ...symbolic.encounter.model import EncounterModel
from ..inputs import exact_values
from .paielli import Encounter


def detection_rates(model: EncounterModel, layer: Layer) -> list[Real]:
    """For each step of the window if the rate varies, and otherwise one for all of it."""
    assert layer.detection
    rates = exact_values(model, (rate.expression for rate in model.detection_rates(layer)))
    if not layer.detection.geometric:
        return rates
    times = [rational(time) for time in model.timeline.step_starts(model.window(layer))]
    return [a * b for a, b in zip(rates, Encounter(model).conflict_rates(times), strict=True)]


def response_rate(model: EncounterModel, layer: Layer) -> Real | None:
    """None where the pilot responds at once."""
    return exact_values(model, [layer.response.expression])[0] if layer.response else None


def failure_rates(model: EncounterModel, unit: Unit) -> list[Real]:
    """In each of the timeline's segments; 0 where the unit does not exist."""
    entries = model.failure_rates(unit)
    values = iter(exact_values(model, (entry.expression for entry in entries if entry)))
    return [next(values) if entry else 0 for entry in entries]
