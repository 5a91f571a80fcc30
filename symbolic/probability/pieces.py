"""The mean over one piece of a variable's range: a closed form, an integral or a series."""

from __future__ import annotations

from functools import partial
from itertools import permutations

import sympy
from sympy import S, exp, oo

from ..distributions import discrete
from ..sympy_bridge import Formula
from .cases import (
    NOT_NEGATIVE,
    POSITIVE,
    Delta,
    Extreme,
    IntegralOver,
    Over,
    SumOver,
    at_least,
    put,
    signs,
    symbols_in,
)
from .kernels import Kernel, NoFormError, integral, kernels, polynomial
from .laws import Known, Law
from .public_forms import text_of
from .solving import At
from .workings import NoRuleError, Workings, assuming

_MAX_INTEGRALS, _MAX_NESTED, _FEW_TERMS = 2, 4, 4


def cut_range(law: Law) -> tuple[Formula, Formula]:
    """Its support, with the low end exclusive."""
    low, high = law.support()
    return low - 1 if law.is_count else low, high


def mass(law: Law, k: Formula) -> Formula:
    """Within the support."""
    top = law.support()[1]
    return law.density(k) if top == oo else assuming(law.density(k), at_least(top - k))


def is_under_root(work: Workings, *formulas: Formula) -> bool:
    """Whether they hold a quantile's unknown. A term that diverges may then be 0 at the root."""
    others = symbols_in(sympy.Tuple(*formulas)) - work.laws.keys()
    return not work.can_need(sympy.Tuple(*others))


class Pieces:
    """Each runs from `low`, exclusive, to `high`. With `closed`, only a closed form will do."""

    def __init__(self, work: Workings, x: Formula, closed: bool) -> None:
        self._work, self._x, self._law, self._closed = work, x, work.laws[x], closed

    def _exists(self, condition: Formula, reason: str, is_open: bool) -> None:
        if not self._work.can_need(condition) or (is_open and condition == 0):
            raise NoFormError
        self._work.must_exist(condition, reason)

    def integral(self, f: Formula, low: Formula, high: Formula) -> Formula:
        x, work, (location, scale) = self._x, self._work, self._law.standard()
        f = _with_joined_powers(f)
        z = sympy.Dummy(
            "z", **{"positive" if signs(x) == POSITIVE and location == 0 else "real": True}
        )
        term = put(f, {x: location + scale * z}) * scale
        ends = [_standardised(end, location, scale) for end in (low, high)]
        exists = partial(self._exists, is_open=is_under_root(work, f, low, high))
        try:
            parts = [c * integral(k, ends[0], ends[1], exists) for k, c in kernels(term, z).items()]
        except NoFormError:
            if self._closed:
                raise
        else:
            work.note(f"The integral against the density of {x.name} has a closed form.")
            return sympy.Add(*parts)
        if (location, scale) == (0, 1) or (low != -oo and high != oo):
            z = sympy.Dummy(x.name if x.name.isidentifier() else "x", **self._law.assumptions())
            term, ends, change = put(f, {x: z}), [low, high], ""
            if on_circle := _by_angle(f, x, low, high):
                z, term, value = on_circle
                ends, change = [-sympy.pi / 2, sympy.pi / 2], f", with {x.name} = {text_of(value)}"
        else:
            change = f", with {x.name} = {text_of(location + scale * z)}"
        work.note(f"The integral against the density of {x.name} is left as it is{change}.")
        return left_over(IntegralOver, term, z, *ends)

    def sum(self, f: Formula, low: Formula, high: Formula) -> Formula:
        x, law, work = self._x, self._law, self._work
        if (count := high - low).is_Integer and count <= _FEW_TERMS:
            work.note(f"Sum over the values of {x.name}.")
            points = (low + k + 1 for k in range(count))
            return sympy.Add(*(put(f, {x: k}) * law.density(k) for k in points))
        try:
            found = self._generated(f, low, high)
        except NoFormError:
            if self._closed:
                raise
        else:
            work.note(f"The sum over {x.name} follows from its generating function.")
            return found
        work.note(f"The sum over the values of {x.name} is left as it is.")
        k = sympy.Dummy("k", **law.assumptions())
        return left_over(SumOver, put(f, {x: k}) * mass(law, k), k, low + 1, high)

    def _generated(self, f: Formula, low: Formula, high: Formula, by_tails: bool = True) -> Formula:
        x, factors = self._x, sympy.Mul.make_args(f)
        for series in (y for y in factors if isinstance(y, SumOver) and high == y.args[3] == oo):
            term, *limits = series.args
            if x in symbols_in(term) - symbols_in(limits[1]):
                # One series is then left, where a series of series could not be bounded.
                term *= sympy.Mul(*(y for y in factors if y is not series))
                # The terms' limits must cancel here, since no enclosure would show that they do.
                term = sympy.expand(self._generated(term, low, high, False), multinomial=False)
                return left_over(SumOver, sympy.factor_terms(term), *limits)
        return sympy.Add(
            *(c * self._tilted(k, low, high, by_tails) for k, c in kernels(f, x).items())
        )

    def _tilted(self, kernel: Kernel, low: Formula, high: Formula, by_tails: bool) -> Formula:
        """x (x - 1) ... (x - j + 1) z^x times a Poisson or binomial mass is another such mass."""
        law, z = self._law, kernel.ratio * exp(kernel.linear)
        if kernel.degree is None or kernel.rest != 0 or kernel.square != 0:
            raise NoFormError
        if not isinstance(law, Known):
            raise NoFormError
        if (low, high) != cut_range(law) and (signs(z) - NOT_NEGATIVE or not by_tails):
            # The whole sum less its first terms is elementary, and takes a negative ratio.
            if not (high == oo and low.is_Integer and low < _FEW_TERMS):
                raise NoFormError
            first = (S(k) ** kernel.degree * z**k * law.density(S(k)) for k in range(low + 1))
            return self._tilted(kernel, S.NegativeOne, high, True) - sympy.Add(*first)
        terms = []
        for j in range(kernel.degree + 1):
            if law.name == "poisson":
                (mean,) = law.keys
                size, tilted = (
                    (mean * z) ** j * exp(mean * (z - 1)),
                    Known((mean * z,), discrete.POISSON),
                )
            else:
                n, p = law.keys
                whole = sympy.factor_terms(1 + p * (z - 1))
                size = sympy.ff(n, j).expand(func=True) * (p * z) ** j * whole ** (n - j)
                tilted = Known((n - j, p * z / whole), discrete.BINOMIAL)
            ends = (-oo if low == -1 else low - j, oo if high == law.support()[1] else high - j)
            ways = sympy.functions.combinatorial.numbers.stirling(kernel.degree, j)
            terms.append(ways * size * tilted.between(*ends) if ways else S.Zero)
        return sympy.Add(*terms)


def _with_joined_powers(f: Formula) -> Formula:
    """a^n b^n as (a b)^n, where a divisor of a then cancels."""
    powers = [x for x in sympy.Mul.make_args(f) if x.is_Pow and not x.exp.is_negative]
    for a, b in permutations(powers, 2):
        cancels = any(1 / x in sympy.Mul.make_args(a.base) for x in sympy.Mul.make_args(b.base))
        if a.exp == b.exp and cancels:
            rest = (x for x in f.args if x not in (a, b))
            return sympy.Mul(*rest, (a.base * b.base) ** a.exp)
    return f


def _by_angle(f: Formula, x: Formula, low: Formula, high: Formula) -> tuple[Formula, ...] | None:
    """An angle, the integrand by it, and x. It makes the root of (x - low)(high - x) a cosine."""
    if low == -oo or high == oo:
        return None
    angle, roots = sympy.Dummy("theta", real=True), {}
    middle, half = (sympy.expand_mul(y / 2) for y in (low + high, high - low))
    for root in (y for y in f.atoms(sympy.Pow) if y.exp.is_Rational and y.exp.q == 2):
        powers = polynomial(root.base, x) or {}
        if max(powers, default=0) == 2 and all(
            sympy.expand(put(root.base, {x: y})) == 0 for y in (low, high)
        ):
            roots[root] = (sympy.sqrt(-powers[2]) * half * sympy.cos(angle)) ** root.exp.p
    value = middle + half * sympy.sin(angle)
    return (angle, put(f, roots | {x: value}) * half * sympy.cos(angle), value) if roots else None


def _standardised(end: Formula, location: Formula, scale: Formula) -> Formula:
    if isinstance(end, Extreme):
        return end.func(*(_standardised(part, location, scale) for part in end.args))
    return end if end in (oo, -oo) else (end - location) / scale


def left_over(
    kind: type[Over], term: Formula, variable: Formula, low: Formula, high: Formula
) -> Formula:
    if term.has(Delta, At):
        raise NoRuleError("its density cannot be solved for any one variable")
    factors = sympy.Mul.make_args(term)
    inside = sympy.Mul(*(x for x in factors if variable in symbols_in(x)))
    outside = sympy.Mul(*(x for x in factors if variable not in symbols_in(x)))
    found = kind(inside, variable, low, high)
    if _depth(found, IntegralOver) > _MAX_INTEGRALS or _depth(found, Over) > _MAX_NESTED:
        raise NoRuleError(
            f"it needs integrals over more than {_MAX_INTEGRALS} variables, or sums and integrals "
            f"over more than {_MAX_NESTED}"
        )
    return outside * found


def _depth(formula: Formula, kind: type[Over]) -> int:
    if not formula.has(kind):
        return 0
    return isinstance(formula, kind) + max(_depth(part, kind) for part in formula.args)
