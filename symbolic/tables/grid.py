"""What a table file holds before any heading is understood: rows of text."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ..base.errors import LimitError, Place

MAX_CELLS = 10_000_000

# A row's number as its editor shows it, and its cells.
Line = tuple[int, list[str]]


class Stored(str):
    """A number that a spreadsheet stored as one, so its point is a decimal point."""


class Unreadable(str):
    """In place of a cell that has no usable value: why, and the remedy."""


@dataclass(frozen=True)
class Grid:
    """One way to read a file: a sheet of a workbook, or text split at one delimiter."""

    place: Place
    lines: Iterator[Line]
    sheet: str = ""
    delimiter: str = ""


def filled_lines(lines: Iterable[Line], place: Place) -> Iterator[Line]:
    """The rows that hold anything."""
    seen = 0
    for number, cells in lines:
        seen += len(cells) + 1
        if seen > MAX_CELLS:
            raise LimitError(f"{place}: the table is over the limit of {MAX_CELLS:,} cells.")
        if any(cells):
            yield number, cells


def trimmed(text: str) -> str:
    """Without padding, the invisible kind that comes with pasted text included."""
    if text.isascii():
        return text.strip()
    return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\ufeff", "")).strip()
