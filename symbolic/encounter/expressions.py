"""Expressions made from a formula in the grammar, with other expressions for its names."""

from __future__ import annotations

from fractions import Fraction
from functools import cache

from ..base.errors import Place
from ..inputs.parameters import Entry
from ..language.expression import Expression, Number, substituted
from ..language.grammar import Scope, parse_expression

Part = Expression | Entry | Fraction | int


def filled(formula: str, **parts: Part) -> Expression:
    known = {name: _as_expression(part) for name, part in parts.items()}
    return substituted(_parsed(formula, tuple(parts)), known)


@cache
def _parsed(formula: str, names: tuple[str, ...]) -> Expression:
    return parse_expression(formula, Scope(names), Place(""))


def _as_expression(part: Part) -> Expression:
    if isinstance(part, Entry):
        return part.expression
    return part if isinstance(part, Expression) else Number(Fraction(part))
