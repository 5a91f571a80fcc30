"""Exact rationals, and Arb's balls.

A ball always holds the true value. One that is not finite says nothing, unless it is NO_VALUE.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from ..base.errors import LimitError
from ..base.precision import current_bits, working_precision

# python-flint's fmpq (exact) or arb (a ball); the two mix in arithmetic.
Real = Any

_MAX_EXPONENT, _MAX_WHOLE = 2**26, arb(2**4096)

UNDEFINED = arb("nan")
# This very object stands for an output that certainly has no value, such as 1/0.
NO_VALUE = arb("nan")
ZERO, ONE, INFINITY = arb(0), arb(1), arb("inf")


def rational(number: Fraction) -> Real:
    return fmpq(number.numerator, number.denominator)


def is_exact(number: Real) -> bool:
    return type(number) is fmpq


def is_finite(number: Real) -> bool:
    return is_exact(number) or bool(number.is_finite())


def as_fraction(number: Real) -> Fraction:
    exact = as_rational(number)
    return Fraction(int(exact.p), int(exact.q))


def as_rational(number: Real) -> Real:
    """A rational, or a ball's midpoint. FLINT would end the process on one too long for memory."""
    if is_exact(number):
        return number
    if abs(number.mid().man_exp()[1]) > _MAX_EXPONENT:
        raise LimitError(f"{number.str(3, radius=False)} has too many digits to be written out.")
    return number.mid().fmpq()


def is_fractional(number: Real) -> bool:
    return bool(number.q != 1 if is_exact(number) else not number.contains_integer())


def whole_number(number: Real) -> int | None:
    if is_exact(number):
        return int(number.p) if number.q == 1 else None
    return int(number.unique_fmpz()) if number.is_integer() and abs(number) < _MAX_WHOLE else None


def is_tight(x: Real) -> bool:
    return bool(x.is_exact() or x.rel_accuracy_bits() >= current_bits() // 2)


def monotonic(function: Callable[[Real], Real], x: Real) -> Real:
    """A wide ball is enclosed by the values at its ends."""
    if not x.is_finite():
        return UNDEFINED
    if is_tight(x) and is_tight(found := function(x)):
        return found
    return function(x.lower()).union(function(x.upper()))


def persistent(function: Callable[..., Real]) -> Callable[..., Real]:
    """For one of Arb's functions that cancels inside: at exact points it gets more bits."""

    def rule(*operands: Real) -> Real:
        found, bits = function(*operands), current_bits()
        for factor in (4, 16) if all(x.is_exact() for x in operands) else ():
            if not (found.is_finite() and is_tight(found)):
                with working_precision(factor * bits):
                    found = function(*operands)
        return found

    return rule
