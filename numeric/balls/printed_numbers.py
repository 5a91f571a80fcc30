"""The figures that an analysis prints: values, and bounds rounded the safe way."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from fractions import Fraction

from flint import arb

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.base.numerals import exact_text
from ...symbolic.base.precision import working_precision
from ...symbolic.language.units import Unit
from .rounding import Direction, rounded
from .value import Value

_MAX_SETTINGS = 20
_READABLE_DIGITS = 10


def ball_over(low: Fraction, high: Fraction) -> Real:
    with working_precision(64 + max(low.numerator.bit_length(), high.numerator.bit_length())):
        return arb(rational(low)).union(arb(rational(high)))


def plain(number: Value | str) -> str:
    """The same digits, without a power of ten where the number is of everyday size."""
    text = str(number)
    power = text.partition("e")[2]
    if power in ("-1", "-2", "-3") or (
        power.isdigit() and int(power) < min(7, len(text.lstrip("-").partition("e")[0]) - 1)
    ):
        return f"{Decimal(text):f}"
    return text


def shown(value: Value | None) -> str:
    """For a table. A value that cannot be told from zero is marked as such."""
    return "none" if value is None else "~0" if value.is_zero_enclosure else str(value)


def brief(value: Value) -> str:
    """An exact value as it would be written, where that is no longer than its digits."""
    text = "/" if value.exact is None else exact_text(value.exact)
    return shown(value) if "/" in text or len(text) > len(str(value)) else text


def directed(number: Fraction, digits: int, direction: Direction) -> str:
    """The number itself where it has few digits, and otherwise rounded in this direction."""
    mantissa, exponent = rounded(rational(number), digits, direction)
    return exact_text(mantissa * Fraction(10) ** exponent)


def decimal_text(number: Fraction, direction: Direction = "nearest") -> str:
    """Exact where a decimal ends. A spreadsheet would read 1/3 as a date."""
    text = exact_text(number)
    return directed(number, 17, direction) if "/" in text else text


def quantity_text(number: Fraction, unit: Unit, *, exact: bool = True) -> str:
    """From the model's units to this one: a short decimal, or else marked as rounded."""
    number /= unit.size
    text = exact_text(number)
    if not exact or "/" in text or len(text) > 25:
        text = f"about {directed(number, _READABLE_DIGITS, 'nearest')}"
    return unit.after(text)


def setting(point: Mapping[str, str]) -> str:
    listed = [f"{name} = {value}" for name, value in point.items()]
    left = len(listed) - _MAX_SETTINGS
    return ", ".join(listed[:_MAX_SETTINGS]) + f" and {left} more (see the JSON)" * (left > 0)
