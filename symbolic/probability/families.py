"""Replace the sums, products and extremes over families, by their moments or by their laws.

Given the variables that all terms share, members with different indices are independent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterator, Sequence

import sympy
from sympy.utilities.iterables import multiset_partitions

from ..sympy_bridge import Formula
from . import patterns
from .cases import (
    Largest,
    ProductOver,
    Smallest,
    SumOver,
    put,
    symbols_in,
)
from .family_laws import FamilyLaws
from .kernels import polynomial
from .member_types import by_types
from .wholes import Whole, is_indicator
from .workings import Workings, independent_groups

# The mean of a formula, given the variables that are held.
Mean = Callable[[Formula, frozenset[Formula]], Formula]

# Past so many indices in a product of sums, there are too many patterns.
_MAX_INDICES = 9
_JOINED = {"sum": sympy.Add, "product": sympy.Mul, "max": Largest, "min": Smallest}


class Group:
    """Wholes with a family in common. It `is_alone` if nothing else names a member of theirs."""

    def __init__(
        self, work: Workings, mean: Mean, variables: Sequence[Formula], first: Formula
    ) -> None:
        self._work, self._last = work, first
        groups = independent_groups(variables, lambda x: (x, *work.families_of(x)))
        related = next(group for group in groups if first in group)
        self.wholes = {
            x: law for x in variables if x in related and isinstance(law := work.laws[x], Whole)
        }
        self.is_alone = len(related) == len(self.wholes)
        self._are_keys = any(x in self.wholes for y in variables for x in work.parents(y))
        shared = frozenset(x for whole in self.wholes for x in work.parents(whole))
        self._laws = FamilyLaws(work, lambda term: mean(term, shared))

    @property
    def can_count(self) -> bool:
        """Whether the moments of its sums follow from the patterns of their indices."""
        wholes = list(self.wholes.values())
        first = wholes[0]
        if (
            not self.is_alone
            or self._are_keys
            or any(x.word != "sum" or x.typical is None for x in wholes)
        ):
            return False
        if self._are_apart:
            return True
        ranges = {(x.spans[0].low, x.spans[0].high) for x in wholes}
        return len(ranges) == 1 and all(
            len(x.spans) == 1 and x.index is None for x in [first, *wholes]
        )

    @property
    def _are_apart(self) -> bool:
        wholes = self.wholes.values()
        return all(x.is_apart for x in wholes) and len({x.spans for x in wholes}) == 1

    def replacements(self, formula: Formula) -> Iterator[Formula]:
        """Formulas with the same mean and fewer wholes, the best first."""
        work, x, whole = self._work, self._last, self.wholes[self._last]
        if (
            self.can_count
            and (found := self._by_moments(formula, list(self.wholes), ())) is not None
        ):
            yield found
        if self.is_alone and all(x.typical is not None for x in self.wholes.values()):
            if self._are_apart and whole.word == "product":
                is_single = len(self.wholes) == 1 and not self._are_keys
                if is_single and (found := self._by_factors(formula, x)) is not None:
                    yield found
            elif all(x.index is None and x.word != "product" for x in self.wholes.values()):
                if self._are_apart and (laws := self._laws.of(self.wholes)):
                    yield work.substituted(formula, laws)
                elif not self._are_keys and (split := by_types(work, self.wholes)):
                    yield put(formula, split)
        work.note(f"The terms of {x.name} are written out.")
        terms = whole.terms()
        if not terms and whole.word in ("max", "min"):
            raise work.no_members(x.name)
        yield work.substituted(formula, {x: _JOINED[whole.word](*terms)})

    def _by_moments(
        self, formula: Formula, left: list[Formula], sums: tuple[Formula, ...]
    ) -> Formula | None:
        if not left:
            if (
                sum(1 if self._are_apart else self.wholes[x].spans[0].arity for x in sums)
                > _MAX_INDICES
            ):
                return None
            blocks = multiset_partitions(list(range(len(sums)))) if sums else [[]]
            products = (
                sympy.Mul(*(self.cumulant([sums[k] for k in x]) for x in way)) for way in blocks
            )
            return formula * sympy.Add(*products)
        if (powers := polynomial(formula, left[0])) is None:
            return None
        terms = [self._by_moments(c, left[1:], (*sums, *[left[0]] * k)) for k, c in powers.items()]
        return None if any(term is None for term in terms) else sympy.Add(*terms)

    def cumulant(self, sums: Sequence[Formula]) -> Formula:
        """Of these sums, given what their terms share: the mean of one, the covariance of two."""
        listed, first = list(self.wholes), self.wholes[sums[0]]
        kinds = tuple(
            sorted(
                patterns.Summand(
                    listed.index(x),
                    1 if self._are_apart else whole.spans[0].arity,
                    is_indicator(self._work.laws, whole.typical),
                )
                for x in sums
                for whole in [self.wholes[x]]
            )
        )
        counted = patterns.cumulant(kinds)
        means = {patterns.mean_of(x): self._pattern_mean(x) for x in patterns.patterns_in(counted)}
        if len(sums) == 1:
            self._work.note(f"The mean of {sums[0].name} is the sum of the means of its terms.")
        else:
            self._work.note(
                "Of the products of terms, only those linked by common indices are dependent. They "
                "are counted by their number of different indices."
            )
        parts = {
            k: sympy.factor_terms(x).xreplace(means)
            for k, x in patterns.by_index_count(counted).items()
        }
        if not self._are_apart:
            return sympy.Add(
                *(patterns.falling(first.spans[0].size, k) * x for k, x in parts.items())
            )
        for index in {x.index for x in self.wholes.values()} & symbols_in(parts[1]):
            return SumOver(parts[1], index, first.spans[0].low, first.spans[0].high)
        return first.count * parts[1]

    def _pattern_mean(self, pattern: patterns.Pattern) -> Formula:
        wholes = list(self.wholes.values())
        if self._are_apart:
            products = Counter([sympy.Mul(*(wholes[kind.label].typical for kind, _ in pattern))])
        else:
            is_symmetric = all(wholes[kind.label].is_symmetric for kind, _ in pattern)
            products = Counter(
                sympy.Mul(*(wholes[kind.label].term(ranks) for kind, ranks in order))
                for order in ([pattern] if is_symmetric else patterns.orderings(pattern))
            )
        return (
            sympy.Add(*(self._laws.term_mean(x) * count for x, count in products.items()))
            / products.total()
        )

    def _by_factors(self, formula: Formula, x: Formula) -> Formula | None:
        whole, powers, terms = self.wholes[x], polynomial(formula, x), []
        for k, coefficient in powers.items() if powers else ():
            one, span = self._laws.term_mean(whole.typical**k), whole.spans[0]
            is_alike = whole.index not in symbols_in(one)
            terms.append(
                coefficient
                * (
                    one**whole.count
                    if is_alike
                    else ProductOver(one, whole.index, span.low, span.high)
                )
            )
            self._work.note(
                "The mean of a product of independent terms is the product of their means."
            )
        return sympy.Add(*terms) if powers else None
