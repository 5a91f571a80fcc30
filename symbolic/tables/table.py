"""A table that a model names: its rows, with each cell under the name of its column."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ..base.caching import cached_property
from ..base.errors import Place, quoted, suggestion
from ..inputs.files import decoded, read_bytes
from ..inputs.toml_file import Field
from .cells import Cell
from .decimal_marks import DecimalMarks
from .delimited import text_grids
from .grid import MAX_CELLS, Grid, Line, Unreadable
from .headings import Column, columns_of, is_remark, located
from .workbook import sheet_grids

ENCODINGS = (
    *(f"cp{page}" for page in (437, 850, 866, 874, 932, 936, 949, 950, *range(1250, 1259))),
    *("mac-roman", "utf-8", "utf-16-le", "utf-16-be"),
)
SOURCE_KEYS = ("file", "sheet", "decimal", "encoding")
_DECIMAL_COMMA = re.compile(r"[-+]?[0-9]+,[0-9]+(?:[eE][-+]?[0-9]+)? ?%?")

Value = TypeVar("Value")


@dataclass(frozen=True, slots=True)
class Row:
    table: Table
    number: int
    texts: list[str]

    @property
    def place(self) -> Place:
        return self.table.place_of(self.number)

    def __getitem__(self, column: str) -> Cell:
        """The cell under a Column's name, or under one heading of a family. It may be empty."""
        table = self.table
        index = table.positions.get(column, len(self.texts))
        text = self.texts[index] if index < len(self.texts) else ""
        place = table.place_of(self.number, table.headings.get(column, column))
        return Cell(text, place, table.folder, marks=table.marks)


class Table:
    """`form` is the set of columns that was found; `families` has each pattern's headings."""

    def __init__(
        self, grid: Grid, header: Line, form: Sequence[Column], folder: Path, decimal: str
    ) -> None:
        self.form, self.folder, self.place, self._sheet = form, folder, grid.place, grid.sheet
        self.positions: dict[str, int] = {}
        self.headings: dict[str, str] = {}
        self.families: dict[str, list[str]] = {c.name: [] for c in form if c.pattern}
        self._header = Row(self, *header)
        for index, column in enumerate(columns_of(header[1], form)):
            if header[1][index]:
                self._assign(index, header[1][index], column)
        self.rows = [
            Row(self, number, texts)
            for number, texts in grid.lines
            if texts != header[1] and not (texts[0].startswith("# ") and not any(texts[1:]))
        ]
        self._check_rows(header)
        if grid.delimiter == ",":
            self._check_split_decimals(header[1])
        self.marks = DecimalMarks(self._cells_in_use, grid.delimiter, decimal)

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def column(self, name: str, read: Callable[[Cell], Value]) -> list[Value]:
        """`read` of the cell in each row. A text that repeats is read once, where it first is."""
        index, values = self.positions.get(name, MAX_CELLS), []
        known: dict[tuple[str, type], Value] = {}
        for row in self.rows:
            text = row.texts[index] if index < len(row.texts) else ""
            if (key := (text, type(text))) not in known:
                known[key] = read(row[name])
            values.append(known[key])
        return values

    def heading(self, column: str) -> Cell:
        return self._header[column]

    def place_of(self, number: int, heading: str = "") -> Place:
        column = f", column {heading!r}" if heading else ""
        return Place(self.place.file, f"{self._sheet_label}row {number}{column}")

    @cached_property
    def _sheet_label(self) -> str:
        return f"sheet {quoted(self._sheet)}, " if self._sheet else ""

    def _assign(self, index: int, heading: str, column: Column | None) -> None:
        place = self._header.place
        if isinstance(heading, Unreadable):
            raise place.error(heading)
        if column is None:
            if is_remark(heading):
                return
            # A misspelt optional column must not pass for a remark.
            hint = suggestion(heading, (column.name for column in self.form))
            raise place.error(
                f"the column {quoted(heading)} is not known. {hint} To have a column ignored, "
                "start its heading with #."
            )
        key = heading if column.pattern else column.name
        if key in self.positions:
            raise place.error(
                f"the columns {quoted(self.headings[key])} and {quoted(heading)} mean the same. "
                "Keep one."
            )
        self.positions[key], self.headings[key] = index, heading
        if column.pattern:
            self.families[column.name].append(heading)

    def _check_rows(self, header: Line) -> None:
        number, headings = header
        if not self.rows:
            raise self.place_of(number).error("there is no row under the headings. Add the rows.")
        unnamed = [index for index, heading in enumerate(headings) if not heading]
        for row in self.rows:
            stray = [row.texts[i] for i in unnamed if i < len(row.texts)]
            for text in filter(None, stray + row.texts[len(headings) :]):
                raise row.place.error(
                    f"{quoted(text)} stands under no heading. Give its column one, or, if a "
                    'cell holds the delimiter (as 0,5 may), put that cell in "quotes".'
                )

    def _check_split_decimals(self, headings: list[str]) -> None:
        """A bare 0,5 before an empty last column fills that column, and leaves no stray cell."""
        last = columns_of(headings, self.form)[-1]
        if len(headings) < 2 or (last and last.required and not last.pattern):
            return
        for row in self.rows:
            joined = ",".join(row.texts[len(headings) - 2 : len(headings)])
            if len(row.texts) > len(headings) and _DECIMAL_COMMA.fullmatch(joined):
                raise row.place.error(
                    f"the row has more cells than there are headings, and {joined} may be one "
                    'number. Put it in "quotes", or remove the comma at the end of the row.'
                )

    def _cells_in_use(self) -> list[str]:
        used = self.positions.values()
        return [row.texts[i] for row in self.rows for i in used if i < len(row.texts)]


def read_table(source: Field, *forms: Sequence[Column]) -> Table:
    """The table that a model names, in the first of these forms whose headings it has.

    `source` is "rows.csv", or { file = "book.xlsx", sheet = "Rows", decimal = "," }. A text
    file may have an `encoding`.
    """
    grids, path, decimal = source_grids(source)
    grid, header, form = located(grids, forms, Place(str(path)))
    return Table(grid, header, form, path.parent, decimal)


def source_grids(source: Field) -> tuple[list[Grid], Path, str]:
    """The ways to read the file, its path, and the decimal mark if that is given."""
    options = source if source.is_table else Field({}, source.place)
    options.allow(SOURCE_KEYS)
    path = (source.need("file", '"rows.csv"') if source.is_table else source).path()
    decimal = options.get("decimal", "").choice((".", ",")) if "decimal" in options else ""
    encoding = options.get("encoding", "").choice(ENCODINGS) if "encoding" in options else ""
    grids = _grids(path, encoding)
    if "sheet" in options:
        if not any(grid.sheet for grid in grids):
            raise source.place.error(f"{path.name} is not a workbook. Remove the key 'sheet'.")
        title = options.get("sheet", "").choice([grid.sheet for grid in grids])
        grids = [grid for grid in grids if grid.sheet == title]
    return grids, path, decimal


def _grids(path: Path, encoding: str) -> list[Grid]:
    """By what the file holds, whatever its name ends in."""
    data, place = read_bytes(path), Place(str(path))
    if data.startswith(b"PK\x03\x04"):
        return sheet_grids(data, place)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise place.error(
            "this is an old .xls workbook, or one with a password. Save it as .xlsx or .csv, "
            "without a password."
        )
    return text_grids(decoded(data, path, encoding), place)
