"""The dimensions of a formula model's quantities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from ..inputs.dimensions import Dimensions
from ..inputs.entries import Entry, Requirement
from ..language.expression import ONE, Apply, Expression, Name, quotient, substituted, times
from ..language.units import PURE, Dimension
from ..model import Model
from .grammar import MEMBER, QUESTIONS, WHOLES
from .quantities import Quantity, Variable, in_order


def dimensions_of(model: Model, quantities: Mapping[str, Quantity]) -> dict[str, Dimension | None]:
    """None where one is open. Unlike units are refused on the way."""
    found: dict[str, Dimension | None] = {}
    for name in in_order(quantities, quantities):
        quantity = quantities[name]
        indices = dict.fromkeys(quantity.each.names if quantity.each else (), ONE)
        needs = [Requirement(end, "") for end in quantity.each.entries] if quantity.each else []
        needs += quantity.law.requirements() if isinstance(quantity, Variable) else ()
        dimensions = Dimensions(model.parameters, found)
        for need in needs:
            has = dimensions.require(_measurable(need.entry, indices), need.dimension)
            if has and need.dimension not in (None, has):
                raise need.entry.place.error(
                    f"{need.entry.text} is {has}, but {need.dimension or PURE} is needed. Check "
                    "its units."
                )
        entry = quantity.law.point if isinstance(quantity, Variable) else quantity.entry
        found[name] = model.dimension(_measurable(entry, indices), found)
    return found


def _measurable(entry: Entry, indices: Mapping[str, Expression]) -> Entry:
    return replace(entry, expression=substituted(_stand_in(entry.expression), indices))


def _stand_in(expression: Expression) -> Expression:
    """An expression in the common grammar that has the same dimension, and the same faults."""
    if not isinstance(expression, Apply):
        return expression
    word, parts = expression.function, tuple(map(_stand_in, expression.arguments))
    if word == MEMBER:
        assert isinstance(parts[0], Name)
        return parts[0]
    if word in WHOLES:
        return parts[1]
    if word not in QUESTIONS:
        return Apply(word, parts)
    subject, condition, *further = parts
    if word == "probability":
        subject = Apply("not", (subject,))
    elif word in ("variance", "covariance"):
        subject = times(subject, *further or [subject])
    elif word == "density":
        subject = quotient(ONE, Apply("if", (ONE, subject, further[0])))
    elif word == "quantile":
        condition = Apply("and", (condition, Apply("exp", (further[0],))))
    return Apply("if", (condition, subject, subject))
