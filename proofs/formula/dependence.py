"""Which quantities and questions an expression of a formula model rests on."""

from __future__ import annotations

from collections.abc import Iterable

from ...symbolic.base.ordering import in_dependency_order
from ...symbolic.formula.grammar import QUESTIONS, parts_of
from ...symbolic.formula.model import FormulaModel
from ...symbolic.language.expression import Apply, Expression, names_in


def drawn_in(expression: Expression) -> list[str]:
    """The names in it, but for those inside its questions."""
    if isinstance(expression, Apply) and expression.function in QUESTIONS:
        return []
    if isinstance(expression, Apply) and any(x.function in QUESTIONS for x in parts_of(expression)):
        return [name for part in expression.arguments for name in drawn_in(part)]
    return list(names_in(expression))


def needed(model: FormulaModel, expressions: Iterable[Expression]) -> list[str]:
    """The quantities behind these, each after those that it names."""
    quantities = model.quantities

    def named(parts: Iterable[Expression]) -> list[str]:
        return [name for part in parts for name in drawn_in(part) if name in quantities]

    return in_dependency_order(
        named(expressions), lambda x: named(e.expression for e in quantities[x].entries)
    )


def is_continuous(model: FormulaModel, expressions: Iterable[Expression]) -> bool:
    """Whether a continuous variable is behind any of them."""
    behind = (model.random[x] for x in needed(model, expressions) if x in model.random)
    return not all(x.law.is_discrete for x in behind)


def questions_in(expression: Expression) -> list[Apply]:
    """The outermost ones."""
    if not isinstance(expression, Apply):
        return []
    if expression.function in QUESTIONS:
        return [expression]
    return [x for part in expression.arguments for x in questions_in(part)]
