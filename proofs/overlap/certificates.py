"""An overlap model's mixtures, as a certificate states them."""

from __future__ import annotations

from collections.abc import Sequence

from ...symbolic.language.expression import Name
from ...symbolic.overlap.derivation import OverlapDerivation
from ...symbolic.overlap.mixture import Mixture, closed, distributed
from ...symbolic.overlap.model import DENSITY, PROBABILITY
from ..prover.models import Inputs, ModelRisks

_RISKS = {DENSITY: "density", PROBABILITY: "probability"}


def model_risks(
    derivation: OverlapDerivation, outputs: Sequence[str], inputs: Inputs
) -> ModelRisks | None:
    model, steps = derivation.model, derivation.steps(outputs)
    risks = {x: _RISKS[x] for step in steps for x in step.names if x in _RISKS}
    if not risks or distributed((*model.first.components, *model.second.components)):
        return None

    def listed(mixture: Mixture) -> list[list[str]]:
        return [
            [x.name, *map(inputs.text, (x.weight.expression, x.mean.expression, x.scale))]
            for x in closed(mixture.components)
        ]

    width = model.width if PROBABILITY in risks else None
    overlap = {
        "separation": inputs.text(model.separation.expression),
        "width": inputs.text(width.expression) if width else None,
        "normalised": model.rule == "normalise",
        "first": listed(model.first),
        "second": listed(model.second),
    }
    return ModelRisks({"overlap": overlap}, risks, {name: Name(name) for name in risks})
