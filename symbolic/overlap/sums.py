"""The sums of a closed form over the components of a mixture, or over pairs of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
import sympy

from ..derivation import Formula
from ..language.expression import Apply, Expression, Number, total
from ..program.builder import ProgramBuilder
from ..program.program import Code, Program
from ..program.summation import Terms
from ..sympy_bridge.from_sympy import lower_formula
from . import closed_forms as forms
from .closed_forms import ClosedForm
from .mixture import LAPLACE, Component

# For each symbol of a term, which argument it stands for in each term.
Choices = dict[Formula, Code]


class Arguments(dict[Expression, int]):
    """The distinct expressions that a sum uses, numbered."""

    def numbers(self, expressions: Iterable[Expression]) -> Code:
        return np.array([self.setdefault(e, len(self)) for e in expressions], dtype=np.int32)


class Columns:
    """A mixture as arrays of arguments. Components that differ in weight alone are merged."""

    def __init__(self, components: Iterable[Component], arguments: Arguments) -> None:
        merged: dict[tuple[str, Expression, Expression], list[Expression]] = {}
        for part in components:
            key = (part.shape, part.scale, part.mean.expression)
            merged.setdefault(key, []).append(part.weight.expression)
        self.weights = [total(*weights) for weights in merged.values()]
        self.is_laplace = np.array([shape == LAPLACE for shape, _, _ in merged], dtype=np.bool_)
        self.weight = arguments.numbers(self.weights)
        self.scale = arguments.numbers(scale for _, scale, _ in merged)
        self.mean = arguments.numbers(mean for _, _, mean in merged)


def single_choices(
    components: Sequence[Component], arguments: Arguments
) -> Iterator[tuple[str, Choices]]:
    """The terms of each shape."""
    columns = Columns(components, arguments)
    for shape, scale in forms.SCALES_I.items():
        if (kept := columns.is_laplace == (shape == LAPLACE)).any():
            found = (column[kept] for column in (columns.weight, columns.scale, columns.mean))
            yield shape, dict(zip((forms.WEIGHT_I, scale, forms.MEAN_I), found, strict=True))


def pair_choices(
    first: Sequence[Component], second: Sequence[Component], arguments: Arguments
) -> Iterator[tuple[tuple[str, str], Choices]]:
    """The terms of each pairing of shapes.

    Where both aircraft have the same components, (i, j) and (j, i) are equal if their means are,
    and are taken once with twice the weight.
    """
    rows = Columns(first, arguments)
    columns = rows if second is first else Columns(second, arguments)
    mirrored = (rows.mean[:, None] == columns.mean) & (second is first)
    kept = ~np.tril(mirrored, -1)
    doubled = columns.weight
    if second is first:
        doubled = arguments.numbers(
            Apply("product", (Number(Fraction(2)), w)) for w in rows.weights
        )
    laplaces = rows.is_laplace[:, None].astype(np.int8) + columns.is_laplace
    for count, shapes in enumerate(forms.PAIRINGS):
        i, j = np.nonzero(kept & (laplaces == count))
        if not len(i):
            continue
        # A mixed pair's form takes the Gaussian's scale first, whichever aircraft has it.
        swapped = rows.is_laplace[i] & ~columns.is_laplace[j]
        choices = {
            forms.WEIGHT_I: rows.weight[i],
            forms.WEIGHT_J: np.where(mirrored[i, j] & (i != j), doubled[j], columns.weight[j]),
            forms.SCALES_I[shapes[0]]: np.where(swapped, columns.scale[j], rows.scale[i]),
            forms.SCALES_J[shapes[1]]: np.where(swapped, rows.scale[i], columns.scale[j]),
            forms.MEAN_I: rows.mean[i],
            forms.MEAN_J: columns.mean[j],
        }
        yield shapes, choices


def terms_of(form: ClosedForm, choices: Mapping[Formula, Code]) -> Terms:
    return Terms.of(term_program(form, tuple(choices)), list(choices.values()))


@cache
def term_program(form: ClosedForm, symbols: tuple[Formula, ...]) -> Program:
    """The weights times the form. What does not involve the separation is worked out first."""
    builder = ProgramBuilder([symbol.name for symbol in symbols])
    nodes = dict(zip(symbols, builder.inputs, strict=True))

    def named(formula: Formula) -> Formula:
        if formula in (0, 1) or formula.is_Symbol:
            return formula
        nodes[name := sympy.Symbol(f"fixed{len(nodes)}")] = lower_formula(builder, formula, nodes)
        return name

    def grouped(formula: Formula) -> Formula:
        moving = (forms.SEPARATION, forms.DISTANCE)
        if formula.is_Atom or not formula.has(*moving):
            return formula
        if not (formula.is_Mul or formula.is_Add):
            return formula.func(*map(grouped, formula.args))
        fixed, rest = formula.as_independent(*moving, as_Add=formula.is_Add)
        if formula.is_Mul:
            # What needs only the first component is then shared by all its pairs.
            own, other = fixed.as_independent(*fixed.free_symbols - {forms.WEIGHT_I}, as_Add=False)
            fixed = named(own) * other
        return formula.func(named(fixed), *map(grouped, formula.make_args(rest)))

    for symbol, definition in form.where:
        nodes[symbol] = lower_formula(builder, grouped(definition), nodes)
    weights = sympy.Mul(*(p for p in (forms.WEIGHT_I, forms.WEIGHT_J) if p in nodes))
    return builder.finish([lower_formula(builder, grouped(weights * form.formula), nodes)])
