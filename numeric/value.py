"""A number whose every printed digit is right, with the enclosure that shows it."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from flint import arb, ctx

from ..symbolic.balls import Real, as_fraction, is_exact
from .rounding import ends, rounded

_Binary = tuple[int, int]


@dataclass(frozen=True, repr=False)
class Value:
    """The true number lies in [lower, upper], and `str()` gives it rounded to `digits` digits.

    `value`, `lower` and `upper` are mpmath numbers that carry their full precision. `exact` is
    the number itself where it was found as a rational. Where the number cannot be told from zero,
    `is_zero_enclosure` is true, and `value` is 0.
    """

    digits: int
    exact: Fraction | None
    is_zero_enclosure: bool
    _binary: tuple[_Binary, _Binary, _Binary]
    _decimal: tuple[str, str, str]

    @classmethod
    def of(cls, number: Real, digits: int) -> Value:
        """From a rational, or a ball that is narrow enough or else holds zero."""
        low, high = ends(number)
        around_zero = not is_exact(number) and bool(low <= 0 <= high)
        with ctx.workprec(4 * digits + 64):
            ball = arb(number)
        middle = arb(0) if around_zero else ball.mid()
        bound_digits = 2 if around_zero else digits
        return cls(
            digits,
            as_fraction(number) if is_exact(number) else None,
            around_zero,
            (_binary(middle), *map(_binary, ends(ball))),  # type: ignore[arg-type]
            (
                str(rounded(number if is_exact(number) else middle, digits, "nearest")),
                str(rounded(low, bound_digits, "down")),
                str(rounded(high, bound_digits, "up")),
            ),
        )

    @property
    def value(self) -> Any:
        return _mpf(self._binary[0])

    @property
    def lower(self) -> Any:
        return _mpf(self._binary[1])

    @property
    def upper(self) -> Any:
        return _mpf(self._binary[2])

    def as_json(self) -> dict[str, str]:
        """Decimal strings; the bounds are rounded outwards."""
        return dict(zip(("value", "lower", "upper"), self._decimal, strict=True))

    def __str__(self) -> str:
        value, lower, upper = self._decimal
        return f"0 (within [{lower}, {upper}])" if self.is_zero_enclosure else value

    def __repr__(self) -> str:
        return f"Value({self})"

    def __float__(self) -> float:
        return float(self.value)

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        return self.value


def _binary(point: Real) -> _Binary:
    mantissa, exponent = point.man_exp()
    return int(mantissa), int(exponent)


def _mpf(binary: _Binary) -> Any:
    import mpmath

    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*binary))
