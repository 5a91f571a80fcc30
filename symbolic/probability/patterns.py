"""Moments of sums over families, by counting the ways in which their indices can coincide.

A product of sums is a sum over tuples of terms, each on a set of indices from 1 to n. A tuple's
pattern says which terms have which indices in common. The mean of the product of its terms depends
on the pattern alone, and is the product over the pattern's connected parts, since these share no
index. So a moment is a polynomial in n and the means of the connected patterns.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations
from math import factorial
from typing import NamedTuple

import sympy
from sympy.functions.combinatorial.numbers import stirling

from ..sympy_bridge import Formula
from ..sympy_bridge.function_classes import rational


class Summand(NamedTuple):
    """What a sum adds up, for each set of `arity` indices. An indicator is its own square."""

    label: int
    arity: int
    is_indicator: bool = False


Term = tuple[Summand, tuple[int, ...]]
Pattern = tuple[Term, ...]

SIZE = sympy.Dummy("n")

_PATTERN_OF: dict[Formula, Pattern] = {}


@cache
def mean_of(pattern: Pattern) -> Formula:
    """The symbol for the mean of the product of a connected pattern's terms."""
    symbol = sympy.Dummy("t")
    _PATTERN_OF[symbol] = pattern
    return symbol


def patterns_in(polynomial: Formula) -> list[Pattern]:
    found = [_PATTERN_OF[symbol] for symbol in polynomial.free_symbols - {SIZE}]
    return sorted(found, key=lambda pattern: (len(pattern), pattern))


def indices_in(pattern: Pattern) -> list[int]:
    return sorted({index for _, indices in pattern for index in indices})


def falling(n: Formula, count: int) -> Formula:
    """n(n-1)...(n-count+1): the ways to choose `count` different indices in order."""
    return sympy.Mul(*(n - taken for taken in range(count)))


@cache
def raw_moment(sums: tuple[Summand, ...]) -> Formula:
    """The mean of the product of the sums, as a polynomial in SIZE and the patterns' means."""
    terms = (falling(SIZE, count) * part for count, part in raw_moment_by_count(sums).items())
    return sympy.expand(sympy.Add(*terms))


@cache
def raw_moment_by_count(sums: tuple[Summand, ...]) -> Mapping[int, Formula]:
    """That mean, as `by_index_count` gives it."""
    terms = defaultdict[int, list[Formula]](list)
    for pattern, weight in _tuples(sums).items():
        means = (mean_of(_canonical(part)) for part in _connected_parts(pattern))
        terms[len(indices_in(pattern))].append(sympy.Mul(rational(weight), *means))
    return {count: sympy.Add(*terms[count]) for count in sorted(terms)}


@cache
def cumulant(sums: tuple[Summand, ...]) -> Formula:
    """Their joint cumulant, in which unconnected patterns cancel.

    The moment is the sum, over the subsets that hold the first sum, of the subset's cumulant times
    the moment of the others.
    """
    first, rest, lower = sums[0], range(1, len(sums)), []
    for chosen in (x for count in range(len(rest)) for x in combinations(rest, count)):
        others = tuple(sums[k] for k in rest if k not in chosen)
        lower.append(cumulant((first, *(sums[k] for k in chosen))) * raw_moment(others))
    return sympy.expand(raw_moment(sums) - sympy.Add(*lower))


@cache
def by_index_count(polynomial: Formula) -> Mapping[int, Formula]:
    """The non-zero c_v for which an expanded polynomial is the sum of c_v n(n-1)...(n-v+1).

    In n^k, c_v is the Stirling number S(k, v) of the second kind.
    """
    terms = defaultdict[int, list[Formula]](list)
    for term in sympy.Add.make_args(polynomial):
        rest, power = term.as_coeff_exponent(SIZE)
        for count in range(power + 1):
            terms[count].append(rest * stirling(power, count))
    found = {count: sympy.Add(*terms[count]) for count in sorted(terms)}
    return {count: part for count, part in found.items() if part != 0}


def orderings(pattern: Pattern) -> list[Pattern]:
    """The pattern under each order of its indices. All are equally many."""
    indices = indices_in(pattern)
    return [
        tuple(sorted((kind, tuple(sorted(new[k] for k in own))) for kind, own in pattern))
        for order in permutations(range(len(indices)))
        for new in [dict(zip(indices, order, strict=True))]
    ]


@cache
def _tuples(sums: tuple[Summand, ...]) -> dict[Pattern, Fraction]:
    """For each pattern on v indices, w such that w n(n-1)...(n-v+1) tuples have it."""
    if not sums:
        return {(): Fraction(1)}
    kind, weights = sums[-1], defaultdict[Pattern, Fraction](Fraction)
    for pattern, weight in _tuples(sums[:-1]).items():
        seen = len(indices_in(pattern))
        for new in range(kind.arity + 1):
            for old in combinations(range(seen), kind.arity - new):
                term = kind, (*old, *range(seen, seen + new))
                terms = pattern if kind.is_indicator and term in pattern else (*pattern, term)
                # The new indices could be chosen in any order, and make the same term.
                weights[tuple(sorted(terms))] += weight / factorial(new)
    return weights


def _connected_parts(pattern: Pattern) -> list[Pattern]:
    parts: list[Pattern] = []
    for term in pattern:
        touching = [part for part in parts if set(term[1]) & set(indices_in(part))]
        parts = [part for part in parts if part not in touching]
        parts.append(sum(touching, (term,)))
    return parts


@cache
def _canonical(pattern: Pattern) -> Pattern:
    """The least relabelling, which patterns of one shape have in common."""
    return min(orderings(pattern))
