"""A SymPy expression as text in the model grammar, term for term."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection
from fractions import Fraction
from functools import reduce

import sympy

from ..base.errors import InputError, quoted
from ..base.numerals import exact_text
from ..language.expression import (
    INFINITE_ENDS,
    ONE,
    ZERO,
    Apply,
    Expression,
    Name,
    Number,
    over,
    quotient,
    times,
    total,
)
from ..language.grammar import NAME, record_formula
from ..language.units import UNIT_NAMES
from ..program.expression_text import expression_text
from ..sympy_bridge import Formula
from ..sympy_bridge.from_sympy import called

_DOTTED = re.compile(rf"{NAME.pattern}(?:\.\w+)*")
_CONSTANTS = {
    sympy.E: "exp(1)",
    sympy.EulerGamma: "-digamma(1)",
    sympy.GoldenRatio: "(1 + sqrt(5))/2",
}
# The questions of `sympy.stats`, and how many of their arguments stand before a condition.
_QUESTIONS = {
    "Probability": ("probability", 1),
    "Expectation": ("mean", 1),
    "Variance": ("variance", 1),
    "Covariance": ("covariance", 2),
}
_UNITS = {"meter": "m", "kilometer": "km", "foot": "ft", "millisecond": "ms", "nautical_mile": "NM"}
# SymPy's year is the tropical one.
_OTHER_UNITS = ("year",)


class SympyText:
    """`variable` names a random symbol. `taken` are the model's own names."""

    def __init__(self, variable: Callable[[Formula], str], taken: Collection[str]) -> None:
        self._variable, self._taken = variable, taken

    def __call__(self, formula: Formula) -> str:
        return expression_text(self._expression(formula))

    def _expression(self, formula: Formula) -> Expression:
        kind = type(formula).__name__
        if kind == "RandomSymbol":
            return Name(self._variable(formula))
        if kind == "Quantity":
            return self._quantity(Fraction(1), formula)
        if formula.is_Symbol and not formula.is_Indexed:
            return Name(symbol_name(formula))
        if formula.is_Indexed:
            return Name(f"{self(formula.base.label)}[{','.join(map(self, formula.indices))}]")
        if not formula.args:
            return self._constant(formula)
        if formula.is_Add:
            terms = formula.as_ordered_terms()
            return total(*map(self._signed, terms))
        if formula.is_Mul or (formula.is_Pow and formula.exp.is_negative and formula.exp.is_Number):
            return self._signed(formula)
        if str(type(formula).__module__).startswith("sympy.stats"):
            return self._question(formula)
        if isinstance(formula, sympy.Sum | sympy.Product | sympy.Integral):
            return reduce(
                lambda term, limit: self._ranged(kind.lower(), term, *limit),
                formula.limits,
                self._expression(formula.function),
            )
        if kind == "Piecewise":
            return self._piecewise(formula)
        if kind in ("Xor", "Implies", "Equivalent", "ITE"):
            return self._expression(formula.to_nnf(simplify=False))
        parts = tuple(map(self._expression, formula.args))
        if formula.is_Pow:
            is_root = formula.exp == sympy.S.Half
            return Apply("sqrt", parts[:1]) if is_root else Apply("power", parts)
        if formula.is_Relational:
            return Apply(formula.rel_op, parts)
        if kind in ("And", "Or", "Not"):
            return Apply(kind.lower(), parts)
        return parts[0] if kind == "UnevaluatedExpr" else _typed(called(formula, parts))

    def _constant(self, atom: Formula) -> Expression:
        if atom.is_Rational or (atom.is_Float and atom.is_finite):
            return Number(exact_number(atom))
        if atom is sympy.pi:
            return record_formula("acos(-1)" if "pi" in self._taken else "pi", ())
        if atom in _CONSTANTS:
            return record_formula(_CONSTANTS[atom], ())
        if atom is sympy.true or atom is sympy.false:
            return ONE if atom else ZERO
        raise InputError(f"The formula holds {atom}, which is not a finite real number.")

    def _signed(self, term: Formula) -> Expression:
        """A product, as one quotient with its sign in front."""
        number, rest = term.as_coeff_Mul()
        size, above, below = abs(exact_number(number)), [], []
        factors = [x for x in sympy.Mul.make_args(rest) if x != 1]
        if unit := next((x for x in factors if type(x).__name__ == "Quantity"), None):
            factors.remove(unit)
            above.append(self._quantity(size, unit))
        elif size != 1:
            above.append(Number(size))
        for factor in factors:
            if factor.is_Pow and factor.exp.is_Number and factor.exp.is_negative:
                below.append(self._expression(factor.base**-factor.exp))
            else:
                above.append(self._expression(factor))
        found = quotient(times(*above), times(*below)) if below else times(*above)
        return Apply("negate", (found,)) if number < 0 else found

    def _quantity(self, size: Fraction, unit: Formula) -> Expression:
        name = _UNITS.get(str(unit.name), str(unit.name))
        if name not in UNIT_NAMES or name in _OTHER_UNITS:
            raise InputError(f'SymPy\'s unit {unit} is not known. Give it as text, as in "30 min".')
        if "/" in (text := exact_text(size)):
            return times(Number(size), Name(f"(1 {name})"))
        return Name(f"({text} {name})")

    def _question(self, formula: Formula) -> Expression:
        kind = type(formula).__name__
        if kind in ("Moment", "CentralMoment"):
            return self._expression(formula.rewrite(sympy.stats.Expectation))
        if kind not in _QUESTIONS:
            raise InputError(f"sympy.stats.{kind} cannot be read. Use {', '.join(_QUESTIONS)}.")
        word, count = _QUESTIONS[kind]
        first, *others = map(self, formula.args[:count])
        given = "".join(f" given {self(condition)}" for condition in formula.args[count:])
        return Name(f"{word}({', '.join([first + given, *others])})")

    def _ranged(self, word: str, term: Expression, variable: Formula, *ends: Formula) -> Expression:
        if len(ends) != 2:
            raise InputError(f"The {word} over {variable} needs two ends.")
        low, high = (
            infinite if end == sign * sympy.oo else self._expression(end)
            for end, sign, infinite in zip(ends, (-1, 1), INFINITE_ENDS, strict=True)
        )
        return over(word, symbol_name(variable), low, high, term)

    def _piecewise(self, formula: Formula) -> Expression:
        # Where no condition holds there is no value.
        found = quotient(ONE, ZERO)
        for value, test in reversed(formula.args):
            chosen = self._expression(value)
            always = test is sympy.true
            found = chosen if always else Apply("if", (self._expression(test), chosen, found))
        return found


def symbol_name(symbol: Formula) -> str:
    """Its name must not read as anything else."""
    if symbol.is_Dummy:
        return f"{symbol_name(sympy.Symbol(symbol.name))}_{symbol.dummy_index}"
    if not _DOTTED.fullmatch(symbol.name):
        raise InputError(
            f"The symbol {quoted(symbol.name)} cannot be a name. Use letters, digits and _."
        )
    return str(symbol.name)


def exact_number(number: Formula) -> Fraction:
    """A float stands for the decimal that it prints as."""
    if number.is_Rational:
        return Fraction(number.p, number.q)
    if not number.is_finite:
        raise InputError(f"The formula holds {number}, which is not a finite real number.")
    is_double = number._prec == 53 and number == float(number)
    return Fraction(repr(float(number)) if is_double else str(number))


def _typed(expression: Expression) -> Expression:
    """With `if` for the choice that the records use."""
    if not isinstance(expression, Apply):
        return expression
    parts = tuple(map(_typed, expression.arguments))
    if expression.function == "select":
        return Apply("if", (Apply(">", (parts[0], ZERO)), *parts[1:]))
    return Apply(expression.function, parts)
