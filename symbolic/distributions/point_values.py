"""What a model asks of its uncertain parameters at their point values."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..inputs.distribution import alike
from ..inputs.parameters import Parameters
from ..inputs.requirements import Requirement

# Format 1 lets these have units in their keys and none in their value, or the other way round.
# `quantities.check_laws` judges them.
_ANY_VALUE = ("lognormal", "normal", "uniform", "beta", "gamma", "histogram")


def point_requirements(parameters: Parameters) -> Iterator[Requirement]:
    for parameter in parameters.values():
        if not (law := parameter.distribution):
            continue
        yield from law.requirements()
        if parameter.entry is law.point:
            for need in law.moment_needs(1):
                yield replace(need, remedy=f"{need.remedy} With no mean, give a point value.")
        elif law.name not in _ANY_VALUE:
            yield alike(parameter.entry, law.point)
