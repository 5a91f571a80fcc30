"""The rare-event expansion of an output, with its true error at the model's values."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import sympy
from flint import arb

from ...symbolic.arithmetic.balls import Real, is_finite
from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.base.precision import working_precision
from ...symbolic.derivation import Derivation
from ...symbolic.functions import Op
from ...symbolic.inputs.dimensions import Dimensions
from ...symbolic.language.expression import names_in
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.sympy_bridge import Formula
from ...symbolic.sympy_bridge.from_sympy import lower_formula
from ...symbolic.sympy_bridge.function_classes import rational
from ...symbolic.textbook.expansion import Coefficient, Expansion, degree, powers
from ...symbolic.textbook.step_values import BITS, StepValues
from ...symbolic.textbook.usual_functions import Specialiser
from ..balls.value import Value
from ..evaluate.precise import Evaluation, certain_value
from .analysed_output import length_of

MAX_ORDER = 12
_ERROR_DIGITS, _VALUE_DIGITS = 6, 4
_PLAIN_FUNCTIONS = (sympy.exp, sympy.log, sympy.erf, sympy.erfc)


class Effort(NamedTuple):
    """A program's steps, products of coefficients, a coefficient's operations, and its digits."""

    steps: int
    work: int
    operations: int
    digits: int


_ASKED, _UNASKED = Effort(1_000_000, 5_000_000, 120, 10), Effort(30_000, 250_000, 8, 4)
# Unasked: what counts as small, the error that is aimed at and that is allowed, and the most terms.
_SMALL, _AIM, _ALLOWED, _MOST_TERMS = 0.02, 0.01, 0.5, 8


class Term(NamedTuple):
    """`coefficient` is a formula, or a decimal at the model's values. `value` is the term's."""

    coefficient: Formula | str
    monomial: Formula
    value: Real

    @property
    def formula(self) -> Formula:
        is_decimal = isinstance(self.coefficient, str)
        factor = rational(Fraction(self.coefficient)) if is_decimal else self.coefficient
        return factor * self.monomial

    @property
    def text(self) -> str:
        if isinstance(self.coefficient, str):
            return self.coefficient + f"*{_text(self.monomial)}" * bool(self.monomial != 1)
        return _text(self.formula)


@dataclass(frozen=True)
class LeadingTerms:
    """`relative_error` is approximation/exact - 1, and None where the output is 0."""

    small: tuple[str, ...]
    order: int
    terms: tuple[Term, ...]
    relative_error: Value | None
    # That of the terms, to four digits.
    value: Value

    @property
    def formula(self) -> Formula:
        return sympy.Add(*(term.formula for term in self.terms))

    @property
    def approximation(self) -> str:
        """In the grammar of models."""
        return " + ".join(term.text for term in self.terms).replace("+ -", "- ") or "0"

    def as_json(self) -> dict[str, object]:
        error = self.relative_error
        return {
            "approximation": self.approximation,
            "relative_error": None if error is None else error.as_json()["value"],
            "order": self.order,
        }


def leading_terms(
    derivation: Derivation, output: str, small: Sequence[str], order: int | None = None
) -> LeadingTerms:
    """All terms up to a total degree in the `small` parameters: by default, the least above 0."""
    derivation.model.parameters.require_known(small)
    if order is not None and not 0 <= order <= MAX_ORDER:
        raise InputError(f"The order is {order}. Give a whole number from 0 to {MAX_ORDER}.")
    if fixed := sorted(derivation.structural(output).intersection(small)):
        raise InputError(f"{fixed[0]} sets the number of terms of {output}, so it cannot be small.")
    # This raises if the output itself has no value.
    Evaluation(derivation, [output], _ERROR_DIGITS)[output]
    try:
        expander = _Expander(derivation, output, list(dict.fromkeys(small)), _ASKED)
        order = expander.first_order() if order is None else order
        return expander.result(order, expander.expansion.up_to(order))
    except (LimitError, UndefinedError) as error:
        raise type(error)(f"{derivation.model.place}: {output}: {error}") from None


def unasked_leading_terms(derivation: Derivation, output: str) -> LeadingTerms | None:
    """The few largest terms in the small probabilities and rates, if they are near the output."""
    try:
        if length_of(derivation, [output]) > _UNASKED.steps:
            return None
        if not (small := list(_small_parameters(derivation, output))):
            return None
        expander = _Expander(derivation, output, small, _UNASKED)
        best = expander.largest(first := expander.first_order())
    except (InputError, LimitError, UndefinedError):
        return None
    for order in range(first + 1, first + 4):
        if abs(best[0]) <= _AIM:
            break
        try:
            best = min(best, expander.largest(order), key=lambda found: abs(found[0]))
        except (LimitError, UndefinedError):
            break
    error, order, terms = best
    if not (abs(error) <= _ALLOWED and any(terms)):
        return None
    found = expander.result(order, terms)
    # An output that is its own expansion needs none.
    return found if found.relative_error is not None and found.relative_error.value else None


def _small_parameters(derivation: Derivation, output: str) -> Iterator[str]:
    table, fixed = derivation.model.parameters, derivation.structural(output)
    values, dimensions = StepValues(table), Dimensions(table)
    for name in derivation.parameters(output):
        entry = table[name].entry
        if name not in fixed and not names_in(entry.expression) and 0 < values[name] <= arb(_SMALL):
            dimension = dimensions.of(entry)
            if not dimension or (not dimension.length and dimension.time <= 0):
                yield name


class _Expander:
    def __init__(self, derivation: Derivation, output: str, small: list[str], effort: Effort):
        if length_of(derivation, [output]) > effort.steps:
            raise LimitError(f"It has over {effort.steps:,} steps, too many to expand.")
        self._derivation, self._output, self._small, self._effort = (
            derivation,
            output,
            small,
            effort,
        )
        table, fixed = derivation.model.parameters, derivation.structural(output)
        others = [
            name
            for name in derivation.parameters(output)
            if not (name in small or name in fixed or names_in(table[name].entry.expression))
        ]
        self._values = StepValues(table)
        self._point = [self._values[name] for name in (*small, *others)]
        program = derivation.program([output], [*small, *others])
        self.expansion = Expansion(program, len(small), self._point, effort.work)

    def first_order(self) -> int:
        found = (k for k in range(1, MAX_ORDER + 1) if any(self.expansion.up_to(k)))
        return next(found, 0) if self.expansion.moves else 0

    def largest(self, order: int) -> tuple[float, int, dict[int, Coefficient]]:
        """The fewest of the largest terms that come near the output, with their relative error."""
        terms, exact = self.expansion.up_to(order), self.expansion.value
        sizes = {m: self._size(m, c) for m, c in terms.items()}
        ranked = sorted(terms, key=lambda m: (-float(abs(arb(sizes[m])).mid()), m))
        kept, left = dict[int, Coefficient](), arb(exact)
        for m in ranked[: 2 * _MOST_TERMS]:
            last = next(reversed(kept), None)
            # Like terms stay together.
            alike = last is not None and arb(sizes[m]).overlaps(arb(sizes[last]))
            is_near = any(kept) and abs(left) <= _AIM * abs(arb(exact))
            if (is_near or len(kept) >= _MOST_TERMS) and not alike:
                break
            kept[m], left = terms[m], left - sizes[m]
        return (float(left / exact) if arb(exact) != 0 else 1.0), order, kept

    def _size(self, monomial: int, coefficient: Coefficient) -> Real:
        with working_precision(BITS):
            size = arb(coefficient.value)
            for k, power in powers(monomial):
                size *= arb(self._point[k]) ** power
            return size

    def result(self, order: int, found: dict[int, Coefficient]) -> LeadingTerms:
        listed = sorted(found, key=lambda m: (degree(m), list(powers(m))))
        terms = tuple(
            Term(
                self._shown(found[m]),
                sympy.Mul(*(sympy.Symbol(self._small[k]) ** power for k, power in powers(m))),
                self._size(m, found[m]),
            )
            for m in listed
        )
        used = {self._small[k] for m in listed for k, _ in powers(m)}
        small = tuple(name for name in self._small if name in used)
        return LeadingTerms(small, order, terms, *self._judged([term.formula for term in terms]))

    def _shown(self, coefficient: Coefficient) -> Formula | str:
        if coefficient.formula is not None:
            formula = coefficient.formula.replace(_is_polynomial_integral, lambda x: x.doit())
            if not formula.has(sympy.nan, sympy.zoo):
                formula = Specialiser(self._values).of(formula)
                if formula.is_rational_function() and len(formula.free_symbols) <= 8:
                    formula = min(self._factored(formula), formula, key=sympy.count_ops)
                is_plain = all(
                    x.is_Atom or x.is_Add or x.is_Mul or x.is_Pow or isinstance(x, _PLAIN_FUNCTIONS)
                    for x in sympy.preorder_traversal(formula)
                ) and all(max(abs(x.p), x.q) < 10**7 for x in formula.atoms(sympy.Rational))
                is_short = sympy.count_ops(formula) <= self._effort.operations
                if is_plain and is_short and is_finite(self._values.of(formula)):
                    return formula
        return str(Value.of(coefficient.value, self._effort.digits))

    def _factored(self, formula: Formula) -> Formula:
        """With each factor the way round in which it is positive: 1 - p, and not p - 1."""
        factors = []
        for factor in sympy.Mul.make_args(sympy.factor(formula)):
            base, power = factor.as_base_exp()
            is_turned = base.is_Add and self._values.sign(base) == -1
            factors += [sympy.S.NegativeOne**power, (-base) ** power] if is_turned else [factor]
        return sympy.Mul(*factors)

    def _judged(self, terms: list[Formula]) -> tuple[Value | None, Value]:
        """The error and the value of the terms, just as they are printed."""
        builder, table = ProgramBuilder(), self._derivation.model.parameters
        (exact,) = self._derivation.lower(builder, [self._output], [])
        names = {symbol.name for term in terms for symbol in term.free_symbols}
        nodes = table.lower(builder, sorted(names), {})
        total = builder.sum([lower_formula(builder, term, nodes) for term in terms])
        value = certain_value(builder.finish([total]), _VALUE_DIGITS)
        if arb(self.expansion.value).contains(arb(0)):
            return None, value
        error = builder.ratio([builder.apply(Op.SUB, total, exact)], [exact])
        return certain_value(builder.finish([error]), _ERROR_DIGITS), value


def _is_polynomial_integral(formula: Formula) -> bool:
    is_ranged = isinstance(formula, sympy.Integral | sympy.Sum)
    return bool(is_ranged and formula.function.is_polynomial(*formula.variables))


def _text(formula: Formula) -> str:
    return str(formula.xreplace({sympy.E: sympy.exp(1, evaluate=False)})).replace("**", "^")
