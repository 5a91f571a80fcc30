"""A sum with its like terms gathered, so that rounding does not decide X + Y > Y."""

from __future__ import annotations

from collections import defaultdict
from fractions import Fraction
from functools import cache

from ...symbolic.formula.model import FormulaModel
from ...symbolic.formula.quantities import Definition
from ...symbolic.language.expression import ONE, Apply, Expression, Name, Number

Terms = dict[Expression, Fraction]

# A number outside this range stays a term, since its weight might not fit a float.
_RANGE = Fraction(1, 10**30), 10**30


def like_terms(model: FormulaModel, expression: Expression) -> Terms:
    """Each term that does not cancel, with its weight. Definitions are looked into."""

    @cache
    def terms(part: Expression) -> Terms:
        if isinstance(part, Number) and _RANGE[0] < abs(part.value) < _RANGE[1]:
            return {ONE: part.value}
        named = model.quantities.get(part.name) if isinstance(part, Name) else None
        if isinstance(named, Definition) and not named.each:
            inner = named.entry.expression
            if (own := terms(inner)) != {inner: 1}:
                return own
        if isinstance(part, Apply) and part.function in ("sum", "negate"):
            found: Terms = defaultdict(Fraction)
            for x, weight in (pair for each in part.arguments for pair in terms(each).items()):
                found[x] += weight if part.function == "sum" else -weight
            return {x: weight for x, weight in found.items() if weight}
        if isinstance(part, Apply) and part.function == "product" and len(part.arguments) == 2:
            first, second = map(terms, part.arguments)
            for number, other in ((first, second), (second, first)):
                if list(number) == [ONE]:
                    return {x: weight * number[ONE] for x, weight in other.items()}
        return {part: Fraction(1)}

    return terms(expression)
