"""Moments of a sum of pair indicators, by counting the ways in which pairs can share aircraft.

T^j is a sum over all j-tuples of pairs. A tuple's pattern is the graph whose vertices are its
aircraft and whose edges are its distinct pairs, since an indicator squared is itself. The chance
that all its pairs lose separation depends on the pattern alone, and is the product over the
pattern's connected parts, because these have no aircraft in common.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations, product
from math import comb

import sympy
from sympy.functions.combinatorial.numbers import stirling

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational

Pair = tuple[int, int]
Pattern = tuple[Pair, ...]

AIRCRAFT = sympy.Dummy("n")
ONE_PAIR: Pattern = ((0, 1),)
TWO_JOINED_PAIRS: Pattern = ((0, 1), (0, 2))

_PATTERN_OF: dict[Formula, Pattern] = {}


@cache
def chance(pattern: Pattern) -> Formula:
    """The symbol for the probability that every pair of a connected pattern loses separation."""
    symbol = sympy.Dummy("t")
    _PATTERN_OF[symbol] = pattern
    return symbol


def patterns_in(polynomial: Formula) -> list[Pattern]:
    found = [_PATTERN_OF[symbol] for symbol in polynomial.free_symbols - {AIRCRAFT}]
    return sorted(found, key=lambda pattern: (len(pattern), pattern))


def aircraft_in(pattern: Pattern) -> list[int]:
    return sorted({aircraft for pair in pattern for aircraft in pair})


def falling(n: Formula, count: int) -> Formula:
    """n(n-1)...(n-count+1): the ways to choose `count` different aircraft in order."""
    return sympy.Mul(*(n - taken for taken in range(count)))


def state_moment(n: Formula, shares: Mapping[int, Formula], states: str) -> Formula:
    """E[N_i N_j ...], where N_i aircraft are in state i, and each digit of `states` is a factor.

    The k factors of one state pick v different aircraft in S(k, v) n(n-1)...(n-v+1) ways, with S
    a Stirling number of the second kind.
    """
    factors = Counter(map(int, states))
    terms = []
    for picked in product(*(range(1, k + 1) for k in factors.values())):
        parts = zip(factors.items(), picked, strict=True)
        chances = (stirling(k, v) * shares.get(state, 0) ** v for (state, k), v in parts)
        terms.append(falling(n, sum(picked)) * sympy.Mul(*chances))
    return sympy.Add(*terms)


@cache
def raw_moment(order: int) -> Formula:
    """E[T^order], as a polynomial in AIRCRAFT and the patterns' chances."""
    terms = (
        rational(weight)
        * falling(AIRCRAFT, len(aircraft_in(pattern)))
        * sympy.Mul(*(chance(_canonical(part)) for part in _connected_parts(pattern)))
        for pattern, weight in _tuples(order).items()
    )
    return sympy.expand(sympy.Add(*terms))


@cache
def cumulant(order: int) -> Formula:
    """k_j = E[T^j] - sum over i < j of C(j-1, i-1) k_i E[T^(j-i)]. Unconnected patterns cancel."""
    lower = (comb(order - 1, i - 1) * cumulant(i) * raw_moment(order - i) for i in range(1, order))
    return sympy.expand(raw_moment(order) - sympy.Add(*lower))


def by_aircraft_count(polynomial: Formula) -> dict[int, Formula]:
    """The non-zero c_v for which the polynomial is the sum of c_v n(n-1)...(n-v+1)."""
    coefficients = {}
    rest = sympy.Poly(polynomial, AIRCRAFT)
    count = 0
    while not rest.is_zero:
        rest, remainder = rest.div(sympy.Poly(AIRCRAFT - count, AIRCRAFT), auto=False)
        if not remainder.is_zero:
            coefficients[count] = remainder.as_expr()
        count += 1
    return coefficients


@cache
def _tuples(order: int) -> dict[Pattern, Fraction]:
    """For each pattern on v aircraft, w such that w n(n-1)...(n-v+1) tuples have it."""
    if order == 0:
        return {(): Fraction(1)}
    weights: dict[Pattern, Fraction] = defaultdict(Fraction)
    for pattern, weight in _tuples(order - 1).items():
        seen = len(aircraft_in(pattern))
        # The next pair has two, one or none of the aircraft seen so far. Two new aircraft can be
        # chosen in either order, so that way counts half.
        ways = dict.fromkeys(combinations(range(seen + 1), 2), weight)
        ways[seen, seen + 1] = weight / 2
        for pair, share in ways.items():
            weights[tuple(sorted({*pattern, pair}))] += share
    return weights


def _connected_parts(pattern: Pattern) -> list[Pattern]:
    parts: list[Pattern] = []
    for pair in pattern:
        touching = [part for part in parts if set(pair) & set(aircraft_in(part))]
        parts = [part for part in parts if part not in touching]
        parts.append(sum(touching, (pair,)))
    return parts


@cache
def _canonical(pattern: Pattern) -> Pattern:
    """The least relabelling, which patterns of one shape have in common."""
    aircraft = aircraft_in(pattern)
    relabellings = (
        dict(zip(order, range(len(order)), strict=True)) for order in permutations(aircraft)
    )
    return min(
        tuple(sorted((min(new[a], new[b]), max(new[a], new[b])) for a, b in pattern))
        for new in relabellings
    )
