"""The one test of whether a ball fixes a number's printed digits."""

from __future__ import annotations

import math
from functools import lru_cache

from flint import arb

from ...symbolic.arithmetic.balls import NO_VALUE, Real, is_exact, is_finite
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.precision import current_bits, working_precision
from .rounding import bits_for, rounds_one_way
from .value import Value


def is_certain(number: Real, digits: int, bits: int = 0) -> bool:
    """Whether all of the ball rounds to the same digits, and has this relative accuracy."""
    if is_exact(number) or number.is_zero():
        return True
    if bits and number.rel_accuracy_bits() < bits:
        return False
    return _is_clear_of_ties(number, digits) or (
        number.is_finite() and not number.contains(arb(0)) and rounds_one_way(number, digits)
    )


def working_bits(digits: int) -> int:
    """Enough for a rounding that is still open to be within a hair of a tie."""
    return 2 * bits_for(digits)


def value_if_certain(
    number: Real, digits: int, negligible: Real = 0, bits: int = 0
) -> Value | None:
    """As `is_certain`, but it also takes the two cases that no precision may ever settle.

    One is a ball that holds zero and is `negligible`. The other is a tie that stays open: that is
    within a hair of both roundings, so either is right.
    """
    usable = is_certain(number, digits, bits) or (
        number.is_finite()
        and (
            number.abs_upper() <= negligible
            if number.contains(arb(0))
            else number.rel_accuracy_bits() >= max(bits, working_bits(digits))
        )
    )
    return Value.of(number, digits) if usable else None


def final_value(number: Real, digits: int) -> Value:
    """From the result of the highest precision tried; or an error that says why there is none."""
    if number is NO_VALUE:
        raise UndefinedError(
            "it has no finite value at these parameters: its formula divides by zero, or leaves "
            "a function's domain, or an integral or a sum in it diverges."
        )
    if not is_finite(number):
        raise LimitError(
            "no finite value is found at the highest precision allowed: its formula overflows, or "
            "is too near a division by zero or the edge of a function's domain, or no bound is "
            "found on an integral or a sum in it, which may diverge."
        )
    bits = bits_for(digits)
    if value := value_if_certain(number, digits, arb(2) ** -bits, bits):
        return value
    raise LimitError(
        f"{digits} digits are not certain at the highest precision allowed; the value lies in "
        f"{number.str(5)}."
    )


def _is_clear_of_ties(ball: Real, digits: int) -> bool:
    """A short cut that needs no rationals. It is sound at any working precision."""
    size = abs(float(ball))
    if not 1e-300 < size < 1e300:
        return False
    scale, least, most, half = _scaling(digits, math.floor(math.log10(size)), current_bits())
    scaled = abs(ball) * scale
    return bool(least < scaled < most) and not (scaled + half).contains_integer()


@lru_cache(maxsize=2048)
def _scaling(digits: int, power: int, precision: int) -> tuple[Real, Real, Real, Real]:
    """The factor that gives a number near 10^power this many whole digits; their range; a half."""
    with working_precision(precision):
        return arb(10) ** (digits - 1 - power), arb(10 ** (digits - 1)), arb(10**digits), arb(0.5)
