"""The inputs of the Reich collision risk model, for lateral or vertical separation."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ..inputs import plausibility
from ..inputs.dimensions import Dimensions
from ..inputs.parameters import Entry, Parameters
from ..inputs.plausibility import measured, unusual
from ..inputs.requirements import Requirement, probability
from ..inputs.toml_file import Field
from ..language.units import LENGTH, PURE, RATE, SECONDS, SPEED, Dimension


class Input(NamedTuple):
    meaning: str
    label: str
    dimension: Dimension
    example: str


# The parts of the accident rate.
DIRECTIONS = {"same_direction": "same", "opposite_direction": "opposite"}
TECHNICAL, OPERATIONAL = CLASSES = ("technical", "operational")

INPUTS = {
    "other_overlap": Input("Overlap probability in the other dimension", "P_o", PURE, "0.5"),
    "length": Input("Aircraft length", r"\lambda_x", LENGTH, '"200 ft"'),
    "span": Input("Wing span", r"\lambda_y", LENGTH, '"180 ft"'),
    "height": Input("Aircraft height", r"\lambda_z", LENGTH, '"55 ft"'),
    "window": Input("Distance along track within which pairs count", "S_x", LENGTH, '"120 NM"'),
    "same_occupancy": Input("Occupancy in the same direction", "E_s", PURE, "0.6"),
    "opposite_occupancy": Input("Occupancy in the opposite direction", "E_o", PURE, "0"),
    "same_passings": Input("Passings an hour in the same direction", "n_s", RATE, "0.03"),
    "opposite_passings": Input("Passings an hour in the opposite direction", "n_o", RATE, "0"),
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
    field.allow((*INPUTS, TECHNICAL))
    if SECONDS[parameters.units.time or "h"] != SECONDS["h"]:
        raise field.place.error(
            f"the accident rate is per flight hour, but time_unit is {parameters.units.time}. "
            'Make it "h".'
        )
    unused = set()
    for way in DIRECTIONS.values():
        if f"{way}_passings" in field and f"{way}_occupancy" in field:
            raise field.place.error(f"give either {way}_occupancy or {way}_passings.")
        unused.add(f"{way}_occupancy" if f"{way}_passings" in field else f"{way}_passings")
    if all(key.endswith("occupancy") for key in unused) and "window" not in field:
        unused.add("window")
    wanted = {key: kind for key, kind in INPUTS.items() if key not in unused}
    return {k: field.need(k, kind.example).entry(parameters.scope) for k, kind in wanted.items()}


def read_technical(field: Field, causes: Collection[str]) -> frozenset[str]:
    """The causes of technical risk. Unless they are listed, it is the one of that name."""
    if TECHNICAL not in field:
        return frozenset({TECHNICAL}.intersection(causes))
    listed = field.get(TECHNICAL, [])
    found = frozenset(x.choice(causes) for x in (listed.items() if listed.is_list else [listed]))
    for name, own in zip(CLASSES, (found, set(causes) - found), strict=True):
        if name in causes and own != {name}:
            raise listed.place.error(f"{name} names both a cause and a group of them. Rename it.")
    return found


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
    for way, key in (("same", "along_speed"), ("opposite", "speed")):
        if f"{way}_passings" in reich:
            remedy = f"Aircraft that pass must have a speed. Or give {way}_occupancy."
            yield Requirement(reich[key], remedy, lower=0, strictly_above=True, dimension=None)


def reich_doubts(reich: Mapping[str, Entry], width: Entry, parameters: Parameters) -> Iterator[str]:
    # Where no length has a named unit, only ratios mean anything.
    has_unit = parameters.units.length is not None
    for key, usual in _USUAL.items() if has_unit else ():
        yield from unusual(reich[key], usual, parameters) if key in reich else ()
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
