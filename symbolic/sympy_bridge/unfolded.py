"""Sums, products, integrals and choices that equal SymPy's own, but keep their parts as they are.

SymPy lifts the Piecewise parts of a term or a condition to its top, whenever it is rebuilt. That
makes a case for every choice, and takes the conditions of an inner sum away from its variable.
"""

from __future__ import annotations

from typing import Any

import sympy
from sympy.concrete.expr_with_limits import ExprWithLimits
from sympy.functions.elementary import piecewise


def ranged_formula(word: str, term: Any, variable: Any, low: Any, high: Any) -> Any:
    kinds = {"sum": Sum, "product": Product, "integral": Integral, "root": Root}
    return kinds[word](term, (variable, low, high))


class _Namesake:
    def __eq__(self: Any, other: Any) -> bool:
        is_alike = isinstance(other, sympy.Basic) and type(other).__name__ == type(self).__name__
        return is_alike and self.args == other.args

    __hash__ = sympy.Basic.__hash__


class ExprCondPair(_Namesake, piecewise.ExprCondPair):  # type: ignore[misc]
    def __new__(cls, value: Any, condition: Any) -> Any:
        return sympy.Tuple.__new__(cls, value, condition)

    __hash__ = sympy.Tuple.__hash__


class Piecewise(_Namesake, sympy.Piecewise):  # type: ignore[misc]
    def __new__(cls, *given: Any, **options: Any) -> Any:
        pairs = [ExprCondPair(*pair) for pair in given]
        if not any(pair.cond.has(sympy.Piecewise) for pair in pairs):
            given = tuple(pair.args for pair in pairs)
            made = super().__new__(cls, *given, **options)
            # SymPy's pairs would fold a condition into which a Piecewise is put later.
            if not isinstance(made, Piecewise):
                return made
            pairs = [ExprCondPair(*pair) for pair in made.args]
        return sympy.Basic.__new__(cls, *pairs)


class _Ranged(_Namesake):
    def __new__(cls, function: Any, *limits: Any, **assumptions: Any) -> Any:
        if not all(isinstance(x, tuple | sympy.Tuple) and len(x) == 3 for x in limits):
            return super().__new__(cls, function, *limits, **assumptions)  # type: ignore[call-arg]
        made = sympy.Expr.__new__(cls, *sympy.Tuple(function, *limits))
        made.is_commutative = True
        return made


class Sum(_Ranged, sympy.Sum):  # type: ignore[misc]
    pass


class Product(_Ranged, sympy.Product):  # type: ignore[misc]
    pass


class Integral(_Ranged, sympy.Integral):  # type: ignore[misc]
    pass


class Root(_Ranged, ExprWithLimits):  # type: ignore[misc]
    """Root(f, (x, -oo, oo)): the least x at which f, which never falls, is 0 or more."""

    def _eval_evalf(self, prec: int) -> None:
        return None

    def _sympystr(self, printer: Any) -> str:
        x, term = map(printer._print, (self.variables[0], self.function))
        return f"least({x}: {term} >= 0)"

    def _latex(self, printer: Any) -> str:
        x, term = map(printer._print, (self.variables[0], self.function))
        return rf"\min\left\{{{x} \,:\, {term} \geq 0\right\}}"
