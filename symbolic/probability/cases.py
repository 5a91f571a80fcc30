"""Conditions and choices as SymPy functions that stay as they are built, and what signs they have.

SymPy's own relations and Piecewise rewrite themselves, slowly, whenever they are made. These only
drop what is settled. A Condition is 1 or 0, so it is also a factor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache
from itertools import product
from typing import Any

import sympy
from sympy import S

from ..sympy_bridge import Formula

Signs = frozenset[int]
ANY, POSITIVE, NEGATIVE = frozenset((-1, 0, 1)), frozenset((1,)), frozenset((-1,))
NOT_NEGATIVE, NOT_POSITIVE = frozenset((0, 1)), frozenset((-1, 0))

_ABOVE_ZERO = ("exp", "erfc", "erfcx", "cosh", "exprel")
_FROM_ZERO = ("gammainc", "gammaincc", "betainc", "betaincc", "binomial_pmf", "binomial_tail")
_RISING = ("exp", "log", "log10", "expm1", "log1p", "erf", "sinh", "tanh", "atan", "asinh")
_SIGN_KEEPING = ("expm1", "log1p", "erf", "sinh", "tanh", "atan", "asinh", "sign")


class Own(sympy.Function):  # type: ignore[misc]
    is_real = True

    def _eval_evalf(self, prec: int) -> None:
        return None


class Condition(Own):
    is_integer = is_nonnegative = True

    def _eval_power(self, exponent: Formula) -> Formula:
        return self if exponent.is_positive else None


class Above(Condition):
    """g > 0."""

    @classmethod
    def eval(cls, g: Formula) -> Formula:
        if _lacks_value(g):
            return S.NaN
        if (known := signs(g)) == POSITIVE or known <= NOT_POSITIVE:
            return S(int(known == POSITIVE))
        if isinstance(g, Condition):
            return g
        if isinstance(g, Absolute | sympy.Abs) or (
            g.is_Pow and g.exp.is_even and g.exp.is_positive
        ):
            return Not(Equal(g.args[0]))
        if isinstance(g, Largest) or (g.is_Mul and len(g.args) == 2 and _is_negated_least(g)):
            return Any_(
                *map(cls, g.args if isinstance(g, Largest) else [-x for x in g.args[1].args])
            )
        bare = _without_positive_factors(g)
        return None if bare == g else cls(bare)


class Equal(Condition):
    """g == 0."""

    @classmethod
    def eval(cls, g: Formula) -> Formula:
        if _lacks_value(g):
            return S.NaN
        if 0 not in (known := signs(g)) or known == {0}:
            return S(int(known == {0}))
        if isinstance(g, Condition):
            return Not(g)
        bare = _without_positive_factors(-g if g.could_extract_minus_sign() else g)
        return None if bare == g else cls(bare)


class Not(Condition):
    @classmethod
    def eval(cls, part: Formula) -> Formula:
        return 1 - part if part.is_Number else part.args[0] if isinstance(part, Not) else None


class Joined(Condition):
    decisive: int

    @classmethod
    def eval(cls, *parts: Formula) -> Formula:
        flat = {x for part in parts for x in (part.args if isinstance(part, cls) else [part])}
        flat.discard(S(1 - cls.decisive))
        if S(cls.decisive) in flat or any(isinstance(x, Not) and x.args[0] in flat for x in flat):
            return S(cls.decisive)
        if len(flat) < 2:
            return flat.pop() if flat else S(1 - cls.decisive)
        ordered = tuple(sorted(flat, key=order_key))
        return None if ordered == parts else cls(*ordered, evaluate=False)


class All(Joined):
    decisive = 0


class Any_(Joined):
    decisive = 1


class If(Own):
    """A branch need have a value only where it is taken."""

    @classmethod
    def eval(cls, test: Formula, holds: Formula, fails: Formula) -> Formula:
        if test is S.NaN:
            return test
        if test.is_Number or holds == fails:
            return holds if test != 0 else fails
        if isinstance(test, Not):
            return cls(test.args[0], fails, holds)
        if (holds, fails) in ((1, 0), (0, 1)):
            return test if holds == 1 else Not(test)
        return None


class Absolute(Own):
    is_nonnegative = True

    @classmethod
    def eval(cls, x: Formula) -> Formula:
        if signs(x) <= NOT_NEGATIVE or signs(x) <= NOT_POSITIVE:
            return x if signs(x) <= NOT_NEGATIVE else -x
        if x.is_Mul and any(signs(factor) != ANY for factor in x.args):
            return sympy.Mul(*map(cls, x.args))
        return cls(-x) if x.could_extract_minus_sign() else None

    def _eval_power(self, exponent: Formula) -> Formula:
        return self.args[0] ** exponent if exponent.is_even else None


class Extreme(Own):
    direction: int

    @classmethod
    def eval(cls, *parts: Formula) -> Formula:
        flat = {x for part in parts for x in (part.args if isinstance(part, cls) else [part])}
        if any(map(_lacks_value, flat)):
            return S.NaN
        kept = sorted(flat, key=order_key)
        for x in list(kept) if len(kept) < 12 else ():
            if any(signs(cls.direction * (y - x)) <= NOT_NEGATIVE for y in kept if y is not x):
                kept.remove(x)
        if len(kept) == 1:
            return kept[0]
        return None if tuple(kept) == parts else cls(*kept, evaluate=False)


class Largest(Extreme):
    direction = 1


class Smallest(Extreme):
    direction = -1


class Delta(Own):
    """Dirac's delta of g: its mean is the density of g at 0."""

    is_nonnegative = True

    @classmethod
    def eval(cls, g: Formula) -> Formula:
        return S.NaN if _lacks_value(g) else S.Zero if 0 not in signs(g) else None


class Over(sympy.Expr):  # type: ignore[misc]
    """Over(term, variable, low, high). Unlike SymPy's, it is never worked out to find its sign."""

    is_real = is_commutative = True
    word: str

    @property
    def free_symbols(self) -> set[Formula]:
        term, variable, *ends = self.args
        return set((symbols_in(term) - {variable}).union(*map(symbols_in, ends)))


class SumOver(Over):
    word = "sum"


class ProductOver(Over):
    word = "product"


class IntegralOver(Over):
    word = "integral"


class RootOver(Over):
    word = "root"


def at_least(g: Formula) -> Formula:
    """g >= 0."""
    return Not(Above(-g))


def as_condition(number: Formula) -> Formula:
    """A number holds unless it is 0."""
    return number if isinstance(number, Condition) else Not(Equal(number))


def _lacks_value(g: Formula) -> bool:
    """SymPy keeps a division by 0, or the logarithm of 0, as complex infinity."""
    factors = (x for term in sympy.Add.make_args(g) for x in sympy.Mul.make_args(term))
    return g is S.NaN or any(x is S.ComplexInfinity for x in factors)


def _is_negated_least(g: Formula) -> bool:
    return bool(g.args[0] == -1 and isinstance(g.args[1], Smallest))


def _without_positive_factors(g: Formula) -> Formula:
    if g.is_Add:
        return g.primitive()[1]
    factors = (x for x in sympy.Mul.make_args(g) if signs(x) != POSITIVE)
    return sympy.Mul(*(S.NegativeOne if signs(x) == NEGATIVE else x for x in factors))


@lru_cache(1 << 16)
def order_key(formula: Formula) -> tuple[Any, ...]:
    """The same in every run, and quicker than SymPy's."""
    if formula.is_Atom:
        return (0, len(text := getattr(formula, "name", None) or str(formula)), text, ())
    return (1, 0, type(formula).__name__, tuple(map(order_key, formula.args)))


@lru_cache(1 << 16)
def symbols_in(formula: Formula) -> frozenset[Formula]:
    """The free ones."""
    if formula.is_Symbol or isinstance(formula, Over):
        return frozenset(formula.free_symbols)
    return frozenset().union(*map(symbols_in, formula.args))


@lru_cache(1 << 16)
def size_of(formula: Formula) -> int:
    """Its nodes, when it is written out."""
    return 1 + sum(map(size_of, formula.args))


@lru_cache(1 << 16)
def signs(formula: Formula) -> Signs:
    """Those that it may have, wherever it has a value."""
    if formula.is_Atom:
        can_be = (formula.is_extended_negative, formula.is_zero, formula.is_extended_positive)
        return (
            frozenset(s for s, x in zip((-1, 0, 1), can_be, strict=True) if x is not False) or ANY
        )
    found = _signs_from_parts(formula, [signs(x) for x in formula.args])
    if len(found) > 1 and not symbols_in(formula) and not formula.has(Own, Over):
        return POSITIVE if formula.is_positive else NEGATIVE if formula.is_negative else found
    return found


def _signs_from_parts(formula: Formula, parts: list[Signs]) -> Signs:
    name = type(formula).__name__
    if formula.is_Add or formula.is_Mul or isinstance(formula, Extreme):
        found = parts[0]
        for part in parts[1:]:
            pairs = list(product(found, part))
            if formula.is_Add and any(a * b < 0 for a, b in pairs):
                return ANY
            rule: dict[str, Any] = {
                "Add": lambda a, b: a or b,
                "Mul": lambda a, b: a * b,
                "Largest": max,
            }
            found = frozenset(rule.get(name, min)(a, b) for a, b in pairs)
        return found
    if formula.is_Pow:
        base, exponent = parts[0], formula.exp
        if exponent.is_odd:
            return base - {0} or base if exponent.is_negative else base
        if (
            base == POSITIVE
            or exponent.is_even
            or base <= NOT_NEGATIVE
            or exponent.is_integer is False
        ):
            return POSITIVE if 0 not in base or exponent.is_negative else NOT_NEGATIVE
        return ANY
    if isinstance(formula, If):
        return parts[1] | parts[2]
    if isinstance(formula, Condition | Absolute | sympy.Abs | Delta) or name in _FROM_ZERO:
        return NOT_NEGATIVE
    if name in _ABOVE_ZERO or (name in ("gamma", "beta") and all(x == POSITIVE for x in parts)):
        return POSITIVE
    if name in ("floor", "ceiling"):
        return parts[0] | {0}
    return parts[0] if name in _SIGN_KEEPING else ANY


def trend(formula: Formula, x: Formula) -> int:
    """1 if it surely rises with x, -1 if it surely falls, and otherwise 0."""
    if formula == x:
        return 1
    moving = [part for part in formula.args if x in symbols_in(part)]
    if formula.is_Add:
        own = {trend(part, x) for part in moving}
        return own.pop() if len(own) == 1 else 0
    if len(moving) != 1:
        return 0
    if formula.is_Mul or (
        formula.is_Pow and signs(formula.base) == POSITIVE and moving[0] is formula.base
    ):
        rest = (
            formula.exp
            if formula.is_Pow
            else sympy.Mul(*(y for y in formula.args if y is not moving[0]))
        )
        return trend(moving[0], x) * min(signs(rest)) if signs(rest) in (POSITIVE, NEGATIVE) else 0
    return trend(moving[0], x) if type(formula).__name__ in _RISING else 0


def put(formula: Formula, values: Mapping[Formula, Formula]) -> Formula:
    """With these parts replaced. A branch that is then not taken is not worked out."""
    done = dict(values)
    marks = frozenset().union(*map(symbols_in, values))

    def visit(part: Formula) -> Formula:
        if part not in done:
            if part.is_Atom or marks.isdisjoint(symbols_in(part)):
                return part
            if isinstance(part, If) and (test := visit(part.args[0])).is_Number:
                done[part] = test if test is S.NaN else visit(part.args[1 if test != 0 else 2])
            else:
                parts = tuple(map(visit, part.args))
                done[part] = part if parts == part.args else part.func(*parts)
        return done[part]

    return visit(formula)


def parts_with(formula: Formula, wanted: Callable[[Formula], object]) -> Iterator[Formula]:
    """It and its parts, inner ones first, as far as they are wanted; none inside an Over."""
    seen = set()

    def visit(part: Formula) -> Iterator[Formula]:
        if part not in seen and wanted(part):
            seen.add(part)
            for inner in () if isinstance(part, Over) else part.args:
                yield from visit(inner)
            yield part

    return visit(formula)
