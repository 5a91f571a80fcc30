"""XLSX workbooks, through openpyxl. Formulas are never computed: their saved results are read."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import repeat
from typing import Any

from ..base.caching import cached_property
from ..base.errors import AirproofError, LimitError, Place, quoted
from ..inputs.files import MAX_FILE_BYTES
from .grid import MAX_CELLS, Grid, Line, Stored, Unreadable, filled_lines, trimmed

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_MERGED = re.compile(rb"""<(?:\w+:)?mergeCell\s+ref=["']([A-Z]+[0-9]+:[A-Z]+[0-9]+)""")
# Libraries that write formulas without computing them store 0, and set this flag.
_NEVER_COMPUTED = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")


def sheet_grids(data: bytes, place: Place) -> list[Grid]:
    with _reading(place):
        book = _Workbook(data, place)
        titles = [sheet.title for sheet in book.values.worksheets]
    return [Grid(place, filled_lines(book.lines(title), place), sheet=title) for title in titles]


@contextmanager
def _reading(place: Place) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except AirproofError:
        raise
    except Exception as error:  # openpyxl passes on whatever a damaged part makes Python raise.
        raise place.error(
            f"this is not a workbook that can be read ({quoted(str(error))}). Save it again "
            "as .xlsx or .csv."
        ) from None


class _Workbook:
    def __init__(self, data: bytes, place: Place) -> None:
        self.data, self.place = data, place
        self.archive = zipfile.ZipFile(io.BytesIO(data))
        # zipfile never unpacks more than a member declares.
        if sum(member.file_size for member in self.archive.infolist()) > MAX_FILE_BYTES:
            raise LimitError(
                f"{place}: unpacked, the workbook is over the limit of {MAX_FILE_BYTES >> 20} MiB."
            )
        self.computed = True
        for member in self.archive.infolist():
            part = self.archive.read(member)
            if member.filename.endswith((".xml", ".rels")) and b"<!ENTITY" in part.replace(
                b"\0", b""
            ):
                raise place.error("the workbook declares XML entities. Save it again as .xlsx.")
            if member.filename.endswith("workbook.xml") and _NEVER_COMPUTED.search(part):
                self.computed = False
        self.values = self._opened(data_only=True)

    @cached_property
    def formulas(self) -> Any:
        return self._opened(data_only=False)

    def _opened(self, data_only: bool) -> Any:
        import openpyxl

        source = io.BytesIO(self.data)
        return openpyxl.load_workbook(source, read_only=True, data_only=data_only, keep_links=False)

    def lines(self, title: str) -> Iterator[Line]:
        rows = self._rows(title)
        while True:
            with _reading(self.place):
                line = next(rows, None)
            if line is None:
                return
            yield line

    def _rows(self, title: str) -> Iterator[Line]:
        sheet = self.values[title]
        xml = self.archive.read(sheet._worksheet_path)
        merged = self._merged_downwards(xml)
        written = _all_rows(self.formulas[title]) if _FORMULA.search(xml) else repeat(())
        above: list[str] = []
        for number, (row, sources) in enumerate(zip(_all_rows(sheet), written, strict=False), 1):
            formulas = {i for i, source in enumerate(sources) if source.data_type == "f"}
            cells = [self._text(cell, i in formulas) for i, cell in enumerate(row)]
            for column in merged.get(number, ()):
                cells += [""] * (column + 1 - len(cells))
                cells[column] = above[column] if column < len(above) else ""
            above = list(cells)
            yield number, cells

    def _merged_downwards(self, xml: bytes) -> dict[int, list[int]]:
        """By row, the columns that show the cell above. The file itself leaves them empty."""
        from openpyxl.utils import range_boundaries

        ranges = [range_boundaries(found.decode()) for found in _MERGED.findall(xml)]
        if sum(abs(bottom - top) for _, top, _, bottom in ranges) > MAX_CELLS // 10:
            raise LimitError(f"{self.place}: over {MAX_CELLS // 10:,} cells are merged.")
        columns: dict[int, list[int]] = {}
        for left, top, _, bottom in ranges:
            for number in range(top + 1, bottom + 1):
                columns.setdefault(number, []).append(left - 1)
        return columns

    def _text(self, cell: Any, is_formula: bool) -> str:
        value = cell.value
        if is_formula and (not self.computed or (value is None and cell.data_type == "n")):
            return Unreadable(
                "the formula has no saved result. Open the workbook in a spreadsheet program, "
                "recalculate and save it."
            )
        if value is None:
            return ""
        if cell.data_type == "e":
            return Unreadable(f"the cell holds the error {quoted(str(value))}. Correct it.")
        if cell.data_type == "d":
            return Unreadable(
                f"the cell holds the date or time {value}. Format it as a number or as text, and "
                "type it again."
            )
        if isinstance(value, bool):
            return str(value).lower()
        if isinstance(value, float):
            # =1-0.7 is saved as 0.30000000000000004; a spreadsheet stands by 15 digits.
            return Stored(f"{value:.15g}" if is_formula else repr(value).removesuffix(".0"))
        return trimmed(str(value))


def _all_rows(sheet: Any) -> Iterator[Any]:
    # The size that a sheet declares may be wrong, and openpyxl would stop at it.
    sheet.reset_dimensions()
    yield from sheet.iter_rows()
