"""SymPy formulas as LaTeX, in pieces between which a line may break."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import sympy
from sympy.printing.latex import LatexPrinter
from sympy.printing.precedence import PRECEDENCE

from ...symbolic.base.numerals import exact_text
from ...symbolic.inputs.parameters import Parameter
from ...symbolic.language.labels import name_latex
from ...symbolic.steps import Block, Step
from ...symbolic.sympy_bridge import Formula

# In printed characters: a piece fits on a phone's line.
_WIDEST_PIECE = 30
# A fraction is kept whole while it fits on a printed line.
WIDEST_FRACTION = 60
RELATIONS = {"==": "= ", "!=": r"\neq ", "<": "< ", "<=": r"\leq ", ">": "> ", ">=": r"\geq "}
_BINOMIALS = {"binomial_pmf": "= ", "binomial_tail": r"\geq "}
_SILENT = re.compile(r"\\(?:text|mathrm|operatorname|left|right|frac|bar)\b|[{}_^ ]")


def printed_length(latex: str) -> int:
    """About how many characters the formula shows."""
    return len(re.sub(r"\\[A-Za-z]+", "x", _SILENT.sub(" ", latex)).replace(" ", ""))


def parameter_labels(parameters: Mapping[str, Parameter]) -> dict[str, str]:
    """A symbol that is another parameter's too gets a prime."""
    labels = {name: name_latex(name) for name, p in parameters.items() if not p.symbol}
    taken = set(labels.values())
    for name in (name for name in parameters if name not in labels):
        label = parameters[name].label(name)
        while label in taken:
            label = f"{{{label}}}'"
        taken.add(labels.setdefault(name, label))
    return labels


def step_labels(
    steps: Iterable[Step | Block], parameters: Mapping[str, Parameter]
) -> dict[str, str]:
    """Each name's LaTeX. A step whose label is taken gets a prime."""
    labels = parameter_labels(parameters)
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
        if formula.is_Atom or printed_length(whole) <= _WIDEST_PIECE:
            return [whole]
        if formula.is_Add:
            return self._sum(formula)
        if formula.is_Mul or formula.is_Pow:
            return self._product(formula)
        if isinstance(formula, sympy.exp) and printed_length(whole) <= WIDEST_FRACTION:
            return [whole]
        if isinstance(formula, sympy.Piecewise):
            return self._cases(formula)
        if isinstance(formula, sympy.Function | sympy.Min | sympy.Max):
            return self._call(formula, [self.pieces(argument) for argument in formula.args])
        if formula.is_Relational:
            relation = RELATIONS[formula.rel_op]
            return [*self.pieces(formula.lhs), *framed(relation, self.pieces(formula.rhs), "")]
        return [whole]

    def _sum(self, formula: Formula) -> list[str]:
        pieces: list[str] = []
        for term in self._as_ordered_terms(formula):
            negative = _is_negative(term)
            sign = "- " if negative else "+ " * bool(pieces)
            pieces += framed(sign, self._factor(-term if negative else term), "")
        return pieces

    def _product(self, formula: Formula) -> list[str]:
        if _is_negative(formula):
            return framed("- ", self._factor(-formula), "")
        above, below = [], []
        for factor in formula.as_ordered_factors():
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                power = sympy.Pow(factor.base, -factor.exp, evaluate=False)
                below.append(factor.base if factor.exp == -1 else power)
            else:
                above.append(factor)
        if formula.is_Pow and not below:
            if formula.base.is_Atom:
                return [self._print(formula)]
            base = _bracketed("", self.pieces(formula.base))
            return framed("", base, f"^{{{self._print(formula.exp)}}}")
        halves = (sympy.Mul(*half, evaluate=False) for half in (above, below))
        if below and all(printed_length(self._print(half)) <= WIDEST_FRACTION for half in halves):
            return [self._print(formula)]
        pieces = _joined([self._factor(factor) for factor in above], r"\cdot ") or ["1"]
        if above and above[0].is_Number:
            pieces[:2] = [" ".join(pieces[:2])]
        if len(below) == 1 and (below[0].is_Symbol or below[0].is_Function):
            return [*pieces, *framed("/ ", self.pieces(below[0]), "")]
        if below:
            parts = map(self._factor if len(below) > 1 else self.pieces, below)
            pieces += _bracketed("/ ", _joined(list(parts), r"\cdot "))
        return pieces

    def _cases(self, formula: Formula) -> list[str]:
        rows = (self._print(value) + self._print(condition) for value, condition in formula.args)
        if all(printed_length(row) <= _WIDEST_PIECE for row in rows):
            return [self._print(formula)]
        pieces = []
        for value, condition in formula.args:
            pieces += self._factor(value)
            if condition != sympy.true:
                pieces += framed(r"\quad \text{if}\ ", self.pieces(condition), r",\ \text{else}\ ")
        return framed("(", pieces, ")")

    def _call(self, formula: Formula, arguments: list[list[str]]) -> list[str]:
        name = type(formula).__name__.lower()
        if name in _BINOMIALS:
            count, *law = arguments
            opening = framed(r"\Pr\{\mathrm{Bin}(", _listed(law), ")")
            return [*opening, *framed(_BINOMIALS[name], count, r"\}")]
        if name.startswith("exp_divided"):
            return _bracketed(r"\exp", _listed(arguments), "[]")
        shown = "ln" if name == "log" else name.replace("_", r"\_")
        return _bracketed(rf"\operatorname{{{shown}}}", _listed(arguments))

    def _factor(self, formula: Formula) -> list[str]:
        loose = formula.is_Add or _is_negative(formula)
        return _bracketed("", self.pieces(formula)) if loose else self.pieces(formula)

    def _as_ordered_terms(self, formula: Formula, order: Any = None) -> list[Formula]:
        terms = super()._as_ordered_terms(formula, order)
        return sorted(terms, key=_is_negative) if _is_negative(terms[0]) else list(terms)

    def parenthesize(self, item: Formula, level: int, *flags: Any, **named: Any) -> str:
        text = str(super().parenthesize(item, level, *flags, **named))
        # SymPy takes a name and a whole number for one symbol, which 2 \times 10^{9} is not.
        if level >= PRECEDENCE["Pow"] and item.is_Atom and re.search(r"\^|'$", text):
            return text if text.startswith(r"\left(") else rf"\left({text}\right)"
        return text

    def parenthesize_super(self, text: str) -> str:
        return text

    def _hprint_Function(self, name: str) -> str:
        # SymPy would take the last character for a subscript.
        return r"\operatorname{expm1}" if name == "expm1" else str(super()._hprint_Function(name))

    def _print_Symbol(self, symbol: Formula, style: str = "plain") -> str:
        return self._labels.get(symbol.name) or name_latex(symbol.name)

    def _print_Rational(self, number: Formula) -> str:
        return number_latex(Fraction(number.p, number.q))

    def _print_Mul(self, formula: Formula) -> str:
        coefficient, rest = formula.as_coeff_Mul()
        number = self._print(coefficient)
        is_decimal = not coefficient.is_Integer and "frac" not in number
        if rest != 1 and (is_decimal or "^" in number):
            factor = self._print(rest)
            if rest.is_Add or _is_negative(rest):
                factor = rf"\left({factor}\right)"
            return rf"{number} \cdot {factor}"
        # Words that stood side by side would read as one.
        names = (self._print(symbol) for symbol in _plain_symbols(formula))
        usual = self._settings["mul_symbol_latex"]
        self._settings["mul_symbol_latex"] = r" \cdot " if any(map(is_wordy, names)) else " "
        try:
            return str(super()._print_Mul(formula))
        finally:
            self._settings["mul_symbol_latex"] = usual

    def _own_notation(self, formula: Formula, exp: str = "") -> str:
        whole = " ".join(self._call(formula, [[self._print(item)] for item in formula.args]))
        return f"{whole}^{{{exp}}}" if exp else whole

    def _print(self, formula: Formula, **options: Any) -> str:
        if type(formula).__name__.startswith(("binomial_", "exp_divided")):
            return self._own_notation(formula, **options)
        return str(super()._print(formula, **options))


def _is_negative(formula: Formula) -> bool:
    """Whether it is printed with a leading minus sign."""
    return bool((formula.is_Mul or formula.is_Number) and formula.could_extract_minus_sign())


def _plain_symbols(product: Formula) -> list[Formula]:
    bases = (factor.base if factor.is_Pow else factor for factor in product.args)
    return [base for base in bases if base.is_Symbol]


def is_wordy(label: str) -> bool:
    """Whether it would run together with a factor set next to it."""
    return label.lstrip("{").startswith(r"\text") or label.endswith(")")


def framed(before: str, pieces: list[str], after: str) -> list[str]:
    opened = [before + pieces[0], *pieces[1:]]
    return [*opened[:-1], opened[-1] + after]


def spaced(piece: str) -> str:
    """A sign that starts a piece is followed by the space that it has between two terms."""
    return re.sub(r"^(?:[-+=<>]|\\(?:cdot|[lgn]eq)\b)", r"{\g<0>}\\;", piece)


def merged(pieces: list[str]) -> list[str]:
    """As one piece, if that is short enough."""
    whole = " ".join(pieces)
    return [whole] if printed_length(whole) <= _WIDEST_PIECE else pieces


def _bracketed(lead: str, pieces: list[str], pair: str = "()") -> list[str]:
    """Brackets can grow with what they hold only where no line may break between them."""
    whole = merged(pieces)
    if len(whole) == 1:
        return framed(rf"{lead}\left{pair[0]}", whole, rf"\right{pair[1]}")
    return framed(lead + pair[0], pieces, pair[1])


def _joined(parts: list[list[str]], operator: str) -> list[str]:
    led = (framed(operator * bool(number), part, "") for number, part in enumerate(parts))
    return [piece for part in led for piece in part]


def _listed(parts: list[list[str]]) -> list[str]:
    return [*(piece for part in parts[:-1] for piece in framed("", part, ",")), *parts[-1]]
