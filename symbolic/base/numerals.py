"""Exact numbers, from and to decimal text."""

from __future__ import annotations

import decimal
from decimal import Decimal
from fractions import Fraction

from .errors import Place, quoted

MAX_LITERAL_DIGITS = 2000
MAX_LITERAL_EXPONENT = 10_000


def parse_decimal(text: str, place: Place) -> Fraction:
    """The rational that a decimal literal spells: 1e-5 is exactly 1/100000."""
    try:
        number = Decimal(text)
    except decimal.InvalidOperation:
        raise place.error(f"{quoted(text)} is not a number that can be read.") from None
    if not number.is_finite():
        raise place.error(f"{quoted(text)} is not a finite number. Give a finite one.")
    if len(text) > MAX_LITERAL_DIGITS or abs(number.adjusted()) > MAX_LITERAL_EXPONENT:
        raise place.error(
            f"{quoted(text)} is past the limits for a number: {MAX_LITERAL_DIGITS} digits, and "
            f"an exponent within ±{MAX_LITERAL_EXPONENT}."
        )
    return Fraction(number)


def exact_text(number: Fraction) -> str:
    """The number without rounding: a decimal where one ends, and otherwise a fraction."""
    # Decimal prints integers of any length; str() stops at 4,300 digits.
    numerator, denominator = Decimal(number.numerator), Decimal(number.denominator)
    width = number.numerator.bit_length() + number.denominator.bit_length() + 1
    context = _context(width)
    quotient = context.divide(numerator, denominator)
    if context.flags[decimal.Inexact]:
        return f"{numerator}/{denominator}"
    return _plain_or_scientific(quotient.normalize(context))


def short_text(number: Fraction) -> str:
    """The number for a message: exact when that is short, and otherwise marked as rounded."""
    text = exact_text(number)
    if len(text) <= 60:
        return text
    context = _context(20)
    rounded = context.divide(Decimal(number.numerator), Decimal(number.denominator))
    return "about " + _plain_or_scientific(rounded.normalize(context))


def _context(digits: int) -> decimal.Context:
    return decimal.Context(digits, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=[])


def _plain_or_scientific(number: Decimal) -> str:
    if -4 < number.adjusted() < 7 or (number.adjusted() > 0 and number.as_tuple().exponent == 0):
        return f"{number:f}"
    return f"{number:e}".replace("e+", "e")
