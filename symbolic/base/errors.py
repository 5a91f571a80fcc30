"""The errors that airproof raises on purpose."""

from __future__ import annotations

import difflib
from collections.abc import Iterable
from dataclasses import dataclass


class AirproofError(Exception):
    """Base of every error that airproof reports to its user."""

    exit_code = 2


class InputError(AirproofError, ValueError):
    """A file, argument or value is wrong. The message gives the place and the remedy."""


class LimitError(AirproofError):
    """The input is valid, but the work is past a stated limit."""

    exit_code = 3


class UndefinedError(AirproofError, ArithmeticError):
    """An output has no value at these parameters, as a ratio has none at 0/0."""

    exit_code = 3


@dataclass(frozen=True)
class Place:
    """Where a value stands: a file, and a key or line in it."""

    file: str
    key: str = ""

    def __str__(self) -> str:
        return ": ".join(part for part in (self.file, self.key) if part)

    def child(self, key: str | int) -> Place:
        if isinstance(key, int):
            return Place(self.file, f"{self.key}[{key}]")
        return Place(self.file, f"{self.key}.{key}" if self.key else key)

    def error(self, message: str) -> InputError:
        return InputError(f"{self}: {message}" if str(self) else message)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest choice, or lists the choices when none is near."""
    known = list(choices)
    by_folded = {choice.casefold(): choice for choice in known}
    nearest = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    if nearest:
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    if not known:
        return "None is defined."
    return f"Choose from: {', '.join(known[:20])}{', ...' if len(known) > 20 else '.'}"


def quoted(text: str) -> str:
    """A user's text as it appears in a message: escaped, and cut when long."""
    return repr(text if len(text) <= 80 else text[:77] + "...")
