"""An aircraft's errors, as what measured deviations are values of."""

from __future__ import annotations

from ..distributions.weighted import mixture
from ..inputs.toml_file import Field
from ..language.units import LENGTH, PURE
from ..observations.observed import Observed, OfOneLaw
from .mixture import distributed
from .model import ACCIDENT_RATE, DENSITY, PROBABILITY, OverlapModel


def observed(model: OverlapModel, name: str | None) -> Observed:
    key = Field(name or "errors", model.place.child("variable")).choice(model.families)
    mixtures = {"errors": model.first, "other_errors": model.second}
    parts = mixtures.get(key, model.opposite).components
    if any(part.is_mirrored for part in distributed(parts)):
        raise model.place.child(key).error("these are mirrored. Fit the errors that they mirror.")
    laws = [part.distribution for part in parts]
    listed = model.written.raw[key] if model.written else None
    return OfOneLaw(
        name=key,
        parameters=model.parameters,
        dimension=LENGTH if model.parameters.units.length else PURE,
        laws=[mixture(laws, [part.weight for part in parts], model.place.child(key))],
        tables=[(key, index) for index in range(len(listed))] if isinstance(listed, list) else [],
        reach=model.separation,
        reach_name="the separation",
        risk=ACCIDENT_RATE if model.reich else PROBABILITY if model.width else DENSITY,
        structural=model.structural,
    )
