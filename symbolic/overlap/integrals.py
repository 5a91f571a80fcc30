"""Integrals of piecewise sums of exp(quadratic), in forms that neither cancel nor overflow.

SymPy's own integrator gives differences of exponentials and of erf, which lose every digit in a
tail. Here an exponential is taken out at the end of its interval where it is largest.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cmp_to_key
from itertools import pairwise, product
from typing import NamedTuple

import sympy
from sympy import Piecewise, exp, oo, pi, sqrt
from sympy.codegen.cfunctions import expm1

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import erf_window, erfcx, exprel

X = sympy.Dummy("x", real=True)
# Above this exponent, the peak of a Gaussian is not taken out as a factor.
_HIGH_PEAK = 40


class Term(NamedTuple):
    """factor * exp(exponent), where only the exponent holds X."""

    factor: Formula
    exponent: Formula

    @property
    def formula(self) -> Formula:
        return self.factor * exp(self.exponent)


class Pieces(NamedTuple):
    """A function of X: one sum of terms before each of the rising `cuts`, and one after all."""

    cuts: tuple[Formula, ...]
    sums: tuple[tuple[Term, ...], ...]

    def shifted(self, distance: Formula) -> Pieces:
        sums = [[Term(f, e.subs(X, X - distance)) for f, e in terms] for terms in self.sums]
        return Pieces(tuple(cut + distance for cut in self.cuts), tuple(map(tuple, sums)))


def density_pieces(density: Formula) -> Pieces:
    """A density about 0 that is a factor times the exponential of a function of X or of |X|."""
    size = abs(X)
    sides = [density.subs(size, side) for side in (-X, X)] if density.has(size) else [density]
    parts = (side.as_independent(X) for side in sides)
    terms = tuple((Term(factor, peak.exp),) for factor, peak in parts)
    return Pieces((sympy.S.Zero,) * (len(terms) - 1), terms)


def window_pieces(density: Pieces, width: Formula) -> Pieces:
    """The probability of being within `width` of X, for a density with an exponential each side."""
    (left,), (right,) = density.sums
    centre = sympy.Dummy("centre", real=True)
    low, high = centre - width, centre + width
    tails = (_linear(left, -oo, low), _linear(right, high, oo))
    inside = [Term(sympy.S.One, sympy.S.Zero), *(Term(-f, e) for f, e in tails)]
    sums = [[_linear(left, low, high)], inside, [_linear(right, low, high)]]
    moved = [tuple(Term(f, e.subs(centre, X)) for f, e in terms) for terms in sums]
    return Pieces((-width, width), tuple(moved))


def product_integral(first: Pieces, second: Pieces) -> Formula:
    """Over the whole line. The symbols' assumptions must settle the order of the cuts."""
    parts = (
        integral(Term(f.factor * g.factor, f.exponent + g.exponent), low, high)
        for low, high, *sums in _intervals(first, second)
        for f, g in product(*sums)
    )
    return sympy.Add(*parts)


def _intervals(*functions: Pieces) -> Iterator[tuple[Formula, ...]]:
    cuts = [cut for function in functions for cut in function.cuts]
    cuts.sort(key=cmp_to_key(_order))
    for count, (low, high) in enumerate(pairwise([-oo, *cuts, oo])):
        passed = cuts[:count]
        yield low, high, *(f.sums[sum(cut in passed for cut in f.cuts)] for f in functions)


def _order(first: Formula, second: Formula) -> int:
    return _sign(first - second)


def _sign(formula: Formula) -> int:
    expanded = sympy.expand(formula)
    if not (expanded.is_nonnegative or expanded.is_nonpositive):
        raise ValueError(f"The sign of {formula} is not known.")
    return 1 if expanded.is_nonnegative else -1


def integral(term: Term, low: Formula, high: Formula) -> Formula:
    if term.exponent.diff(X, 2).is_zero:
        return _linear(term, low, high).formula
    return term.factor * _quadratic(term.exponent, low, high)


def _linear(term: Term, low: Formula, high: Formula) -> Term:
    slope = sympy.expand(term.exponent.diff(X))
    rises, length = _sign(slope) > 0, sympy.expand(high - low)
    rate = slope if rises else -slope
    if length == oo:
        area = 1 / rate
    elif rate.is_positive:
        area = -expm1(-rate * length) / rate
    else:
        area = length * exprel(-rate * length)
    return Term(
        sympy.factor_terms(term.factor * area),
        sympy.factor(term.exponent.subs(X, high if rises else low)),
    )


def _quadratic(exponent: Formula, low: Formula, high: Formula) -> Formula:
    """Complete the square: the exponent is peak - (k (X - vertex))^2."""
    k = sqrt(sympy.factor(-exponent.diff(X, 2) / 2))
    vertex = sympy.factor(exponent.diff(X).subs(X, 0) / (2 * k**2))
    peak = sympy.expand(exponent.subs(X, vertex))

    def beyond(end: Formula, side: int, scaled: bool) -> Formula:
        u = side * k * (end - vertex)
        return exp(exponent.subs(X, end)) * erfcx(u) if scaled else exp(peak) * sympy.erfc(u)

    if low == -oo and high == oo:
        area = 2 * exp(sympy.factor(peak))
    elif low == -oo or high == oo:
        end, side = (low, 1) if high == oo else (high, -1)
        area = beyond(end, side, False)
        if peak != 0:
            area = Piecewise((beyond(end, side, True), side * (end - vertex) > 0), (area, True))
    else:
        area = exp(peak) * erf_window(k * ((low + high) / 2 - vertex), k * (high - low) / 2)
        if peak != 0:
            near, far, side = (low, high, 1) if _sign(vertex) < 0 else (high, low, -1)
            apart = beyond(near, side, True) - beyond(far, side, True)
            area = Piecewise((apart, peak > _HIGH_PEAK), (area, True))
    return sqrt(pi) / (2 * k) * area
