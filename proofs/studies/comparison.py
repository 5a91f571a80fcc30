"""Published figures beside computed ones."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal, InvalidOperation
from fractions import Fraction

from ...numeric.balls.rounding import Direction, ends, rounded
from ...numeric.balls.value import Value
from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.numerals import exact_text, parse_decimal
from ...symbolic.inputs.toml_file import Field, innermost
from ..verdict import Check, Status
from .assumptions import Assumption, allowed_range
from .expectation import EXPECTATION_KEYS, Expectation, read_expectation
from .quantity import QUANTITY_KEYS, Quantity, Shelf, read_quantity

_ROW_KEYS = (*QUANTITY_KEYS, *EXPECTATION_KEYS, "published", "rounding", "between", "missing")
_DIGITS = 20
_SHOWN_DIGITS = 6
_NO_VALUE = "There is no value: "


@dataclass(frozen=True)
class Row:
    """The published figure stands for any number in `interval`. With none, nothing is judged."""

    label: str
    quantity: Quantity | None
    published: str
    interval: tuple[Fraction, Fraction] | None
    missing: str
    expectation: Expectation
    # Its row and its column, in a table that has columns.
    cell: tuple[str, str] | None = None

    @property
    def is_judged(self) -> bool:
        return bool(self.interval or self.missing)

    @cached_property
    def _shown(self) -> Value | None:
        return self.quantity.value(_SHOWN_DIGITS) if self.quantity else None

    @cached_property
    def verdict(self) -> tuple[Status, str]:
        """At the inputs as they stand, whatever their standing."""
        try:
            return _verdict(self)
        except (LimitError, UndefinedError) as error:
            return Status.UNDECIDED, f"{_NO_VALUE}{error}"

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
    columns: tuple[str, ...] = ()

    def row_id(self, row: Row) -> str:
        return row_id(self.id, row.label)

    def check(self, row: Row, assumptions: Sequence[Assumption]) -> Check:
        title = f"{self.title}: {row.label}" if row.label else self.title
        status, evidence = row.verdict
        computed = "" if evidence.startswith(_NO_VALUE) else row.computed()
        found = Check(
            self.row_id(row), title, status, evidence, published=row.published, computed=computed
        )
        if row.quantity:
            found = in_fairness(found, row.quantity, row.interval, assumptions)
        return row.expectation.applied(found)


def in_fairness(
    check: Check,
    quantity: Quantity,
    interval: tuple[Fraction, Fraction] | None,
    assumptions: Sequence[Assumption],
) -> Check:
    """A figure differs only if no plausible value of what we assumed can give it."""
    check = replace(check, assumptions=tuple(dict.fromkeys(x.name for x in assumptions)))
    if check.status is not Status.DIFFERS or not interval:
        return check
    check = replace(check, ratio=published_ratio(check.published, interval, check.computed))
    if not assumptions:
        return check
    named, allowed = ", ".join(check.assumptions), allowed_range(quantity, assumptions)
    said = f"Not reproduced under these assumptions: {named}."
    if allowed:
        span = f"{_bound_text(allowed[0], 'down')} to {_bound_text(allowed[1], 'up')}"
        if allowed[1] < rational(interval[0]) or allowed[0] > rational(interval[1]):
            said = f"For all values of {named} that we take as plausible, it is within {span}."
            return replace(check, evidence=f"{check.evidence} {said}")
        said += f" The values that we take as plausible allow {span}."
    return replace(check, status=Status.UNDECIDED, evidence=f"{check.evidence} {said}")


def _bound_text(bound: Real, direction: Direction) -> str:
    mantissa, exponent = rounded(ends(bound)[direction == "up"], 3, direction)
    return exact_text(mantissa * Fraction(10) ** exponent)


def published_ratio(published: str, interval: tuple[Fraction, Fraction], computed: str) -> float:
    """The published over the computed. A statement in words is taken at its nearer end."""
    ours = Decimal(computed.split()[0])
    try:
        theirs = Decimal(published.removesuffix("%")) / (100 if published.endswith("%") else 1)
    except InvalidOperation:
        low, high = (Decimal(x.numerator) / x.denominator for x in interval)
        theirs = min(max(ours, low), high)
    return float(theirs) / float(ours) if float(ours) else math.inf


def row_id(table_id: str, label: str) -> str:
    slug = re.sub(r"[^\w.]+", "-", label.lower()).strip("-")
    return f"{table_id}/{slug}" if slug else table_id


def _verdict(row: Row) -> tuple[Status, str]:
    if row.missing or not (row.quantity and row.interval):
        return Status.UNDECIDED, f"The source as available lacks an input: {row.missing}"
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
    field.allow((*_ROW_KEYS, "id", "title", "description", "rows", "columns"))
    rows, columns = list[Row](), tuple(item.text() for item in field.get("columns", []).items())
    for row in field.get("rows", [{}]).items():
        row.allow((*_ROW_KEYS, "label", *["column"] * bool(columns)))
        cell = _read_cell(row, columns) if columns else None
        if cell and any(cell == other.cell for other in rows):
            raise row.place.error("another row has this cell of the table. Give it its own label.")
        rows.append(replace(_read_row([field, row], shelf), cell=cell))
    return Comparison(
        field.need("id", '"table-1"').text(),
        field.need("title", '"Table 1"').text(),
        field.get("description", "").text(),
        tuple(rows),
        columns,
    )


def _read_cell(row: Field, columns: Sequence[str]) -> tuple[str, str]:
    """A label ends or starts with its column's name, unless the row names that."""
    label = row.get("label", "").text()
    if "column" in row:
        return label, row.get("column", "").choice(columns)
    for column in sorted(columns, key=len, reverse=True):
        if (rest := label.removesuffix(column)) != label or (
            rest := label.removeprefix(column)
        ) != label:
            return rest.strip(" ,:"), column
    raise row.place.error(f'its label names none of the columns. Add column = "{columns[0]}".')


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
