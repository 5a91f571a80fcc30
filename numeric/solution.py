"""The answer to `solve`: every crossing of a target in a range, and what lies between them."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any, Literal

from ..symbolic.balls import rational
from ..symbolic.numerals import exact_text, short_text
from .bounding import Extreme
from .figures import ball_over, plain, setting
from .value import Value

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

    def __str__(self) -> str:
        return plain(self.value) if self.value.exact is None else short_text(self.value.exact)


@dataclass(frozen=True)
class Stretch:
    """Part of the range. Its ends are rounded inwards, or outwards if it is undecided."""

    low: str
    high: str
    side: Side


@dataclass(frozen=True)
class Solution:
    """Outside its `crossings` and undecided `stretches`, the output certainly misses the target.

    With no crossing, `nearest` is the closest approach, `levels_off` says that the output is
    within 1% of it over the upper half of the range, and `unreachable` that no larger value of
    the parameter meets the target either.
    """

    output: str
    parameter: str
    target: str
    low: Fraction
    high: Fraction
    step: Fraction | None
    crossings: tuple[Crossing, ...]
    stretches: tuple[Stretch, ...]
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

    def headline(self) -> str:
        span = f"{self.parameter} from {short_text(self.low)} to {short_text(self.high)}"
        span += f" in steps of {short_text(self.step)}" if self.step else ""
        places = ", ".join(map(str, self.crossings[:_MAX_LISTED]))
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
        for stretch in self.stretches[:_MAX_LISTED]:
            where = f"for {self.parameter} from {stretch.low} to {stretch.high}"
            if stretch.low == stretch.high:
                where = f"at {self.parameter} = {stretch.low}"
            lines.append(f"It {_PHRASES[stretch.side]} {where}.")
        if self.nearest:
            word = "comes nearest" if self.nearest.tight else "was found nearest"
            place = setting(self.nearest.point)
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
            "crossings": [self._crossing_json(crossing) for crossing in self.crossings],
            "stretches": [vars(stretch).copy() for stretch in self.stretches],
        }
        if self.step:
            found["step"] = exact_text(self.step)
        if self.value:
            found["value"] = found["crossings"][0]["value"]
        if self.nearest:
            found["nearest"] = self.nearest.as_json()
        if self.status == "none":
            found |= {"levels_off": self.levels_off, "unreachable": self.unreachable}
        return found

    def _crossing_json(self, crossing: Crossing) -> dict[str, str]:
        numbers = crossing.value.as_json()
        if self.step:
            exact = (crossing.value.exact or Fraction(0), crossing.lower, crossing.upper)
            numbers = dict(zip(numbers, map(exact_text, exact), strict=True))
        return numbers | {"direction": crossing.direction}
