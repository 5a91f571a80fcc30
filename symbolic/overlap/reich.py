"""The inputs of the Reich collision risk model, for lateral or vertical separation."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..inputs import plausibility
from ..inputs.dimensions import Dimensions
from ..inputs.parameters import Entry, Parameters
from ..inputs.plausibility import measured, unusual
from ..inputs.requirements import Requirement, probability
from ..inputs.toml_file import Field
from ..language.units import LENGTH, PURE, SECONDS, SPEED, Dimension


class Input(NamedTuple):
    meaning: str
    label: str
    dimension: Dimension
    example: str


INPUTS = {
    "other_overlap": Input("Overlap probability in the other dimension", "P_o", PURE, "0.5"),
    "length": Input("Aircraft length", r"\lambda_x", LENGTH, '"200 ft"'),
    "span": Input("Wing span", r"\lambda_y", LENGTH, '"180 ft"'),
    "height": Input("Aircraft height", r"\lambda_z", LENGTH, '"55 ft"'),
    "window": Input("Distance along track within which pairs count", "S_x", LENGTH, '"120 NM"'),
    "same_occupancy": Input("Occupancy in the same direction", "E_s", PURE, "0.6"),
    "opposite_occupancy": Input("Occupancy in the opposite direction", "E_o", PURE, "0"),
    "speed": Input("Ground speed", "V", SPEED, '"480 kt"'),
    "along_speed": Input("Relative speed along track", r"\dot{x}", SPEED, '"13 kt"'),
    "across_speed": Input("Relative speed across track", r"\dot{y}", SPEED, '"80 kt"'),
    "vertical_speed": Input("Relative vertical speed", r"\dot{z}", SPEED, '"1.5 kt"'),
}
_USUAL = {
    **dict.fromkeys(("length", "span", "height"), plausibility.SIZE),
    "window": plausibility.WINDOW,
    "speed": plausibility.SPEED,
    **dict.fromkeys(("along_speed", "across_speed", "vertical_speed"), plausibility.RELATIVE_SPEED),
}
# A size is often given twice, in two units, and rounded.
_SAME_SIZE = 0.1


def read_reich(field: Field, parameters: Parameters) -> dict[str, Entry]:
    field.allow(INPUTS)
    if SECONDS[parameters.units.time or "h"] != SECONDS["h"]:
        raise field.place.error(
            f"the accident rate is per flight hour, but time_unit is {parameters.units.time}. "
            'Make it "h".'
        )
    return {k: field.need(k, kind.example).entry(parameters.scope) for k, kind in INPUTS.items()}


def reich_requirements(reich: Mapping[str, Entry], parameters: Parameters) -> Iterator[Requirement]:
    dimensions = Dimensions(parameters)
    yield probability(reich["other_overlap"])
    for key, entry in reich.items():
        is_size = INPUTS[key].dimension == LENGTH
        remedy = "A length must be positive." if is_size else "It cannot be negative."
        needed = INPUTS[key].dimension
        # Where the model names no unit, a speed may lack its unit of length, or both.
        lacking = () if parameters.units.declared else (PURE, Dimension(time=needed.time))
        dimension = None if dimensions.of(entry) in lacking else needed
        yield Requirement(entry, remedy, lower=0, strictly_above=is_size, dimension=dimension)


def reich_doubts(reich: Mapping[str, Entry], width: Entry, parameters: Parameters) -> Iterator[str]:
    # Where no length has a named unit, only ratios mean anything.
    has_unit = parameters.units.length is not None
    for key, usual in _USUAL.items() if has_unit else ():
        yield from unusual(reich[key], usual, parameters)
    found, span, height = (
        measured(entry, "ft" if has_unit else "NM", parameters)
        for entry in (width, reich["span"], reich["height"])
    )
    if not any(math.isclose(found, size, rel_tol=_SAME_SIZE) for size in (span, height)):
        unit = " ft" * has_unit
        yield (
            f"{width.place}: {width.text} is {found:.6g}{unit}, which is neither the span, "
            f"{span:.6g}{unit}, nor the height, {height:.6g}{unit}. The Reich model needs the span "
            "for lateral separation, and the height for vertical. Check the width and its unit."
        )
