"""The answer to `solve`: every crossing of a target in a range, and what lies between them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, NamedTuple

from ...symbolic.arithmetic.balls import rational
from ...symbolic.base.numerals import exact_text, short_text
from ..balls.certainty import value_if_certain
from ..balls.printed_numbers import ball_over, decimal_text, plain, quantity_text
from ..balls.value import Value
from .bounding import Extreme
from .spans import Range

Side = Literal["under", "over", "undecided"]
_MAX_LISTED = 20
_PHRASES = {
    "under": "is at or under the target",
    "over": "is over the target",
    "undecided": "could not be told from the target, or has no value,",
}


@dataclass(frozen=True)
class Crossing:
    """The output meets the target between `lower` and `upper`.

    On a grid these are neighbouring points, and `value` is the one at or under the target.
    """

    value: Value
    lower: Fraction
    upper: Fraction
    direction: Literal["falling", "rising", "touching"]

    def rounded(self, digits: int) -> Value:
        """The value to fewer digits than it was found to."""
        exact = self.value.exact
        return Value.of(
            ball_over(self.lower, self.upper) if exact is None else rational(exact), digits
        )

    def divided(self, size: Fraction) -> Crossing:
        """In a unit of this size, with as many of its digits as are certain there."""
        if size == 1:
            return self
        lower, upper, exact = self.lower / size, self.upper / size, self.value.exact
        number = ball_over(lower, upper) if exact is None else rational(exact / size)
        values = (value_if_certain(number, n, 1) for n in range(self.value.digits, 0, -1))
        value = next(filter(None, values), Value.of(number, 1))
        return replace(self, value=value, lower=lower, upper=upper)

    def __str__(self) -> str:
        text = "/" if self.value.exact is None else short_text(self.value.exact)
        return plain(self.value) if "/" in text else text


@dataclass(frozen=True)
class Stretch:
    """Part of the range. Its ends are rounded inwards, or outwards if it is undecided."""

    low: str
    high: str
    side: Side


class Answer(NamedTuple):
    crossings: tuple[Crossing, ...]
    stretches: tuple[Stretch, ...]


@dataclass(frozen=True)
class Solution:
    """Outside its `crossings` and undecided `stretches`, the output certainly misses the target.

    With no crossing, `nearest` is the closest approach, `levels_off` says that the output is
    within 1% of it over the upper half of the range, and `unreachable` that no larger value of
    the parameter meets the target either.

    Numbers are in the model's units. `in_unit` has the answer in the user's `unit`.
    """

    output: str
    parameter: str
    target: str
    low: Fraction
    high: Fraction
    step: Fraction | None
    crossings: tuple[Crossing, ...]
    stretches: tuple[Stretch, ...]
    range: Range
    in_unit: Answer
    nearest: Extreme | None = None
    levels_off: bool = False
    unreachable: bool = False

    @property
    def status(self) -> Literal["unique", "several", "none", "undecided"]:
        if any(stretch.side == "undecided" for stretch in self.stretches):
            return "undecided"
        return ("none", "unique", "several")[min(len(self.crossings), 2)]

    @property
    def value(self) -> Value | None:
        """The answer, where there is certainly just one."""
        return self.crossings[0].value if self.status == "unique" else None

    @property
    def unit(self) -> str:
        return self.range.unit.name

    def headline(self) -> str:
        span, unit = str(self.range), self.range.unit
        span += f" in steps of {quantity_text(self.step, unit)}" if self.step else ""
        places = ", ".join(map(unit.after, self.in_unit.crossings[:_MAX_LISTED]))
        places += ", ..." if len(self.crossings) > _MAX_LISTED else ""
        meets = f"{self.output} meets the target {self.target}"
        if self.status == "none":
            return f"{self.output} does not cross the target {self.target} for {span}."
        if self.status == "undecided" and not places:
            return f"It is undecided where {meets} for {span}."
        if self.status == "undecided":
            doubt = f"Other crossings for {span} are not ruled out."
            return f"{meets} at {self.parameter} = {places}. {doubt}"
        count = "the only crossing" if self.value else f"all {len(self.crossings)} crossings"
        return f"{meets} at {self.parameter} = {places}: {count} for {span}."

    def summary(self) -> list[str]:
        lines = [self.headline()]
        for stretch in self.in_unit.stretches[:_MAX_LISTED]:
            low, high = map(self.range.unit.after, (stretch.low, stretch.high))
            where = f"for {self.parameter} from {low} to {high}"
            if low == high:
                where = f"at {self.parameter} = {low}"
            lines.append(f"It {_PHRASES[stretch.side]} {where}.")
        if self.nearest:
            word = "comes nearest" if self.nearest.tight else "was found nearest"
            place = self.nearest.place
            lines.append(f"It {word} at {place}, where it is {plain(self.nearest.value)}.")
        if self.levels_off:
            lines.append("It levels off: over the upper half of the range it changes by under 1%.")
        if self.unreachable:
            lines.append(f"No larger {self.parameter} meets the target either.")
        return lines

    def as_json(self) -> dict[str, Any]:
        found: dict[str, Any] = {
            "output": self.output,
            "parameter": self.parameter,
            "target": self.target,
            "range": [exact_text(self.low), exact_text(self.high)],
            "status": self.status,
            **self._answer_json(Answer(self.crossings, self.stretches), self.step, exact_text),
            "unit": self.unit,
        }
        step = self.step and self.step / self.range.unit.size
        found["in_unit"] = {
            "range": self.range.as_json()["in_unit"],
            **self._answer_json(self.in_unit, step, decimal_text),
        }
        if self.nearest:
            found["nearest"] = self.nearest.as_json()
        if self.status == "none":
            found |= {"levels_off": self.levels_off, "unreachable": self.unreachable}
        return found

    def _answer_json(
        self, answer: Answer, step: Fraction | None, text: Callable[[Fraction], str]
    ) -> dict[str, Any]:
        crossings = []
        for crossing in answer.crossings:
            numbers = crossing.value.as_json()
            if step:
                exact = (crossing.value.exact or Fraction(0), crossing.lower, crossing.upper)
                numbers = dict(zip(numbers, map(text, exact), strict=True))
            crossings.append(numbers | {"direction": crossing.direction})
        found: dict[str, Any] = {"crossings": crossings}
        found["stretches"] = [vars(stretch).copy() for stretch in answer.stretches]
        if step:
            found["step"] = text(step)
        if self.value:
            found["value"] = crossings[0]["value"]
        return found
