"""Rationals and balls as decimal digits, rounded with certainty."""

from __future__ import annotations

from typing import Literal, NamedTuple

from flint import arb, fmpq, fmpz

from ...symbolic.arithmetic.balls import Real, is_exact
from ...symbolic.base.precision import working_precision

Direction = Literal["nearest", "down", "up"]

# Past this binary exponent a number is scaled in ball arithmetic, not as an exact rational.
_MAX_EXACT_EXPONENT = 2**20
# The most digits that float64 with an error bound is tried for.
MAX_FLOAT_DIGITS = 13


class Digits(NamedTuple):
    """mantissa * 10^exponent."""

    mantissa: int
    exponent: int

    def __str__(self) -> str:
        if self.mantissa == 0:
            return "0"
        sign, figures = "-" * (self.mantissa < 0), str(abs(self.mantissa))
        power = self.exponent + len(figures) - 1
        body = f"{figures[0]}.{figures[1:]}".rstrip(".")
        return f"{sign}{body}e{fmpz(power)}" if power else sign + body


def rounded(number: Real, digits: int, direction: Direction) -> Digits:
    """A rational, or a ball of radius zero, to this many significant digits; ties go to even."""
    if number == 0:
        return Digits(0, 0)
    shift = 0
    if not is_exact(number):
        number, shift = _as_scaled_rational(number, digits, direction)
    exponent = (number.p.bit_length() - number.q.bit_length()) * 30103 // 100000 - digits - 1
    scaled = number * fmpq(10) ** -exponent
    while abs(scaled) >= 10**digits:
        scaled, exponent = scaled / 10, exponent + 1
    whole = {"nearest": scaled.round, "down": scaled.floor, "up": scaled.ceil}[direction]
    mantissa = int(whole())
    if abs(mantissa) == 10**digits:
        mantissa, exponent = mantissa // 10, exponent + 1
    return Digits(mantissa, exponent + shift)


def ends(ball: Real) -> tuple[Real, Real]:
    """Exact bounds of a ball, or a rational twice."""
    if is_exact(ball):
        return ball, ball
    with working_precision(max(ball.bits(), min(ball.rel_accuracy_bits(), 2**16)) + 64):
        return ball.lower(), ball.upper()


def rounds_one_way(ball: Real, digits: int) -> bool:
    """Whether every number in the ball has the same rounding."""
    low, high = ends(ball)
    return rounded(low, digits, "nearest") == rounded(high, digits, "nearest")


def may_be_round(number: Real, digits: int) -> bool:
    """Whether it is a ball that holds a number of so few digits, which rationals might show."""
    low, high = ends(number)
    return not is_exact(number) and rounded(low, digits, "up") != rounded(high, digits, "up")


def bits_for(digits: int) -> int:
    """The relative accuracy at which a ball's rounding is worth testing."""
    return digits * 10 // 3 + 8


def _as_scaled_rational(point: Real, digits: int, direction: Direction) -> tuple[Real, int]:
    """x and s with point = x * 10^s; where x cannot be exact it errs in the given direction."""
    exponent = int(point.man_exp()[1])
    if abs(exponent) <= _MAX_EXACT_EXPONENT:
        return point.fmpq(), 0
    with working_precision(point.bits() + 4 * digits + 2 * exponent.bit_length() + 64):
        shift = int((exponent * arb(2).log() / arb(10).log()).mid().floor().unique_fmpz())
        scaled = point / arb(10) ** shift
        return (scaled.upper() if direction == "up" else scaled.lower()).fmpq(), shift
