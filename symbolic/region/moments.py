"""The mean, variance and higher moments of the number of losses in one system."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cache, lru_cache
from itertools import combinations, product
from math import comb

import sympy

from ..base.caching import cached_property
from ..derivation import Derivation
from ..probability import patterns
from ..probability.patterns import SIZE, Pattern, Summand, falling, mean_of
from ..sympy_bridge import Formula
from .system import System

ORDINALS = {1: "first", 2: "second", 3: "third", 4: "fourth"}

_LOSS = Summand(0, 2, is_indicator=True)
ONE_PAIR: Pattern = ((_LOSS, (0, 1)),)
TWO_JOINED_PAIRS: Pattern = (*ONE_PAIR, (_LOSS, (0, 2)))

_RATE, _SHARED_SPREAD, _TYPE_SPREAD = sympy.symbols("mu B V", cls=sympy.Dummy)


def weighted_sum(terms: Iterable[tuple[Formula, Formula]]) -> Formula:
    """The sum of weight times value, with the weights of equal values gathered."""
    weights = defaultdict(list)
    for weight, value in terms:
        weights[value].append(weight)
    return sympy.Add(*(sympy.Add(*gathered) * value for value, gathered in weights.items()))


def _spread(weights: list[Formula], values: list[Formula]) -> Formula:
    """A variance as a sum of squares: the sum over i < j of w_i w_j (x_i - x_j)^2."""
    return weighted_sum(
        (weights[i] * weights[j], (values[i] - values[j]) ** 2)
        for i, j in combinations(range(len(values)), 2)
    )


@cache
def _variance_counts() -> tuple[Formula, Formula, Formula]:
    """The counts (a, b, c), in SIZE, for which var[T] = a mu(1-mu) + b B + c V.

    Averaged over the shared state, two pairs with no aircraft in common both lose separation with
    probability mu^2 + B, and two with one in common with mu^2 + B + V.
    """
    one = mean_of(ONE_PAIR)
    second = patterns.raw_moment((_LOSS,) * 2)
    averaged = (
        second.coeff(one, 1) * _RATE
        + second.coeff(one, 2) * (_RATE**2 + _SHARED_SPREAD)
        + second.coeff(mean_of(TWO_JOINED_PAIRS)) * (_RATE**2 + _SHARED_SPREAD + _TYPE_SPREAD)
    )
    variance = sympy.expand(averaged - patterns.raw_moment((_LOSS,) * 1).subs(one, _RATE) ** 2)
    alone, shared, joined = (variance.coeff(x) for x in (_RATE, _SHARED_SPREAD, _TYPE_SPREAD))
    return sympy.factor(alone), sympy.factor(shared), sympy.factor(joined)


def state_moment(n: Formula, shares: Mapping[int, Formula], states: str) -> Formula:
    """E[N_i N_j ...], where N_i aircraft are in state i, and each digit of `states` is a factor."""
    return _state_moment(n, tuple(shares.items()), "".join(sorted(states)))


@lru_cache(maxsize=256)
def _state_moment(n: Formula, by_state: tuple[tuple[int, Formula], ...], states: str) -> Formula:
    shares = dict(by_state)
    parts = patterns.raw_moment_by_count(tuple(Summand(int(x), 1, True) for x in states))
    # One aircraft is never in two states.
    chances = {
        mean_of(pattern): sympy.S(shares.get(pattern[0][0].label, 0) if len(pattern) == 1 else 0)
        for part in parts.values()
        for pattern in patterns.patterns_in(part)
    }
    return sympy.Add(*(falling(n, count) * part.xreplace(chances) for count, part in parts.items()))


class PairCounts:
    """How many pairs there are, and how many ordered couples of them are of each sort."""

    def __init__(self, derivation: Derivation, aircraft: Formula) -> None:
        self.aircraft = aircraft
        alone, shared, joined = (count.subs(SIZE, aircraft) for count in _variance_counts())
        self.pairs = derivation.define(
            "count.pairs",
            alone,
            "The number of pairs of aircraft. T is the sum of one indicator for each pair.",
            "m",
        )
        self.distinct = derivation.define(
            "count.distinct_pairs",
            shared,
            "The ordered couples of two different pairs. All of them depend on the state that "
            "the whole region shares.",
            r"m_{\mathrm{two}}",
        )
        self.joined = derivation.define(
            "count.joined_pairs",
            joined,
            "Those couples whose two pairs have an aircraft in common. Only they also depend on "
            "the same airborne equipment.",
            r"m_{\mathrm{joined}}",
        )


class Moments:
    """Derives each quantity once, as a step of the derivation."""

    def __init__(self, derivation: Derivation, system: System, counts: PairCounts) -> None:
        self._derivation, self.system, self._counts = derivation, system, counts
        self._states = range(len(system.shared))
        self._steps: dict[str, Formula] = {}
        self._partial_sums: dict[Formula, Formula] = {}

    def pair_outcomes(self) -> list[tuple[Formula, Formula]]:
        """(probability, loss probability) for every way in which one pair's states can fall."""
        return [
            (self.system.shared[state] * weight, loss)
            for state in self._states
            for weight, loss in self._pair_outcomes(state)
        ]

    @cached_property
    def rate(self) -> Formula:
        return self._step(
            "pair_loss",
            weighted_sum(self.pair_outcomes()),
            f"The probability that a given pair loses separation in the {self.system.name} "
            "system, by total probability over the states of its functions.",
            self.system.label(r"\mu"),
        )

    @cached_property
    def rate_complement(self) -> Formula:
        return self._step(
            "pair_safe",
            weighted_sum((weight, 1 - loss) for weight, loss in self.pair_outcomes()),
            "The probability that the pair keeps separation. It is summed from its own outcomes, "
            "so that no digits cancel.",
            self.system.label(r"\bar{\mu}"),
        )

    @cached_property
    def shared_spread(self) -> Formula:
        return self._step(
            "shared_covariance",
            _spread(self.system.shared, [self._chance(g, ONE_PAIR) for g in self._states]),
            "The covariance of two different pairs' indicators that comes from the shared state: "
            "the variance of a pair's loss probability over that state, as a sum of squares.",
            self.system.label("B"),
        )

    @cached_property
    def type_spread(self) -> Formula:
        system = self.system
        spreads = [_spread(system.types, self._excesses(state)) for state in self._states]
        return self._step(
            "joined_covariance",
            weighted_sum(zip(system.shared, spreads, strict=True)),
            "The further covariance of two pairs with an aircraft in common: the variance of the "
            "loss probability over that aircraft's type, as a sum of squares.",
            system.label("V"),
        )

    def variance(self) -> Formula:
        """m mu (1 - mu) + m_two B + m_joined V, in which no term is negative."""
        counts = self._counts
        return (
            counts.pairs * self.rate * self.rate_complement
            + counts.distinct * self.shared_spread
            + counts.joined * self.type_spread
        )

    def central_moment(self, order: int) -> Formula:
        """The sum over shared states of E[(T - E[T])^order | state], from its cumulants."""
        terms = []
        for state in self._states:
            cumulants = {j: self._cumulant(state, j) for j in range(2, order + 1)}
            cumulants[1] = self._mean_shift(state)
            moments = [sympy.S.One]
            for j in range(1, order + 1):
                parts = (
                    comb(j - 1, i - 1) * cumulants[i] * moments[j - i] for i in range(1, j + 1)
                )
                moments.append(sympy.expand(sympy.Add(*parts)))
            terms.append((self.system.shared[state], moments[order]))
        return weighted_sum(terms)

    def central_moment_as_printed(self, order: int) -> Formula:
        """E[(T - E[T])^order] expanded in raw moments, which need not have shares that sum to 1."""
        raw = [sympy.S.One]
        for j in range(1, order + 1):
            given = [
                self._in_state(state, patterns.raw_moment((_LOSS,) * j)) for state in self._states
            ]
            raw.append(
                self._step(
                    f"raw_moment_{j}",
                    weighted_sum(zip(self.system.shared, given, strict=True)),
                    f"The {ORDINALS[j]} moment about zero, with the shares as printed.",
                    self.system.label("M") + f"^{{({j})}}",
                )
            )
        return sympy.Add(
            *(comb(order, j) * raw[j] * (-raw[1]) ** (order - j) for j in range(order + 1))
        )

    def _step(self, name: str, formula: Formula, reason: str, label: str) -> Formula:
        if formula.is_Atom:
            return formula
        if name not in self._steps:
            qualified = f"{self.system.name}.{name}"
            self._steps[name] = self._derivation.define(qualified, formula, reason, label)
        return self._steps[name]

    def _pair_outcomes(self, state: int) -> list[tuple[Formula, Formula]]:
        types, loss = self.system.types, self.system.loss[state]
        return [(types[t] * types[u], loss[t][u]) for t, u in product(range(len(types)), repeat=2)]

    def _excesses(self, state: int) -> list[Formula]:
        system = self.system
        *others, last = system.loss[state]
        excesses = [
            self._step(
                f"excess[{state},{kind}]",
                weighted_sum(
                    (a, p - base) for a, p, base in zip(system.types, row, last, strict=True)
                ),
                f"How much likelier an aircraft of type {kind} is to lose separation with a given "
                f"partner than one of type {len(others)}{system.given(state)}.",
                system.label("e", state) + f"^{{({kind})}}",
            )
            for kind, row in enumerate(others)
        ]
        return [*excesses, sympy.S.Zero]

    def _mean_shift(self, state: int) -> Formula:
        system, own = self.system, self._chance(state, ONE_PAIR)
        shift = weighted_sum(
            (system.shared[g], own - self._chance(g, ONE_PAIR)) for g in self._states
        )
        return self._step(
            f"mean_shift[{state}]",
            self._counts.pairs * shift,
            f"How far the mean of T lies above its overall mean{system.given(state)}.",
            system.label(r"\Delta", state),
        )

    def _cumulant(self, state: int, order: int) -> Formula:
        return self._step(
            f"cumulant_{order}[{state}]",
            self._in_state(state, patterns.cumulant((_LOSS,) * order)),
            f"The {ORDINALS[order]} cumulant of T{self.system.given(state)}. Each term gathers "
            f"the ways in which {order} pairs can be connected on one number of aircraft.",
            self.system.label(r"\kappa", state) + f"^{{({order})}}",
        )

    def _in_state(self, state: int, polynomial: Formula) -> Formula:
        """A polynomial from the counting, with this state's chances put in."""
        chances = {mean_of(p): self._chance(state, p) for p in patterns.patterns_in(polynomial)}
        return sympy.Add(
            *(
                falling(self._counts.aircraft, count) * sympy.factor_terms(part.xreplace(chances))
                for count, part in patterns.by_index_count(polynomial).items()
            )
        )

    def _chance(self, state: int, pattern: Pattern) -> Formula:
        system = self.system
        if system.types == [1]:
            return system.loss[state][0][0] ** len(pattern)
        if pattern == ONE_PAIR and system.shared == [1]:
            return self.rate
        pairs = [f"{a + 1}{b + 1}" for _, (a, b) in pattern]
        name = f"pattern_{'_'.join(pairs)}[{state}]"
        if name in self._steps:
            return self._steps[name]
        listed = ", ".join(f"({a + 1}, {b + 1})" for _, (a, b) in pattern)
        return self._step(
            name,
            self._summed_over_types(state, pattern),
            f"The probability that every pair in {listed} loses separation{system.given(state)}.",
            system.label("t", state) + f"^{{{','.join(pairs)}}}",
        )

    def _summed_over_types(self, state: int, pattern: Pattern) -> Formula:
        """Sum out one aircraft's type at a time, so that the work grows slowly with the types."""
        if pattern == ONE_PAIR:
            return weighted_sum(self._pair_outcomes(state))
        types, loss = self.system.types, self.system.loss[state]
        kinds = range(len(types))
        table = {(t, u): loss[t][u] for t, u in product(kinds, kinds)}
        factors: list[tuple[tuple[int, ...], dict[tuple[int, ...], Formula]]]
        factors = [(pair, dict(table.items())) for _, pair in pattern]

        def partners(aircraft: int) -> tuple[int, ...]:
            return tuple(
                sorted({a for on, _ in factors if aircraft in on for a in on} - {aircraft})
            )

        left = patterns.indices_in(pattern)
        while left:
            aircraft = min(left, key=lambda a: len(partners(a)))
            left.remove(aircraft)
            others = partners(aircraft)
            touching = [factor for factor in factors if aircraft in factor[0]]
            summed = {}
            for drawn in product(kinds, repeat=len(others)):
                terms = []
                for own in kinds:
                    kind = dict(zip((aircraft, *others), (own, *drawn), strict=True))
                    values = (entries[tuple(kind[a] for a in on)] for on, entries in touching)
                    terms.append((types[own], sympy.Mul(*values)))
                summed[drawn] = (
                    self._partial_sum(weighted_sum(terms)) if left else weighted_sum(terms)
                )
            factors = [factor for factor in factors if aircraft not in factor[0]] + [
                (others, summed)
            ]
        return factors[0][1][()]

    def _partial_sum(self, formula: Formula) -> Formula:
        if formula not in self._partial_sums:
            number = len(self._partial_sums) + 1
            self._partial_sums[formula] = self._step(
                f"partial_sum_{number}",
                formula,
                "One aircraft's type summed out, for given types of its partners.",
                self.system.label("s") + f"^{{({number})}}",
            )
        return self._partial_sums[formula]
