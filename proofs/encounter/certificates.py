"""An encounter's layers, windows and gates, as a certificate states them."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from ...symbolic.base.errors import LimitError
from ...symbolic.base.numerals import exact_text
from ...symbolic.encounter.derivation import EncounterDerivation
from ...symbolic.encounter.layers import Layer
from ...symbolic.encounter.model import METHODS
from ...symbolic.inputs.timed import NOW, is_timed
from ...symbolic.language.expression import Name, substituted
from ..prover.models import Inputs, ModelRisks, written, written_gates

_RISKS = {"collision": "exact", **{f"collision_{method}": method for method in METHODS}}


def model_risks(
    derivation: EncounterDerivation, outputs: Sequence[str], inputs: Inputs
) -> ModelRisks | None:
    model, steps = derivation.model, derivation.steps(outputs)
    risks = {x: _RISKS[x] for step in steps for x in step.names if x in _RISKS}
    if not risks:
        return None
    formulas, components = [layer.fails for layer in model.layers], {}
    for name in model.gates.events(formulas):
        rate, during, transient = model.components[name]
        components[name] = {
            "rate": inputs.text(rate.expression),
            "during": [[layer, inputs.text(own.expression)] for layer, own in during.items()],
            "transient": transient,
        }
    encounter = {
        "time": inputs.time,
        "step": exact_text(model.timeline.step) if model.timeline.step else None,
        "components": components,
        "gates": written_gates(model.gates, formulas),
        "layers": [_layer(derivation, layer, inputs) for layer in model.layers],
    }
    return ModelRisks({"encounter": encounter}, risks, {name: Name(name) for name in risks})


def _layer(derivation: EncounterDerivation, layer: Layer, inputs: Inputs) -> dict[str, Any]:
    model = derivation.model
    start, end = model.window(layer)
    common = {
        "name": layer.name,
        "start": exact_text(start),
        "end": exact_text(end),
        "fails": written(layer.fails),
    }
    if not layer.detection:
        return common | {"miss": inputs.output_text(f"{layer.name}.miss_stepped")}
    if layer.detection.geometric and model.geometry:
        entries = (entry for _, listed in model.geometry.definition() for entry in listed)
        if not all(inputs.is_fixed(entry.expression) for entry in entries):
            raise LimitError("the conflict rate depends on a variable")
    now = {NOW: Name(inputs.time)}
    rates = (
        substituted(rate.expression, now if is_timed(rate, model.parameters) else {})
        for rate in layer.detection.rates
    )
    rows = zip(model.timeline.changes[layer.name] or [start], rates, strict=True)
    return common | {
        "detection": [[exact_text(time), inputs.text(rate)] for time, rate in rows],
        "geometric": layer.detection.geometric,
        "response": inputs.text(layer.response.expression) if layer.response else None,
    }
