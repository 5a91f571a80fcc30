"""The models behind some outputs, each derived by itself, for a reader or a check."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import NamedTuple

from ..base.errors import LimitError
from ..derivation import Derivation


class UsedPart(NamedTuple):
    """Its `derivation` is at the values that the using model gives it."""

    name: str
    derivation: Derivation
    outputs: list[str]

    @property
    def heading(self) -> str:
        file = PurePath(self.derivation.model.place.file).name
        return (
            f"{self.name} is the model {file}. These are its steps, in its own units. Outside it, "
            f"each of its names x is {self.name}.x."
        )


def used_parts(derivation: Derivation, outputs: Iterable[str]) -> list[UsedPart]:
    """Those that the model uses itself."""
    table, found = derivation.model.parameters, dict[str, dict[str, None]]()
    for output in outputs if table.uses else ():
        try:
            borrowed = derivation.borrowed(output)
        except LimitError:
            continue
        for use, name in map(table.uses.find, borrowed):
            if use.is_result(name):
                found.setdefault(use.name, {})[name] = None
    return [
        UsedPart(x, table.uses[x].at(table).derive(), list(names)) for x, names in found.items()
    ]


def all_used_parts(derivation: Derivation, outputs: Iterable[str]) -> Iterator[UsedPart]:
    """Each after those that it uses in turn."""
    for part in used_parts(derivation, outputs):
        for inner in all_used_parts(part.derivation, part.outputs):
            yield inner._replace(name=f"{part.name}.{inner.name}")
        yield part
