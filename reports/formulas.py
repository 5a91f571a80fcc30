"""SymPy formulas as LaTeX, in pieces between which a line may break."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter

from ..symbolic.derivation import Block, Formula, Step
from ..symbolic.labels import name_latex
from ..symbolic.numerals import exact_text

# In printed characters: about a third of a line, so that a piece fits on a phone.
_WIDEST_PIECE = 24
_SILENT = re.compile(r"\\(?:text|mathrm|operatorname|left|right|frac|bar)\b|[{}_^ ]")


def printed_length(latex: str) -> int:
    """About how many characters the formula shows."""
    return len(re.sub(r"\\[A-Za-z]+", "x", _SILENT.sub(" ", latex)).replace(" ", ""))


def step_labels(steps: Iterable[Step | Block], parameters: Iterable[str]) -> dict[str, str]:
    """Each name's LaTeX. A step whose label is taken gets a prime."""
    labels = {name: name_latex(name) for name in parameters}
    taken = set(labels.values())
    for step in steps:
        wanted = (step.label,) if isinstance(step, Step) else step.labels
        for name, label in zip(step.names, wanted, strict=True):
            while label in taken and labels.get(name) != label:
                label = f"{{{label}}}'"
            labels[name] = label
            taken.add(label)
    return labels


def number_latex(number: Fraction) -> str:
    """Exactly: a small fraction as it is, and a decimal with its power of ten."""
    text = exact_text(number)
    if "/" in text or number.denominator in (2, 4, 8):
        sign = "- " * (number < 0)
        return rf"{sign}\frac{{{abs(number.numerator)}}}{{{number.denominator}}}"
    figures, _, power = text.partition("e")
    if not power:
        return figures
    return f"10^{{{power}}}" if figures == "1" else rf"{figures} \times 10^{{{power}}}"


class Typesetter(LatexPrinter):  # type: ignore[misc]
    def __init__(self, labels: Mapping[str, str] | None = None) -> None:
        super().__init__({"ln_notation": True})
        self._labels = labels or {}

    def pieces(self, formula: Formula) -> list[str]:
        whole = self._print(formula)
        if printed_length(whole) <= _WIDEST_PIECE:
            return [whole]
        if formula.is_Add:
            return self._sum(formula)
        if formula.could_extract_minus_sign():
            return _framed("- ", self._factor(-formula), "")
        above, below = sympy.fraction(formula, exact=True)
        if below != 1 and (formula.is_Mul or formula.is_Pow):
            divisor = self.pieces(below) if below.is_Atom else _framed("(", self.pieces(below), ")")
            return [*self._factor(above), *_framed("/ ", divisor, "")]
        if formula.is_Mul:
            first, *rest = map(self._factor, formula.as_ordered_factors())
            return [*first, *(piece for part in rest for piece in _framed(r"\cdot ", part, ""))]
        if formula.is_Pow:
            return _framed("(", self.pieces(formula.base), f")^{{{self._print(formula.exp)}}}")
        if isinstance(formula, sympy.Piecewise):
            return self._cases(formula)
        if isinstance(formula, sympy.Function | sympy.Min | sympy.Max):
            *leading, last = map(self.pieces, formula.args)
            listed = [piece for part in leading for piece in _framed("", part, ",")]
            name = type(formula).__name__.lower().replace("_", r"\_")
            return _framed(rf"\operatorname{{{name}}}(", [*listed, *last], ")")
        return [whole]

    def _sum(self, formula: Formula) -> list[str]:
        pieces: list[str] = []
        for term in self._as_ordered_terms(formula):
            negative = term.could_extract_minus_sign()
            sign = "- " if negative else "+ " * bool(pieces)
            pieces += _framed(sign, self._factor(-term if negative else term), "")
        return pieces

    def _cases(self, formula: Formula) -> list[str]:
        pieces = []
        for value, condition in formula.args:
            test = rf"\text{{if}}\ {self._print(condition)},\ \text{{else}}"
            pieces += self._factor(value) + [rf"\quad {test}\quad"] * (condition != sympy.true)
        return _framed("(", pieces, ")")

    def _factor(self, formula: Formula) -> list[str]:
        return _framed("(", self.pieces(formula), ")") if formula.is_Add else self.pieces(formula)

    def _as_ordered_terms(self, formula: Formula, order: Any = None) -> list[Formula]:
        terms = super()._as_ordered_terms(formula, order)
        if terms[0].could_extract_minus_sign():
            return sorted(terms, key=lambda term: term.could_extract_minus_sign())
        return list(terms)

    def _print_Symbol(self, symbol: Formula, style: str = "plain") -> str:
        return self._labels.get(symbol.name) or name_latex(symbol.name)

    def _print_Rational(self, number: Formula) -> str:
        return number_latex(Fraction(number.p, number.q))

    def _print_Mul(self, formula: Formula) -> str:
        coefficient, rest = formula.as_coeff_Mul()
        if coefficient.is_Rational and coefficient.q > 12 and rest != 1:
            factor = rf"\left({self._print(rest)}\right)" if rest.is_Add else self._print(rest)
            return rf"{self._print(coefficient)} \cdot {factor}"
        return str(super()._print_Mul(formula))

    def _print_Pow(self, formula: Formula) -> str:
        base, exponent = formula.args
        if base.is_Symbol and "^" in self._print(base) and exponent.is_Integer and exponent > 0:
            return rf"\left({self._print(base)}\right)^{{{exponent}}}"
        return str(super()._print_Pow(formula))

    def _print_binomial_pmf(self, formula: Formula, exp: str = "", relation: str = "=") -> str:
        count, trials, chance = map(self._print, formula.args)
        power = f"^{{{exp}}}" if exp else ""
        return rf"\mathrm{{Pr}}\{{\mathrm{{Bin}}({trials}, {chance}) {relation} {count}\}}{power}"

    def _print_binomial_tail(self, formula: Formula, exp: str = "") -> str:
        return self._print_binomial_pmf(formula, exp, r"\geq")


def _framed(before: str, pieces: list[str], after: str) -> list[str]:
    framed = [before + pieces[0], *pieces[1:]]
    return [*framed[:-1], framed[-1] + after]
