"""The sizes and speeds that aircraft have, to catch a number that is in the wrong unit."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

from ..language.expression import Expression
from ..language.units import LENGTH
from .parameters import Entry, Parameters
from .requirements import point_value


class Usual(NamedTuple):
    """Generous limits, in `unit`."""

    what: str
    least: float
    most: float
    unit: str


# From a small drone to a supersonic airliner. A slip between feet, metres and miles, or between
# hours, minutes and seconds, is mostly far outside these.
SPEED = Usual("an aircraft's speed", 10, 2500, "kt")
RELATIVE_SPEED = Usual("a relative speed", 0.05, 5000, "kt")
CLOSING_SPEED = Usual("a closing speed", 1, 5000, "kt")
SPEED_ERROR = Usual("the error of a speed", 0.05, 500, "kt")
SIZE = Usual("an aircraft's size", 0.25, 1000, "ft")
SEPARATION = Usual("the radius of a conflict", 0.0002, 100, "NM")
VERTICAL_SEPARATION = Usual("the height of a conflict", 0.25, 5000, "ft")
WINDOW = Usual("a distance along track", 0.5, 5000, "NM")


def approximate(expression: Expression, parameters: Parameters) -> float:
    """As a float, for a message; nan where there is no value."""
    value = point_value(expression, parameters)
    try:
        return math.nan if value is None else float(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def measured(entry: Entry, unit: str, parameters: Parameters) -> float:
    return approximate(entry.expression, parameters) / float(parameters.units.one(unit)[0])


def unusual(entry: Entry, usual: Usual, parameters: Parameters) -> Iterator[str]:
    """A warning if the entry is outside the limits. Zero is the same in every unit."""
    found, units = measured(entry, usual.unit, parameters), parameters.units
    if found and not usual.least <= found <= usual.most:
        is_length = units.one(usual.unit)[1] == LENGTH
        bare = (units.length or "NM") + ("" if is_length else f"/{units.time or 'h'}")
        yield (
            f"{entry.place}: {entry.text} is {found:.4g} {usual.unit}, but {usual.what} is from "
            f"{usual.least:g} to {usual.most:g} {usual.unit}. A bare number is in {bare} here: "
            "write the unit that you mean."
        )
