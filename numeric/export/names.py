"""A user's names and text in source code, where they can do nothing but be read."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable


class Namespace:
    """Gives out distinct ASCII identifiers: lambda_ for lambda, centralized_mean for a dot."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        self._temporaries = 0

    def claim(self, name: str) -> str:
        found = _identifier(name)
        while found in self._taken:
            found += "_"
        self._taken.add(found)
        return found

    def claim_all(self, names: Iterable[str]) -> dict[str, str]:
        """A name that is an identifier already keeps it, whatever comes before it."""
        listed = list(names)
        ordered = sorted(listed, key=lambda name: _identifier(name) != name or name in self._taken)
        found = {name: self.claim(name) for name in ordered}
        return {name: found[name] for name in listed}

    def temporary(self) -> str:
        self._temporaries += 1
        return self.claim(f"t{self._temporaries}")


def _identifier(name: str) -> str:
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    text = re.sub(r"\W", "_", "".join(map(_spelled, letters)).rstrip("])"), flags=re.ASCII)
    # Both languages keep names that start with an underscore for themselves.
    return text if text[:1].isalpha() else f"x{text}"


def _spelled(letter: str) -> str:
    if letter.isascii() or not letter.isalnum():
        return letter
    script, *_, last = unicodedata.name(letter, "? ?").replace("LAMDA", "LAMBDA").split() * 2
    if script != "GREEK":
        return f"u{ord(letter):04x}"
    return last.capitalize() if letter.isupper() else last.lower()


def remark(text: str, width: int = 92) -> list[str]:
    """Lines that cannot end a comment or a docstring, or continue one."""
    shown = "".join(c if c.isprintable() else " " for c in text).replace("\\", "/")
    shown = re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", shown.replace('"', "'"))
    return textwrap.wrap(shown, width, break_on_hyphens=False)
