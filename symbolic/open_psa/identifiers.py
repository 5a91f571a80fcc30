"""The model's names as identifiers of the format, and its text as XML."""

from __future__ import annotations

import re
import unicodedata
from xml.etree.ElementTree import Element


class Identifiers:
    """One name space. A name that is already an identifier keeps it."""

    def __init__(self, names: list[str]) -> None:
        self._given = {name: name for name in names if _spelled(name) == name}
        self._taken = set(self._given)
        self._next: dict[str, int] = {}

    def __getitem__(self, name: str) -> str:
        if name not in self._given:
            self._given[name] = self.fresh(name)
        return self._given[name]

    def fresh(self, wanted: str) -> str:
        name = stem = _spelled(wanted)
        while name in self._taken:
            self._next[stem] = self._next.get(stem, 1) + 1
            name = f"{stem}-{self._next[stem]}"
        self._taken.add(name)
        return name


def _spelled(name: str) -> str:
    """Letters, digits and _, with single hyphens between them."""
    letters = (
        c if c.isascii() or (unicodedata.category(c) in ("Lu", "Ll") and c > "¿") else " "
        for c in name
    )
    text = "-".join(re.findall(r"\w+", "".join(letters)))
    return text if re.match(r"[^\W\d]", text) else f"_{text}"


def node(tag: str, *children: Element, **attributes: str) -> Element:
    element = Element(tag, {key.replace("_", "-"): value for key, value in attributes.items()})
    element.extend(children)
    return element


def label(*texts: str) -> list[Element]:
    """A label of those that are not empty, or none."""
    element = Element("label")
    words = ": ".join(filter(None, texts)).split()
    element.text = "".join(c for c in " ".join(words) if c.isprintable())
    return [element] if element.text else []
