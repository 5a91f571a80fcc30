"""Write out the sums and integrals over questions, so that each question has one value."""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...symbolic.formula.grammar import QUESTIONS
from ...symbolic.formula.model import FormulaModel
from ...symbolic.language.expression import (
    BINDERS,
    INFINITE_ENDS,
    ONE,
    ZERO,
    Apply,
    Expression,
    Number,
    binding,
    names_in,
    substituted,
    times,
    total,
)
from ..inputs import float_values
from .dependence import questions_in

_MAX_TERMS = 60


def unrolled(model: FormulaModel, nodes: int) -> FormulaModel:
    """An integral over a finite range becomes a Gauss-Legendre rule with so many nodes."""

    def visit(part: Expression) -> Expression:
        if not isinstance(part, Apply) or part.function in QUESTIONS or not questions_in(part):
            return part
        if part.function not in BINDERS:
            return Apply(part.function, tuple(map(visit, part.arguments)))
        variable, *ends, term = binding(part)
        plain = [x for end in ends if end not in INFINITE_ENDS and (x := model.plain(end))]
        if len(plain) < len(ends) or not any(variable in names_in(x) for x in questions_in(term)):
            return part
        low, high = float_values(model, plain)
        if part.function == "integral_over":
            points, weights = np.polynomial.legendre.leggauss(nodes)
            points, weights = low + (high - low) * (points + 1) / 2, weights * (high - low) / 2
        elif high - low < _MAX_TERMS:
            points = np.arange(low, high + 1)
            weights = np.ones(len(points))
        else:
            return part
        terms = [
            times(Number(Fraction(w)), visit(substituted(term, {variable: Number(Fraction(x))})))
            for x, w in zip(points.tolist(), weights.tolist(), strict=True)
        ]
        return times(ONE, *terms) if part.function == "product_over" else total(ZERO, *terms)

    tables = {
        key: {
            name: replace(x, entry=replace(x.entry, expression=visit(x.entry.expression)))
            for name, x in getattr(model, key).items()
        }
        for key in ("definitions", "results")
    }
    is_same = all(table == getattr(model, key) for key, table in tables.items())
    return model if is_same else replace(model, as_read=(), **tables)  # type: ignore[arg-type]
