"""Bound a formula on a box by a Taylor model: a polynomial, and a bound on what it leaves out.

All numbers are whole multiples of 2^-bits, and each rounding is added to the bound. The method is
that of Makino and Berz, "Taylor models and other validated functional inclusion methods" (2003).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextvars import Context
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate

from .algebra import Monomial, Polynomial, Rejected, require, spend
from .atoms import Application

# A monomial is a number in this base. Its lowest digit is its degree, and the others its powers.
_BASE = 64


@dataclass(frozen=True)
class Model:
    """Within `error` of the polynomial `terms`, in variables that run over [-1, 1]."""

    order: int
    bits: int
    terms: Mapping[int, int]
    error: int = 0

    def around(self, centre: Fraction | int, radius: Fraction | int = 0) -> Model:
        whole, rest = divmod(centre.numerator << self.bits, centre.denominator)
        error = -(-(radius.numerator << self.bits) // radius.denominator) + (rest > 0)
        return Model(self.order, self.bits, {0: whole}, error)

    @property
    def centre(self) -> Fraction:
        return Fraction(self.terms.get(0, 0), 2**self.bits)

    @property
    def size(self) -> Fraction:
        return Fraction(sum(map(abs, self.terms.values())) + self.error, 2**self.bits)

    @property
    def ends(self) -> tuple[Fraction, Fraction]:
        radius = self.size - abs(self.centre)
        return self.centre - radius, self.centre + radius

    def __add__(self, other: Model | Fraction | int) -> Model:
        other = other if isinstance(other, Model) else self.around(other)
        terms = {**self.terms, **{m: c + self.terms.get(m, 0) for m, c in other.terms.items()}}
        return Model(self.order, self.bits, terms, self.error + other.error)

    def __sub__(self, other: Model | Fraction | int) -> Model:
        return self + other * -1

    def __mul__(self, other: Model | Fraction | int) -> Model:
        if not isinstance(other, Model):
            above, below = other.numerator, other.denominator
            terms = {m: c * above // below for m, c in self.terms.items()}
            error = -(-self.error * abs(above) // below) + len(terms) * (below > 1)
            return Model(self.order, self.bits, terms, error)
        mine, theirs = (sum(map(abs, model.terms.values())) for model in (self, other))
        length = 1 + (mine + self.error + theirs + other.error).bit_length() // 512
        spend((8 + len(self.terms) * len(other.terms) // 8) * length**2)
        exact: dict[int, int] = {}
        for m, a in self.terms.items():
            for n, b in other.terms.items():
                exact[m + n] = exact.get(m + n, 0) + a * b
        terms = {m: c >> self.bits for m, c in exact.items() if m % _BASE <= self.order}
        lost = sum(abs(c) for m, c in exact.items() if m not in terms)
        lost += mine * other.error + self.error * (theirs + other.error)
        return Model(self.order, self.bits, terms, (lost >> self.bits) + 1 + len(terms))


def _series(h: Model, coefficient: Callable[[int], Fraction]) -> Model:
    """Coefficients never grow in size, so the rest after n terms is at most |a_n| r^n/(1 - r)."""
    r = h.size
    require(r < 1, "a box is too wide for a series")
    gain = max(1, r.denominator.bit_length() - r.numerator.bit_length() - 1)
    n = h.order + 1 if len(h.terms) > 1 else 2 + h.bits // gain
    total = h.around(0, abs(coefficient(n)) / (1 - r))
    for k in reversed(range(n)):
        total = total * h + coefficient(k)
    return total


def _is_small(u: Model) -> bool:
    """Enough so for a series to be quicker than halving."""
    return u.size <= Fraction(1, 2 if len(u.terms) > 1 else 256)


def _inverse_factorial(k: int) -> Fraction:
    return Fraction(1, math.factorial(k))


def _reciprocal(u: Model) -> Model:
    require(u.centre, "a divisor may be 0")
    return _series(u * (1 / u.centre) - 1, lambda k: Fraction((-1) ** k)) * (1 / u.centre)


def _sqrt(u: Model) -> Model:
    low, high = u.ends
    root = Fraction(math.isqrt(int(max(high, 0) * 4**u.bits)) + 1, 2**u.bits)
    if 8 * low <= high:
        return u.around(root / 2, root / 2)
    root = Fraction(math.isqrt(int(u.centre * 4**u.bits)), 2**u.bits)
    binomials = _series(
        u * root**-2 - 1, lambda k: Fraction(math.comb(2 * k, k), (1 - 2 * k)) / (-4) ** k
    )
    return binomials * root


def _exp(u: Model) -> Model:
    if u.ends[1] < -u.bits:
        return u.around(0, Fraction(1, 2**u.bits))
    require(u.size < 2**14, "an exponent is too large")
    if not _is_small(u):
        half = _exp(u * Fraction(1, 2))
        return half * half
    return _series(u, _inverse_factorial)


def _log(u: Model) -> Model:
    require(u.ends[0] > 0, "a logarithm may have no value")
    if abs(u.centre - 1) > Fraction(1, 4):
        return _log(_sqrt(u)) * 2
    return (u - 1) * _series(u - 1, lambda k: Fraction((-1) ** k, k + 1))


def _sin_cos(u: Model) -> tuple[Model, Model]:
    if not _is_small(u):
        sin, cos = _sin_cos(u * Fraction(1, 2))
        return sin * cos * 2, cos * cos - sin * sin
    square = u * u * -1
    sin = u * _series(square, lambda k: _inverse_factorial(2 * k + 1))
    return sin, _series(square, lambda k: _inverse_factorial(2 * k))


def _atan(u: Model) -> Model:
    if abs(u.centre) > Fraction(1, 4):
        return _atan(u * _reciprocal(_sqrt(u * u + 1) + 1)) * 2
    return u * _series(u * u * -1, lambda k: Fraction(1, 2 * k + 1))


def _erfc(u: Model) -> Model:
    """Taylor's series about the centre c, with Lagrange's remainder.

    Derivative k + 1 of erfc is -(-1)^k H_k(x) exp(-x^2) 2/sqrt(pi), for Hermite's polynomials.
    """
    c, h, n = u.centre, u - u.centre, u.order + 1
    scale = _reciprocal(_sqrt(_at("atan", Fraction(1), u.order, u.bits)))
    bell = _at("exp", -c * c, u.order, u.bits)
    if 3 * c * c > u.bits:
        # For c >= 0, 0 < erfc(c) <= exp(-c^2).
        value = u.around(2 * (c < 0), bell.size)
    else:
        # erf(c) is scale * bell times the sum of c (2c^2)^k/(2k + 1)!!.
        # From k = 2c^2 on each term is under half the last, so the rest is under twice its first.
        term, total, k, growth = u.around(c), u.around(0), 0, 2 * c * c
        while k < growth or abs(term.terms[0]) > 2:
            total, term, k = total + term, term * (growth / (2 * k + 3)), k + 1
            spend(10)
        value = u.around(1) - (total + u.around(0, 2 * term.size)) * scale * bell
    hermite, bounds = [Fraction(0), Fraction(1)], [Fraction(0), Fraction(1)]
    for k in range(n - 1):
        hermite.append(-2 * c * hermite[-1] - 2 * k * hermite[-2])
        bounds.append(2 * u.size * bounds[-1] + 2 * k * bounds[-2])
    total = u.around(0)
    for k in reversed(range(1, n)):
        total = (total + hermite[k] * _inverse_factorial(k)) * h
    peak = _at("exp", -(max(abs(c) - h.size, Fraction(0)) ** 2), u.order, u.bits).size
    rest = 2 * peak * bounds[n] * h.size**n * _inverse_factorial(n)
    return value - total * scale * bell + u.around(0, rest)


def _at(function: str, x: Fraction, order: int, bits: int) -> Model:
    """A function's value at a number. It costs the same whether or not it is remembered."""
    spend(bits * (4 + bits // 128) + x.numerator.bit_length())
    return Context().run(_value_at, function, x, order, bits)


@lru_cache(maxsize=4096)
def _value_at(function: str, x: Fraction, order: int, bits: int) -> Model:
    u = Model(order, bits, {}).around(x)
    if function in ("sin", "cos"):
        return _sin_cos(u)[function == "cos"]
    return {"exp": _exp, "log": _log, "atan": _atan}[function](u)


def _abs(u: Model) -> Model:
    low, high = u.ends
    return u if low >= 0 else u * -1 if high <= 0 else u.around(u.size / 2, u.size / 2)


def applied(function: str, arguments: list[Model], blank: Model) -> Model:
    """The addition theorems take the centre c apart from the small rest."""
    u = arguments[0] if arguments else blank.around(1)
    c = u.centre

    def at(name: str) -> Model:
        return _at(name, c, u.order, u.bits)

    match function:
        case "pi":
            return at("atan") * 4
        case "exp":
            return _exp(u) if u.ends[1] < -u.bits else at("exp") * _exp(u - c)
        case "log":
            return at("log") + _log(u * (1 / c))
        case "sin" | "cos":
            sin, cos = _sin_cos(u - c)
            first, second = (cos, sin) if function == "sin" else (sin * -1, cos)
            return at("sin") * first + at("cos") * second
        case "atan":
            require((u * c + 1).ends[0] > 0, "a box is too wide for atan")
            return at("atan") + _atan((u - c) * _reciprocal(u * c + 1))
        case "max" | "min":
            gap = _abs(u - arguments[1]) * (1 if function == "max" else -1)
            return (u + arguments[1] + gap) * Fraction(1, 2)
        case "reciprocal" | "sqrt" | "erfc" | "abs":
            return {"reciprocal": _reciprocal, "sqrt": _sqrt, "erfc": _erfc, "abs": _abs}[function](
                u
            )
    raise Rejected(f"{function} has no Taylor bound")


def exp_divided(points: list[Model]) -> Model:
    """The divided difference of exp at n + 1 points, which may coincide.

    About c it is exp(c) times the sum of h_k(points - c)/(n + k)!, for the complete symmetric
    polynomials h_k. Within r <= 1 of c, the terms from k on add up to under 3 r^k/k!.
    """
    if not (n := len(points) - 1):
        return applied("exp", points, points[0])
    first, *_, last = points = sorted(points, key=lambda x: x.centre)
    middle = (first + last) * Fraction(1, 2)
    near = [x - middle for x in points]
    if (r := Fraction(math.ceil(max(x.size for x in near) * 2**16), 2**16)) > 1:
        return (exp_divided(points[1:]) - exp_divided(points[:-1])) * _reciprocal(last - first)
    # Entry j is h_k of the first j + 1 points.
    sums, total, rest, k = [first.around(1)] * (n + 1), first.around(0), Fraction(3), 0
    while rest * 2**first.bits > 1:
        total, k = total + sums[-1] * _inverse_factorial(n + k), k + 1
        sums = list(accumulate(h * x for h, x in zip(sums, near, strict=True)))
        rest *= r / k
    return exp_divided([middle]) * (total + first.around(0, rest))


def zero(order: int, bits: int) -> Model:
    require(type(order) is type(bits) is int, "an order or precision is not whole")
    require(0 < order < _BASE // 2 and 32 <= bits <= 4096, "an order or precision is out of range")
    return Model(order, bits, {})


def variable(blank: Model, place: int, low: Fraction, high: Fraction) -> Model:
    """Each has its own place, from 1."""
    centre, radius = blank.around((low + high) / 2), blank.around((high - low) / 2)
    return centre + replace(radius, terms={1 + _BASE**place: radius.terms[0]})


def enclosure(
    polynomial: Polynomial,
    atoms: Mapping[str, Application],
    box: Mapping[str, tuple[Fraction, Fraction]],
    order: int,
    bits: int,
) -> tuple[Fraction, Fraction]:
    """Two numbers between which the polynomial stays, while the variables stay in the box."""
    blank, places = zero(order, bits), {name: k for k, name in enumerate(box, 1)}

    @cache
    def product(monomial: Monomial) -> Model:
        *others, (name, power) = monomial
        if others:
            return product(tuple(others)) * product(((name, power),))
        if power > 1:
            return product(((name, power // 2),)) * product(((name, power - power // 2),))
        if name not in box:
            function, arguments = atoms[name]
            return applied(function, [total(argument) for argument in arguments], blank)
        return variable(blank, places[name], *box[name])

    def total(p: Polynomial) -> Model:
        spend(8 * len(p.terms))
        parts = (product(m) * c if m else blank.around(c) for m, c in p.terms.items())
        return sum(parts, blank.around(0))

    return total(polynomial).ends
