"""Python's values as those that a model file would hold."""

from __future__ import annotations

import numbers
import os
import unicodedata
from collections.abc import Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

from ..base.errors import InputError, Place
from ..base.numerals import exact_text
from ..inputs.toml_file import Field, FloatLiteral
from ..model import Model
from ..sympy_bridge import Formula

# What stands in messages where a file's name would.
IN_PYTHON = "model"
_VARIABLE_TABLES = ("random", "parameters", "events")
_MAX_NESTING = 200


def document_from(content: Mapping[Any, Any]) -> Field:
    """Files are named from the working folder."""
    place = Place(IN_PYTHON)
    if not isinstance(content, Mapping):
        raise place.error(
            f"a mapping with a model file's keys is needed, not {type(content).__name__}. To read "
            "a file, use airproof.load."
        )
    return Field(_Conversion(content).document(place), place)


def plain_value(value: object, place: Place) -> Any:
    return _Conversion({}).value(value, place)


def _is_sympy(value: object) -> bool:
    return hasattr(value, "free_symbols") and hasattr(value, "is_Atom")


def _is_variable(value: object) -> bool:
    return type(value).__name__ == "RandomSymbol"


class _Conversion:
    def __init__(self, content: Mapping[Any, Any]) -> None:
        self._content = content
        tables = [content[key] for key in _VARIABLE_TABLES if isinstance(content.get(key), Mapping)]
        self._taken = {str(key) for table in tables for key in table}
        # Each variable by its name in the model: the key that it stands under, or else its own.
        self._names: dict[Formula, str] = {}
        for key, value in (item for table in tables for item in table.items()):
            if _is_variable(value):
                self._names.setdefault(value, str(key))
        self._unlisted: list[Formula] = []

    def document(self, place: Place) -> dict[str, Any]:
        found: dict[str, Any] = {"format": 1} | self.value(self._content, place)
        home = "random" if found.get("kind") == "formula" else "parameters"
        for variable in self._unlisted:
            name = self._names[variable]
            Field(found.setdefault(home, {}), place.child(home)).members()
            found[home][name] = self._distribution(variable, place.child(home).child(name))
        return found

    def value(self, value: Any, place: Place) -> Any:
        if place.key.count(".") + place.key.count("[") > _MAX_NESTING:
            raise Place(place.file).error("the mapping holds itself, or is nested too deeply.")
        if isinstance(value, bool | Model | FloatLiteral):
            return value
        if isinstance(value, str | os.PathLike):
            return unicodedata.normalize("NFC", str(os.fspath(value)))
        if _is_sympy(value):
            return self._formula(value, place)
        if isinstance(value, numbers.Integral):
            return int(value)
        if isinstance(value, numbers.Rational):
            return exact_text(Fraction(value))
        if isinstance(value, numbers.Real | Decimal):
            if not (number := Decimal(str(value))).is_finite():
                raise place.error(f"{value} is not a finite number. Give a finite one.")
            is_whole = number.as_tuple().exponent == 0
            return int(number) if is_whole else FloatLiteral(str(value))
        if isinstance(value, Mapping):
            return self._table(value, place)
        if isinstance(value, Sequence) and not isinstance(value, bytes):
            return [self.value(item, place.child(k)) for k, item in enumerate(value)]
        if hasattr(value, "tolist"):
            return self.value(value.tolist(), place)
        raise place.error(
            f"{type(value).__name__} cannot stand in a model. Give a number, text, a SymPy "
            "expression, a list or a mapping."
        )

    def _table(self, table: Mapping[Any, Any], place: Place) -> dict[str, Any]:
        found = {}
        for key, value in table.items():
            name = unicodedata.normalize("NFC", str(key))
            if name in found:
                raise place.error(f"{name} is given twice. Keep one.")
            defines = place.key in _VARIABLE_TABLES and _is_variable(value)
            read = self._distribution if defines and self._names[value] == name else self.value
            found[name] = read(value, place.child(name))
        return found

    def _formula(self, formula: Formula, place: Place) -> int | str:
        from .sympy_text import SympyText

        try:
            return (
                int(formula) if formula.is_Integer else SympyText(self._name, self._taken)(formula)
            )
        except InputError as error:
            raise place.error(str(error)) from None
        except RecursionError:
            raise place.error("the formula is nested too deeply. Name its parts.") from None

    def _name(self, variable: Formula) -> str:
        from .sympy_text import symbol_name

        if variable not in self._names:
            name = symbol_name(variable.symbol)
            if name in self._taken:
                raise InputError(f"Two different things are called {name}. Rename one.")
            self._taken.add(name)
            self._names[variable] = name
            self._unlisted.append(variable)
        return self._names[variable]

    def _distribution(self, variable: Formula, place: Place) -> Any:
        from .sympy_variables import distribution_table

        try:
            table = distribution_table(variable)
        except InputError as error:
            raise place.error(str(error)) from None
        return self.value(table, place)
