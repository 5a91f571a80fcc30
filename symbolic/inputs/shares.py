"""Shares of a whole: state probabilities, or the weights of a mixture."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..base.errors import Place
from ..language.expression import Expression, quotient, total
from .parameters import Entry
from .requirements import Requirement, probability

WEIGHT_RULES = ("exact", "normalise", "as-printed")
_MAX_LISTED_LENGTH = 60


def summed(entries: Sequence[Entry], plural: str, place: Place) -> Entry:
    """Its text lists the terms if that is short, and otherwise counts them."""
    listed = f"[{', '.join(entry.text for entry in entries)}]"
    terms = listed if len(listed) <= _MAX_LISTED_LENGTH else f"the {len(entries):,} {plural}"
    return Entry(total(*(entry.expression for entry in entries)), f"the sum of {terms}", place)


@dataclass(frozen=True)
class Shares:
    entries: tuple[Entry, ...]
    rule: str
    place: Place

    def __len__(self) -> int:
        return len(self.entries)

    @property
    def sum(self) -> Entry:
        """The sum of the shares as written."""
        return summed(self.entries, "shares", self.place)

    @property
    def expressions(self) -> tuple[Expression, ...]:
        """The shares as the formulas use them."""
        written = tuple(entry.expression for entry in self.entries)
        if self.rule == "normalise":
            return tuple(quotient(share, self.sum.expression) for share in written)
        return written

    def requirements(self) -> Iterator[Requirement]:
        if self.rule == "normalise":
            for entry in self.entries:
                yield Requirement(entry, "A weight cannot be negative.", lower=0)
        else:
            yield from map(probability, self.entries)
        if self.rule == "exact":
            remedy = 'Shares must sum to 1: correct them, or add weights = "normalise".'
            yield Requirement(self.sum, remedy, lower=1, upper=1, unity=1)
        else:
            yield Requirement(self.sum, "Give a positive weight.", lower=0, strictly_above=True)
