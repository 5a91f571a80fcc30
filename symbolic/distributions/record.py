"""The record of a distribution whose keys are numbers, and how its formulas are read."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import pairwise
from typing import Literal, NamedTuple

from ..base.errors import Place
from ..inputs.distribution import Distribution, alike, shifted, whole
from ..inputs.entries import Entry, Requirement
from ..language.expression import (
    ONE,
    ZERO,
    Apply,
    Expression,
    difference,
    names_in,
    select,
    substituted,
    times,
    total,
)
from ..language.grammar import NAME, Scope, parse_expression

# Text in the model grammar; or three texts: the second where the first is above 0, else the third.
Text = str | tuple[str, str, str]

_NOT_CALLED = re.compile(rf"\b{NAME.pattern}\b(?!\()")


class Key(NamedTuple):
    """Its dimension is the variable's to this `power`. A location only shifts the variable."""

    name: str
    power: Literal[-1, 0, 1] = 0
    default: str | None = None
    is_location: bool = False


class Need(NamedTuple):
    """A Requirement on a formula of the keys. As it stands, the formula must be above 0."""

    formula: str
    remedy: str
    lower: int = 0
    upper: int | None = None
    strictly_above: bool = True
    whole: bool = False


class Moments(NamedTuple):
    """`step` is the moment of order k over the one before, so that rational moments stay exact.

    Central moments are those of a symmetric distribution: only the even ones count. A factorial
    moment is the mean of X (X - 1) ... (X - k + 1).
    """

    sort: Literal["raw", "central", "factorial"]
    step: str
    need: Need | None = None


@dataclass(frozen=True, kw_only=True)
class Law:
    """Formulas use the keys, the names of `where`, and x, or for the quantile the level u.

    They need hold only inside the support. `Distribution` says what each means.
    """

    name: str
    # Tells the records of one name apart, where its keys can be given in several ways.
    spelling: str = ""
    keys: tuple[Key, ...]
    needs: tuple[Need, ...]
    where: tuple[tuple[str, str], ...] = ()
    support: tuple[str | None, str | None] = (None, None)
    # A discrete one takes whole numbers, unless its support is one point.
    is_discrete: bool = False
    density: Text
    below: Text
    above: Text
    quantile: Text | None = None
    mean: str
    variance: str
    moments: Moments
    # About its mean, whatever the keys are.
    is_symmetric: bool = False
    peak: Text | None = None
    peak_need: Need | None = None
    # The element, and the keys that it takes; "mean" may be one without being a key.
    open_psa: tuple[str, ...] = ()

    def __call__(self, *arguments: Entry) -> Instance:
        return Instance(self, arguments)

    @property
    def form(self) -> str:
        return "-".join(filter(None, (self.name, self.spelling)))

    @property
    def key_names(self) -> list[str]:
        return [key.name for key in self.keys]

    @property
    def falls_from_centre(self) -> bool:
        """Whether it is symmetric with a single peak, whatever the keys are."""
        return self.is_symmetric and self.peak is not None and self.peak_need is None

    def formula(self, text: Text, values: Mapping[str, Expression]) -> Expression:
        """The text, with these values for the keys and variables."""
        return substituted(_parsed(text, (*self.key_names, "x", "u", "k"), self.where), values)


@cache
def _parsed(text: Text, names: tuple[str, ...], where: tuple[tuple[str, str], ...]) -> Expression:
    if not isinstance(text, str):
        return select(*(_parsed(part, names, where) for part in text))
    local = dict(where)
    found = parse_expression(text, Scope((*names, *local), None), Place("a distribution's record"))
    used = (name for name in names_in(found) if name in local)
    return substituted(found, {name: _parsed(local[name], names, where) for name in used})


class Instance(Distribution):
    """A record, with an argument for each key."""

    def __init__(self, law: Law, arguments: tuple[Entry, ...], point: Entry | None = None) -> None:
        self.law, self.arguments, self.name, self.form = law, arguments, law.name, law.form
        self.is_discrete, self.is_continuous = law.is_discrete, not law.is_discrete
        self._given = dict(zip(law.key_names, arguments, strict=True))
        self.text = f"{law.name}({', '.join(f'{k} = {e.text}' for k, e in self._given.items())})"
        self.point = point or self._entry(law.mean)

    def open_psa(self) -> tuple[str, tuple[Entry, ...]] | None:
        if not self.law.open_psa:
            return None
        tag, *keys = self.law.open_psa
        return tag, tuple(({"mean": self.point} | self._given)[key] for key in keys)

    def requirements(self) -> Iterator[Requirement]:
        keys = self.law.keys
        yield from (Requirement(self._given[key.name], "") for key in keys if not key.power)
        sized = [
            self._entry(key.name if key.power > 0 else f"1/{key.name}") for key in keys if key.power
        ]
        yield from (alike(*pair) for pair in pairwise(sized))
        yield from self._required(*self.law.needs)

    def support(self) -> tuple[Expression | None, Expression | None]:
        lower, upper = (self._at(end) if end else None for end in self.law.support)
        return lower, upper

    def density(self, x: Expression) -> Expression:
        found, (lower, upper) = self._at(self.law.density, x=x), self.support()
        if upper:
            found = select(difference(x, upper), ZERO, found)
        if lower:
            found = select(difference(lower, x), ZERO, found)
        return select(difference(x, self._step(x)), ZERO, found) if self.is_discrete else found

    def below(self, x: Expression) -> Expression:
        return self._tail(self.law.below, self._step(x), ZERO, ONE)

    def above(self, x: Expression) -> Expression:
        return self._tail(self.law.above, self._step(x), ONE, ZERO)

    def _step(self, x: Expression) -> Expression:
        """Where the tails last changed, at or before x."""
        counts = self.is_discrete and self.law.support[0] != self.law.support[1]
        return Apply("floor", (x,)) if counts else x

    def _tail(self, text: Text, x: Expression, before: Expression, after: Expression) -> Expression:
        found, (lower, upper) = self._at(text, x=x), self.support()
        if upper:
            found = select(difference(upper, x), found, after)
        if lower and self.is_discrete:
            return select(difference(lower, x), before, found)
        return select(difference(x, lower), found, before) if lower else found

    def quantile(self, level: Expression) -> Expression | None:
        return self._at(self.law.quantile, u=level) if self.law.quantile else None

    def mean(self) -> Expression:
        return self._at(self.law.mean)

    def variance(self) -> Expression:
        return self._at(self.law.variance)

    def moment(self, order: int, about: Expression = ZERO) -> Expression:
        sort, step, _ = self.law.moments
        orders = range(0, order + 1, 2 if sort == "central" else 1)
        steps = [self._at(step, k=whole(k)) for k in orders[1:]]
        known = {k: times(*steps[:count]) for count, k in enumerate(orders)}
        if sort == "factorial":
            known = {
                n: total(*(times(whole(_partitions(n, k)), known[k]) for k in range(n > 0, n + 1)))
                for n in orders
            }
        origin = self.mean() if sort == "central" else ZERO
        if origin == about:
            return known.get(order, ZERO)
        shift = Apply("negate", (about,)) if origin == ZERO else origin
        return shifted(
            known, order, shift if ZERO in (origin, about) else difference(origin, about)
        )

    def moment_needs(self, order: int) -> Iterator[Requirement]:
        if need := self.law.moments.need:
            formula, remedy = (re.sub(r"\bk\b", str(order), text) for text in need[:2])
            yield from self._required(need._replace(formula=formula, remedy=remedy))

    def centre(self) -> Expression | None:
        return self.mean() if self.law.is_symmetric else None

    def peak(self) -> Expression | None:
        return self._at(self.law.peak) if self.law.peak else None

    def peak_needs(self) -> Iterator[Requirement]:
        return self._required(*filter(None, [self.law.peak_need]))

    def _at(self, text: Text, **variables: Expression) -> Expression:
        values = {name: entry.expression for name, entry in self._given.items()}
        return self.law.formula(text, values | variables)

    def _entry(self, text: str) -> Entry:
        """A formula of the keys, in the user's words and at the place of the first."""
        if text in self._given:
            return self._given[text]
        used = [self._given[name] for name in _NOT_CALLED.findall(text) if name in self._given]
        words = {name: f"({entry.text})" for name, entry in self._given.items()}
        shown = _NOT_CALLED.sub(lambda name: words.get(name[0], name[0]), text)
        return Entry(self._at(text), shown, (used or self.arguments)[0].place)

    def _required(self, *needs: Need) -> Iterator[Requirement]:
        return (Requirement(self._entry(need.formula), *need[1:], dimension=None) for need in needs)


@cache
def _partitions(n: int, k: int) -> int:
    """Stirling's number: the ways to split n things into k groups."""
    if not 0 < k < n:
        return int(k == n)
    return k * _partitions(n - 1, k) + _partitions(n - 1, k - 1)


def positive(formula: str, subject: str) -> Need:
    return Need(formula, f"{subject} must be above 0.")
