"""A table's cell, read as a model file's value is."""

from __future__ import annotations

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from fractions import Fraction

from ..base.errors import quoted
from ..base.numerals import parse_decimal
from ..inputs.parameters import Entry
from ..inputs.toml_file import Field
from ..language.expression import Number
from ..language.grammar import Scope, parse_expression
from .decimal_marks import DecimalMarks
from .grid import Stored, Unreadable

_NUMBER = re.compile(r"([-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)\s*(%?)")
_UNAMBIGUOUS = re.compile(r"(?:[0-9]+|0\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
# Minus signs, and the full-width forms that East Asian keyboards type.
_TO_ASCII = str.maketrans("−–\u2010\u2011", "----") | {c + 0xFEE0: c for c in range(0x21, 0x7F)}
_FLAGS = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


@dataclass(frozen=True)
class Cell(Field):
    """A Field, so one reader serves a row in a model file and a row in a table. False if empty."""

    marks: DecimalMarks = field(kw_only=True, compare=False, repr=False)

    def __bool__(self) -> bool:
        return bool(self.raw)

    def text(self) -> str:
        if isinstance(self.raw, Unreadable):
            raise self.place.error(self.raw)
        return str(self.raw)

    def choice(self, choices: Collection[str]) -> str:
        """One of the choices, in any case."""
        matches = [choice for choice in choices if choice.casefold() == self.text().casefold()]
        return matches[0] if len(matches) == 1 else super().choice(choices)

    def flag(self) -> bool:
        word = self.text().casefold()
        if word not in _FLAGS and _NUMBER.fullmatch(self._with_points()):
            word = str(self.number())
        if word not in _FLAGS:
            raise self.place.error(f"found {quoted(self.text())}. Give 1 or 0, or yes or no.")
        return _FLAGS[word]

    def integer(self, lowest: int, highest: int) -> int:
        number = self.number()
        if number.denominator != 1 or not lowest <= number <= highest:
            raise self.place.error(
                f"found {quoted(self.text())}. Give a whole number from {lowest} to {highest}."
            )
        return int(number)

    def number(self) -> Fraction:
        number = self._literal(self._with_points())
        if number is None:
            raise self.place.error(f"found {quoted(self.text())}. Give a number.")
        return number

    def entry(self, scope: Scope) -> Entry:
        text = self._with_points()
        number = self._literal(text)
        if number is not None:
            return Entry(Number(number), text, self.place)
        return Entry(parse_expression(text, scope, self.place), text, self.place)

    def _literal(self, text: str) -> Fraction | None:
        found = _NUMBER.fullmatch(text)
        if not found:
            return None
        number = parse_decimal(found[1], self.place)
        return number / 100 if found[2] else number

    def _with_points(self) -> str:
        text = self.text()
        if isinstance(self.raw, Stored) or _UNAMBIGUOUS.fullmatch(text):
            return text
        text = text.translate(_TO_ASCII)
        if not text:
            raise self.place.error("the cell is empty. Give a value.")
        if text.startswith("#"):
            raise self.place.error(f"the cell holds the error {quoted(text)}. Correct it.")
        if text.startswith("="):
            raise self.place.error(
                f"{quoted(text)} is a spreadsheet formula saved as text. Give its value, or an "
                "expression without the = sign."
            )
        if re.fullmatch(r"[0-9]{4}-[0-9]{2}-[0-9]{2}|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}", text):
            raise self.place.error(
                f"{quoted(text)} looks like a date, which a spreadsheet may have made of a "
                "number. Type the number again, or put spaces around the operators."
            )
        if re.fullmatch(r"\(\s*[0-9.,]+(?:[eE][-+]?[0-9]+)?\s*%?\s*\)", text):
            raise self.place.error(
                f"{quoted(text)} may be an accountant's negative number. Write it with a minus "
                "sign, or without the brackets."
            )
        return self.marks.with_points(text, self.place)
