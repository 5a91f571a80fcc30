"""SymPy's function for each record. One that SymPy lacks gets a class, made from the record."""

from __future__ import annotations

import importlib
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from functools import cache, partial
from types import SimpleNamespace
from typing import Any

import mpmath
import sympy
from flint import arb, fmpq

from ..base.precision import working_precision
from ..functions import FUNCTIONS, Function
from ..language.conditions import COMPARISONS, is_condition
from ..language.expression import (
    BINDERS,
    INFINITY,
    Apply,
    Expression,
    Name,
    Number,
    Subroutine,
    binding,
    names_in,
    unused_name,
)
from ..language.grammar import record_formula
from .unfolded import Piecewise, ranged_formula

_EXACT_BITS = 256
# What a record's rule takes for the module.
_SYMPY = SimpleNamespace(**vars(sympy) | {"Piecewise": Piecewise})


def rational(number: Fraction) -> Any:
    return sympy.Rational(number.numerator, number.denominator)


def expression_formula(expression: Expression, names: Mapping[str, Any]) -> Any:
    """Any other name is a plain symbol."""
    if isinstance(expression, Number):
        return rational(expression.value)
    if isinstance(expression, Name):
        return names[expression.name] if expression.name in names else sympy.Symbol(expression.name)
    if expression == INFINITY:
        return sympy.oo
    if expression.function in BINDERS:
        word, (name, low, high, term) = BINDERS[expression.function], binding(expression)
        others = [expression_formula(Name(x), names) for x in names_in(term) if x != name]
        variable = bound_symbol(word, name, others)
        ends = (expression_formula(end, names) for end in (low, high))
        inner = expression_formula(term, {**names, name: variable})
        return ranged_formula(word, inner, variable, *ends)
    if is_condition(expression):
        return Piecewise((1, condition_formula(expression, names)), (0, True))
    if expression.function == "if":
        test, *branches = expression.arguments
        holds, fails = (expression_formula(branch, names) for branch in branches)
        return Piecewise((holds, condition_formula(test, names)), (fails, True))
    parts = (expression_formula(part, names) for part in expression.arguments)
    if isinstance(expression.function, Subroutine):
        return expression.function.formula(list(parts))
    return sympy_function(expression.function)(*parts)


def condition_formula(expression: Expression, names: Mapping[str, Any]) -> Any:
    """As one of SymPy's Booleans."""
    if not (isinstance(expression, Apply) and is_condition(expression)):
        return sympy.Ne(expression_formula(expression, names), 0)
    if expression.function in COMPARISONS:
        left, right = (expression_formula(side, names) for side in expression.arguments)
        return sympy.Rel(left, right, expression.function)
    parts = (condition_formula(part, names) for part in expression.arguments)
    return getattr(sympy, expression.function.title())(*parts)


def bound_symbol(word: str, name: str, others: Iterable[Any]) -> Any:
    """The variable of a sum, product or integral whose term holds these other formulas."""
    taken = {symbol.name for formula in others for symbol in formula.free_symbols}
    kind = {"real": True} if word in ("integral", "root") else {"integer": True}
    return sympy.Symbol(unused_name(name, taken), **kind)


@cache
def sympy_function(name: str) -> Callable[..., Any]:
    if name in ("sum", "product"):
        return sympy.Add if name == "sum" else sympy.Mul  # type: ignore[no-any-return]
    record = FUNCTIONS[name]
    if callable(record.sympy):
        return partial(record.sympy, _SYMPY)
    if record.sympy:
        module, _, own = f"sympy.{record.sympy}".rpartition(".")
        return getattr(importlib.import_module(module), own)  # type: ignore[no-any-return]
    if not record.ball:
        return lambda *x: _stated(record, record.definition, x)
    members = {"record": record, "nargs": len(record.arguments), "__module__": __name__}
    return type(name, (RecordFunction,), members)


def __getattr__(name: str) -> Any:
    """The classes by their names, for imports and pickles."""
    if name not in FUNCTIONS:
        raise AttributeError(name)
    return sympy_function(name)


def _stated(record: Function, text: str, arguments: Any, **more: Any) -> Any:
    names = dict(zip(record.arguments, arguments, strict=True), **more)
    return expression_formula(record_formula(text, tuple(names)), names)


class RecordFunction(sympy.Function):  # type: ignore[misc]
    """A real function. `sympy.expand_func` writes it in SymPy's own, where it can."""

    record: Function

    @classmethod
    def eval(cls, *arguments: Any) -> Any:
        if not all(x.is_Rational for x in arguments):
            return None
        with working_precision(_EXACT_BITS):
            found = cls.record.enclose(*(fmpq(x.p, x.q) for x in arguments))
            if isinstance(found, arb) and found.is_integer() and abs(found) < 2:
                found = found.fmpq()
        return sympy.Rational(int(found.p), int(found.q)) if isinstance(found, fmpq) else None

    def fdiff(self, argindex: int = 1) -> Any:
        if text := self.record.slopes[argindex - 1]:
            return _stated(self.record, text, self.args, y=self)
        return super().fdiff(argindex)

    def _eval_expand_func(self, **hints: Any) -> Any:
        found = self.record.written_out(sympy, *self.args) if self.record.written_out else None
        return self if found is None else found

    def _eval_is_real(self) -> bool | None:
        return (not self.record.domain and all(x.is_real for x in self.args)) or None

    def _eval_evalf(self, prec: int) -> Any:
        for bits in (2 * prec + 64, 16 * prec + 1024):
            numbers = [x if x.is_Rational else x._evalf(bits) for x in self.args]
            if not all(x is not None and (x.is_Float or x.is_Rational) for x in numbers):
                return None
            with working_precision(bits):
                exact = (fmpq(number.p, number.q) for number in map(sympy.Rational, numbers))
                ball = arb(self.record.enclose(*exact))
            if ball.is_finite() and ball.rel_accuracy_bits() >= prec:
                mantissa, exponent = ball.mid().man_exp()
                binary = mpmath.libmp.from_man_exp(int(mantissa), int(exponent))
                return sympy.Float(binary, precision=prec)
        return None if ball.is_finite() else sympy.nan

    def _latex(self, printer: Any, exp: str = "") -> str:
        name = type(self).__name__.replace("_", r"\_")
        power = f"^{{{exp}}}" if exp else ""
        listed = ", ".join(map(printer._print, self.args))
        return rf"\operatorname{{{name}}}{power}\left({listed}\right)"
