"""A number whose every printed digit is right, with the enclosure that shows it."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

from flint import arb

from ...symbolic.arithmetic.balls import Real, as_fraction, is_exact
from ...symbolic.base.caching import cached_property
from ...symbolic.base.precision import working_precision
from .rounding import ends, rounded

_Binary = tuple[int, int]


class Value:
    """The true number lies in [lower, upper], and `str()` gives it rounded to `digits` digits.

    `value`, `lower` and `upper` are mpmath numbers that carry their full precision. `exact` is
    the number itself where it was found as a rational. Where the number cannot be told from zero,
    `is_zero_enclosure` is true, and `value` is 0.
    """

    _number: Real
    digits: int

    @classmethod
    def of(cls, number: Real, digits: int) -> Value:
        """From a rational, or a ball that is narrow enough or else holds zero."""
        value = cls()
        is_zero = not is_exact(number) and number.is_zero()
        value._number, value.digits = number.fmpq() if is_zero else number, digits
        return value

    @cached_property
    def exact(self) -> Fraction | None:
        return as_fraction(self._number) if is_exact(self._number) else None

    @cached_property
    def is_zero_enclosure(self) -> bool:
        return not is_exact(self._number) and bool(self._number.contains(arb(0)))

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
        return dict(zip(("value", "lower", "upper"), (self._text, *self._bounds), strict=True))

    @cached_property
    def _binary(self) -> list[_Binary]:
        with working_precision(4 * self.digits + 64):
            ball = arb(self._number)
        points = (arb(0) if self.is_zero_enclosure else ball.mid(), *ends(ball))
        return [(int(m), int(e)) for m, e in (point.man_exp() for point in points)]

    @cached_property
    def _text(self) -> str:
        middle = self._number if is_exact(self._number) else self._number.mid()
        return "0" if self.is_zero_enclosure else str(rounded(middle, self.digits, "nearest"))

    @cached_property
    def _bounds(self) -> tuple[str, str]:
        (low, high), digits = ends(self._number), 2 if self.is_zero_enclosure else self.digits
        return str(rounded(low, digits, "down")), str(rounded(high, digits, "up"))

    def __getstate__(self) -> dict[str, Any]:
        # A ball does not pickle, so all that is read from it is worked out first.
        names = ("digits", "exact", "is_zero_enclosure", "_binary", "_text", "_bounds")
        return {name: getattr(self, name) for name in names}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Value) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self._text)

    def __str__(self) -> str:
        return "0 (within [{}, {}])".format(*self._bounds) if self.is_zero_enclosure else self._text

    def __repr__(self) -> str:
        return f"Value({self})"

    def __float__(self) -> float:
        return float(self.value)

    def _mpmath_(self, precision: int, rounding: str) -> Any:
        return self.value


def _mpf(binary: _Binary) -> Any:
    import mpmath

    return mpmath.mp.make_mpf(mpmath.libmp.from_man_exp(*binary))
