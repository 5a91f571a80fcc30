"""Whether a comma or a point in a table's number is its decimal mark."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

from ..base.caching import cached_property
from ..base.errors import InputError, Place, quoted
from .grid import Stored

_MARKED = re.compile(r"(?<![\w.,])[0-9]*(?:[.,][0-9]+)+(?:[eE][-+]?[0-9]+)?")
_MAY_BE_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}[.,][0-9]{3}")
_NUMBER_CELL = re.compile(r"[-+−]?([0-9]+([.,])[0-9]+(?:[eE][-+−]?[0-9]+)?)\s*%?")
_SPACED_DIGITS = re.compile(r"(?<![\w.,])[0-9]{1,3}[\s'’][0-9]{3}(?![0-9])")
_TAKES_A_LIST = re.compile(r"\b(?:min|max)\s*\(")


class DecimalMarks:
    """0,5 and 1.04E-06 speak for themselves; 1,234 is settled by the table's other numbers."""

    def __init__(self, cells: Callable[[], Iterable[str]], delimiter: str, declared: str) -> None:
        self._cells, self._delimiter, self._declared = cells, delimiter, declared

    @cached_property
    def in_use(self) -> set[str]:
        if self._declared:
            return {self._declared}
        numbers = (
            _NUMBER_CELL.fullmatch(cell) for cell in self._cells() if not isinstance(cell, Stored)
        )
        seen = {n[2] for n in numbers if n and not _MAY_BE_THOUSANDS.fullmatch(n[1])}
        # Semicolons are what a spreadsheet writes where the comma is the decimal mark.
        return seen or (set() if self._delimiter == ";" else {"."})

    def with_points(self, text: str, place: Place) -> str:
        """The number or expression, with a point for each decimal mark."""
        if _SPACED_DIGITS.search(text):
            raise _grouped(text, place)
        if _TAKES_A_LIST.search(text):
            if re.search(r"[0-9],[0-9]", text) and self.in_use != {"."}:
                raise place.error(
                    f"in {quoted(text)}, a comma could be a decimal mark or part two arguments. "
                    "Write decimals with a point here, and a space after each comma."
                )
            return text
        return _MARKED.sub(lambda found: self._numeral(found[0], text, place), text)

    def _numeral(self, numeral: str, text: str, place: Place) -> str:
        marks = re.findall("[.,]", numeral)
        if len(marks) > 1:
            raise _grouped(text, place)
        if _MAY_BE_THOUSANDS.fullmatch(numeral) and self.in_use != {marks[0]}:
            raise place.error(
                f"{quoted(numeral)} is ambiguous: {marks[0]!r} could be a decimal mark or a "
                f"thousands separator. Write {numeral.replace(marks[0], '')} or {numeral}0, or "
                f'name the table as {{ file = "...", decimal = "{marks[0]}" }}.'
            )
        return numeral.replace(",", ".")


def _grouped(text: str, place: Place) -> InputError:
    return place.error(
        f"{quoted(text)} has thousands separators, or is not one number. Write the digits "
        "together, with at most one decimal mark."
    )
