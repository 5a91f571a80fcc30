"""A formula in the functions of a textbook, on the branch that the model's values take."""

from __future__ import annotations

import sympy
from sympy import exp
from sympy.codegen.cfunctions import expm1, log1p

from ..sympy_bridge import Formula
from ..sympy_bridge.unfolded import Root
from .step_values import StepValues

_BINDERS = (sympy.Sum, sympy.Product, sympy.Integral, Root)
_WRITTEN_OUT = ("erfcx", "erf_window")


class Specialiser:
    """`given` collects the conditions under which the new formula is the old one."""

    def __init__(self, values: StepValues) -> None:
        self._values = values
        self.given: list[Formula] = []

    def of(self, formula: Formula, bound: frozenset[Formula] = frozenset()) -> Formula:
        """The variables that a sum or an integral around it has `bound` have no values."""
        if formula.is_Atom:
            return formula
        if isinstance(formula, sympy.Piecewise):
            is_known = all(bound.isdisjoint(x.free_symbols) for _, x in formula.args)
            if is_known and (branch := self._branch(formula)) is not None:
                return self.of(branch, bound)
        if isinstance(formula, _BINDERS):
            bound |= {*formula.variables}
        parts = [self.of(part, bound) for part in formula.args]
        name = type(formula).__name__
        if isinstance(formula, expm1):
            (x,) = parts
            return _negated(1 - exp(x)) if x.could_extract_minus_sign() else exp(x) - 1
        if isinstance(formula, log1p):
            return sympy.log(1 + parts[0])
        if name in _WRITTEN_OUT:
            return formula.record.written_out(sympy, *parts)
        if name in ("exprel", "exp_divided", "exp_divided2") and not bound:
            found = self._divided([*parts, sympy.S.Zero] if name == "exprel" else parts)
            if found is not None:
                return found
        if all(new is old for new, old in zip(parts, formula.args, strict=True)):
            return formula
        return formula.func(*parts)

    def _branch(self, choice: Formula) -> Formula | None:
        met = []
        for value, condition in choice.args:
            if (holds := self._holds(condition)) is None:
                return None
            met.append(condition if holds else ~condition)
            if holds:
                self._note(*met)
                return value
        return None

    def _holds(self, condition: Formula) -> bool | None:
        settled = {}
        for relation in condition.atoms(sympy.core.relational.Relational):
            if (sign := self._values.sign(relation.lhs - relation.rhs)) is None:
                return None
            settled[relation] = relation.func(sign, 0)
        found = sympy.sympify(condition.xreplace(settled))
        return bool(found) if found in (sympy.true, sympy.false) else None

    def _note(self, *conditions: Formula) -> None:
        for condition in conditions:
            if condition.free_symbols and condition not in self.given:
                self.given.append(condition)

    def _divided(self, points: list[Formula]) -> Formula | None:
        """exp[a, b] is (e^a - e^b)/(a - b), and its limit where the points are equal."""
        rising: list[Formula] = []
        for point in points:
            signs = [self._values.sign(point - other) for other in rising]
            if None in signs:
                return None
            for other, sign in zip(rising, signs, strict=True):
                relation = _compared(
                    sympy.expand_mul(point - other), sympy.Ne if sign else sympy.Eq
                )
                # That a lone divisor is not 0 goes without saying.
                if not (sign and 0 in relation.args):
                    self._note(relation)
            rising.insert(signs.count(1), rising[signs.index(0)] if 0 in signs else point)
        return _difference(rising)


def _difference(rising: list[Formula]) -> Formula:
    if rising[0] == rising[-1]:
        return exp(rising[0]) / sympy.factorial(len(rising) - 1)
    size, gap = sympy.expand_mul(rising[-1] - rising[0]).as_content_primitive()
    return sympy.Mul(_difference(rising[1:]) - _difference(rising[:-1]), 1 / gap, 1 / size)


def _compared(difference: Formula, relation: type) -> Formula:
    """With the terms of each sign on one side."""
    terms = sympy.Add.make_args(difference.as_content_primitive()[1])
    less = [-term for term in terms if term.could_extract_minus_sign()]
    more = [term for term in terms if not term.could_extract_minus_sign()]
    sides = sorted((sympy.Add(*more), sympy.Add(*less)), key=lambda x: (x.is_number, str(x)))
    return relation(*sides)


def _negated(formula: Formula) -> Formula:
    """Kept in brackets, so that the sign joins that of a product around it."""
    return sympy.Mul(-1, formula, evaluate=False)
