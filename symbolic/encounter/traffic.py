"""The gas model: how often an aircraft is on a collision course with traffic spread evenly."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..inputs import plausibility
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement
from ..inputs.toml_file import Field
from ..language.expression import Expression
from ..language.grammar import Scope
from ..language.units import LENGTH, PURE, SPEED
from .expressions import filled
from .geometry import Geometry

# Each key's example and dimension.
_KEYS = {
    "aircraft": ("20", PURE),
    "area": ('"(100 NM)^2"', LENGTH.power(2)),
    "radius": ('"500 ft"', LENGTH),
    "relative_speed": ('"450 kt"', SPEED),
    "depth": ('"10000 ft"', LENGTH),
    "height": ('"100 ft"', LENGTH),
    "vertical_speed": ('"0 kt"', SPEED),
    "target_per_hour": ("5e-9", PURE),
}
_VERTICAL = ("depth", "height", "vertical_speed")
_USUAL = {
    "radius": plausibility.SEPARATION,
    "height": plausibility.VERTICAL_SEPARATION,
    "relative_speed": plausibility.CLOSING_SPEED,
    "vertical_speed": plausibility.RELATIVE_SPEED,
}


@dataclass(frozen=True)
class Traffic:
    """`aircraft`, this one included, fly straight within an `area`, or a slab `depth` thick.

    Two collide when their centres are within `radius` horizontally and `height` vertically.
    """

    entries: Mapping[str, Entry]

    def encounter_rate(self, hour: Fraction) -> Expression:
        """The others' density, times the area or volume that the aircraft sweeps in an hour."""
        swept = "2*radius*relative_speed"
        if "depth" in self.entries:
            swept = "(4*radius*height*relative_speed + pi*radius^2*vertical_speed)/depth"
        return filled(f"one_hour*(aircraft - 1)/area*{swept}", **self.entries, one_hour=hour)

    def requirements(self) -> Iterator[Requirement]:
        for key, entry in self.entries.items():
            dimension = _KEYS[key][1]
            if key == "aircraft":
                yield Requirement(entry, "The count includes this aircraft: give 1 or more.", 1)
            elif dimension == SPEED:
                yield Requirement(entry, "A speed cannot be negative.", 0, dimension=dimension)
            else:
                yield Requirement(entry, "It must be over 0.", 0, None, True, dimension=dimension)

    def doubts(self, parameters: Parameters) -> Iterator[str]:
        for key, entry in self.entries.items():
            if key in _USUAL:
                yield from plausibility.unusual(entry, _USUAL[key], parameters)


def read_traffic(table: Field, scope: Scope, geometry: Geometry | None) -> Traffic:
    table.allow(_KEYS)
    entries = {key: field.entry(scope) for key, field in table.members().items()}
    needed = ["aircraft", "area", "radius"]
    if any(key in table for key in _VERTICAL):
        needed += ["depth", "height"]
        entries["vertical_speed"] = table.get("vertical_speed", "0 kt").entry(scope)
    if geometry:
        entries.setdefault("relative_speed", geometry.closing_speed)
    else:
        needed.append("relative_speed")
    for key in needed:
        table.need(key, _KEYS[key][0])
    return Traffic(entries)
