"""Power series whose coefficients are balls: they hold those about each point of a range."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import arb, arb_series

from .balls import Real

TERMS = 10

Series = Any


def either(one: Series, other: Series) -> Series:
    terms = min(one.prec, other.prec)
    return arb_series([one[k].union(other[k]) for k in range(terms)], prec=terms)


def constant(value: Real) -> Series:
    return arb_series([value], prec=TERMS)


def nothing() -> Series:
    return arb_series([arb("nan")] * TERMS, prec=TERMS)


def square(a: Series) -> Series:
    """The product of two wide balls would reach below zero."""
    least, most = a[0].abs_lower(), a[0].abs_upper()
    return starting_at((least * least).union(most * most), a * a) if most.is_finite() else nothing()


def inverse(a: Series) -> Series:
    return a.inv() if a[0] > 0 or a[0] < 0 else nothing()


def chosen(test: Series, positive: Series, otherwise: Series) -> Series:
    if test[0] > 0:
        return positive
    # A test that is exactly zero over a whole ball stays zero.
    return otherwise if test[0] < 0 or test.length() == 0 else nothing()


def of_positive(function: Callable[[Series], Series]) -> Callable[[Series], Series]:
    return lambda a: function(a) if a[0] > 0 else nothing()


def starting_at(first: Real, series: Series) -> Series:
    return arb_series([first, *series.coeffs()[1:]], prec=series.prec)


def composed(expand: Callable[[Real], Series]) -> Callable[[Series], Series]:
    """For a function whose every derivative is monotonic, given its series at an exact point."""

    def rule(a: Series) -> Series:
        if not a[0].is_finite():
            return nothing()
        outer = either(expand(a[0].lower()), expand(a[0].upper()))
        return outer(starting_at(arb(0), a)) if a.length() > 1 else constant(outer[0])

    return rule


log = of_positive(arb_series.log)
