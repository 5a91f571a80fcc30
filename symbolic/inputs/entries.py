"""A number of a model as it was written, and a condition on one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ..base.errors import Place
from ..language.expression import Expression
from ..language.units import PURE, Dimension


@dataclass(frozen=True)
class Entry:
    """A number or expression, with the text and the place that it was read from."""

    expression: Expression
    text: str
    place: Place


@dataclass(frozen=True)
class Requirement:
    """lower <= value <= upper, where None is no bound. `remedy` completes the message."""

    entry: Entry
    remedy: str
    lower: int | None = None
    upper: int | None = None
    strictly_above: bool = False
    whole: bool = False
    dimension: Dimension | None = PURE
    # Where a sum must be 1, what the entry then comes to: bounds are whole, so it may be scaled.
    unity: int | None = None

    def violated_by(self, value: Any) -> bool:
        """Whether an exact value, or every value in a ball, is out of bounds."""
        if self.lower is not None and (
            value <= self.lower if self.strictly_above else value < self.lower
        ):
            return True
        return self.upper is not None and bool(value > self.upper)
