"""The values that one parameter takes in a sweep: exact decimals, made only when asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from fractions import Fraction

from ...symbolic.base.errors import LimitError, Place, quoted
from ...symbolic.inputs.quantities import common_dimension, users_unit
from ...symbolic.model import Model
from .analysed_output import exact_number, given_entry, whole_parameters
from .spans import Range, check_independent, read_range

MAX_AXIS_POINTS = 10**7
_USUAL_POINTS = 11
_DIGITS = 12


@dataclass(frozen=True)
class Axis:
    """`at` gives a value in the model's units."""

    name: str
    size: int
    at: Callable[[int], Fraction]
    range: Range
    logarithmic: bool = False


def read_axis(
    model: Model, name: str, given: str | Iterable[object], varied: Collection[str]
) -> Axis:
    """From values, from "A,B,C", or from "LOW:HIGH", "LOW:HIGH:POINTS", "LOW:HIGH:POINTS:log"."""
    model.parameters.require_known([name])
    place = Place(model.place.file, f"the values of {name}")
    if isinstance(given, str) and ":" in given:
        return _spaced(model, name, given, place, varied)
    listed = _listed(given) if isinstance(given, str) else given
    if not isinstance(listed, Iterable):
        listed = [listed]
    numbers = (model.parameters.as_number(name, value) for value in listed)
    entries = [given_entry(model, value, place.key) for value in numbers]
    for entry in entries:
        check_independent(model, name, entry, varied)
    dimension = common_dimension(model, name, entries)
    values = [exact_number(model, entry) for entry in entries]
    if not values:
        raise place.error("the list is empty. Give at least one value.")
    span = min(values), max(values)
    least, most = (entries[values.index(end)] for end in span)
    unit = users_unit(model.parameters, dimension, [entry.expression for entry in entries])
    return Axis(
        name,
        len(values),
        values.__getitem__,
        Range(name, (least, most), span, span, dimension, unit),
    )


def _listed(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _spaced(model: Model, name: str, text: str, place: Place, varied: Collection[str]) -> Axis:
    parts = [part.strip() for part in text.split(":")]
    logarithmic = parts[-1].lower() == "log"
    ends, rest = parts[:2], parts[2 : len(parts) - logarithmic] or [str(_USUAL_POINTS)]
    count = rest[0]
    if (
        len(rest) > 1
        or not (count.isascii() and count.isdigit() and count.strip("0"))
        or count == "1"
    ):
        raise place.error(
            f"{quoted(text)} is not a grid. Give LOW:HIGH:POINTS, with 2 or more points, and add "
            ":log for equal ratios."
        )
    if len(count) > 20 or int(count) > MAX_AXIS_POINTS:
        raise LimitError(f"{place}: over {MAX_AXIS_POINTS:,} points are past the limit.")
    size, extremes = int(count), read_range(model, name, ends, varied)
    # The points are round numbers in the user's unit, and lie within irrational ends.
    low, high = (end / extremes.unit.size for end in sorted(extremes.inner))
    if logarithmic and low <= 0:
        raise place.error("a logarithmic grid needs positive ends. Raise the lower one.")
    inner = (_geometric if logarithmic and high > low * Fraction(1001, 1000) else _even)(low, high)

    def at(index: int) -> Fraction:
        found = low if index == 0 else high if index == size - 1 else inner(index, size - 1)
        return min(max(found, low), high) * extremes.unit.size

    if name not in whole_parameters(model):
        return Axis(name, size, at, extremes, logarithmic)
    counts = list(dict.fromkeys(round(at(index)) for index in range(size)))
    return Axis(name, len(counts), lambda index: Fraction(counts[index]), extremes, logarithmic)


def _log10(number: Fraction) -> float:
    return math.log10(number.numerator) - math.log10(number.denominator)


def _even(low: Fraction, high: Fraction) -> Callable[[int, int], Fraction]:
    unit = Fraction(10) ** (math.floor(_log10(high - low or Fraction(1))) + 1 - _DIGITS)
    start, width = low / unit, (high - low) / unit
    return lambda index, last: round(start + width * index / last) * unit


def _geometric(low: Fraction, high: Fraction) -> Callable[[int, int], Fraction]:
    start, width = _log10(low), _log10(high / low)

    def at(index: int, last: int) -> Fraction:
        power, part = divmod(start + width * index / last, 1)
        return Fraction(round(10 ** (part + _DIGITS - 1))) * Fraction(10) ** (
            int(power) + 1 - _DIGITS
        )

    return at
