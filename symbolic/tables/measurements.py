"""A table of measurements: any headings or none, and perhaps millions of rows."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

import numpy as np
from numpy.typing import NDArray

from ..base.errors import InputError, Place, quoted, suggestion
from ..inputs.toml_file import Field
from .cells import Cell
from .decimal_marks import DecimalMarks
from .grid import Grid, Line, Stored
from .headings import MAX_ROWS_ABOVE_HEADINGS, Column
from .table import source_grids

_SIGN = re.compile(r"(?:[<>]=?|[≤≥])\s*")
_NUMERAL = re.compile(rf"(?:{_SIGN.pattern})?[-+−–]?[0-9]*[.,]?[0-9]+\.?(?:[eE][-+−]?[0-9]+)?")
_PLAIN = str.maketrans("", "", "0123456789.eE+-\n")
_MISSING = frozenset(("", "na", "n/a", "#n/a", "nan", "null", "none"))
_INFINITE = {"inf": math.inf, "+inf": math.inf, "∞": math.inf, "-inf": -math.inf, "-∞": -math.inf}
_HEADING = re.compile(r"(?!.*\d[.,]\d)[|_]?[^\W\d].*", re.DOTALL)
_NO_HEADINGS = {*_MISSING, *_INFINITE, "infinity"}
_SUMMARY = re.compile(r"((grand |sub)?totals?|sum|mean|average|std|stdev):?", re.IGNORECASE)
_PEEKED = MAX_ROWS_ABOVE_HEADINGS + 20


class Measurements:
    """Without a row of headings, `headings` is empty."""

    def __init__(self, source: Field, wanted: str = "") -> None:
        """`wanted` is a heading or a column's number, where the user has named one."""
        grids, self.path, decimal = source_grids(source)
        self.place = Place(str(self.path))
        grid, first = _chosen(grids, decimal, wanted, self.place)
        self._sheet = f"sheet {quoted(grid.sheet)}, " if grid.sheet else ""
        start = _first_row(first, wanted)
        header = first[start - 1][1] if start else []
        self.headings = header[: _width(header)]
        self._lines = [
            line
            for line in chain(first[start:], grid.lines)
            if line[1] != header and not (line[1][0][:1] == "#" and _is_remark(line[1]))
        ]
        if not self._lines:
            raise self.place.error("there is no row of numbers. Add the measurements.")
        self.width = len(header) or max(_width(cells) for _, cells in first)
        for number, cells in self._lines:
            if len(cells) > self.width and any(cells[self.width :]):
                raise self.place_of(number).error(
                    "the row has more cells than the first. If a cell holds the delimiter (as 0,5 "
                    'may), put it in "quotes".'
                )
        for number, cells in self._lines[-5:]:
            for word in filter(_SUMMARY.fullmatch, cells):
                raise self.place_of(number).error(
                    f"{quoted(word)} is no measurement. Remove the row."
                )
        self._delimiter, self._decimal = grid.delimiter, decimal

    def place_of(self, row: int, column: int | None = None) -> Place:
        named = "" if column is None else f", {self.label(column)}"
        return Place(self.place.file, f"{self._sheet}row {row}{named}")

    def cell_place(self, index: int, column: int | None = None) -> Place:
        return self.place_of(self._lines[index][0], column)

    def heading(self, column: int) -> str:
        return self.headings[column] if column < len(self.headings) else ""

    def label(self, column: int) -> str:
        return f"column {quoted(self.heading(column)) if self.heading(column) else column + 1}"

    def position(self, wanted: str) -> int:
        """Of a heading, or of a number from 1."""
        exact = [k for k, text in enumerate(self.headings) if text == wanted]
        found = exact or [k for k, x in enumerate(self.headings) if x and Column(wanted).matches(x)]
        if len(found) > 1:
            raise self.place.error(f"several columns are {quoted(wanted)}. Give one's number.")
        if found or (wanted.isdecimal() and 0 < int(wanted) <= self.width):
            return found[0] if found else int(wanted) - 1
        hint = f"It has no headings: give a number from 1 to {self.width}."
        raise self.place.error(
            f"there is no column {quoted(wanted)}. "
            f"{suggestion(wanted, filter(None, self.headings)) if self.headings else hint}"
        )

    def numeric(self) -> list[int]:
        """The columns that hold numbers."""
        rows = [cells for _, cells in self._lines[:_PEEKED]]
        return sorted({k for cells in rows for k in _numerals(cells)})

    def numbers(self, column: int) -> tuple[NDArray[np.float64], dict[int, str]]:
        """nan where a value is missing; and by their index, the signs of cells such as >30."""
        texts = [cells[column] if column < len(cells) else "" for _, cells in self._lines]
        marks = DecimalMarks(lambda: texts, self._delimiter, self._decimal)
        joined = "\n".join(texts)
        odd = set(joined.translate(_PLAIN))
        if odd == {","} and "." not in joined and marks.in_use == {","}:
            plain = joined.replace(",", ".").split("\n")
        else:
            has_points = self._decimal == "." or not (self._decimal or self._delimiter == ";")
            plain = texts if "," not in odd and (has_points or marks.in_use == {"."}) else []
        values, signs = np.full(len(texts), math.nan), {}
        if len(plain) == len(texts):
            try:
                values[:] = list(map(_plain_number if odd - {","} else float, plain))
            except ValueError:
                values[:] = list(map(_plain_number, plain))
        known: dict[tuple[str, type], tuple[float, str]] = {}
        for index in np.flatnonzero(~np.isfinite(values)).tolist():
            text = texts[index]
            if (key := (text, type(text))) not in known:
                known[key] = _read(text, self.cell_place(index, column), marks)
            values[index], sign = known[key]
            if sign:
                signs[index] = sign
        return values, signs


def _plain_number(text: str) -> float:
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return math.nan


def _read(text: str, place: Place, marks: DecimalMarks) -> tuple[float, str]:
    word = text.casefold().replace("−", "-")
    if word in _MISSING or word in _INFINITE:
        return _INFINITE.get(word, math.nan), ""
    sign = _SIGN.match(text)
    cell = Cell(text[sign.end() :] if sign else text, place, marks=marks)
    try:
        return float(cell.number()), sign[0].strip() if sign else ""
    except OverflowError:
        raise place.error(f"{quoted(text)} is too large for a measurement.") from None


def _is_remark(cells: Sequence[str]) -> bool:
    return cells[0][:1] == "#" and cells[0][1:2] in " #"


def _width(cells: Sequence[str]) -> int:
    return max((k + 1 for k, cell in enumerate(cells) if cell), default=0)


def _numerals(cells: Sequence[str]) -> tuple[int, ...]:
    return tuple(k for k, x in enumerate(cells) if isinstance(x, Stored) or _NUMERAL.fullmatch(x))


def _first_row(lines: list[Line], wanted: str) -> int:
    """The index of the first row of data. The line before it, if any, has the headings."""
    rows = [cells for _, cells in lines]
    if wanted and not wanted.isdecimal():
        for index, cells in enumerate(rows):
            if any(cell and Column(wanted).matches(cell) for cell in cells):
                return index + 1
    patterns = list(map(_numerals, rows))
    usual = Counter(filter(None, patterns)).most_common(1)
    columns = usual[0][0] if usual else ()
    for index in reversed(range(patterns.index(columns))):
        # A mistyped number or a missing value is no heading.
        words = [x for k, x in enumerate(rows[index]) if k in columns and x]
        if words and all(_HEADING.fullmatch(x) and x.casefold() not in _NO_HEADINGS for x in words):
            return index + 1
    return 0


def _chosen(grids: list[Grid], decimal: str, wanted: str, place: Place) -> tuple[Grid, list[Line]]:
    """The sheet or the delimiter, with its first lines."""
    peeked, refusal = [], None
    for grid in grids:
        try:
            lines = (line for line in grid.lines if not _is_remark(line[1]))
            first = list(islice(lines, _PEEKED))
        except InputError as error:
            if grid.sheet:
                raise
            refusal = refusal or error
            continue
        if any(_numerals(cells) for _, cells in first):
            peeked.append((grid, first))
    if not peeked:
        raise refusal or place.error("there is no row of numbers. Add the measurements.")
    if len(peeked) == 1:
        return peeked[0]
    if not peeked[0][0].sheet:
        return _by_delimiter({x[0].delimiter: x for x in peeked}, decimal, wanted, place)
    named = [x for x in peeked if any(wanted in cells for _, cells in x[1]) and wanted]
    if len(named) != 1:
        titles = ", ".join(quoted(grid.sheet) for grid, _ in peeked)
        raise place.error(f"the sheets {titles} all hold numbers. Name one as the sheet.")
    return named[0]


def _by_delimiter(
    ways: dict[str, tuple[Grid, list[Line]]], decimal: str, wanted: str, place: Place
) -> tuple[Grid, list[Line]]:
    def splits(delimiter: str) -> bool:
        return delimiter in ways and all(len(cells) > 1 for _, cells in ways[delimiter][1][-5:])

    if delimiter := next(filter(splits, ";\t|"), None):
        return ways[delimiter]
    if "," in ways and any(len(cells) > 1 for _, cells in ways[","][1][-5:]):
        lines = ways[","][1]
        start = _first_row(lines, wanted)
        one_column = ways.get("\t")
        if not one_column or not all(_numerals(cells) for _, cells in one_column[1][start:]):
            return ways[","]
        # Each row may be one number with a decimal comma.
        if not (start or decimal or wanted):
            raise place.error(
                f"{quoted(one_column[1][-1][1][0])} may be one number or two. Give the file a "
                "heading, or name the column or the decimal mark."
            )
        if len(lines[start - 1][1]) > 1 if start else decimal != ",":
            return ways[","]
        return replace(one_column[0], delimiter=";"), one_column[1]
    if " " in ways and all(len(_numerals(cells)) > 1 for _, cells in ways[" "][1][-1:]):
        return ways[" "]
    return next(iter(ways.values()))
