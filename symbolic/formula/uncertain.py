"""Uncertain parameters as random variables, within the questions that name them.

Such a question is rewritten over copies: a variable for each uncertain parameter, and a definition
or a variable for all that follows from one. Nothing else need then know of them.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from itertools import count

from ..base.ordering import CycleError, in_dependency_order
from ..inputs.distribution import with_entries
from ..inputs.entries import Entry
from ..inputs.parameters import Parameters
from ..language.expression import (
    BINDERS,
    ONE,
    Apply,
    Expression,
    Name,
    binding,
    names_in,
)
from .grammar import is_question, parts_of
from .quantities import Definition, Quantity, Variable, in_order, unasked


class Drawn:
    """`changed` has the quantities whose questions were rewritten, and `copies` the new ones.

    `origins` names for each copy of a parameter that parameter.
    """

    def __init__(self, quantities: Mapping[str, Quantity], table: Parameters) -> None:
        self._quantities, self._table = quantities, table
        self.changed: dict[str, Quantity] = {}
        self.copies: dict[str, Quantity] = {}
        self.origins: dict[str, str] = {}
        self._names: dict[tuple[str, frozenset[str]], str] = {}
        if any(parameter.distribution for parameter in table.values()):
            for name in in_order(quantities, quantities):
                quantity = quantities[name]
                if any(is_question(x) for e in quantity.entries for x in parts_of(e.expression)):
                    self.changed[name] = self._rewritten(quantity, frozenset())

    def _quantity(self, name: str) -> Quantity | None:
        if name in self._quantities or name not in self._table:
            return self._quantities.get(name)
        own = self._table[name]
        return Variable(own.distribution) if own.distribution else Definition(own.entry)

    def _behind(self, names: Iterable[str], keys: bool, asked: bool = False) -> list[str]:
        """With `keys`, through those of the model's variables; with `asked`, through questions."""

        def named(name: str) -> list[str]:
            quantity = self._quantity(name)
            if not quantity or (
                isinstance(quantity, Variable) and name in self._quantities and not keys
            ):
                return []
            used = (
                x for e in quantity.entries for x in (names_in if asked else unasked)(e.expression)
            )
            return [x for x in used if x not in _indices(quantity)]

        try:
            return in_dependency_order(names, named)
        except CycleError as cycle:
            raise self._table.place.error(
                f"the distributions are circular: {cycle}. Give one of them numbers."
            ) from None

    def _uncertain(self, names: Iterable[str]) -> frozenset[str]:
        return frozenset(x for x in names if x in self._table and self._table[x].distribution)

    def _rewritten(self, quantity: Quantity, drawn: frozenset[str]) -> Quantity:
        def change(entry: Entry) -> Entry:
            found = self._expression(entry.expression, drawn, _indices(quantity), entry)
            return replace(entry, expression=found)

        each = quantity.each
        if each and not drawn.isdisjoint(
            self._behind((x for e in each.entries for x in unasked(e.expression)), keys=True)
        ):
            raise each.entries[0].place.error(
                "a question draws the parameter that sets this family's size. Put it in [random]."
            )
        if isinstance(quantity, Variable):
            return replace(quantity, law=with_entries(quantity.law, change))
        return replace(quantity, entry=change(quantity.entry))

    def _expression(
        self, expression: Expression, drawn: frozenset[str], bound: Collection[str], entry: Entry
    ) -> Expression:
        if isinstance(expression, Name):
            return (
                expression if expression.name in bound else Name(self._copy(expression.name, drawn))
            )
        if not isinstance(expression, Apply):
            return expression
        if is_question(expression):
            return self._question(expression, drawn, bound, entry)
        if expression.function in BINDERS:
            variable, low, high, term = binding(expression)
            ends = (self._expression(end, drawn, bound, entry) for end in (low, high))
            term = self._expression(term, drawn, {*bound, variable}, entry)
            return Apply(expression.function, (Name(variable), *ends, term))
        parts = (self._expression(x, drawn, bound, entry) for x in expression.arguments)
        return Apply(expression.function, tuple(parts))

    def _question(
        self, question: Apply, outer: frozenset[str], bound: Collection[str], entry: Entry
    ) -> Expression:
        inner = 3 if question.function == "covariance" else 2
        named = [x for part in question.arguments[:inner] for x in unasked(part) if x not in bound]
        behind = self._behind(named, keys=False)
        drawn = self._uncertain(behind)
        if not any(isinstance(self._quantity(x), Variable) for x in behind):
            asked = self._behind(
                (x for x in names_in(question) if x not in bound), True, asked=True
            )
            if self._uncertain(asked):
                question, drawn = self._averaged(question, entry), self._uncertain(asked)
        parts = (
            self._expression(part, drawn if k < inner else outer, bound, entry)
            for k, part in enumerate(question.arguments)
        )
        return Apply(question.function, tuple(parts))

    def _averaged(self, question: Apply, entry: Entry) -> Apply:
        """The mean of a probability or a mean is that same question, with the parameters drawn."""
        subject, given = question.arguments[:2]
        while isinstance(subject, Name) and isinstance(
            own := self._quantity(subject.name), Definition
        ):
            subject = own.entry.expression
        if (
            (question.function, given) == ("mean", ONE)
            and isinstance(subject, Apply)
            and subject.function in ("probability", "mean", "density")
            and subject.arguments[1] == ONE
            and not any(map(self._asks, subject.arguments))
        ):
            return subject
        raise entry.place.error(
            f"{question.function}(...) asks how the answer to another question varies with an "
            "uncertain parameter. Only the mean of a plain probability or mean is derived. For the "
            "rest, run airproof uncertainty on the inner question."
        )

    def _asks(self, expression: Expression) -> bool:
        behind = filter(None, map(self._quantity, self._behind(names_in(expression), True, True)))
        parts = [expression, *(entry.expression for x in behind for entry in x.entries)]
        return any(is_question(x) for part in parts for x in parts_of(part))

    def _copy(self, name: str, drawn: frozenset[str]) -> str:
        """The name of what stands for this one, where those parameters are drawn."""
        own = drawn and drawn.intersection(self._behind([name], keys=True))
        if not (own and (quantity := self._quantity(name))):
            return name
        if (name, own) not in self._names:
            options = (name + "'" * k for k in count(1))
            self._names[name, own] = new = next(x for x in options if x not in self._names.values())
            self.copies[new] = self._rewritten(quantity, own)
            if name not in self._quantities:
                self.origins[new] = name
        return self._names[name, own]


def _indices(quantity: Quantity) -> Collection[str]:
    return quantity.each.names if quantity.each else ()
