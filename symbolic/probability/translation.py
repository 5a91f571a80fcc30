"""From an Expression to a formula with the conditions and choices of `cases`."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import sympy
from sympy import S

from ..language.expression import (
    BINDERS,
    INFINITY,
    Apply,
    Expression,
    Name,
    Number,
    Subroutine,
    binding,
)
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational, sympy_function
from .cases import (
    Above,
    Absolute,
    All,
    Any_,
    Equal,
    If,
    IntegralOver,
    Largest,
    Not,
    ProductOver,
    RootOver,
    Smallest,
    SumOver,
    as_condition,
    at_least,
    put,
)

Names = Mapping[str, Formula]

_OVERS = {x.word: x for x in (SumOver, ProductOver, IntegralOver, RootOver)}
_RULES: dict[str, Any] = {
    ">": lambda a, b: Above(a - b),
    "<": lambda a, b: Above(b - a),
    ">=": lambda a, b: at_least(a - b),
    "<=": lambda a, b: at_least(b - a),
    "==": lambda a, b: Equal(a - b),
    "!=": lambda a, b: Not(Equal(a - b)),
    "and": lambda *parts: All(*map(as_condition, parts)),
    "or": lambda *parts: Any_(*map(as_condition, parts)),
    "not": lambda part: Not(as_condition(part)),
    "abs": Absolute,
    "max": Largest,
    "min": Smallest,
    "sign": lambda x: Above(x) - Above(-x),
    "measured": lambda x, _: x,
}
_SYMPY_RULES = {"And": "and", "Or": "or", "Not": "not", "Abs": "abs", "Max": "max", "Min": "min"}


class Translator:
    """A subclass adds names and functions of its own, by `name` and `apply`."""

    def formula(self, expression: Expression, names: Names) -> Formula:
        if isinstance(expression, Number):
            return rational(expression.value)
        if isinstance(expression, Name):
            return self.name(expression.name, names)
        return S.Infinity if expression == INFINITY else self.apply(expression, names)

    def name(self, name: str, names: Names) -> Formula:
        return names[name]

    def apply(self, call: Apply, names: Names) -> Formula:
        word = call.function
        if word in BINDERS:
            name, low, high, term = binding(call)
            variable = self.bound(name, word == "integral_over")
            ends = self.formula(low, names), self.formula(high, names)
            return _OVERS[BINDERS[word]](
                self.formula(term, {**names, name: variable}), variable, *ends
            )
        if word in ("if", "select"):
            test = (Above if word == "select" else as_condition)(
                self.formula(call.arguments[0], names)
            )
            if test.is_Number:
                return self.formula(call.arguments[1 if test != 0 else 2], names)
            return If(test, *(self.formula(branch, names) for branch in call.arguments[1:]))
        parts = [self.formula(part, names) for part in call.arguments]
        if isinstance(word, Subroutine):
            stand_ins = [sympy.Dummy(real=True) for _ in parts]
            return put(_own(word.formula(stand_ins)), dict(zip(stand_ins, parts, strict=True)))
        found = _RULES[word](*parts) if word in _RULES else sympy_function(word)(*parts)
        # The root of a square is one of SymPy's own.
        return found.replace(sympy.Abs, Absolute) if word in ("sqrt", "power") else found

    def bound(self, name: str, is_real: bool) -> Formula:
        return sympy.Dummy(name, real=True) if is_real else sympy.Dummy(name, integer=True)


def _own(formula: Formula) -> Formula:
    """From SymPy's classes."""
    if isinstance(formula, sympy.logic.boolalg.BooleanAtom):
        return S(int(bool(formula)))
    if formula.is_Atom:
        return formula
    name = type(formula).__name__
    if name == "Piecewise":
        found = S.NaN
        for value, condition in reversed(formula.args):
            found = If(_own(condition), _own(value), found)
        return found
    if name.lower() in _OVERS:
        found = _own(formula.function)
        for variable, *ends in formula.limits:
            found = _OVERS[name.lower()](found, variable, *map(_own, ends))
        return found
    parts = list(map(_own, formula.args))
    if name == "ITE":
        return as_condition(If(*parts))
    word = formula.rel_op if formula.is_Relational else _SYMPY_RULES.get(name)
    return _RULES[word](*parts) if word else formula.func(*parts)


translated = Translator().formula
