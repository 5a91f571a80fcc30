"""The sums of a closed form over the components of a mixture, or over pairs of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations_with_replacement

import numpy as np
import sympy

from ..language.expression import Apply, Expression, Number, total
from ..program.builder import ProgramBuilder, as_program
from ..program.program import Code, Program, Reduction
from ..sympy_bridge import Formula
from ..sympy_bridge.from_sympy import lower_formula
from . import closed_forms as forms
from .closed_forms import ClosedForm
from .mixture import Component, Shape

# For each symbol of a term, which argument it stands for in each term.
Choices = dict[Formula, Code]


class Arguments(dict[Expression, int]):
    """The distinct expressions that a sum uses, numbered."""

    def numbers(self, expressions: Iterable[Expression]) -> Code:
        return np.array([self.setdefault(e, len(self)) for e in expressions], dtype=np.int32)


class Columns:
    """A mixture as arrays of arguments. Components that differ in weight alone are merged."""

    def __init__(self, components: Iterable[Component], arguments: Arguments) -> None:
        merged: dict[tuple[Shape, Expression, Expression], list[Expression]] = {}
        for part in components:
            key = (part.shape, part.scale, part.mean.expression)
            merged.setdefault(key, []).append(part.weight.expression)
        self.weights = [total(*weights) for weights in merged.values()]
        self.shapes = [shape for shape, _, _ in merged]
        self.weight = arguments.numbers(self.weights)
        self.scale = arguments.numbers(scale for _, scale, _ in merged)
        self.mean = arguments.numbers(mean for _, _, mean in merged)

    def ranks(self, shapes: Sequence[Shape]) -> Code:
        """The place of each component's shape among these."""
        return np.array(list(map(shapes.index, self.shapes)), dtype=np.int32)


def single_choices(
    components: Sequence[Component], arguments: Arguments
) -> Iterator[tuple[Shape, Choices]]:
    """The terms of each shape."""
    columns = Columns(components, arguments)
    shapes = sorted(set(columns.shapes))
    for rank, shape in enumerate(shapes):
        kept = columns.ranks(shapes) == rank
        found = (column[kept] for column in (columns.weight, columns.scale, columns.mean))
        symbols = (forms.WEIGHT_I, forms.scale_symbol(shape, "i"), forms.MEAN_I)
        yield shape, dict(zip(symbols, found, strict=True))


def pair_choices(
    first: Sequence[Component], second: Sequence[Component], arguments: Arguments
) -> Iterator[tuple[tuple[Shape, Shape], Choices]]:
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
    present = sorted({*rows.shapes, *columns.shapes})
    own, other = rows.ranks(present), columns.ranks(present)
    for (a, one), (b, another) in combinations_with_replacement(enumerate(present), 2):
        paired = np.outer(own == a, other == b) | np.outer(own == b, other == a)
        i, j = np.nonzero(kept & paired)
        if not len(i):
            continue
        # A mixed pair's form takes the scales in the order of the shapes, whichever aircraft has
        # which. That is right for symmetric shapes, and no others have a form.
        swapped = own[i] > other[j]
        choices = {
            forms.WEIGHT_I: rows.weight[i],
            forms.WEIGHT_J: np.where(mirrored[i, j] & (i != j), doubled[j], columns.weight[j]),
            forms.scale_symbol(one, "i"): np.where(swapped, columns.scale[j], rows.scale[i]),
            forms.scale_symbol(another, "j"): np.where(swapped, rows.scale[i], columns.scale[j]),
            forms.MEAN_I: rows.mean[i],
            forms.MEAN_J: columns.mean[j],
        }
        yield (one, another), choices


def summed(
    form: ClosedForm, choices: Mapping[Formula, Code], arity: int, distance: Sequence[Formula]
) -> Program:
    """The sum of the weights times the form. `distance` is as in Reduction."""
    table = Reduction.of_table(term_program(form, tuple(choices)), arity, list(choices.values()))
    return as_program(replace(table, distance=tuple(map(list(choices).index, distance))))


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
