"""Dimensional analysis: catch a time added to a rate, or a rate used as a probability."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from functools import reduce

from .errors import Place
from .expression import Apply, Expression, Name, Number
from .units import PURE, Dimension, Units


def dimension_of(
    expression: Expression, known: Mapping[str, Dimension | None], units: Units, place: Place
) -> Dimension | None:
    """The expression's dimension; None where a bare number in the model's units leaves it open."""
    bare = None if units.declared else PURE

    def mismatch(problem: str) -> Exception:
        return place.error(f"{problem}. Check the units, and give one to each bare number.")

    def visit(part: Expression) -> Dimension | None:
        if isinstance(part, Number):
            return part.dimension or bare
        if isinstance(part, Name):
            return known[part.name]
        found = [visit(argument) for argument in part.arguments]
        if part.function == "select":
            del found[0]
        if part.function in ("sum", "min", "max", "negate", "abs", "select"):
            definite = list(dict.fromkeys(filter(None, found)))
            if len(definite) > 1:
                raise mismatch(f"{definite[0]} is combined with {definite[1]}")
            return definite[0] if definite else None
        if part.function == "product":
            # Beside a unit, as in 1e-4 /h, a literal is a plain factor.
            factors = [d for d, a in zip(found, part.arguments, strict=True) if not _is_literal(a)]
            if not factors or None in factors:
                return bare
            return reduce(Dimension.times, filter(None, factors))
        exponent = _exponent(part)
        if exponent is not None:
            return found[0] and found[0].power(exponent)
        for dimension in found:
            if dimension not in (None, PURE):
                raise mismatch(f"{part.function} needs a pure number, but is given {dimension}")
        return bare

    return visit(expression)


def _is_literal(part: Expression) -> bool:
    if isinstance(part, Apply):
        return all(map(_is_literal, part.arguments))
    return isinstance(part, Number) and part.dimension is None


def _exponent(part: Apply) -> Fraction | None:
    if part.function == "power":
        match part.arguments[1]:
            case Number(value, None):
                return value
            case Apply("negate", (Number(value, None),)):
                return -value
    return {"reciprocal": Fraction(-1), "sqrt": Fraction(1, 2)}.get(part.function)
