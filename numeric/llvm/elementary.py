"""Elementary functions on vectors, within the errors that are allowed to the C library.

Each reduces its argument and sums a series. The coefficients are Taylor's, or are found here by
interpolation at Chebyshev's points. A nan stays one, and what overflows is not finite.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache
from typing import Any

import numpy as np
from flint import arb, arb_poly, fmpq

from ...symbolic.arithmetic.balls import Real, as_fraction
from ...symbolic.arithmetic.floats import pick
from ...symbolic.base.precision import working_precision
from .lanes import VECTOR_FORMS, Lanes, fused

# Adding this to a small whole number leaves it in the lowest bits, with the bias of an exponent.
_BIASER = 1.5 * 2.0**52 + 1023
# Up to here, three floats hold enough of pi for the reduction of an angle.
MAX_ANGLE = 2.0**30
_ERFC_CENTRE = 3.75


def floats_of(number: Fraction, count: int) -> list[float]:
    """Floats whose sum is the number, nearly, each as close to what is left as can be."""
    return [float(number), *floats_of(number - Fraction(float(number)), count - 1)] if count else []


def _bits_of(number: float) -> int:
    return int.from_bytes(struct.pack("<d", number), "little")


with working_precision(200):
    LOG2, HALF_PI = (floats_of(as_fraction(x), 3) for x in (arb(2).log(), arb.pi() / 2))


def polynomial(x: Lanes, coefficients: Sequence[Any]) -> Lanes:
    """Even and odd terms apart, so that the steps do not all wait for each other."""
    square = x * x
    even, odd = (x.constant(part[-1]) for part in (coefficients[::2], coefficients[1::2]))
    for coefficient in coefficients[::2][-2::-1]:
        even = fused(even, square, coefficient)
    for coefficient in coefficients[1::2][-2::-1]:
        odd = fused(odd, square, coefficient)
    return fused(odd, x, even)


def power_of_two(k: Lanes) -> Lanes:
    """For a whole k from -1022 to 1023."""
    return ((k + _BIASER).bits() << 52).floats()  # type: ignore[no-any-return]


def clamped(x: Lanes, lowest: float, highest: float) -> Lanes:
    return pick(x < lowest, lowest, pick(x > highest, highest, x))  # type: ignore[no-any-return]


def _reduced_exp(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and p, where exp(x) = 2^k (1 + p)."""
    k = np.rint(x * (1 / LOG2[0]))
    r = fused(k, -LOG2[1], fused(k, -LOG2[0], x))
    return k, fused(r * r, polynomial(r, [1 / math.factorial(n) for n in range(2, 14)]), r)


def exp(x: Lanes) -> Lanes:
    k, p = _reduced_exp(clamped(x, -760.0, 720.0))
    # In two steps, so that a result may be subnormal or infinite.
    half = np.rint(0.5 * k)
    scale = power_of_two(half)
    return fused(p, scale, scale) * power_of_two(k - half)  # type: ignore[no-any-return]


def _or_series(
    far: Callable[[Lanes], Lanes], terms: Sequence[float], reach: float
) -> Callable[[Lanes], Lanes]:
    """Rare events have small arguments, where x + x^2 (a few terms) is enough."""

    def function(x: Lanes) -> Lanes:
        near = lambda: (fused(x * x, polynomial(x, terms), x),)  # noqa: E731
        return (abs(x) < reach).either(near, lambda: (far(x),))[0]  # type: ignore[no-any-return]

    return function


def expm1(x: Lanes) -> Lanes:
    k, p = _reduced_exp(clamped(x, -50.0, 709.9))
    scale = power_of_two(k)
    return fused(p, scale, scale - 1.0)


def split(x: Lanes) -> tuple[Lanes, Lanes]:
    """k and m, where x = 2^k m with m within a factor sqrt(2) of 1. For a normal x > 0."""
    lowest = _bits_of(math.sqrt(0.5))
    moved = x.bits().plus_bits(_bits_of(1.0) - lowest)
    k = ((moved >> 52) | _bits_of(2.0**52)).floats() - (2.0**52 + 1023)
    return k, (moved & (2**52 - 1)).plus_bits(lowest).floats()


def _logarithm(k: Lanes, f: Lanes, whole: Lanes) -> Lanes:
    """k log 2 + log(1 + f), where log(1 + f) = 2 atanh(s) = f - s (f - 2 s^2/3 - ...)."""
    s = f / (2.0 + f)
    square = s * s
    near = fused(-s, fused(-square, polynomial(square, [2 / n for n in range(3, 23, 2)]), f), f)
    found = fused(k, LOG2[0], fused(k, LOG2[1], near))
    return pick((whole > 0.0) & (whole < math.inf), found, whole * math.inf * 0.0)  # type: ignore[no-any-return]


def log(x: Lanes) -> Lanes:
    tiny = x < 2.0**-1000
    k, m = split(x * pick(tiny, 2.0**100, 1.0))
    return _logarithm(k - pick(tiny, 100.0, 0.0), m - 1.0, x)


def log1p(x: Lanes) -> Lanes:
    whole = 1.0 + x
    k, m = split(whole)
    lost = x - (whole - 1.0)
    return _logarithm(k, fused(lost, power_of_two(-pick(k > 999.0, 999.0, k)), m - 1.0), whole)


def by_quadrant(k: Lanes, sine: Any, cosine: Any) -> Lanes:
    """sin(r + k pi/2)."""
    quadrant = k - 4.0 * np.floor(0.25 * k)
    found = pick((quadrant == 0.0) | (quadrant == 2.0), sine, cosine)
    return pick(quadrant >= 2.0, -found, found)  # type: ignore[no-any-return]


def _circular(
    name: str, finish: Callable[[Lanes, Lanes, Lanes], Lanes]
) -> Callable[[Lanes], Lanes]:
    def near(x: Lanes) -> tuple[Lanes]:
        k, r = np.rint(x * (1 / HALF_PI[0])), x
        for part in HALF_PI:
            r = fused(k, -part, r)
        square, signed = r * r, [(-1) ** (n // 2) / math.factorial(n) for n in range(18)]
        sine = fused(r * square, polynomial(square, signed[3::2]), r)
        return (finish(k, sine, fused(square, polynomial(square, signed[2::2]), 1.0)),)

    return lambda x: (abs(x) > MAX_ANGLE).either(lambda: (x.one_at_a_time(name),), lambda: near(x))[
        0
    ]


@cache
def _fitted(function: Callable[[Real], Real], lowest: int, terms: int) -> list[float]:
    """The polynomial that meets the function at Chebyshev's points from `lowest` to 1."""
    with working_precision(400):
        turns = (arb.cos_pi_fmpq(fmpq(2 * k + 1, 2 * terms)) for k in range(terms))
        points = [((1 + lowest + (1 - lowest) * turn) / 2).mid() for turn in turns]
        return list(map(float, arb_poly.interpolate(points, list(map(function, points))).coeffs()))


def _scaled_erfc(t: Real) -> Real:
    """(1 + 2x) exp(x^2) erfc(x), as in Shepherd and Laframboise, Math. Comp. 36 (1981), 249."""
    x = _ERFC_CENTRE * (1 + t) / (1 - t)
    return (1 + 2 * x) * (x * x).exp() * x.erfc()


def erfc(x: Lanes) -> Lanes:
    size = clamped(abs(x), 0.0, 28.0)
    t = (size - _ERFC_CENTRE) / (size + _ERFC_CENTRE)
    scaled, square = (
        polynomial(t, _fitted(_scaled_erfc, -1, 26)) / fused(size, 2.0, 1.0),
        size * size,
    )
    # The square's rounding error would be magnified by exp, so it is put back.
    found = exp(-square) * fused(scaled, fused(-size, size, square), scaled)
    return pick(x < 0.0, 2.0 - found, found)  # type: ignore[no-any-return]


def _with_sign_of(x: Lanes, size: Lanes) -> Lanes:
    return size.intrinsic("copysign", x)


def erf(x: Lanes) -> Lanes:
    terms = [
        2 / math.sqrt(math.pi) * (-1) ** n / (math.factorial(n) * (2 * n + 1)) for n in range(13)
    ]
    near, far = (
        (lambda: (x * polynomial(x * x, terms),)),
        (lambda: (_with_sign_of(x, 1.0 - erfc(abs(x))),)),
    )
    return (abs(x) < 0.5).either(near, far)[0]  # type: ignore[no-any-return]


def _atan_ratio(square: Real) -> Real:
    return square.sqrt().atan() / square.sqrt()


def atan(x: Lanes) -> Lanes:
    t = pick(abs(x) > 1.0, 1.0 / abs(x), abs(x))
    found = t * polynomial(t * t, _fitted(_atan_ratio, 0, 22))
    return _with_sign_of(x, pick(abs(x) > 1.0, HALF_PI[0] - found, found))


def sinh(x: Lanes) -> Lanes:
    t = expm1(abs(x))
    return _with_sign_of(x, 0.5 * (t + t / (t + 1.0)))


def cosh(x: Lanes) -> Lanes:
    t = exp(abs(x))
    return 0.5 * t + 0.5 / t  # type: ignore[no-any-return]


def tanh(x: Lanes) -> Lanes:
    t = expm1(2.0 * clamped(abs(x), 0.0, 30.0))
    return _with_sign_of(x, t / (t + 2.0))


VECTOR_FORMS.update({f.__name__: f for f in (exp, log, erf, erfc, atan, sinh, cosh, tanh)})
VECTOR_FORMS["expm1"] = _or_series(expm1, [1 / math.factorial(n) for n in range(2, 10)], 1 / 16)
VECTOR_FORMS["log1p"] = _or_series(log1p, [(-1) ** (n + 1) / n for n in range(2, 10)], 1 / 64)
VECTOR_FORMS["sin"] = _circular("sin", by_quadrant)
VECTOR_FORMS["cos"] = _circular("cos", lambda k, *parts: by_quadrant(k + 1.0, *parts))
VECTOR_FORMS["tan"] = _circular("tan", lambda k, *x: by_quadrant(k, *x) / by_quadrant(k + 1.0, *x))
