"""Replace the sums, products and extremes over families, by their moments or by their laws.

Given the variables that all terms share, members with different indices are independent.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import sympy
from sympy import S, oo
from sympy.utilities.iterables import multiset_partitions

from ..distributions import continuous, discrete
from ..sympy_bridge import Formula
from . import patterns
from .cases import (
    NOT_NEGATIVE,
    Above,
    Condition,
    Delta,
    If,
    Largest,
    Not,
    ProductOver,
    Smallest,
    SumOver,
    put,
    signs,
    symbols_in,
    trend,
)
from .kernels import polynomial
from .laws import Finite, Known, Law
from .merging import binomial_keys, gamma_keys, gamma_law, linear
from .sum_laws import POINT, ExtremeOf
from .wholes import Whole
from .workings import Workings, independent_groups, title_of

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
        self._work, self._mean = work, mean
        groups = independent_groups(variables, lambda x: (x, *work.families_of(x)))
        related = next(group for group in groups if first in group)
        self.wholes = {
            x: law for x in variables if x in related and isinstance(law := work.laws[x], Whole)
        }
        self.is_alone = len(related) == len(self.wholes)
        self._are_keys = any(x in self.wholes for y in variables for x in work.parents(y))
        self._shared = frozenset(x for whole in self.wholes for x in work.parents(whole))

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

    def replaced(self, formula: Formula) -> Formula:
        """A formula with the same mean, in which none of its wholes is left."""
        work = self._work
        if (
            self.can_count
            and (found := self._by_moments(formula, list(self.wholes), ())) is not None
        ):
            return found
        (x, whole), *others = self.wholes.items()
        if self.is_alone and whole.is_apart and whole.typical is not None and not others:
            if whole.word == "product" and not self._are_keys:
                if (found := self._by_factors(formula, x)) is not None:
                    return found
            elif whole.index is None and whole.word != "product":
                found = (
                    self._sum(x.name, whole)
                    if whole.word == "sum"
                    else self._extreme(x.name, whole)
                )
                if found is not None:
                    return work.substituted(formula, {x: found})
        work.note(f"The terms of {x.name} are written out.")
        terms = whole.terms()
        if not terms and whole.word in ("max", "min"):
            raise work.derivation.model.place.error(f"{x.name} runs over no members. Give it some.")
        return work.substituted(formula, {x: _JOINED[whole.word](*terms)})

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
                    self._is_indicator(whole.typical),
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

    def _is_indicator(self, term: Formula) -> bool:
        law = self._work.laws.get(term)
        return isinstance(term, Condition) or (isinstance(law, Finite) and law.chance is not None)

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
            sympy.Add(*(self._term_mean(x) * count for x, count in products.items()))
            / products.total()
        )

    def _term_mean(self, term: Formula, word: str = "mean") -> Formula:
        work, count = self._work, len(self._work.reasons)
        found = self._mean(term, self._shared)
        return work.named(found, title_of(word, term), work.reasons_since(count))

    def _by_factors(self, formula: Formula, x: Formula) -> Formula | None:
        whole, powers, terms = self.wholes[x], polynomial(formula, x), []
        for k, coefficient in powers.items() if powers else ():
            one, span = self._term_mean(whole.typical**k), whole.spans[0]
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

    def _sum(self, name: str, whole: Whole) -> Formula | None:
        work, n, term = self._work, whole.count, whole.typical
        marks = [x for x in term.atoms(Condition) if not symbols_in(x).isdisjoint(whole.members)]
        for mark in [term] if self._is_indicator(term) else sorted(marks, key=str):
            off, on = (put(term, {mark: S(k)}) for k in (0, 1))
            if (symbols_in(off) | symbols_in(on)).isdisjoint(whole.members):
                work.note(
                    f"The terms of {name} are independent trials, so their count is binomial."
                )
                law: Law = Known((n, self._term_mean(mark, "probability")), discrete.BINOMIAL)
                return n * off + (on - off) * work.variable(name, law)
        if any(set(work.parents(x)) & set(whole.members) for x in whole.members):
            return None
        laws = {x: work.laws[x] for x in whole.members}
        for x, law in list(laws.items()):
            square = sympy.Dummy()
            if law.name == "normal" and x not in symbols_in(
                changed := put(term, {(x - law.keys[0]) ** 2: square})
            ):
                laws[square], term = gamma_law(S.Half, 2 * law.keys[1] ** 2), changed
        terms, rest = linear(term, laws)
        sums = {x: _repeated(laws[x], n) for x in terms}
        if None in sums.values() or not symbols_in(rest).isdisjoint(laws):
            return None
        work.note(f"The terms of {name} are independent and alike, and their sum is of their kind.")
        total = sympy.Add(*(c * work.variable(name, sums[x]) for x, c in terms.items()))  # type: ignore[arg-type]
        is_count = all(laws[x].is_count for x in terms)
        return n * rest + (total if is_count else If(Above(n), total, 0))

    def _extreme(self, name: str, whole: Whole) -> Formula | None:
        work, n, term = self._work, whole.count, whole.typical
        direction = 1 if whole.word == "max" else -1
        if self._is_indicator(term):
            hits = self._sum(f"the count in {name}", whole)
            return Above(hits) if direction == 1 else Not(Above(n - hits))
        single = work.laws[whole.members[0]] if len(whole.members) == 1 else None
        x, location, ends = term, (S.Zero, S.One), (0 if signs(term) <= NOT_NEGATIVE else -oo, oo)
        if single and not isinstance(single, Finite) and (slope := trend(term, whole.members[0])):
            # The extreme of a monotone function is that function of an extreme.
            x, direction = whole.members[0], direction * slope
            location, ends = single.standard(), single.support()
        counts = bool(x.is_integer) and ends[0] != -oo
        if not counts and not _is_continuous(work, x, whole.members):
            return None
        work.note(f"{name} is on one side of a number if all of its independent terms are.")
        if (
            single
            and single.name == "exponential"
            and x in whole.members
            and direction == -1
            and work.is_fixed(n)
        ):
            work.need(
                Above(n),
                work.derivation.model.place.error(f"{name} runs over no members. Give it some."),
            )
            rate = work.named(
                n * single.keys[0],
                f"{name}.rate",
                "The rates of exponential terms add.",
                is_positive=True,
            )
            law: Law = Known((rate,), continuous.EXPONENTIAL)
        else:
            point = sympy.Dummy("x", integer=True) if counts else POINT
            asked = Not(Above(x - point)), Above(x - point), S.Zero if counts else Delta(x - point)
            tails = [put(self._mean(each, self._shared), {point: POINT}) for each in asked]
            law = ExtremeOf((n, *tails, *location, *map(S, ends)), direction, counts)
        return put(term, {x: work.variable(name, law)})


def _is_continuous(work: Workings, term: Formula, members: Sequence[Formula]) -> bool:
    """Whether it surely takes no one value with a probability above 0."""
    if isinstance(term, If):
        return all(_is_continuous(work, branch, members) for branch in term.args[1:])
    if isinstance(term, Largest | Smallest):
        return all(_is_continuous(work, part, members) for part in term.args)
    if term.is_Atom or isinstance(term, Condition | sympy.floor | sympy.ceiling):
        return term in members and work.laws[term].is_continuous
    smooth = [_is_continuous(work, part, members) for part in term.args]
    if term.is_Mul:
        return any(smooth) and all(
            is_so or 0 not in signs(x) or work.is_fixed(x)
            for x, is_so in zip(term.args, smooth, strict=True)
        )
    return any(smooth)


def _repeated(law: Law, n: Formula) -> Law | None:
    """That of the sum of n independent variables with this law."""
    if law.name == "normal":
        return law.with_keys((n * law.keys[0], sympy.sqrt(n) * law.keys[1]))
    if law.name == "poisson":
        return law.with_keys((n * law.keys[0],))
    if keys := binomial_keys(law):
        return Known((n * keys[0], keys[1]), discrete.BINOMIAL)
    return gamma_law(n * keys[0], keys[1]) if (keys := gamma_keys(law)) else None
