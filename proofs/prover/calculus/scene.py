"""What is known at one place in a proof, and some points there that guide the search."""

from __future__ import annotations

import random
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction

from flint import arb

from ....symbolic.arithmetic.balls import rational
from ....symbolic.base.caching import cached_property
from ....symbolic.claim.statement import Signs
from ....symbolic.functions import FUNCTIONS
from ..facts import Fact, Facts
from ..polynomials import Budget, Polynomial, variables
from ..sampling import draw
from ..terms import Terms

BITS = 512
_SAMPLES = 36
# Of an end and of an extreme value, for each variable of one point.
_CHANCES = ((0.0, 0.0), (0.4, 0.0), (0.0, 0.0), (0.1, 0.5))


class Sample:
    """One point. At a `plain` one, a ball that holds 0 is taken to be 0."""

    def __init__(self, point: Iterable[Fraction], sampler: Sampler) -> None:
        self.point, self._sampler = tuple(point), sampler
        self._values = {x: arb(rational(value)) for x, value in enumerate(self.point)}
        self.plain = all(not x or (abs(x) <= 8 and x.denominator < 10**9) for x in self.point)

    def value(self, terms: list[tuple[arb, list[tuple[int, int]]]]) -> arb:
        total, values = arb(0), self._values
        for term, powers in terms:
            for x, power in powers:
                if x not in values:
                    function, arguments = self._sampler.terms.meaning[x]
                    balls = [self.value(self._sampler.listed(u)) for u in arguments]
                    values[x] = _applied(function, balls)
                for _ in range(power):
                    term = term * values[x]
            total += term
        return total


def _applied(function: str, balls: list[arb]) -> arb:
    if function == "reciprocal":
        return 1 / balls[0]
    if function in ("sqrt", "power") and balls[0].contains(0) and balls[0].rad() < 1e-100:
        balls[0] = arb(0)
    return arb(FUNCTIONS[function].enclose(*balls))


class Sampler:
    def __init__(self, terms: Terms, budget: Budget) -> None:
        self.terms, self._budget = terms, budget
        self._listed: dict[str, list[tuple[arb, list[tuple[int, int]]]]] = {}
        self._drawn: dict[object, list[Sample]] = {}
        self._points: dict[tuple[Fraction, ...], Sample] = {}

    def listed(self, p: Polynomial) -> list[tuple[arb, list[tuple[int, int]]]]:
        if (key := str(p)) not in self._listed:
            used = variables(p)
            self._budget.spend(20 * len(p))
            self._listed[key] = [
                (arb(c), [(x, int(m[x])) for x in used if m[x]]) for m, c in p.terms()
            ]
        return self._listed[key]

    def values(self, p: Polynomial, samples: list[Sample]) -> list[arb]:
        self._budget.spend(30 + len(samples) * (2 + len(p) * max(1, int(p.total_degree()))) // 3)
        listed = self.listed(p)
        return [sample.value(listed) for sample in samples]

    def at(self, point: Iterable[Fraction]) -> Sample:
        if (key := tuple(point)) not in self._points:
            self._budget.spend(100)
            self._points[key] = Sample(key, self)
        return self._points[key]

    def drawn(self, facts: Facts, key: object) -> list[Sample]:
        if key not in self._drawn:
            source, found = random.Random(0), dict[Sample, None]()
            domains = [facts.domain(x) for x in range(self.terms.count)]
            for count in range(_SAMPLES * (8 if facts.constraints else 2)):
                chances = _CHANCES[count % len(_CHANCES)]
                self._budget.spend(20 * len(domains))
                sample = self.at(draw(domain, source, *chances) for domain in domains)
                if all(_meets(self.values(p, [sample])[0], sample, s) for p, s in facts):
                    found[sample] = None
                if len(found) == _SAMPLES:
                    break
            self._drawn[key] = list(found)
        return self._drawn[key]


def sign_at(value: arb, sample: Sample) -> int | None:
    if value > 0 or value < 0:
        return 1 if value > 0 else -1
    return 0 if value.is_zero() or (sample.plain and value.rad() < 1e-100) else None


def _meets(value: arb, sample: Sample, signs: Signs) -> bool:
    return sign_at(value, sample) in signs


def _key(facts: Facts) -> object:
    return facts.integers, frozenset((text, fact.signs) for text, fact in facts.known.items())


@dataclass(frozen=True)
class Scene:
    """`assumed` picks out the points; `known` adds what follows. `ready` atoms have their facts."""

    sampler: Sampler
    assumed: Facts
    known: Facts
    ready: frozenset[int] = frozenset()

    @cached_property
    def place(self) -> object:
        return _key(self.assumed)

    @cached_property
    def key(self) -> object:
        return self.place, _key(self.known), self.ready

    @cached_property
    def samples(self) -> list[Sample]:
        return self.sampler.drawn(self.assumed, self.place)

    def assuming(self, p: Polynomial, signs: Signs) -> Scene:
        return replace(self, assumed=self.assumed.given(p, signs), known=self.known.given(p, signs))

    def knowing(self, facts: Iterable[Fact], ready: Iterable[int] = ()) -> Scene:
        known = self.known
        for fact in facts:
            known = known.given(*fact)
        return replace(self, known=known, ready=self.ready.union(ready))

    def apart_from(self, x: int) -> Scene:
        """What stays true however the variable x alone is changed."""
        terms = self.sampler.terms

        def kept(facts: Facts) -> Facts:
            free: Mapping[str, Fact] = {
                text: f for text, f in facts.known.items() if x not in terms.behind(f.polynomial)
            }
            return replace(facts, known=free)

        ready = frozenset(y for y in self.ready if x not in terms.behind(terms.ring.gen(y)))
        return Scene(self.sampler, kept(self.assumed), kept(self.known), ready)

    def values(self, p: Polynomial) -> list[arb]:
        return self.sampler.values(p, self.samples)

    def signs(self, p: Polynomial) -> list[int | None]:
        return list(map(sign_at, self.values(p), self.samples))

    def seen(self, p: Polynomial) -> Signs:
        """The signs of p at the samples: a guide, and no proof."""
        return frozenset(s for s in self.signs(p) if s is not None)

    def side(self, p: Polynomial) -> int:
        """1 if p seems never negative, -1 if it seems never positive, and else 0."""
        seen = self.seen(p)
        return 1 if -1 not in seen else -1 if 1 not in seen else 0

    def vanishes(self, p: Polynomial) -> bool:
        first = self.sampler.values(p, self.samples[:1])
        return not any(v > 0 or v < 0 for v in first) and self.seen(p) == {0}
