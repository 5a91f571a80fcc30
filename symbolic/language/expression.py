"""The tree of an expression that a user wrote. It is data: nothing in it can run."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import count
from typing import Any

from .units import Dimension


@dataclass(frozen=True, slots=True)
class Number:
    """An exact number in the model's units. `dimension` is set when a unit was written."""

    value: Fraction
    dimension: Dimension | None = None
    unit: str = field(default="", compare=False)

    def __hash__(self) -> int:
        # A pair of integers hashes much faster than a Fraction.
        return hash((self.value.numerator, self.value.denominator))


@dataclass(frozen=True, slots=True)
class Name:
    name: str


@dataclass(frozen=True, slots=True)
class Apply:
    """A function by the name of its record, or `sum`, `product`, `if`, a condition or a binder.

    Sums and products are flat, so that only brackets make a tree deep. A binder's arguments are the
    Name of its variable, the two ends, and the term, in which alone that name is bound.
    """

    function: str
    arguments: tuple[Expression, ...] = ()
    # Worked out when first asked for, since a long expression is asked often.
    _names: tuple[str, ...] | None = field(default=None, init=False, compare=False, repr=False)
    _hash: int | None = field(default=None, init=False, compare=False, repr=False)

    def __hash__(self) -> int:
        if self._hash is None:
            object.__setattr__(self, "_hash", hash((self.function, self.arguments)))
        return self._hash or 0

    def __reduce__(self) -> tuple[object, ...]:
        # The hash of a text differs from one process to the next.
        return Apply, (self.function, self.arguments)


class Subroutine(str):
    """The function of an Apply that is another model's output. It is equal to its name.

    `fixed` names the parameters whose values it was derived for.
    """

    fixed: tuple[str, ...] = ()

    def node(self, builder: Any, operands: Sequence[int]) -> int:
        raise NotImplementedError

    def formula(self, operands: Sequence[Any]) -> Any:
        raise NotImplementedError


Expression = Number | Name | Apply
ZERO, ONE = Number(Fraction(0)), Number(Fraction(1))
# Each binder's word. Only a binder's ends may be infinite: the first below, the second above.
BINDERS = {"sum_over": "sum", "product_over": "product", "integral_over": "integral"}
INFINITY = Apply("inf")
INFINITE_ENDS = (Apply("negate", (INFINITY,)), INFINITY)


def total(*terms: Expression) -> Expression:
    return terms[0] if len(terms) == 1 else Apply("sum", terms)


def times(*factors: Expression) -> Expression:
    return Apply("product", factors) if len(factors) > 1 else factors[0] if factors else ONE


def select(test: Expression, above_zero: Expression, otherwise: Expression) -> Expression:
    return Apply("select", (test, above_zero, otherwise))


def difference(left: Expression, right: Expression) -> Expression:
    return total(left, Apply("negate", (right,)))


def quotient(left: Expression, right: Expression) -> Expression:
    return Apply("product", (left, Apply("reciprocal", (right,))))


def measured(expression: Expression, dimension: Dimension | None) -> Expression:
    """The same value, with this dimension or an open one, whatever its parts have."""
    return Apply("measured", (expression, Number(Fraction(1), dimension)))


def scaled(expression: Expression, size: Fraction | int) -> Expression:
    if size == 1:
        return expression
    if isinstance(expression, Number):
        return Number(expression.value * size, expression.dimension, expression.unit)
    return times(Number(Fraction(size)), expression)


def over(word: str, variable: str, low: Expression, high: Expression, term: Expression) -> Apply:
    """The sum, product or integral of the term."""
    return Apply(f"{word}_over", (Name(variable), low, high, term))


def binding(binder: Apply) -> tuple[str, Expression, Expression, Expression]:
    """A binder's variable, ends and term."""
    variable, low, high, term = binder.arguments
    assert isinstance(variable, Name)
    return variable.name, low, high, term


def unused_name(name: str, taken: Collection[str]) -> str:
    return next(new for n in count() if (new := f"{name}{n or ''}") not in taken)


def names_in(expression: Expression) -> tuple[str, ...]:
    """The free names that the expression uses, in order of first use."""
    if isinstance(expression, Number):
        return ()
    if isinstance(expression, Name):
        return (expression.name,)
    if expression._names is None:
        used = list(map(names_in, expression.arguments))
        if expression.function in BINDERS:
            used = [*used[1:3], tuple(name for name in used[3] if name not in used[0])]
        found = {name: None for names in used for name in names}
        object.__setattr__(expression, "_names", tuple(found))
    return expression._names or ()


def substituted(expression: Expression, values: Mapping[str, Expression]) -> Expression:
    if isinstance(expression, Name):
        return values.get(expression.name, expression)
    if isinstance(expression, Number) or values.keys().isdisjoint(names_in(expression)):
        return expression
    if expression.function in BINDERS:
        variable, low, high, term = binding(expression)
        inner = {name: values.get(name, Name(name)) for name in names_in(term) if name != variable}
        renamed = unused_name(variable, {name for x in inner.values() for name in names_in(x)})
        term = substituted(term, inner | {variable: Name(renamed)})
        ends = substituted(low, values), substituted(high, values)
        return Apply(expression.function, (Name(renamed), *ends, term))
    parts = tuple(substituted(part, values) for part in expression.arguments)
    return Apply(expression.function, parts)
