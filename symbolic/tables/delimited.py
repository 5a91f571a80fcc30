"""CSV and its relatives. The delimiter is the one under which the headings appear."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Iterator

from ..base.errors import Place
from .grid import Grid, Line, filled_lines, trimmed

DELIMITERS = (",", ";", "\t", "|", " ")


def text_grids(text: str, place: Place) -> list[Grid]:
    declared = re.match(r'"?sep=([^"\n])"?[ \t]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    return [
        Grid(place, filled_lines(_lines(text, delimiter, place), place), delimiter=delimiter)
        for delimiter in (declared[1] if declared else DELIMITERS)
    ]


def _lines(text: str, delimiter: str, place: Place) -> Iterator[Line]:
    # Padding after a closing quote is harmless, but a strict reader stops at it.
    if delimiter != " " and '" ' in text:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    source = io.StringIO(text.removesuffix("\x1a"))
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True)
    number, trim = 1, str.strip if text.isascii() else trimmed
    while True:
        try:
            cells = next(reader, None)
        except csv.Error as error:
            raise Place(place.file, f"row {number}").error(
                f"the row cannot be split into cells: {error}. Close each quote, and write a "
                'quote inside a quoted cell as "".'
            ) from None
        if cells is None:
            return
        yield number, list(map(trim, cells))
        number = reader.line_num + 1
