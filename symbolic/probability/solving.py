"""Solve a condition for one variable, by undoing one function at a time.

The result is made of `Past` and `At` for that variable, and of conditions that are simpler than the
one given. A branch of an If is used only where its test holds, so a root is never taken of a
negative number.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, NamedTuple

import sympy
from sympy import S, oo

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import sympy_function
from .cases import (
    NOT_NEGATIVE,
    POSITIVE,
    Above,
    Absolute,
    All,
    Any_,
    Condition,
    Delta,
    Equal,
    If,
    Not,
    Own,
    as_condition,
    at_least,
    put,
    signs,
    symbols_in,
)
from .kernels import polynomial

Relation = Literal[">", ">=", "delta"]
IsPositive = Callable[[Formula], bool]


class Past(Condition):
    """Past(x, cut): x > cut. The cut of a count is a whole number."""


class At(Own):
    """At(x, root): Dirac's delta of x - root."""


class UnsolvedError(Exception):
    pass


class _Inverse(NamedTuple):
    """Of a rising function whose values fill the open range from `low` to `high`."""

    function: str | Callable[[Formula], Formula]
    low: Formula = -oo
    high: Formula = oo


_INVERSES = {
    "exp": _Inverse("log", S.Zero),
    "expm1": _Inverse("log1p", S.NegativeOne),
    "log": _Inverse("exp"),
    "log1p": _Inverse("expm1"),
    "log10": _Inverse(lambda t: 10**t),
    "sinh": _Inverse("asinh"),
    "asinh": _Inverse("sinh"),
    "atanh": _Inverse("tanh"),
    "tanh": _Inverse("atanh", S.NegativeOne, S.One),
    "erf": _Inverse("erfinv", S.NegativeOne, S.One),
    "atan": _Inverse("tan", -sympy.pi / 2, sympy.pi / 2),
}


def solved(test: Formula, x: Formula, is_count: bool, is_positive: IsPositive) -> Formula:
    """For an Above, an Equal or a Delta of a formula that has no cases in x."""
    (g,) = test.args
    is_stepped = is_count or g.has(sympy.floor, sympy.ceiling)
    solver = _Solver(x, is_count, is_stepped, is_positive)
    if isinstance(test, Above):
        return solver.exceeds(g, S.Zero, ">")
    if isinstance(test, Delta):
        if is_count:
            raise UnsolvedError
        return solver.exceeds(g, S.Zero, "delta") / Absolute(_slope(g, x))
    # A continuous variable meets a root almost never, unless the formula is constant.
    if not is_stepped and (powers := polynomial(g, x)) is not None:
        return All(*map(Equal, powers.values()))
    return All(solver.exceeds(g, S.Zero, ">="), Not(solver.exceeds(g, S.Zero, ">")))


def _slope(g: Formula, x: Formula) -> Formula:
    """Up to its sign. An Absolute in g is the only part that holds x."""
    for size in (y for y in g.atoms(Absolute) if x in symbols_in(y)):
        u = sympy.Dummy(real=True)
        return put(_slope(put(g, {size: u}), u), {u: size}) * _slope(size.args[0], x)
    found = g.diff(x)
    if found.has(sympy.Derivative):
        raise UnsolvedError
    return found


class _Solver:
    def __init__(
        self, x: Formula, is_count: bool, is_stepped: bool, is_positive: IsPositive
    ) -> None:
        self._x, self._is_count, self._is_stepped = x, is_count, is_stepped
        self._is_positive = is_positive

    def exceeds(self, h: Formula, t: Formula, how: Relation) -> Formula:
        """h > t or h >= t; or, for a delta, the sum of At over the roots of h = t."""
        x = self._x
        if x not in symbols_in(h):
            if how == "delta":
                raise UnsolvedError
            return Above(h - t) if how == ">" else at_least(h - t)
        if h == x:
            if how == "delta" or not self._is_count:
                return (At if how == "delta" else Past)(x, t)
            return Past(x, sympy.floor(t) if how == ">" else sympy.ceiling(t) - 1)
        if h.is_Add or h.is_Mul:
            free = h.func(*(part for part in h.args if x not in symbols_in(part)))
            rest = h.func(*(part for part in h.args if x in symbols_in(part)))
            if rest == h:
                return self._mixed(h, t, how)
            return (
                self.exceeds(rest, t - free, how) if h.is_Add else self._scaled(free, rest, t, how)
            )
        if h.is_Pow:
            return self._power(h.base, h.exp, t, how)
        return self._function(type(h).__name__, h, t, how)

    def _under(self, h: Formula, t: Formula, how: Relation) -> Formula:
        if how == "delta":
            return self.exceeds(h, t, how)
        return Not(self.exceeds(h, t, ">=" if how == ">" else ">"))

    def _choice(
        self,
        test: Formula,
        holds: Callable[[], Formula],
        fails: Callable[[], Formula],
        how: Relation,
    ) -> Formula:
        if test.is_Number:
            return holds() if test != 0 else fails()
        found = If(test, holds(), fails())
        return found if how == "delta" else as_condition(found)

    def _scaled(self, a: Formula, h: Formula, t: Formula, how: Relation) -> Formula:
        """a h against t."""

        def unless_positive() -> Formula:
            level = Delta(t) if how == "delta" else self.exceeds(S.Zero, t, how)
            if signs(a) <= NOT_NEGATIVE:
                return level
            under = lambda: self._under(h, _over(t, a), how)  # noqa: E731
            return self._choice(Above(-a), under, lambda: level, how)

        return self._choice(
            Above(a), lambda: self.exceeds(h, _over(t, a), how), unless_positive, how
        )

    def _unless_low(self, t: Formula, how: Relation, rule: Callable[[], Formula]) -> Formula:
        """For what is never negative, and 0 almost never unless it moves in steps."""
        test = at_least(t) if self._is_stepped and how == ">" else Above(t)
        return self._choice(test, rule, lambda: S(int(how != "delta")), how)

    def _outside(self, h: Formula, reach: Formula, how: Relation) -> Formula:
        sides = self.exceeds(h, reach, how), self._under(h, -reach, how)
        return sympy.Add(*sides) if how == "delta" else Any_(*sides)

    def _power(self, base: Formula, p: Formula, t: Formula, how: Relation) -> Formula:
        if self._x in symbols_in(p):
            if not self._is_positive(base):
                raise UnsolvedError
            return self._unless_zero(base, p, t, how)
        if p.is_even and p.is_positive:
            return self._unless_low(t, how, lambda: self._outside(base, t ** (1 / p), how))
        if p.is_odd and p.is_positive:
            root = If(Above(t), Absolute(t) ** (1 / p), -(Absolute(t) ** (1 / p)))
            return self.exceeds(base, root, how)
        if p.is_integer and p.is_negative:
            return self._quotient(S.One, base**-p, t, how)
        if not (signs(base) <= NOT_NEGATIVE or p.is_integer is False):
            raise UnsolvedError
        if signs(p) == POSITIVE:
            rule = lambda: self._unless_low(t, how, lambda: self.exceeds(base, t ** (1 / p), how))  # noqa: E731
            return self._where(at_least(base), rule, how)
        if self._is_stepped and signs(base) != POSITIVE:
            raise UnsolvedError
        return self._where(Above(base), lambda: self._unless_zero(base, p, t, how), how)

    def _where(self, domain: Formula, rule: Callable[[], Formula], how: Relation) -> Formula:
        """Outside a function's domain, the condition neither holds nor fails."""
        return self._choice(domain, rule, lambda: S.NaN, how)

    def _unless_zero(self, base: Formula, p: Formula, t: Formula, how: Relation) -> Formula:
        """A power of a positive base, by its logarithm."""
        by_logarithm = lambda: self.exceeds(p * sympy.log(base), sympy.log(t), how)  # noqa: E731
        return self._choice(Above(t), by_logarithm, lambda: S(int(how != "delta")), how)

    def _function(self, name: str, h: Formula, t: Formula, how: Relation) -> Formula:
        if name == "erfc":
            inner = lambda: self._under(h.args[0], sympy_function("erfcinv")(t), how)  # noqa: E731
            return self._within(t, S.Zero, S(2), inner, how)
        if isinstance(h, Absolute):
            return self._unless_low(t, how, lambda: self._outside(h.args[0], t, how))
        if name in ("floor", "ceiling") and how != "delta":
            least = sympy.floor(t) + 1 if how == ">" else sympy.ceiling(t)
            if name == "floor":
                return self.exceeds(h.args[0], least, ">=")
            return self.exceeds(h.args[0], least - 1, ">")
        if name not in _INVERSES:
            raise UnsolvedError
        inverse, low, high = _INVERSES[name]
        undo = sympy_function(inverse) if isinstance(inverse, str) else inverse
        u = h.args[0]
        domain = {
            "log": Above(u),
            "log10": Above(u),
            "log1p": Above(1 + u),
            "atanh": Above(1 - u**2),
        }
        return self._where(
            domain.get(name, S.One),
            lambda: self._within(t, low, high, lambda: self.exceeds(u, undo(t), how), how),
            how,
        )

    def _within(
        self, t: Formula, low: Formula, high: Formula, rule: Callable[[], Formula], how: Relation
    ) -> Formula:
        def under_high() -> Formula:
            return (
                rule() if high == oo else self._choice(Above(high - t), rule, lambda: S.Zero, how)
            )

        if low == -oo:
            return under_high()
        return self._choice(Above(t - low), under_high, lambda: S(int(how != "delta")), how)

    def _quotient(self, above: Formula, below: Formula, t: Formula, how: Relation) -> Formula:
        cleared = sympy.expand_mul(above - t * below)
        if self._x not in symbols_in(cleared) and how == "delta":
            return S.Zero
        return self._choice(
            Above(below),
            lambda: self.exceeds(cleared, S.Zero, how),
            lambda: self._under(cleared, S.Zero, how),
            how,
        )

    def _mixed(self, h: Formula, t: Formula, how: Relation) -> Formula:
        """A sum or a product with the variable in several parts."""
        x = self._x
        for inner in _whole_parts(h, x):
            u = sympy.Dummy(real=True)
            outer = put(h, {inner: u})
            powers = None if x in symbols_in(outer) else polynomial(outer, u)
            if powers is not None and max(powers, default=0) <= 2:
                a, b, c = (powers.get(k, S.Zero) for k in (2, 1, 0))
                return self._quadratic(inner, a, b, c, t, how)
        above, below = sympy.together(h).as_numer_denom()
        if x not in symbols_in(above / below):
            return self.exceeds(above / below, t, how)
        if x in symbols_in(below) and not any(below.has(f) for f in (sympy.exp,)):
            return self._quotient(above, below, t, how)
        joined = sympy.powsimp(h, combine="exp")
        if joined != h:
            return self.exceeds(joined, t, how)
        raise UnsolvedError

    def _quadratic(
        self, u: Formula, a: Formula, b: Formula, c: Formula, t: Formula, how: Relation
    ) -> Formula:
        def square() -> Formula:
            shift, level = b / (2 * a), sympy.expand_mul((t - c) / a + (b / (2 * a)) ** 2)

            def outside(how: Relation) -> Formula:
                return self._unless_low(
                    level, how, lambda: self._outside(u + shift, sympy.sqrt(level), how)
                )

            if how == "delta":
                return outside(how)
            return self._choice(
                Above(a),
                lambda: outside(how),
                lambda: Not(outside(">=" if how == ">" else ">")),
                how,
            )

        return self._choice(Equal(a), lambda: self._scaled(b, u, t - c, how), square, how)


def _over(t: Formula, a: Formula) -> Formula:
    return t / a if not a.is_Number else sympy.Add(*(x / a for x in sympy.Add.make_args(t)))


def _whole_parts(h: Formula, x: Formula) -> list[Formula]:
    """What h may be a polynomial in."""
    inner = (f for f in h.atoms(sympy.Function, sympy.Pow) if x in symbols_in(f))
    return [x, *sorted((f for f in inner if not (f.is_Pow and f.exp.is_Integer)), key=str)]
