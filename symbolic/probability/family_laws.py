"""The laws of the sum and of the extremes of terms that are independent and alike."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise, product

import sympy
from sympy import S, oo

from ..base.errors import LimitError
from ..distributions import continuous, discrete
from ..sympy_bridge import Formula
from .cases import (
    NOT_NEGATIVE,
    Above,
    Absolute,
    All,
    Any_,
    Condition,
    Delta,
    Equal,
    If,
    Largest,
    Not,
    Smallest,
    put,
    signs,
    symbols_in,
    trend,
)
from .laws import Finite, Known, Law
from .merging import binomial_keys, gamma_keys, gamma_law, linear
from .sum_laws import POINT, ExtremeOf
from .wholes import Whole, is_indicator
from .workings import NoRuleError, Workings, title_of

_MAX_OUTCOMES = 200


class FamilyLaws:
    """`mean` is that of a formula of one term's members, given what all terms share."""

    def __init__(self, work: Workings, mean: Callable[[Formula], Formula]) -> None:
        self._work, self._mean = work, mean

    def term_mean(self, term: Formula, word: str = "mean") -> Formula:
        work, noted = self._work, len(self._work.reasons)
        found = self._mean(term)
        return work.named(found, title_of(word, term), work.reasons_since(noted))

    def of(self, wholes: Mapping[Formula, Whole]) -> dict[Formula, Formula]:
        """Each as a formula of new variables with the same joint law; none if that is unknown."""
        (x, first), *others = wholes.items()
        if not others:
            found = (
                self._sum(x.name, first) if first.word == "sum" else self._extreme(x.name, first)
            )
            return {} if found is None else {x: found}
        (y, second), *more = others
        if more or {first.word, second.word} != {"min", "max"} or first.typical != second.typical:
            return {}
        return self._both_ends(*((x, y) if first.word == "min" else (y, x)), first)

    def _sum(self, name: str, whole: Whole) -> Formula | None:
        work, n, term = self._work, whole.count, whole.typical
        marks = [x for x in term.atoms(Condition) if not symbols_in(x).isdisjoint(whole.members)]
        marks += [x for x in whole.members if is_indicator(work.laws, x)]
        for mark in sorted(marks, key=str):
            off, on = (put(term, {mark: S(k)}) for k in (0, 1))
            if (symbols_in(off) | symbols_in(on)).isdisjoint(whole.members):
                work.note(
                    f"The terms of {name} are independent trials, so their count is binomial."
                )
                law = Known((n, self.term_mean(mark, "probability")), discrete.BINOMIAL)
                return n * off + (on - off) * work.variable(name, law)
        if any(set(work.parents(x)) & set(whole.members) for x in whole.members):
            return None
        laws = {x: work.laws[x] for x in whole.members}
        for x in (x for x in whole.members if laws[x].name == "normal"):
            (mean, sigma), square = laws[x].keys, sympy.Dummy()
            if x not in symbols_in(changed := put(term, {(x - mean) ** 2: square})):
                laws[square], term = gamma_law(S.Half, 2 * sigma**2), changed
        terms, rest = linear(term, laws)
        sums = {x: law_of_n for x in terms if (law_of_n := _repeated(laws[x], n))}
        if len(sums) < len(terms) or not symbols_in(rest).isdisjoint(laws):
            return None
        work.note(f"The terms of {name} are independent and alike, and their sum is of their kind.")
        total = sympy.Add(*(c * work.variable(name, sums[x]) for x, c in terms.items()))
        is_count = all(laws[x].is_count for x in terms)
        return n * rest + (total if is_count else If(Above(n), total, 0))

    def _extreme(self, name: str, whole: Whole) -> Formula | None:
        work, n, term = self._work, whole.count, whole.typical
        direction = 1 if whole.word == "max" else -1
        if is_indicator(work.laws, term):
            # A count of hits cannot tell no members from no hits.
            if not work.is_fixed(n) and Above(n) != 1:
                raise LimitError(
                    f"{name} may run over no members, and is then neither 0 nor 1. "
                    "Count with sum instead, as in sum(X) > 0."
                )
            work.need(Above(n), work.no_members(name))
            hits = self._sum(f"the count in {name}", whole)
            return Above(hits) if direction == 1 else Not(Above(n - hits))
        reason = f"{name} is on one side of a number if all of its independent terms are."
        if work.is_fixed(n) and (values := self._values(whole)):
            work.need(Above(n), work.no_members(name))
            work.note(reason)
            values = values[::direction]
            short = [S.Zero, *(self._mean(Not(Above(direction * (term - v)))) ** n for v in values)]
            return work.variable(name, Finite((*values, *(b - a for a, b in pairwise(short)))))
        if (found := self._one_term(whole)) is None:
            return None
        x, slope, law = found
        work.note(reason)
        own = work.laws.get(x)
        if own and own.name == "exponential" and direction * slope == -1 and work.is_fixed(n):
            rate = work.named(
                n * own.keys[0],
                f"{name}.rate",
                "The rates of exponential terms add.",
                is_positive=True,
            )
            return put(term, {x: work.variable(name, Known((rate,), continuous.EXPONENTIAL))})
        if x != term and not work.is_fixed(n):
            # Of no terms, the extreme is infinite, which a function might not keep.
            x, slope, law = self._one_term(whole, peeled=False) or found
        return put(term, {x: work.variable(name, replace(law, direction=direction * slope))})

    def _values(self, whole: Whole) -> list[Formula]:
        """Those that a term can take, rising, if they are a few plain numbers."""
        laws = [law for x in whole.members if isinstance(law := self._work.laws[x], Finite)]
        if (
            len(laws) < len(whole.members)
            or sympy.prod(len(x.outcomes) for x in laws) > _MAX_OUTCOMES
        ):
            return []
        choices = product(*([value for value, _ in law.outcomes] for law in laws))
        found = {put(whole.typical, dict(zip(whole.members, x, strict=True))) for x in choices}
        return sorted(found) if all(x.is_Rational for x in found) else []

    def _one_term(self, whole: Whole, peeled: bool = True) -> tuple[Formula, int, ExtremeOf] | None:
        """A part that the term rises or falls with, which it does, and the law of its largest."""
        work, x, slope = self._work, whole.typical, 1
        place = S.Zero, S.One, S.Zero if signs(x) <= NOT_NEGATIVE else -oo, oo
        if len(whole.members) == 1 and not isinstance(law := work.laws[whole.members[0]], Finite):
            own = trend(x, whole.members[0])
            if own and (peeled or x in whole.members):
                x, slope, place = whole.members[0], own, (*law.standard(), *law.support())
        counts = bool(x.is_integer) and place[2] != -oo
        is_spread = S.One if counts else _continuity(work, x, whole.members)
        if not work.holds(is_spread):
            return None
        work.need(is_spread, LimitError("the terms of a family have come to tie. Derive again."))
        noted, point = len(work.reasons), sympy.Dummy("x", integer=True) if counts else POINT
        tails = [
            put(self._mean(test), {point: POINT})
            for test in (Not(Above(x - point)), Above(x - point))
        ]
        try:
            density = S.Zero if counts else self._mean(Delta(x - point))
            # A delta is left only in cases where the terms tie, and those are ruled out.
            density = density.replace(Delta, lambda _: S.Zero)
        except NoRuleError:
            density = S.NaN
        del work.reasons[noted + 2 :]
        if is_fixed := work.is_fixed(whole.count):
            work.need(Above(whole.count), work.no_members(f"a {whole.word}"))
        return x, slope, ExtremeOf((whole.count, *tails, density, *place), 1, counts, not is_fixed)

    def _both_ends(self, least: Formula, most: Formula, whole: Whole) -> dict[Formula, Formula]:
        """Given the smallest term, the others are independent, and cut off below it."""
        work, n = self._work, whole.count
        if not work.is_fixed(n) or (found := self._one_term(whole)) is None or found[2].is_count:
            return {}
        x, slope, law = found
        work.note(f"Given {least.name}, the other terms are independent, and lie beyond it.")
        low = work.variable(least.name, replace(law, direction=-1))
        _, _, above, density, location, scale, _, top = law.keys
        left = put(above, {POINT: low})
        beyond = [
            If(Above(POINT - low), a, b)
            for a, b in (((left - above) / left, 0), (above / left, 1), (density / left, 0))
        ]
        high = work.variable(most.name, law.with_keys((n - 1, *beyond, location, scale, low, top)))
        ends = (low, If(Above(n - 1), high, low))[::slope]
        return {y: put(whole.typical, {x: end}) for y, end in zip((least, most), ends, strict=True)}


def _continuity(work: Workings, term: Formula, members: Sequence[Formula]) -> Formula:
    """A condition on the parameters, under which it takes no one value with a probability."""
    if term.is_Atom or isinstance(term, Condition | sympy.floor | sympy.ceiling):
        return S(int(term in members and work.laws[term].is_continuous))
    smooth = [_continuity(work, part, members) for part in term.args]
    if isinstance(term, If | Largest | Smallest):
        return All(*smooth[isinstance(term, If) :])

    def differs(part: Formula, value: int) -> Formula:
        test = Not(Equal(part - value))
        return test if work.is_fixed(test) else S.Zero

    pairs = list(zip(term.args, smooth, strict=True))
    if term.has(Absolute, Largest, Smallest, Condition, sympy.floor, sympy.ceiling):
        # Parts with a member in common may cancel over a range, as in X + abs(X).
        uses = Counter(x for part in term.args for x in symbols_in(part) if x in members)
        smooth = [is_so for x, is_so in pairs if all(uses[y] < 2 for y in symbols_in(x))]
    if term.is_Mul:
        return All(Any_(*smooth), *(Any_(is_so, differs(x, 0)) for x, is_so in pairs))
    if term.is_Pow:
        flat = zip(pairs, (1, 0), strict=True)
        return All(Any_(*smooth), *(Any_(is_so, differs(x, k)) for (x, is_so), k in flat))
    return Any_(*smooth)


def _repeated(law: Law, n: Formula) -> Law | None:
    """That of the sum of n independent variables with this law."""
    if law.name == "normal":
        return law.with_keys((n * law.keys[0], sympy.sqrt(n) * law.keys[1]))
    if law.name == "poisson":
        return law.with_keys((n * law.keys[0],))
    if keys := binomial_keys(law):
        return Known((n * keys[0], keys[1]), discrete.BINOMIAL)
    return gamma_law(n * keys[0], keys[1]) if (keys := gamma_keys(law)) else None
