"""Finding the row of headings that a reader asks for, among a file's delimiters or sheets."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from ..base.errors import InputError, Place, quoted
from .grid import Grid, Line

MAX_ROWS_ABOVE_HEADINGS = 50
_MAX_COLUMNS = 16_384
_REMARKS = ("note", "notes", "comment", "comments", "remark", "remarks", "description", "source")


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


def is_remark(heading: str) -> bool:
    return heading.startswith("#") or _folded(heading) in _REMARKS


def located(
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
        present = set(columns_of(texts[:_MAX_COLUMNS], form))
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


def columns_of(headings: list[str], form: Sequence[Column]) -> list[Column | None]:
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
