"""The values that one parameter takes in a sweep: exact decimals, made only when asked for."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..symbolic.errors import LimitError, Place, quoted
from ..symbolic.model import Model
from ..symbolic.parameters import Entry
from .questions import exact_number, given_entry, read_span, whole_parameters

MAX_AXIS_POINTS = 10**7
_USUAL_POINTS = 11
_DIGITS = 12


@dataclass(frozen=True)
class Axis:
    name: str
    size: int
    at: Callable[[int], Fraction]
    extremes: Sequence[Entry]
    logarithmic: bool = False


def read_axis(model: Model, name: str, given: str | Iterable[object]) -> Axis:
    """From values, from "A,B,C", or from "LOW:HIGH", "LOW:HIGH:POINTS", "LOW:HIGH:POINTS:log"."""
    model.parameters.require_known([name])
    place = Place(model.place.file, f"the values of {name}")
    if isinstance(given, str) and ":" in given:
        return _spaced(model, name, given, place)
    listed = _listed(given) if isinstance(given, str) else given
    if not isinstance(listed, Iterable):
        listed = [listed]
    entries = [given_entry(model, value, place.key) for value in listed]
    values = [exact_number(model, entry) for entry in entries]
    if not values:
        raise place.error("the list is empty. Give at least one value.")
    least, most = (entries[values.index(pick(values))] for pick in (min, max))
    return Axis(name, len(values), values.__getitem__, (least, most))


def _listed(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts: list[str] = []
    for piece in text.split(","):
        if parts and parts[-1].count("(") > parts[-1].count(")"):
            parts[-1] += f",{piece}"
        else:
            parts.append(piece)
    return parts


def _spaced(model: Model, name: str, text: str, place: Place) -> Axis:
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
    size, ((low, high), extremes) = int(count), read_span(model, name, ends)
    if logarithmic and low <= 0:
        raise place.error("a logarithmic grid needs positive ends. Raise the lower one.")
    inner = (_geometric if logarithmic and high > low * Fraction(1001, 1000) else _even)(low, high)

    def at(index: int) -> Fraction:
        return low if index == 0 else high if index == size - 1 else inner(index, size - 1)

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
