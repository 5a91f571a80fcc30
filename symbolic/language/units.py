"""Units of time and length, and their exact conversion to those of a model."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple


class Dimension(NamedTuple):
    """Powers of time and of length."""

    time: Fraction = Fraction(0)
    length: Fraction = Fraction(0)

    def times(self, other: Dimension) -> Dimension:
        if not (any(self) and any(other)):
            return self if any(self) else other
        return Dimension(self.time + other.time, self.length + other.length)

    def power(self, exponent: Fraction | int) -> Dimension:
        return Dimension(self.time * exponent, self.length * exponent) if any(self) else self

    def __str__(self) -> str:
        powers = [f"{name}^{power}" for name, power in self._asdict().items() if power]
        return _DIMENSION_NAMES.get(self, " ".join(powers))


PURE = Dimension()
TIME = Dimension(time=Fraction(1))
LENGTH = Dimension(length=Fraction(1))
RATE = TIME.power(-1)
SPEED = LENGTH.times(RATE)
_DIMENSION_NAMES = {
    PURE: "a pure number",
    TIME: "a time",
    LENGTH: "a length",
    RATE: "a rate",
    SPEED: "a speed",
    LENGTH.power(-1): "a density per length",
    LENGTH.power(2): "an area",
}


def _spellings(names: str, size: Fraction | int) -> dict[str, Fraction]:
    return dict.fromkeys(names.split(), Fraction(size))


SECONDS = {
    "ms": Fraction(1, 1000),
    **_spellings("s sec second seconds", 1),
    **_spellings("min minute minutes", 60),
    **_spellings("h hr hour hours", 3600),
    **_spellings("day days", 86400),
    **_spellings("yr year years", 8760 * 3600),
}
METRES = {
    "m": Fraction(1),
    "km": Fraction(1000),
    **_spellings("ft feet", Fraction(3048, 10000)),
    **_spellings("NM nm nmi", 1852),
}
_KNOTS = _spellings("kt kts knot knots", Fraction(1852, 3600))
UNIT_NAMES = frozenset({*SECONDS, *METRES, *_KNOTS})
# The one unit of an output that does not follow the model's.
HOURLY = "per flight hour"
_POWER = re.compile(r"(\w+?)(?:\^\(?(-?[0-9]{1,2})\)?|([²³]))?")


class Unit(NamedTuple):
    """A unit to show numbers in, as it follows one, and its size in the model's units."""

    name: str = ""
    size: Fraction = Fraction(1)

    def after(self, number: object) -> str:
        return f"{number} {self.name}".rstrip()

    @property
    def phrase(self) -> str:
        """As the unit of an output."""
        return f"per {self.name[1:]}" if self.name.startswith("/") else self.name

    def heading(self, quantity: str) -> str:
        name = f"1{self.name}" if self.name.startswith("/") else self.name
        return f"{quantity} ({name})" if name else quantity


def output_dimension(unit: str) -> Dimension | None:
    """From an output's unit as it is shown, such as "per NM" or "ft/s"; None if that is unknown."""
    found = Units().read(unit)
    return found and found[1]


@dataclass(frozen=True)
class Units:
    """The units of a model's bare numbers.

    A model that names none computes in hours and nautical miles, and its bare numbers are pure.
    """

    time: str | None = None
    length: str | None = None

    @property
    def declared(self) -> bool:
        return self.time is not None or self.length is not None

    def one(self, unit: str) -> tuple[Fraction, Dimension]:
        """The size of one `unit` in the model's units."""
        second = 1 / SECONDS[self.time or "h"]
        metre = 1 / METRES[self.length or "NM"]
        if unit in SECONDS:
            return SECONDS[unit] * second, TIME
        if unit in METRES:
            return METRES[unit] * metre, LENGTH
        return _KNOTS[unit] * metre / second, SPEED

    def equal(self, other: Units) -> bool:
        """Whether a bare number means the same in both."""
        return all(self.one(unit) == other.one(unit) for unit in ("s", "m"))

    def size_in(self, other: Units, dimension: Dimension) -> Fraction:
        """Of this model's unit of the dimension. Raises ValueError if that may be irrational."""
        size = Fraction(1)
        for unit, power in (("s", dimension.time), ("m", dimension.length)):
            ratio = other.one(unit)[0] / self.one(unit)[0]
            if ratio != 1 and power.denominator != 1:
                raise ValueError(dimension)
            size *= ratio ** int(power)
        return size

    def read(self, text: str) -> tuple[Fraction, Dimension] | None:
        """As `one`, of a unit such as "m^2", "ft/s" or "collisions per hour"; None if unknown."""
        if text == "%":
            return Fraction(1, 100), PURE
        above, *below = re.split(r"/|\bper\b", re.sub(r"\bflight[ -](?=h)", "", text))
        size, dimension = Fraction(1), PURE
        for sign, part in ((1, above), *((-1, part) for part in below)):
            words = [_POWER.fullmatch(word) for word in part.replace("*", " ").split()]
            known = [word for word in words if word and word[1] in UNIT_NAMES]
            # What stands before "per" may name the things that are counted.
            if len(known) < len(words) and (known or sign < 0 or not below):
                return None
            for word in known:
                power = sign * int(word[2] or {"²": 2, "³": 3}.get(word[3], 1))
                one, measure = self.one(word[1])
                size, dimension = size * one**power, dimension.times(measure.power(power))
        return size, dimension

    def unit(self, dimension: Dimension, written: Sequence[str] = ()) -> Unit:
        """The unit of this dimension from the first that are `written`; else from the model's."""
        if dimension == SPEED and written and written[0] in _KNOTS:
            return Unit(written[0], self.one(written[0])[0])
        if any(power.denominator != 1 for power in dimension):
            written = ()
        length = next((unit for unit in written if unit in METRES), self.length or "NM")
        time = next((unit for unit in written if unit in SECONDS), self.time or "h")
        size, above, below = Fraction(1), "", ""
        for unit, power in ((length, dimension.length), (time, dimension.time)):
            size *= self.one(unit)[0] ** int(power)
            text = unit if abs(power) == 1 else f"{unit}^{abs(power)}"
            above, below = above + f" {text}" * (power > 0), below + f"/{text}" * (power < 0)
        return Unit(above.strip() + below, size)
