"""The covariance of two formulas, by rules in which less cancels than in that of their means."""

from __future__ import annotations

import sympy
from sympy import S

from ..sympy_bridge import Formula
from .cases import (
    Condition,
    Not,
    size_of,
)
from .expectation import LONGEST_UNNAMED, Expectation
from .families import Group
from .wholes import Whole
from .workings import Workings, title_of


class Covariances:
    def __init__(self, work: Workings) -> None:
        self._work, self._rules = work, Expectation(work)

    def covariance(self, f: Formula, g: Formula) -> Formula:
        work, none = self._work, frozenset[Formula]()
        if not (work.variables(f) and work.variables(g)):
            self._rules.require_mean(f)
            self._rules.require_mean(g)
            return S.Zero
        if f.is_Add or g.is_Add:
            first, second = (sympy.Add.make_args(x) for x in (f, g))
            groups = self._rules.groups([x for x in {*first, *second} if work.variables(x)], none)
            if (
                len(groups) > 1
                or len(work.behind(f + g + f * g)) > 1
                or len(first) * len(second) <= 4
            ):
                work.note("Covariances add over pairs of terms, and independent terms have none.")
                if f != g:
                    self._rules.require_mean(f)
                    self._rules.require_mean(g)
                pairs = [
                    (x, y) for own in groups for x in own if x in first for y in own if y in second
                ]
                if f == g:
                    pairs = [(x, y) for own in groups for k, x in enumerate(own) for y in own[k:]]
                return sympy.Add(
                    *((1 + (f == g and x != y)) * self._named_covariance(x, y) for x, y in pairs)
                )
        (a, f), (b, g) = (self._constant_factor(x) for x in (f, g))
        if (f.is_Add and a != 1) or (g.is_Add and b != 1):
            return a * b * self.covariance(f, g)
        if f != g and len(self._rules.groups([f, g], none)) > 1:
            self._rules.require_mean(f)
            self._rules.require_mean(g)
            work.note("Independent variables have no covariance.")
            return S.Zero
        if (found := self._by_total_variance(f, g)) is not None:
            return a * b * found
        if f == g and isinstance(f, Condition):
            work.note("An indicator's variance is the product of the chances of its two values.")
            return a * b * self._rules.part(f) * self._rules.part(Not(f))
        work.note("The mean of the product, less the product of the means.")
        found = self._rules.part(f * g) - self._rules.part(f) * self._rules.part(g)
        return S.Zero if size_of(found) < 200 and sympy.expand(found) == 0 else a * b * found

    def _named_covariance(self, f: Formula, g: Formula) -> Formula:
        work, count = self._work, len(self._work.reasons)
        found = self.covariance(f, g)
        if size_of(found) <= LONGEST_UNNAMED:
            return found
        title = title_of("variance", f) if f == g else title_of("covariance", f, g)
        return work.named(found, title, work.reasons_since(count))

    def _constant_factor(self, f: Formula) -> tuple[Formula, Formula]:
        factors = sympy.Mul.make_args(f)
        random = [x for x in factors if self._work.variables(x)]
        return sympy.Mul(*(x for x in factors if x not in random)), sympy.Mul(*random)

    def _by_total_variance(self, f: Formula, g: Formula) -> Formula | None:
        """For two variables with known moments given all others."""
        work = self._work
        if f not in work.laws or g not in work.laws:
            return None
        law = work.laws[f]
        if isinstance(law, Whole):
            group = Group(work, self._rules.mean, work.behind(sympy.Tuple(f, g)), f)
            if not (group.can_count and g in group.wholes):
                return None
            inner, means = group.cumulant([f, g]), [group.cumulant([x]) for x in (f, g)]
        elif f == g and (inner := law.variance()) is not None:
            for condition, reason in law.moment_needs(2):
                work.must_exist(condition, reason)
            work.note(f"The variance of {f.name} is that of its distribution.")
            means = [law.moment(1)] * 2
        else:
            return None
        if not work.variables(inner + sympy.Mul(*means)) and not any(map(work.variables, means)):
            return inner
        work.note(
            "By the law of total variance: the mean of the variance, given what it depends on, "
            "plus the variance of the mean."
        )
        return self._rules.part(inner) + self._named_covariance(*means)
