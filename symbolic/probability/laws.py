"""The law of one variable, as formulas. Its keys may hold other variables."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import sympy
from sympy import S, oo

from ..base.errors import Place
from ..distributions.record import Instance
from ..distributions.record import Law as Record
from ..inputs.entries import Entry
from ..language.expression import Expression, Name
from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import binomial_tail, erf_window
from .cases import NOT_NEGATIVE, POSITIVE, Above, Equal, If, Not, at_least, signs
from .public_forms import text_of
from .translation import translated


@dataclass(frozen=True)
class Law(ABC):
    """Its density and tails hold at any real x; those of a count at any whole number."""

    keys: tuple[Formula, ...]

    @property
    def name(self) -> str:
        return ""

    @property
    def is_count(self) -> bool:
        """Whether it takes only whole numbers."""
        return False

    @property
    def is_continuous(self) -> bool:
        return not self.is_count

    @property
    def has_value(self) -> Formula:
        """A condition. Where it fails, the variable is past all numbers, at its `empty_end`."""
        return S.One

    @property
    def empty_end(self) -> int:
        return 1

    def support(self) -> tuple[Formula, Formula]:
        return -oo, oo

    def ends(self) -> tuple[Formula, Formula]:
        """Of its values where it has one. The `support` also reaches to the `empty_end`."""
        return self.support()

    def standard(self) -> tuple[Formula, Formula]:
        """A location and a scale, in whose terms an integral is taken."""
        return S.Zero, S.One

    @abstractmethod
    def density(self, x: Formula) -> Formula: ...

    @abstractmethod
    def below(self, x: Formula) -> Formula:
        """Pr(X <= x)."""

    @abstractmethod
    def above(self, x: Formula) -> Formula:
        """Pr(X > x)."""

    def between(self, low: Formula, high: Formula) -> Formula:
        """Pr(low < X <= high), for low < high."""
        if low == -oo or high == oo:
            return S.One if low == -high else self.below(high) if low == -oo else self.above(low)
        if self.is_count and high - low == 1:
            return self.density(high)
        return self.above(low) - self.above(high)

    def moment(self, order: int) -> Formula | None:
        """None with no closed form."""
        return None

    def variance(self) -> Formula | None:
        return None

    def moment_needs(self, order: int) -> Iterator[tuple[Formula, str]]:
        """The conditions for that moment to exist, each with its reason."""
        return iter(())

    def assumptions(self) -> dict[str, bool]:
        """For its variable's symbol. A continuous one is almost never at an end."""
        sign = {"positive" if self.is_continuous else "nonnegative": True}
        kind = {"integer" if self.is_count else "real": True}
        return kind | sign if signs(self.support()[0]) <= NOT_NEGATIVE else kind

    def with_keys(self, keys: tuple[Formula, ...]) -> Self:
        return replace(self, keys=keys)


@dataclass(frozen=True)
class Known(Law):
    """One of the records."""

    record: Record

    def __hash__(self) -> int:
        return hash((self.keys, self.record.form))

    def __getitem__(self, key: str) -> Formula:
        """A key, or any formula of them."""
        return self._at(self.record.formula(key, {}))

    def __str__(self) -> str:
        pairs = zip(self.record.key_names, self.keys, strict=True)
        return f"{self.name} with {' and '.join(f'{k} {text_of(v)}' for k, v in pairs)}"

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def is_count(self) -> bool:
        return self.record.is_discrete

    @property
    def _general(self) -> Instance:
        return self.record(*(Entry(Name(key), key, Place("")) for key in self.record.key_names))

    def _at(self, expression: Expression, **more: Formula) -> Formula:
        return translated(
            expression, dict(zip(self.record.key_names, self.keys, strict=True), **more)
        )

    def support(self) -> tuple[Formula, Formula]:
        low, high = self._general.support()
        return self._at(low) if low else -oo, self._at(high) if high else oo

    def standard(self) -> tuple[Formula, Formula]:
        location, scale = super().standard()
        for key, value in zip(self.record.keys, self.keys, strict=True):
            if key.is_location:
                location = value
            elif key.power and self.name != "uniform":
                scale = value**key.power
        return location, scale

    def density(self, x: Formula) -> Formula:
        if not self.is_count:
            return self._at(self._general.density(Name("x")), x=x)
        # The variable is whole, whether or not SymPy can see that.
        text = "binomial_pmf(x, n, p)" if self.name == "binomial" else self.record.density
        low, high = self.support()
        inside = at_least(x - low), S.One if high == oo else at_least(high - x)
        return If(inside[0], If(inside[1], self._at(self.record.formula(text, {}), x=x), 0), 0)

    def below(self, x: Formula) -> Formula:
        return self._at(self._general.below(Name("x")), x=x)

    def above(self, x: Formula) -> Formula:
        if self.name == "binomial":
            # Unlike the beta function, this is exact in rationals, so a tie can be settled.
            n, p = self.keys
            return If(Above(n - x), If(at_least(x), binomial_tail(x + 1, n, p), 1), 0)
        return self._at(self._general.above(Name("x")), x=x)

    def between(self, low: Formula, high: Formula) -> Formula:
        if self.name != "normal" or low == -oo or high == oo:
            return super().between(low, high)
        middle, half = (sympy.expand_mul(x / 2) for x in (low + high, high - low))
        width = sympy.sqrt(2) * self["sigma"]
        return erf_window((middle - self["mean"]) / width, half / width) / 2

    def quantile(self, level: Formula) -> Formula | None:
        found = self._general.quantile(Name("u"))
        return found and self._at(found, u=level)

    def moment(self, order: int) -> Formula:
        return self._at(self._general.moment(order) if order != 1 else self._general.mean())

    def variance(self) -> Formula:
        return self._at(self._general.variance())

    def moment_needs(self, order: int) -> Iterator[tuple[Formula, str]]:
        for need in self._general.moment_needs(order):
            yield Above(self._at(need.entry.expression)), need.remedy


@dataclass(frozen=True)
class Finite(Law):
    """Its keys are its values, and then their probabilities."""

    @property
    def outcomes(self) -> list[tuple[Formula, Formula]]:
        count = len(self.keys) // 2
        return list(zip(self.keys[:count], self.keys[count:], strict=True))

    @property
    def chance(self) -> Formula | None:
        """Of a 1, if its values are 0 and 1."""
        return self.keys[3] if len(self.keys) == 4 and self.keys[:2] == (0, 1) else None

    @property
    def is_count(self) -> bool:
        return all(value.is_integer for value, _ in self.outcomes)

    @property
    def is_continuous(self) -> bool:
        return False

    def assumptions(self) -> dict[str, bool]:
        possible = frozenset().union(*(signs(value) for value, _ in self.outcomes))
        facts = {"positive": possible == POSITIVE, "nonnegative": possible <= NOT_NEGATIVE}
        return {k: v for k, v in (facts | {"real": True, "integer": self.is_count}).items() if v}

    def density(self, x: Formula) -> Formula:
        return sympy.Add(*(p * Equal(value - x) for value, p in self.outcomes))

    def below(self, x: Formula) -> Formula:
        return sympy.Add(*(p * Not(Above(value - x)) for value, p in self.outcomes))

    def above(self, x: Formula) -> Formula:
        return sympy.Add(*(p * Above(value - x) for value, p in self.outcomes))

    def moment(self, order: int) -> Formula:
        return sympy.Add(*(p * value**order for value, p in self.outcomes))

    def variance(self) -> Formula:
        """As a sum of squares, so that nothing cancels."""
        pairs = ((a, b) for k, a in enumerate(self.outcomes) for b in self.outcomes[:k])
        return sympy.Add(*(p * q * (x - y) ** 2 for (x, p), (y, q) in pairs))


def coin(chance: Formula) -> Finite:
    return Finite((S.Zero, S.One, 1 - chance, chance))
