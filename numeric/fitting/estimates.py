"""A statistical estimate with its limits. None of its digits is certain."""

from __future__ import annotations

import math
from dataclasses import dataclass
from decimal import MAX_EMAX, MIN_EMIN, ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_EVEN, Context
from typing import Any

import mpmath

from ...symbolic.language.units import Unit

# A float, or one of mpmath's where a float cannot hold it.
Size = Any
KEPT_DIGITS = 8
_ROUNDINGS = {-1: ROUND_FLOOR, 0: ROUND_HALF_EVEN, 1: ROUND_CEILING}


def from_logarithm(logarithm: float) -> Size:
    is_float = abs(logarithm) < 700 or not math.isfinite(logarithm)
    return math.exp(logarithm) if is_float else mpmath.exp(logarithm)


def figure(number: Size, digits: int, side: int = 0) -> str:
    """Rounded down (-1), to the nearest, or up (1)."""
    if not number or not mpmath.isfinite(number):
        return f"{float(number) + 0:g}"
    context = Context(digits, _ROUNDINGS[side], MIN_EMIN, MAX_EMAX)
    mantissa, _, power = mpmath.nstr(mpmath.mpf(number), 12, min_fixed=0, max_fixed=0).partition(
        "e"
    )
    found = context.create_decimal(mantissa)
    exponent = int(power or 0) + found.adjusted()
    found = found.scaleb(-found.adjusted())
    if -4 < exponent < 6:
        return f"{found.scaleb(exponent):f}"
    return f"{found:f}e{exponent}"


@dataclass(frozen=True)
class Estimate:
    """A parameter is in the model's units, and `unit` is the user's. An output is in its own."""

    value: Size
    lower: Size
    upper: Size
    unit: Unit = Unit()  # noqa: RUF009 (frozen)

    def figures(self, digits: int | None = None, in_unit: bool = True) -> list[str]:
        """The value and the limits, which are rounded outwards. By default, to as many digits as
        tell them apart."""
        size = float(self.unit.size) if in_unit else 1
        if digits is None:
            width = self.upper - self.lower
            apart = abs(self.value) / width if 0 < width < math.inf else 0
            digits = min(KEPT_DIGITS, max(3, 2 + int(mpmath.log10(1 + apart))))
        numbers = zip((self.value, self.lower, self.upper), (0, -1, 1), strict=True)
        return [figure(number / size, digits, side) for number, side in numbers]

    def as_json(self) -> dict[str, Any]:
        keys = ("value", "lower", "upper")
        found: dict[str, Any] = dict(zip(keys, self.figures(KEPT_DIGITS, False), strict=True))
        if self.unit.name:
            found["unit"] = self.unit.phrase
        if self.unit.size != 1:
            found["in_unit"] = dict(zip(keys, self.figures(KEPT_DIGITS), strict=True))
        return found

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        return "{} [{}, {}] {}".format(*self.figures(), self.unit.phrase).rstrip()

    def __repr__(self) -> str:
        return f"Estimate({self})"
