"""The things that a formula model names: random variables, definitions and outputs."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from ..base.ordering import CycleError, in_dependency_order
from ..inputs.distribution import Distribution
from ..inputs.entries import Entry
from ..language.expression import BINDERS, Apply, Expression, Name, binding, names_in
from .grammar import QUESTIONS
from .indices import Each


@dataclass(frozen=True)
class Variable:
    """A random variable; with `each`, a family of them. Its keys may name other variables."""

    law: Distribution
    each: Each | None = None
    description: str = ""

    @property
    def entries(self) -> list[Entry]:
        return [*self.law.entries(), *(self.each.entries if self.each else ())]


@dataclass(frozen=True)
class Definition:
    """A name for an expression; with `each`, for a family of them."""

    entry: Entry
    each: Each | None = None
    description: str = ""

    @property
    def entries(self) -> list[Entry]:
        return [self.entry, *(self.each.entries if self.each else ())]


Quantity = Variable | Definition


def named_by(name: str, quantities: Mapping[str, Quantity]) -> list[str]:
    """The quantities that one of them names."""
    used = (x for entry in quantities[name].entries for x in names_in(entry.expression))
    return [x for x in dict.fromkeys(used) if x in quantities]


def in_order(quantities: Mapping[str, Quantity], names: Collection[str]) -> list[str]:
    """Those of the names that are quantities and all behind them, each after those it names."""
    try:
        wanted = (name for name in names if name in quantities)
        return in_dependency_order(wanted, lambda name: named_by(name, quantities))
    except CycleError as cycle:
        is_random = any(isinstance(quantities[name], Variable) for name in cycle.path)
        what = "the variables depend on each other" if is_random else "the definitions are circular"
        raise (
            quantities[cycle.path[0]]
            .entries[0]
            .place.error(
                f"{what}{' in a loop' * is_random}: {cycle}. Define one of them without the others."
            )
        ) from None


def unasked(expression: Expression) -> list[str]:
    """The names that it uses outside the subjects and conditions of its questions."""
    if not isinstance(expression, Apply):
        return [expression.name] if isinstance(expression, Name) else []
    if expression.function in BINDERS:
        variable, low, high, term = binding(expression)
        return [*unasked(low), *unasked(high), *(x for x in unasked(term) if x != variable)]
    parts = expression.arguments
    if expression.function in QUESTIONS:
        parts = () if expression.function == "covariance" else parts[2:]
    return [name for part in parts for name in unasked(part)]
