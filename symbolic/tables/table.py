"""Finding the headings that a reader asks for, and the rows under them."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice
from pathlib import Path
from typing import TypeVar

from ..errors import InputError, Place, quoted, suggestion
from ..files import decoded, read_bytes
from ..toml_file import Field
from .cells import Cell
from .decimal_marks import DecimalMarks
from .delimited import text_grids
from .grid import MAX_CELLS, Grid, Line, Unreadable
from .workbook import sheet_grids

MAX_ROWS_ABOVE_HEADINGS = 50
_MAX_COLUMNS = 16_384
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")

Value = TypeVar("Value")


@dataclass(frozen=True)
class Column:
    """A heading matches the name or an alias, whatever its case, spaces and punctuation."""

    name: str
    aliases: tuple[str, ...] = ()
    required: bool = True
    # For a family of columns: a regular expression that whole headings match, in any case.
    pattern: str = ""

    def matches(self, heading: str) -> bool:
        if self.pattern:
            return bool(re.fullmatch(self.pattern, heading, re.IGNORECASE))
        return _folded(heading) in map(_folded, (self.name, *self.aliases))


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
        for index, column in enumerate(_columns(header[1], form)):
            if header[1][index]:
                self._assign(index, header[1][index], column)
        self.rows = [
            Row(self, number, texts)
            for number, texts in grid.lines
            if texts != header[1] and not (texts[0].startswith("# ") and len(texts) == 1)
        ]
        self._check_rows(header)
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
            if heading.startswith("#") or _folded(heading) in _REMARKS:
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

    def _cells_in_use(self) -> list[str]:
        used = self.positions.values()
        return [row.texts[i] for row in self.rows for i in used if i < len(row.texts)]


def read_table(source: Field, *forms: Sequence[Column]) -> Table:
    """The table that a model names, in the first of these forms whose headings it has.

    `source` is "rows.csv", or { file = "book.xlsx", sheet = "Rows", decimal = "," }.
    """
    options = source if source.is_table else Field({}, source.place)
    options.allow(("file", "sheet", "decimal"))
    path = (source.need("file", '"rows.csv"') if source.is_table else source).path()
    decimal = options.get("decimal", "").choice((".", ",")) if "decimal" in options else ""
    grids = _grids(path)
    if "sheet" in options:
        if not any(grid.sheet for grid in grids):
            raise source.place.error(f"{path.name} is not a workbook. Remove the key 'sheet'.")
        title = options.get("sheet", "").choice([grid.sheet for grid in grids])
        grids = [grid for grid in grids if grid.sheet == title]
    grid, header, form = _located(grids, forms, Place(str(path)))
    return Table(grid, header, form, path.parent, decimal)


def _grids(path: Path) -> list[Grid]:
    """By what the file holds, whatever its name ends in."""
    data, place = read_bytes(path), Place(str(path))
    if data.startswith(b"PK\x03\x04"):
        return sheet_grids(data, place)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise place.error(
            "this is an old .xls workbook, or one with a password. Save it as .xlsx or .csv, "
            "without a password."
        )
    return text_grids(decoded(data, path), place)


def _located(
    grids: list[Grid], forms: Sequence[Sequence[Column]], place: Place
) -> tuple[Grid, Line, Sequence[Column]]:
    search = _HeadingSearch(forms)
    found = []
    for grid in grids:
        if match := search.in_grid(grid):
            found.append((grid, *match))
            if not grid.sheet:
                break
    if not found:
        raise search.failure(place)
    if len(found) > 1:
        titles = [grid.sheet for grid, _, _ in found]
        raise place.error(
            f"the sheets {', '.join(map(quoted, titles))} all have these columns. Name one, as "
            f'in {{ file = "...", sheet = "{titles[0]}" }}.'
        )
    return found[0]


class _HeadingSearch:
    """Remembers the nearest miss, to say what is wrong if no row has all the headings."""

    def __init__(self, forms: Sequence[Sequence[Column]]) -> None:
        self.forms = forms
        self.most_found = 0
        self.nearest = ""
        self.unsplit: InputError | None = None

    def in_grid(self, grid: Grid) -> tuple[Line, Sequence[Column]] | None:
        try:
            for line in islice(grid.lines, MAX_ROWS_ABOVE_HEADINGS + 1):
                for form in self.forms:
                    if self._has_headings(line, form):
                        return line, form
        except InputError as error:
            if grid.sheet:
                raise
            # Quotes that are right for one delimiter are wrong for the others.
            self.unsplit = self.unsplit or error
        return None

    def _has_headings(self, line: Line, form: Sequence[Column]) -> bool:
        number, texts = line
        present = set(_columns(texts[:_MAX_COLUMNS], form))
        absent = [column for column in form if column not in present]
        missing = [column.name for column in absent if column.required]
        if missing and len(form) - len(absent) > self.most_found:
            self.most_found = len(form) - len(absent)
            self.nearest = (
                f"Row {number} comes nearest, but lacks {', '.join(map(repr, missing))}. "
            )
        return not missing and len(absent) < len(form)

    def failure(self, place: Place) -> InputError:
        if self.unsplit and not self.nearest:
            return self.unsplit
        wanted = "; or ".join(
            ", ".join(column.name for column in form if column.required) for form in self.forms
        )
        return place.error(
            f"no row has the headings that are needed. {self.nearest}Give a row with: {wanted}."
        )


def _columns(headings: list[str], form: Sequence[Column]) -> list[Column | None]:
    """Each heading's column. One that fits two, as "time" may, takes the first that is free."""
    found: list[Column | None] = []
    taken: set[Column] = set()
    for heading in headings:
        fitting = [column for column in form if column.matches(heading)]
        found.append(min(fitting, key=taken.__contains__, default=None))
        taken.update(filter(None, found[-1:]))
    return found


@lru_cache(maxsize=1024)
def _folded(heading: str) -> str:
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", heading).casefold())
