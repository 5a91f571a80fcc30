"""The ranges that parameters are varied over: checked, exact, and in the user's unit."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...symbolic.base.errors import Place, quoted
from ...symbolic.base.numerals import exact_text
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.quantities import common_dimension, users_unit
from ...symbolic.language.units import Dimension, Unit
from ...symbolic.model import Model
from ..balls.printed_numbers import decimal_text, quantity_text
from ..enclosure.ranges import Span
from .analysed_output import exact_number, given_entry, number_entry, with_entries


@dataclass(frozen=True)
class Range:
    """`outer` holds the range and `inner` lies within it. They differ at an irrational end."""

    name: str
    ends: tuple[Entry, Entry]
    outer: Span
    inner: Span
    dimension: Dimension | None
    unit: Unit

    def holds(self, value: Fraction) -> bool:
        return self.inner[0] <= value <= self.inner[1]

    def clamped(self, value: Fraction) -> Fraction:
        return min(max(value, self.inner[0]), self.inner[1])

    def __str__(self) -> str:
        low, high = (
            quantity_text(outer, self.unit, exact=outer == inner)
            for outer, inner in zip(self.outer, self.inner, strict=True)
        )
        return f"{self.name} from {low} to {high}"

    def as_json(self) -> dict[str, Any]:
        low, high = (end / self.unit.size for end in self.outer)
        return {
            "range": [exact_text(end) for end in self.outer],
            "written": [end.text for end in self.ends],
            "unit": self.unit.name,
            "in_unit": [decimal_text(low, "down"), decimal_text(high, "up")],
        }


def check_independent(model: Model, name: str, entry: Entry, varied: Collection[str]) -> None:
    """A value may name its own parameter, which then has the model's value, but no other varied."""
    behind = model.parameters.behind([entry.expression])
    if other := next((used for used in behind if used != name and used in varied), None):
        raise entry.place.error(
            f"{quoted(entry.text)} depends on {other}, which is varied too. Give a number, or "
            f"define {name} as a multiple of {other} in the model and vary that multiple."
        )


def read_range(model: Model, name: str, pair: Sequence[object], varied: Collection[str]) -> Range:
    model.parameters.require_known([name])
    what = f"the range of {name}"
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise Place(model.place.file, what).error("give the lowest and the highest value.")
    first, last = ends = [given_entry(model, end, what) for end in pair]
    for end in ends:
        check_independent(model, name, end, varied)
    dimension = common_dimension(model, name, ends)
    unit = users_unit(model.parameters, dimension, [end.expression for end in ends])
    outer = exact_number(model, first, "down"), exact_number(model, last, "up")
    if outer[0] > outer[1]:
        low, high = (quantity_text(end, unit) for end in outer)
        raise first.place.error(f"{low} is above {high}. Give the lowest value first.")
    inner = exact_number(model, first, "up"), exact_number(model, last, "down")
    return Range(name, (first, last), outer, inner, dimension, unit)


def read_ranges(model: Model, pairs: Mapping[str, Sequence[object]]) -> dict[str, Range]:
    ranges = {name: read_range(model, name, pair, pairs) for name, pair in pairs.items()}
    check_corners(model, ranges.values())
    return ranges


def check_corners(model: Model, ranges: Collection[Range]) -> None:
    """The model must allow all the lowest values together, and all the highest."""
    for side in (0, 1):
        entries = {
            x.name: number_entry(model, x.name, x.inner[side], x.dimension, x.ends[side].text)
            for x in ranges
        }
        with_entries(model, entries).validated()
