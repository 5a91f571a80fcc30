"""The distributions whose keys are lists. Each is a weighted choice among other distributions."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

from ..base.errors import Place
from ..inputs.distribution import Distribution, alike, gap
from ..inputs.entries import Entry, Requirement
from ..language.expression import ONE, ZERO, Apply, Expression, quotient, times, total
from .continuous import UNIFORM
from .discrete import FIXED

# Without its upper edge, which the next bin has.
_BIN = replace(UNIFORM, density=("upper - x", "1/(upper - lower)", "0"))


@dataclass(eq=False)
class Weighted(Distribution):
    """Part i is chosen with the probability weights[i]/sum(weights)."""

    name: str
    text: str
    place: Place
    arguments: tuple[Entry, ...]
    weights: Sequence[Entry]
    parts: Sequence[Distribution]
    needs: Sequence[Requirement]
    components: tuple[Distribution, ...] = ()
    element: str | None = None

    def __post_init__(self) -> None:
        self.form = self.name
        self.is_discrete = all(part.is_discrete for part in self.parts)
        self.is_continuous = all(part.is_continuous for part in self.parts)
        mean = self._mixed(lambda part: part.point.expression)
        self.point = Entry(mean, f"the mean of the {self.text.split()[0]}", self.place)

    def _mixed(self, formula: Callable[[Distribution], Expression]) -> Expression:
        weights = [weight.expression for weight in self.weights]
        terms = (times(w, formula(part)) for w, part in zip(weights, self.parts, strict=True))
        return quotient(total(*terms), total(*weights))

    def branches(self) -> list[Expression]:
        whole = total(*(weight.expression for weight in self.weights))
        return [
            times(quotient(weight.expression, whole), chance)
            for weight, part in zip(self.weights, self.parts, strict=True)
            for chance in (ONE, *part.branches())
        ]

    def open_psa(self) -> tuple[str, tuple[Entry, ...]] | None:
        return (self.element, self.arguments) if self.element else None

    def requirements(self) -> Iterator[Requirement]:
        yield from (need for part in self.parts for need in part.requirements())
        yield from self.needs

    def support(self) -> tuple[Expression | None, Expression | None]:
        lower, upper = zip(*(part.support() for part in self.parts), strict=True)
        return _extreme("min", lower), _extreme("max", upper)

    def density(self, x: Expression) -> Expression:
        if not (self.is_discrete or self.is_continuous):
            raise self.place.error(
                "a mixture of discrete and continuous components has no density. Ask for a "
                "probability."
            )
        return self._mixed(lambda part: part.density(x))

    def below(self, x: Expression) -> Expression:
        return self._mixed(lambda part: part.below(x))

    def above(self, x: Expression) -> Expression:
        return self._mixed(lambda part: part.above(x))

    def mean(self) -> Expression:
        return self._mixed(lambda part: part.mean())

    def moment(self, order: int, about: Expression = ZERO) -> Expression:
        return self._mixed(lambda part: part.moment(order, about))

    def moment_needs(self, order: int) -> Iterator[Requirement]:
        return (need for part in self.parts for need in part.moment_needs(order))


def histogram(edges: Sequence[Entry], weights: Sequence[Entry]) -> Weighted:
    """Uniform within each bin."""
    text = f"histogram of {len(weights)} bins from {edges[0].text} to {edges[-1].text}"
    bins = [*(_BIN(*ends) for ends in pairwise(edges[:-1])), UNIFORM(*edges[-2:])]
    needs = _proportions(weights, edges[0])
    return Weighted(
        "histogram",
        text,
        edges[0].place,
        (*edges, *weights),
        weights,
        bins,
        needs,
        element="histogram",
    )


def steps(edges: Sequence[Entry], values: Sequence[Entry]) -> Weighted:
    """One of the values; its probability is its bin's share of the whole width."""
    text = f"histogram of {len(values)} values, each as likely as its bin is wide"
    widths = [gap(upper, lower) for lower, upper in pairwise(edges)]
    needs = [need for ends in pairwise(edges) for need in UNIFORM(*ends).requirements()]
    return Weighted(
        "steps", text, edges[0].place, (*edges, *values), widths, list(map(FIXED, values)), needs
    )


def categorical(values: Sequence[Entry], weights: Sequence[Entry]) -> Weighted:
    text = f"categorical distribution of {_listed(weights, [value.text for value in values])}"
    needs = [*(alike(values[0], value) for value in values[1:]), *_proportions(weights, weights[0])]
    parts = list(map(FIXED, values))
    return Weighted(
        "categorical", text, values[0].place, (*values, *weights), weights, parts, needs
    )


def mixture(components: Sequence[Distribution], weights: Sequence[Entry], place: Place) -> Weighted:
    text = f"mixture of {_listed(weights, [part.text for part in components])}"
    first, *others = (part.point for part in components)
    needs = [*(alike(other, first) for other in others), *_proportions(weights, weights[0])]
    return Weighted(
        "mixture", text, place, tuple(weights), weights, components, needs, tuple(components)
    )


def _proportions(weights: Sequence[Entry], at: Entry) -> list[Requirement]:
    whole = Entry(total(*(w.expression for w in weights)), "the sum of the weights", at.place)
    return [
        *(Requirement(weight, "A weight cannot be negative.", lower=0) for weight in weights),
        Requirement(whole, "Give a weight above 0.", lower=0, strictly_above=True),
    ]


def _listed(weights: Sequence[Entry], texts: Sequence[str]) -> str:
    return ", ".join(f"{t} with weight {w.text}" for w, t in zip(weights, texts, strict=True))


def _extreme(function: str, ends: Sequence[Expression | None]) -> Expression | None:
    known = tuple(filter(None, ends))
    if len(known) < len(ends):
        return None
    return Apply(function, known) if len(known) > 1 else known[0]
