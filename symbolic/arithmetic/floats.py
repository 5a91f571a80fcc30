"""Arithmetic in float64, with a running bound on its absolute error.

A rule takes each operand as (value, error bound) and returns the same for its result. A bound
that is nan or infinite says that nothing is known. The rules run on NumPy arrays as they stand,
and on the kernel's vectors, which have methods of the same names as the functions here.

The bounds are first-order only in their own rounding, which the acceptance margin covers. They
trust the C library to 8 units in the last place, and to 32 for its special functions.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

# A float, or an array of them.
Floats = Any
Bounded = tuple[Floats, Floats]

ROUNDOFF = 2.0**-53
LIBRARY = 16 * ROUNDOFF
# More than all that one rule can lose to underflow.
UNDERFLOW = 2.0**-1068
SPECIAL = 64 * ROUNDOFF


class Condition(NamedTuple):
    """Where holds(x, y, k), the function y of x magnifies a relative error at most k times.

    Its float rule adds at most `own` there. k is the `factor`, if there is one.
    """

    holds: Callable[[Floats, Floats, Floats], Any] = lambda x, y, k: True
    factor: float = 0.0
    own: float = LIBRARY


def pick(condition: Any, chosen: Floats, otherwise: Floats) -> Floats:
    return np.where(condition, chosen, otherwise)


def growth(shift: Floats) -> Floats:
    """At least exp(shift) - 1, for a shift that is not negative."""
    return shift.growth() if hasattr(shift, "growth") else np.expm1(shift)


def either(condition: Any, chosen: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
    """As `pick` on each part of two tuples, but a side is not worked out if no point takes it."""
    if hasattr(condition, "either"):
        return condition.either(chosen, otherwise)
    if np.all(condition) or not np.any(condition):
        return chosen() if np.all(condition) else otherwise()
    return tuple(pick(condition, *pair) for pair in zip(chosen(), otherwise(), strict=True))


def from_library(function: Callable[[float], float]) -> Callable[[Floats], Floats]:
    """One of `math` that NumPy lacks, over arrays. SciPy's are not accurate enough."""

    def at_one(a: float) -> float:
        try:
            return function(a)
        except (OverflowError, ValueError):
            return math.nan

    def over_arrays(a: Floats) -> Floats:
        if hasattr(a, "library"):
            return a.library(function.__name__)
        return np.vectorize(at_one, otypes=[float])(a)

    return over_arrays


def underflow_of(a: Floats, ea: Floats) -> Floats:
    """Nothing for an exact zero, so that it stays exact."""
    return pick(abs(a) + ea == 0.0, 0.0, UNDERFLOW)


def nearest_whole(x: float, error: float) -> float:
    """The whole number that a scalar stands for, or nan where that is in doubt."""
    if not (abs(x) < 2.0**52 and error < 0.25):
        return math.nan
    nearest = float(math.floor(x + 0.5))
    return nearest if abs(x - nearest) <= error else math.nan


def given(a: Floats) -> Bounded:
    """An input is exact, unless it is not finite."""
    return a, 0.0 * abs(a)


def add(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value = a + b
    return value, ea + eb + ROUNDOFF * abs(value)


def sub(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    return add(a, ea, -b, eb)


def mul(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, reach = a * b, abs(b) + eb
    underflow = pick(reach == 0.0, 0.0, underflow_of(a, ea))
    return value, ea * reach + abs(a) * eb + ROUNDOFF * abs(value) + underflow


def dot(
    a: Floats, ea: Floats, b: Floats, eb: Floats, c: Floats, ec: Floats, d: Floats, ed: Floats
) -> Bounded:
    first, first_error = mul(a, ea, b, eb)
    second, second_error = mul(c, ec, d, ed)
    return add(first, first_error, second, second_error)


def div(a: Floats, ea: Floats, b: Floats, eb: Floats) -> Bounded:
    value, least = a / b, abs(b) - eb
    underflow = underflow_of(a, ea)
    error = ea / least + (abs(value) + underflow) * (eb / least + ROUNDOFF) + underflow
    return value, pick(eb < 0.5 * abs(b), error, math.inf)
