"""Each line of a derivation in LaTeX and in plain text, with its value."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence

import sympy
from flint import arb

from ...numeric.analysis.analysed_output import exact_number
from ...numeric.analysis.leading_terms import LeadingTerms
from ...numeric.balls.certainty import is_certain
from ...numeric.balls.printed_numbers import quantity_text
from ...numeric.balls.value import Value
from ...symbolic.arithmetic.balls import Real, is_exact
from ...symbolic.base.errors import InputError
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.dimensions import Dimensions
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.quantities import units_in, users_unit
from ...symbolic.language.expression import Expression, names_in
from ...symbolic.language.labels import name_latex
from ...symbolic.model import Model
from ...symbolic.steps import Block, Line, Step
from ...symbolic.textbook.book import Textbook
from ...symbolic.textbook.step_values import StepValues
from .formulas import Typesetter, framed, parameter_labels, step_labels

FORMS = ("textbook", "evaluation")
_DIGITS, _MOST_DIGITS, _MAX_SHOWN_LABELS = 6, 30, 6
_MAX_WEIGHED_STEPS = 200


class Lines:
    """One form of a derivation. `known` has values that need not be worked out again."""

    def __init__(
        self,
        derivation: Derivation,
        outputs: Sequence[str],
        form: str = "textbook",
        known: Mapping[str, Value] | None = None,
    ) -> None:
        self.model, self._known = derivation.model, known or {}
        self.steps = derivation.steps(outputs)
        self.shown: Sequence[Line] = self.steps
        self._values: StepValues | None = None
        if form == "textbook":
            book = Textbook.of(derivation, outputs)
            self.steps, self._values = book.steps, book.values
            self.shown = [
                line
                for line in book.lines
                if not isinstance(line, Step | Block) or book.tabled.isdisjoint(line.names)
            ]
        self.labels = step_labels(self.steps, self.model.parameters)
        self._typesetter = Typesetter(self.labels)
        self._digits = self._needed_digits()

    def _needed_digits(self) -> dict[str, int]:
        """Where a sum cancels, what goes into it is shown to more digits."""
        digits: dict[str, int] = {}
        for step in self.steps[::-1] if self._values else ():
            wanted = max(digits.get(name, _DIGITS) for name in step.names)
            if isinstance(step, Step) and len(self.steps) <= _MAX_WEIGHED_STEPS:
                wanted = min(_MOST_DIGITS, wanted + self._lost_digits(step))
            digits |= {name: max(wanted, digits.get(name, 0)) for name in step.uses}
        return digits

    def _lost_digits(self, step: Step) -> int:
        """By what becomes of a small doubt about each earlier step."""
        assert self._values
        earlier = [name for name in step.uses if name not in self.model.parameters]
        if not earlier or not self._values[step.name]:
            return 0
        bits = self._values.blurred(step, earlier, 100).rel_accuracy_bits()
        return max(0, math.floor((100 - bits) * math.log10(2) - 0.7)) if bits > 0 else 0

    def value(self, name: str) -> str:
        """Empty if it is not at hand."""
        if not self._values:
            return ""
        digits = self._digits.get(name, _DIGITS)
        if name in self._known and digits <= self._known[name].digits:
            return str(self._known[name])
        return value_text(self._values[name], digits)

    def cell(self, expression: Expression) -> str:
        assert self._values
        return value_text(self._values.of(expression), _DIGITS)

    def pieces(self, step: Step | Block) -> list[str]:
        """Of its equation, with its value and its conditions."""
        labels = self.labels
        if quantity := step_quantity(step, self.model):
            text = re.sub(r"\^([\d/]+)", r"}^{\1}\\text{", quantity)
            text = re.sub(r"[\d.]+e-?\d+", lambda x: rf"}}{decimal_latex(x[0])}\text{{", text)
            return [labels[step.names[0]], rf"= \text{{{text}}}".replace(r"\text{}", "")]
        value = self.shown_value(step)
        ending = [f"= {decimal_latex(value)}"] if value else []
        if not value and self._is_near_zero(step):
            ending = [r"\approx 0"]
        if isinstance(step, Step):
            formula = framed("= ", self._typesetter.pieces(step.formula), "")
            return [labels[step.name], *formula, *ending, *self._conditions(step)]
        *shown, last = [labels[name] for name in step.names]
        if len(shown) >= _MAX_SHOWN_LABELS:
            shown = [*shown[:2], r"\ldots"]
        first, *rest = breakable(step.summary)
        if rest and ending:
            ending = [rf"\quad \text{{so}}\ {last} {ending[0]}"]
        size = rf"\quad \text{{({step.size:,} operations)}}"
        return [
            *(f"{x}," for x in shown),
            last,
            *[f"= {first}"] * bool(first),
            *rest,
            *ending,
            size,
        ]

    def _is_near_zero(self, step: Step | Block) -> bool:
        """No precision tells the cosine of a right angle from 0."""
        if not (self._values and isinstance(step, Step)) or step.formula.is_Rational:
            return False
        value = arb(self._values[step.name])
        return bool(value.contains(arb(0)) and value.rad() < 1e-60)

    def shown_value(self, step: Step | Block) -> str:
        is_number = isinstance(step, Step) and step.formula.is_Rational
        return "" if is_number or len(step.names) > 1 else self.value(step.names[0])

    def _conditions(self, step: Step) -> list[str]:
        said = [
            (r"\text{the limit at}\ " if isinstance(x, sympy.Eq) else r"\text{for}\ ")
            + self._typesetter.doprint(x)
            for x in step.given
        ]
        return framed(r"\quad (", [*(f"{x}," for x in said[:-1]), said[-1]], ")") if said else []


def local_pieces(step: Step, among: Sequence[Step]) -> list[str]:
    """Of a definition under a block, whose symbols are not the model's."""
    labels = {part.name: part.label for part in among}
    return [step.label, *framed("= ", Typesetter(labels).pieces(step.formula), "")]


def approximation_pieces(derivation: Derivation, output: str, found: LeadingTerms) -> list[str]:
    labels = parameter_labels(derivation.model.parameters)
    typesetter, pieces = Typesetter(labels), list[str]()
    for term in found.terms:
        if isinstance(term.coefficient, str):
            size = decimal_latex(term.coefficient.removeprefix("-"))
            rest = rf" \cdot {typesetter.doprint(term.monomial)}" * (term.monomial != 1)
            is_negative, shown = term.coefficient.startswith("-"), [size + rest]
        else:
            is_negative = term.formula.could_extract_minus_sign() and not term.formula.is_Add
            shown = typesetter.pieces(-term.formula if is_negative else term.formula)
        is_signed = shown[0].startswith("-")
        pieces += framed("- " if is_negative else "+ " * bool(pieces and not is_signed), shown, "")
    return [labels.get(output) or name_latex(output), *framed(r"\approx ", pieces or ["0"], "")]


def breakable(latex: str) -> list[str]:
    r"""Our own LaTeX marks with \allowbreak where a line may break."""
    return latex.split(r"\allowbreak")


def value_text(value: Real, digits: int = _DIGITS) -> str:
    if not (is_exact(value) or value.is_zero()):
        # A ball about a tie has no one rounding until it has a digit more.
        digits = next((n for n in (digits, digits + 1) if is_certain(arb(value), n)), 0)
        if not digits:
            return ""
    found = Value.of(value, digits)
    figures, mark, power = str(found).partition("e")
    if found.exact is not None and found.exact.denominator == 1 and abs(found.exact) < 10**9:
        return str(found.exact.numerator)
    if found.exact is not None and "." in figures and found.exact == type(found.exact)(str(found)):
        figures = figures.rstrip("0").rstrip(".")
    return figures + mark + power


def decimal_latex(text: str) -> str:
    """With its digits kept. Near 1 it has no power of ten."""
    figures, _, power = text.partition("e")
    whole, _, decimals = figures.removeprefix("-").partition(".")
    sign, shift = "-" * figures.startswith("-"), int(power) if power.lstrip("+-").isdigit() else 0
    if not re.fullmatch(r"[0-9]+", whole + decimals):
        return "0"
    if -3 <= shift < 0:
        return f"{sign}0.{'0' * (-shift - 1)}{whole}{decimals}"
    if 0 <= shift <= max(len(decimals), 0):
        return f"{sign}{whole}{decimals[:shift]}.{decimals[shift:]}".rstrip(".")
    return rf"{figures} \times 10^{{{shift}}}".removeprefix(r"1 \times ")


def step_quantity(step: Step | Block, model: Model) -> str:
    """A constant that was written with a unit: in that unit, and in the one that formulas use."""
    if not (isinstance(step, Step) and isinstance(step.definition, Expression)):
        return ""
    if names_in(step.definition) or not any(units_in(step.definition)):
        return ""
    entry, table = Entry(step.definition, step.name, model.place), model.parameters
    try:
        dimension, value = Dimensions(table).of(entry), exact_number(model, entry)
    except InputError:
        return ""
    own, used = (users_unit(table, dimension, x) for x in ([step.definition], []))
    if not own.name:
        return ""
    return quantity_text(value, own) + f" ({quantity_text(value, used)})" * (own.size != 1)
