"""Typed access to a TOML file, with exact numbers and errors that name the key."""

from __future__ import annotations

import os
import re
import tomllib
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import Any

from ..base.errors import InputError, Place, quoted, suggestion
from ..base.numerals import parse_decimal
from ..language.expression import Number
from ..language.grammar import Scope, parse_expression
from .files import read_text
from .foreign_formats import refuse_foreign
from .parameters import Entry

_MAX_REPARSED = 5_000_000


@dataclass(frozen=True)
class FloatLiteral:
    text: str


@dataclass(frozen=True)
class Field:
    """One value of the file, of any type, and where it stands."""

    raw: Any
    place: Place
    folder: Path = Path()

    @property
    def is_table(self) -> bool:
        return isinstance(self.raw, dict)

    @property
    def is_list(self) -> bool:
        return isinstance(self.raw, list)

    def __contains__(self, key: str) -> bool:
        return key in self._as(dict, "a table")

    def allow(self, keys: Collection[str]) -> None:
        """Refuse every other key, so that a misspelt one is never silently ignored."""
        for key in self._as(dict, "a table"):
            if key not in keys:
                raise self.place.error(f"unknown key {quoted(key)}. {suggestion(key, keys)}")

    def need(self, key: str, example: str) -> Field:
        if key not in self:
            raise self.place.error(f"the key {key!r} is missing. Add it, as in: {key} = {example}")
        return self.get(key, None)

    def get(self, key: str, default: Any) -> Field:
        return Field(
            self._as(dict, "a table").get(key, default), self.place.child(key), self.folder
        )

    def members(self) -> dict[str, Field]:
        return {key: self.get(key, None) for key in self._as(dict, "a table")}

    def items(self) -> list[Field]:
        raw = self._as(list, "a list in [brackets]")
        return [Field(item, self.place.child(i), self.folder) for i, item in enumerate(raw)]

    def text(self) -> str:
        return str(self._as(str, "text in quotes"))

    def path(self) -> Path:
        """Another file, named from this file's folder."""
        name = self.text().replace("\\", "/")
        path = self.folder / name
        if not os.path.isfile(path):
            # Text is read with its accents composed, but a name on disk may have them apart.
            path = self.folder / unicodedata.normalize("NFD", name)
        if "\0" in self.text() or not os.path.isfile(path):
            raise self.place.error(
                f"there is no file {quoted(self.text())}. Give its path from this file's folder."
            )
        return path

    def flag(self) -> bool:
        return bool(self._as(bool, "true or false"))

    def choice(self, choices: Collection[str]) -> str:
        if self.text() not in choices:
            hint = suggestion(self.text(), choices)
            raise self.place.error(f"{quoted(self.text())} is not known. {hint}")
        return self.text()

    def integer(self, lowest: int, highest: int) -> int:
        wanted = f"a whole number from {lowest} to {highest}"
        if not lowest <= self._as(int, wanted) <= highest:
            raise self.place.error(f"{self._described()} is out of range. Give {wanted}.")
        return int(self.raw)

    def number(self) -> Fraction:
        if type(self.raw) is not int:
            self._as(FloatLiteral, "a number")
        return parse_decimal(self._described(), self.place)

    def entry(self, scope: Scope) -> Entry:
        """A number, or an expression in quotes."""
        if type(self.raw) in (int, FloatLiteral):
            text = self._described()
            return Entry(Number(parse_decimal(text, self.place)), text, self.place)
        text = self._as(str, "a number, or an expression in quotes")
        return Entry(parse_expression(text, scope, self.place), text, self.place)

    def _as(self, kind: type, wanted: str) -> Any:
        if type(self.raw) is not kind:
            raise self.place.error(f"found {self._described()}. Give {wanted}.")
        return self.raw

    def _described(self) -> str:
        if self.is_table or self.is_list:
            return "a table" if self.is_table else "a list"
        if isinstance(self.raw, FloatLiteral):
            return self.raw.text
        if type(self.raw) is int:
            return str(Decimal(self.raw))
        return quoted(self.raw) if isinstance(self.raw, str) else str(self.raw).lower()


def innermost(layers: Sequence[Field], key: str) -> Field | None:
    """The key in the last of these tables that has it: a row overrides its table."""
    return next((layer.get(key, None) for layer in reversed(layers) if key in layer), None)


def merged(layers: Sequence[Field], key: str) -> dict[str, Field]:
    """The members of this table in each layer; a later layer's override an earlier one's."""
    return {k: v for layer in layers for k, v in layer.get(key, {}).members().items()}


def _line_index(error: tomllib.TOMLDecodeError) -> int:
    line = re.search(r"at line (\d+)", str(error))
    return int(line[1]) - 1 if line else -1


def parsed_toml(text: str) -> dict[str, Any]:
    """TOML wants quotes around a key that has an accent. They are put in where it says so."""
    for _ in range(_MAX_REPARSED // (len(text) + 1)):
        try:
            return tomllib.loads(text, parse_float=FloatLiteral)
        except tomllib.TOMLDecodeError as error:
            lines, index = text.split("\n"), _line_index(error)
            key = re.match(r"\s*(\w+)\s*=", lines[index])
            if not key or key[1].isascii():
                raise
            lines[index] = lines[index].replace(key[1], f'"{key[1]}"', 1)
            text = "\n".join(lines)
    return tomllib.loads(text, parse_float=FloatLiteral)


def read_toml(path: Path, shown_as: str | None = None) -> Field:
    try:
        return _read(path, Place(shown_as or str(path)))
    except InputError:
        refuse_foreign(path)
        raise


def _read(path: Path, place: Place) -> Field:
    text = read_text(path)
    try:
        return Field(parsed_toml(text), place, path.parent)
    except tomllib.TOMLDecodeError as error:
        source = text.split("\n")[_line_index(error)]
        raise place.error(
            f"not valid TOML: {error}: {quoted(source.strip())}. Put text and expressions in "
            'straight "quotes", write numbers as 0.5 or 1e-5, and give each key once.'
        ) from None
    except (RecursionError, ValueError):
        raise place.error(
            "lists are nested too deeply, or an integer is too long. Simplify the file."
        ) from None
