"""What every distribution with its arguments can be asked. The answers are Expressions."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from copy import copy
from dataclasses import replace
from fractions import Fraction
from math import comb
from typing import Any

from ..language.expression import ZERO, Apply, Expression, Number, difference, times, total
from .entries import Entry, Requirement


class Distribution(ABC):
    """Its arguments may use other parameters, and its formulas hold at any real x.

    `form` names the distribution and the set of keys that it was given by. `arguments` are in the
    order of those keys, and `components` are the distributions that stand among them.
    """

    name: str
    form: str
    arguments: tuple[Entry, ...]
    components: tuple[Distribution, ...] = ()
    text: str
    # The mean, as an uncertain parameter's point value.
    point: Entry
    # A mixture of both sorts is neither.
    is_discrete: bool
    is_continuous: bool

    @abstractmethod
    def requirements(self) -> Iterator[Requirement]:
        """What the arguments must meet, their dimensions included."""

    @abstractmethod
    def support(self) -> tuple[Expression | None, Expression | None]:
        """The least and the greatest value; None where there is no end."""

    @abstractmethod
    def density(self, x: Expression) -> Expression:
        """The density; of a discrete distribution, Pr(X = x)."""

    @abstractmethod
    def below(self, x: Expression) -> Expression:
        """Pr(X <= x), with no cancellation where it is small."""

    @abstractmethod
    def above(self, x: Expression) -> Expression:
        """Pr(X > x), likewise."""

    @abstractmethod
    def moment(self, order: int, about: Expression = ZERO) -> Expression:
        """The mean of (X - about)^order. It holds only where `moment_needs(order)` are met."""

    @abstractmethod
    def moment_needs(self, order: int) -> Iterator[Requirement]:
        """The conditions for the moment of this order to exist."""

    @abstractmethod
    def mean(self) -> Expression: ...

    def variance(self) -> Expression:
        return self.moment(2, self.mean())

    def quantile(self, level: Expression) -> Expression | None:
        """The least x with Pr(X <= x) >= level, for 0 < level < 1; None with no closed form."""
        return None

    def centre(self) -> Expression | None:
        """The point about which it is symmetric, if it is so for all arguments."""
        return None

    def peak(self) -> Expression | None:
        """The point away from which the density never rises, where `peak_needs` are met."""
        return None

    def peak_needs(self) -> Iterator[Requirement]:
        return iter(())

    def branches(self) -> list[Expression]:
        """The chances of outcomes that stand apart, which a sample must meet to be any guide."""
        lower = self.support()[0] if self.is_discrete else None
        return [self.above(lower)] if lower else []

    def open_psa(self) -> tuple[str, tuple[Entry, ...]] | None:
        """The Open-PSA element and its arguments, if the format has one."""
        return None

    def entries(self) -> list[Entry]:
        """The arguments, and those of the components."""
        return [*self.arguments, *(e for part in self.components for e in part.entries())]


def whole(number: int) -> Number:
    return Number(Fraction(number))


def gap(left: Entry, right: Entry) -> Entry:
    text = f"({left.text}) - ({right.text})"
    return Entry(difference(left.expression, right.expression), text, left.place)


def alike(left: Entry, right: Entry) -> Requirement:
    """Forming the difference checks that the two have the same dimension."""
    return Requirement(gap(left, right), "", dimension=None)


def shifted(moments: dict[int, Expression], order: int, shift: Expression) -> Expression:
    """The mean of (Y + shift)^order, from the moments of Y that are not 0."""
    terms = (
        times(whole(comb(order, k)), moment, Apply("power", (shift, whole(order - k))))
        if k < order
        else moment
        for k, moment in moments.items()
    )
    return total(*terms)


def with_entries(part: Any, change: Callable[[Entry], Entry]) -> Any:
    """A distribution, or anything in one, with each entry changed and no dimension required."""
    if isinstance(part, Entry):
        return change(part)
    if isinstance(part, Requirement):
        return replace(part, entry=change(part.entry), dimension=None)
    if isinstance(part, Distribution):
        vars(clone := copy(part)).update(with_entries(vars(part), change))
        return clone
    if isinstance(part, dict):
        return {key: with_entries(value, change) for key, value in part.items()}
    if type(part) in (list, tuple):
        return type(part)(with_entries(item, change) for item in part)
    return part
