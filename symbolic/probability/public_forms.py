"""The conditions and choices of `cases` in SymPy's own classes, and as text."""

from __future__ import annotations

from collections.abc import Mapping

import sympy
from sympy import S

from ..sympy_bridge import Formula
from ..sympy_bridge.unfolded import Piecewise, ranged_formula
from .cases import (
    Above,
    Absolute,
    All,
    Any_,
    Condition,
    Equal,
    If,
    Joined,
    Largest,
    Not,
    Over,
    Own,
    Smallest,
    symbols_in,
)


def public(formula: Formula) -> Formula:
    """In SymPy's own classes, over plain symbols."""
    return _Public().number(formula)


class _Public:
    def __init__(self, bound: Mapping[Formula, Formula] | None = None) -> None:
        self._bound = dict(bound or {})
        self._done = dict(self._bound)

    def number(self, formula: Formula) -> Formula:
        if formula not in self._done:
            self._done[formula] = self._number(formula)
        return self._done[formula]

    def _number(self, formula: Formula) -> Formula:
        if formula.is_Atom:
            return sympy.Symbol(formula.name) if formula.is_Symbol else formula
        if isinstance(formula, Condition):
            return Piecewise((1, self.condition(formula)), (0, True))
        if isinstance(formula, If):
            test, holds, fails = formula.args
            if holds is S.NaN:
                test, holds, fails = Not(test), fails, holds
            pairs = [(self.number(holds), self.condition(test)), (self.number(fails), True)]
            return Piecewise(*pairs[: 1 if fails is S.NaN else 2], evaluate=False)
        if isinstance(formula, Over):
            term, variable, low, high = formula.args
            name, taken = variable.name, {self.number(x).name for x in symbols_in(formula)}
            while name in taken:
                name += "'"
            kind = {"integer": True} if variable.is_integer else {"real": True}
            own = sympy.Symbol(name, **kind)
            inner = _Public(self._bound | {variable: own}).number(term)
            return ranged_formula(formula.word, inner, own, self.number(low), self.number(high))
        parts = list(map(self.number, formula.args))
        if isinstance(formula, Own):
            classes = {Absolute: sympy.Abs, Largest: sympy.Max, Smallest: sympy.Min}
            return classes.get(type(formula), sympy.DiracDelta)(*parts, evaluate=False)
        return formula.func(*parts)

    def condition(self, formula: Formula, holds: bool = True) -> Formula:
        if formula is S.NaN:
            return sympy.Gt(1 / sympy.UnevaluatedExpr(S.Zero), 0, evaluate=False)
        if isinstance(formula, Not):
            return self.condition(formula.args[0], not holds)
        if isinstance(formula, Joined):
            join = sympy.And if isinstance(formula, All) == holds else sympy.Or
            return join(*(self.condition(part, holds) for part in formula.args))
        terms = sympy.Add.make_args(formula.args[0])
        less = sympy.Add(*(-x for x in terms if x.could_extract_minus_sign()))
        sides = [self.number(formula.args[0] + less), self.number(less)]
        marks = ("==", "!=") if isinstance(formula, Equal) else (">", "<=")
        relation = sympy.Rel(*sides, marks[not holds], evaluate=False)
        return relation.reversed if sides[0].is_Number else relation


def text_of(formula: Formula) -> str:
    """For a reader, much as it would be typed."""
    formula = formula.replace(
        lambda x: isinstance(x, If) and x.args[1] is S.NaN, lambda x: x.args[2]
    )
    inner = formula.args[0] if isinstance(formula, Not) else formula
    if isinstance(inner, Joined):
        texts = (f"({text_of(x)})" if isinstance(x, Any_) else text_of(x) for x in inner.args)
        text = (" and " if isinstance(inner, All) else " or ").join(texts)
        return text if inner is formula else f"not ({text})"
    if not isinstance(inner, Above | Equal):
        return str(public(formula)).replace("**", "^")
    shown = _Public().condition(formula)
    return f"{shown.lhs} {shown.rel_op} {shown.rhs}".replace("**", "^")
