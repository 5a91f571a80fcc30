"""Published figures beside computed ones."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction

from ...numeric.balls.value import Value
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.numerals import exact_text, parse_decimal
from ...symbolic.inputs.toml_file import Field, innermost
from ..verdict import Check, Status
from .expectation import EXPECTATION_KEYS, Expectation, read_expectation
from .quantity import QUANTITY_KEYS, Quantity, Shelf, read_quantity

_ROW_KEYS = (*QUANTITY_KEYS, *EXPECTATION_KEYS, "published", "rounding", "between", "missing")
_DIGITS = 20
_SHOWN_DIGITS = 6


@dataclass(frozen=True)
class Row:
    """The published figure stands for any number in `interval`. With none, nothing is judged."""

    label: str
    quantity: Quantity | None
    published: str
    interval: tuple[Fraction, Fraction] | None
    missing: str
    expectation: Expectation

    @property
    def is_judged(self) -> bool:
        return bool(self.interval or self.missing)

    @cached_property
    def _shown(self) -> Value | None:
        return self.quantity.value(_SHOWN_DIGITS) if self.quantity else None

    def computed(self) -> str:
        return str(self._shown) if self._shown else ""

    def values(self) -> Iterator[Value]:
        """The value as shown, and then to more digits for a close call."""
        if self.quantity and self._shown:
            yield self._shown
            yield self.quantity.value(_DIGITS)


@dataclass(frozen=True)
class Comparison:
    id: str
    title: str
    description: str
    rows: tuple[Row, ...]

    def row_id(self, row: Row) -> str:
        return row_id(self.id, row.label)

    def check(self, row: Row) -> Check:
        title = f"{self.title}: {row.label}" if row.label else self.title
        try:
            (status, evidence), computed = _verdict(row), row.computed()
        except (LimitError, UndefinedError) as error:
            status, evidence, computed = Status.UNDECIDED, f"There is no value: {error}", ""
        found = Check(
            self.row_id(row), title, status, evidence, published=row.published, computed=computed
        )
        return row.expectation.applied(found)


def row_id(table_id: str, label: str) -> str:
    slug = re.sub(r"[^\w.]+", "-", label.lower()).strip("-")
    return f"{table_id}/{slug}" if slug else table_id


def _verdict(row: Row) -> tuple[Status, str]:
    if row.missing or not (row.quantity and row.interval):
        return Status.UNDECIDED, f"The source lacks an input: {row.missing}"
    lowest, highest = row.interval
    span = f"[{exact_text(lowest)}, {exact_text(highest)}], which the published figure stands for"
    for value in row.values():
        lower, upper = (Decimal(value.as_json()[key]) for key in ("lower", "upper"))
        if lowest <= lower and upper <= highest:
            return Status.AGREES, f"{value} is within {span}."
        if upper < lowest or lower > highest:
            return Status.DIFFERS, f"{value} is outside {span}."
    return Status.UNDECIDED, f"{row.computed()} is too near an end of {span}."


def read_comparison(field: Field, shelf: Shelf) -> Comparison:
    field.allow((*_ROW_KEYS, "id", "title", "description", "rows"))
    rows = []
    for row in field.get("rows", [{}]).items():
        row.allow((*_ROW_KEYS, "label"))
        rows.append(_read_row([field, row], shelf))
    return Comparison(
        field.need("id", '"table-1"').text(),
        field.need("title", '"Table 1"').text(),
        field.get("description", "").text(),
        tuple(rows),
    )


def _read_row(layers: Sequence[Field], shelf: Shelf) -> Row:
    published, missing = innermost(layers, "published"), innermost(layers, "missing")
    without_value = missing and not innermost(layers, "value")
    expectation = read_expectation(layers)
    if missing:
        expectation = Expectation(Status.UNDECIDED, expectation.reason, expectation.correction)
    return Row(
        layers[-1].get("label", "").text(),
        None if without_value else read_quantity(layers, shelf),
        published.text() if published else "",
        published_interval(published, layers) if published and not missing else None,
        missing.text() if missing else "",
        expectation,
    )


def published_interval(published: Field, layers: Sequence[Field]) -> tuple[Fraction, Fraction]:
    """What rounds to the printed digits, unless the study says what a statement in words means."""
    if between := innermost(layers, "between"):
        ends = [item.number() for item in between.items()]
        if len(ends) != 2 or ends[0] > ends[1]:
            raise between.place.error("give the lowest and the highest value, as in [9, 10].")
        return ends[0], ends[1]
    text = published.text().strip()
    scale = Fraction(1, 100) if text.endswith("%") else 1
    value = parse_decimal(text.removesuffix("%"), published.place) * scale
    unit = Fraction(10) ** int(Decimal(text.removesuffix("%")).as_tuple().exponent) * scale
    rounding = innermost(layers, "rounding")
    if rounding and rounding.choice(("nearest", "truncated")) == "truncated":
        return (value, value + unit) if value >= 0 else (value - unit, value)
    return value - unit / 2, value + unit / 2
