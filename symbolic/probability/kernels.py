"""Write a formula as a sum of kernels in one variable, and integrate those that have closed forms.

SymPy's own integrator is never called: it may not return, and its answers cancel in a tail.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple

import sympy
from sympy import S, exp, oo

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import betainc, betaincc, erf_window, gammainc, gammaincc
from .cases import (
    NEGATIVE,
    NOT_NEGATIVE,
    POSITIVE,
    Above,
    Equal,
    If,
    signs,
    symbols_in,
)

_MAX_TERMS, _MAX_POWER = 400, 40


class Kernel(NamedTuple):
    """x^power (1 - x)^rest ratio^x exp(linear x + square x^2)."""

    power: Formula = S.Zero
    rest: Formula = S.Zero
    linear: Formula = S.Zero
    square: Formula = S.Zero
    ratio: Formula = S.One

    def times(self, other: Kernel) -> Kernel:
        sums = (a + b for a, b in zip(self[:4], other[:4], strict=True))
        return Kernel(*sums)._replace(ratio=self.ratio * other.ratio)

    @property
    def degree(self) -> int | None:
        """Its power, if that is a whole number from 0."""
        return int(self.power) if self.power.is_Integer and 0 <= self.power <= _MAX_POWER else None


Terms = dict[Kernel, Formula]


class NoFormError(Exception):
    pass


def kernels(formula: Formula, x: Formula) -> Terms:
    """Each kernel with its coefficient."""
    if x not in symbols_in(formula):
        return {Kernel(): formula}
    if formula == x:
        return {Kernel(S.One): S.One}
    if formula.is_Add:
        return _gathered([pair for part in formula.args for pair in kernels(part, x).items()])
    if formula.is_Mul:
        found = {Kernel(): S.One}
        for part in formula.args:
            found = _product(found, kernels(part, x))
        return found
    if type(formula).__name__ == "expm1":
        return kernels(exp(formula.args[0]) - 1, x)
    if type(formula).__name__ == "binomial_pmf" and x not in symbols_in(
        sympy.Tuple(*formula.args[:2])
    ):
        k, n, p = formula.args
        return kernels(sympy.binomial(n, k) * p**k * (1 - p) ** (n - k), x)
    if isinstance(formula, exp):
        powers = polynomial(formula.exp, x)
        if powers is None or max(powers, default=0) > 2:
            raise NoFormError
        c, b, a = (powers.get(k, S.Zero) for k in range(3))
        return {Kernel(linear=b, square=a): exp(c)}
    if formula.is_Pow:
        return _power(formula.base, formula.exp, x)
    raise NoFormError


def polynomial(formula: Formula, x: Formula) -> dict[int, Formula] | None:
    """Each power's coefficient, if it is a polynomial in x."""
    try:
        terms = kernels(formula, x)
    except NoFormError:
        return None
    if any(k.degree is None or k != Kernel(k.power) for k in terms):
        return None
    return {int(k.power): c for k, c in terms.items()}


def _gathered(pairs: list[tuple[Kernel, Formula]]) -> Terms:
    found = defaultdict(list)
    for kernel, coefficient in pairs:
        found[kernel].append(coefficient)
    if len(found) > _MAX_TERMS:
        raise NoFormError
    return {k: total for k, parts in found.items() if (total := sympy.Add(*parts)) != 0}


def _product(first: Terms, second: Terms) -> Terms:
    return _gathered([(j.times(k), a * b) for j, a in first.items() for k, b in second.items()])


def _power(base: Formula, exponent: Formula, x: Formula) -> Terms:
    if x not in symbols_in(base):
        powers = polynomial(exponent, x)
        if powers is None or max(powers, default=0) > 1:
            raise NoFormError
        slope, start = powers.get(1, S.Zero), powers.get(0, S.Zero)
        if signs(base) != POSITIVE and not (start.is_nonnegative and slope.is_positive):
            raise NoFormError
        return {Kernel(ratio=base**slope): base**start}
    if x in symbols_in(exponent):
        raise NoFormError
    terms = kernels(base, x)
    if len(terms) == 1:
        ((kernel, size),) = terms.items()
        # (c x)^p is c^p x^p only where x is not negative.
        if exponent.is_integer or kernel.power == 0 or signs(x) <= NOT_NEGATIVE:
            raised = Kernel(*(k * exponent for k in kernel[:4]))
            return {raised._replace(ratio=kernel.ratio**exponent): size**exponent}
    if exponent.is_Integer and 0 < exponent <= (_MAX_POWER if base != 1 - x else 4):
        found = terms
        for _ in range(int(exponent) - 1):
            found = _product(found, terms)
        return found
    if base == 1 - x:
        return {Kernel(rest=exponent): S.One}
    raise NoFormError


# Is told a condition for an integral to be finite, and the reason.
Exists = Callable[[Formula, str], None]


def integral(kernel: Kernel, low: Formula, high: Formula, exists: Exists) -> Formula:
    """From low to high, which is above it."""
    if signs(kernel.ratio) != POSITIVE:
        raise NoFormError
    power, rest, linear, square, _ = kernel
    linear += sympy.log(kernel.ratio)
    if rest != 0:
        if linear != 0 or square != 0:
            raise NoFormError
        return _beta(power + 1, rest + 1, low, high, exists)
    if square != 0:
        if kernel.degree is None:
            if linear != 0 or signs(low) - NOT_NEGATIVE:
                raise NoFormError
            # With u = x^2.
            return _gamma((power + 1) / 2, -square, low**2, high**2, exists) / 2
        return _gaussian(kernel.degree, -square, linear, low, high, exists)
    if linear == 0:
        return _monomial(power, low, high, exists)
    if kernel.degree is not None and (kernel.degree < 3 or low != 0 or signs(linear) != NEGATIVE):
        return _exponential(kernel.degree, linear, low, high, exists)
    if signs(low) - NOT_NEGATIVE:
        raise NoFormError
    return _gamma(power + 1, -linear, low, high, exists)


_GROWS = "What is averaged grows faster than the density falls."
_POLE = "What is averaged grows too fast near 0."


def _monomial(power: Formula, low: Formula, high: Formula, exists: Exists) -> Formula:
    shape = power + 1
    if low == -oo or high == oo:
        exists(Above(-shape), _GROWS)
    if not (power.is_integer and power.is_nonnegative):
        if signs(low) - NOT_NEGATIVE and signs(high) != NEGATIVE and power.is_Integer:
            exists(Above(low * high), _POLE)
        elif signs(low) != POSITIVE:
            exists(If(Equal(low), Above(shape), 1), _POLE)
    ends = [S.Zero if end in (0, oo, -oo) else end**shape for end in (low, high)]
    if {low, high} & {S.Zero, oo, -oo}:
        return (ends[1] - ends[0]) / shape if shape != 0 else S.Zero
    return If(Equal(shape), sympy.log(high / low), (ends[1] - ends[0]) / shape if shape != 0 else 0)


def _exponential(
    degree: int, slope: Formula, low: Formula, high: Formula, exists: Exists
) -> Formula:
    def primitive(x: Formula) -> Formula:
        if x in (oo, -oo):
            exists(Above(-slope if x == oo else slope), _GROWS)
            return S.Zero
        steps = (sympy.ff(degree, k) * x ** (degree - k) / (-slope) ** k for k in range(degree + 1))
        return exp(sympy.expand_mul(slope * x)) * sympy.Add(*steps) / slope

    found = primitive(high) - primitive(low)
    if low == -oo or high == oo:
        return found
    return If(Equal(slope), _monomial(S(degree), low, high, exists), found)


def _gamma(shape: Formula, rate: Formula, low: Formula, high: Formula, exists: Exists) -> Formula:
    if (signs(rate) != POSITIVE and high != oo) or (signs(shape) != POSITIVE and low != 0):
        raise NoFormError
    exists(Above(rate), _GROWS)
    exists(Above(shape), _POLE)
    if Above(shape) == 0 or Above(rate) == 0:
        return S.Zero
    if low == 0:
        share = S.One if high == oo else gammainc(shape, rate * high)
    else:
        share = gammaincc(shape, rate * low) - (0 if high == oo else gammaincc(shape, rate * high))
    return sympy.gamma(shape) * rate**-shape * share


def _beta(a: Formula, b: Formula, low: Formula, high: Formula, exists: Exists) -> Formula:
    is_whole = (low, high) == (0, 1)
    if not (is_whole or signs(a) == signs(b) == POSITIVE) or signs(low) - NOT_NEGATIVE:
        raise NoFormError
    if high != 1 and not (high.is_Number and high < 1) and S.One not in high.args[:1]:
        raise NoFormError
    exists(Above(a), _POLE)
    exists(Above(b), "What is averaged grows too fast near 1.")
    if Above(a) == 0 or Above(b) == 0:
        return S.Zero
    if low == 0:
        share = S.One if is_whole else betainc(a, b, high)
    else:
        share = betaincc(a, b, low) - (0 if high == 1 else betaincc(a, b, high))
    return sympy.beta(a, b) * share


def _gaussian(
    degree: int, a: Formula, b: Formula, low: Formula, high: Formula, exists: Exists
) -> Formula:
    """Of x^degree exp(b x - a x^2). By parts, 2a I_k = b I_(k-1) + (k-1) I_(k-2) - [x^(k-1) e]."""
    if signs(a) != POSITIVE and not (low == -oo or high == oo):
        raise NoFormError
    exists(Above(a), _GROWS)
    if Above(a) == 0:
        return S.Zero
    k, vertex = sympy.sqrt(a), b / (2 * a)
    if low == -oo and high == oo:
        share = S(2)
    elif low == -oo or high == oo:
        share = sympy.erfc(k * (low - vertex) if high == oo else k * (vertex - high))
    else:
        share = erf_window(k * ((low + high) / 2 - vertex), k * (high - low) / 2)
    found = [S.Zero, sympy.sqrt(sympy.pi) / (2 * k) * exp(b**2 / (4 * a)) * share]
    for n in range(degree):
        ends = [0 if x in (oo, -oo) else x**n * exp(b * x - a * x**2) for x in (low, high)]
        found.append((b * found[-1] + n * found[-2] + ends[0] - ends[1]) / (2 * a))
    return found[-1]
