"""The mean of a formula of random variables, by the first rule that applies.

The rules are linearity, independence, moments, the laws of sums, enumeration, and at last one
variable at a time: in closed form if any allows that, and otherwise as an integral or a series.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import sympy
from sympy import S, exp, oo

from ..sympy_bridge import Formula
from .cases import (
    ANY,
    Above,
    Absolute,
    All,
    Any_,
    Condition,
    Delta,
    Equal,
    Extreme,
    If,
    IntegralOver,
    Not,
    Over,
    SumOver,
    as_condition,
    at_least,
    parts_with,
    put,
    signs,
    size_of,
    symbols_in,
)
from .diagrams import by_diagram
from .elimination import averaged, by_moments, by_values
from .families import Group
from .kernels import NoFormError, polynomial
from .laws import Finite, Known
from .merging import marginal, merged
from .public_forms import public
from .wholes import Whole
from .workings import NoRuleError, Workings, independent_groups, title_of

Held = frozenset[Formula]

# A result with more nodes than this becomes a step of its own.
LONGEST_UNNAMED = 40
_FEW, _MAX_TRIED = 3, 6
# Laws whose tails are elementary go first: what they leave can often be integrated again.
_EARLY = ("exponential", "laplace", "uniform")


class Expectation:
    """Variables that are `held` count as constants, so the result is a mean given them."""

    def __init__(self, work: Workings) -> None:
        self._work = work

    def mean(self, f: Formula, held: Held = frozenset()) -> Formula:
        work = self._work
        if not (variables := work.behind(f, held)):
            return f
        key = f, held, work.path
        if key not in work.known:
            work.spend(f)
            work.known[key] = self._derived(f, variables, held)
        return work.known[key]

    def part(self, f: Formula, held: Held = frozenset()) -> Formula:
        """As `mean`, for a part of a larger formula: a long result gets a name."""
        work, count = self._work, len(self._work.reasons)
        found = self.mean(f, held)
        if size_of(found) <= LONGEST_UNNAMED or not work.is_fixed(found):
            return found
        word = "probability" if isinstance(f, Condition) else "mean"
        return work.named(found, title_of(word, f), work.reasons_since(count))

    def groups(self, parts: Sequence[Formula], held: Held) -> list[list[Formula]]:
        work = self._work
        behind = {part: work.behind(part, held) for part in parts}
        # A whole may hold any member of its families.
        whole = {
            name
            for own in behind.values()
            for x in own
            if isinstance(work.laws[x], Whole)
            for name in work.families_of(x)
        }
        return independent_groups(
            parts,
            lambda part: {
                *behind[part],
                *(name for x in behind[part] for name in work.families_of(x) & whole),
            },
        )

    def _derived(self, f: Formula, variables: list[Formula], held: Held) -> Formula:
        work = self._work
        if (found := self._by_structure(f, held)) is not None:
            return found
        if wholes := [x for x in variables if isinstance(work.laws[x], Whole)]:
            return self._without_wholes(f, Group(work, self.mean, variables, wholes[-1]), held)
        parents = {x for variable in variables for x in work.parents(variable)}
        leaves = [x for x in variables if x not in parents]
        work.spend(f, len(leaves) // 2)
        for x in reversed(leaves):
            if (found := by_moments(work, f, x)) is not None:
                self._require_size(f, x, held)
                return self.mean(found, held)
        if (found := merged(work, f, leaves, counts=True)) is not None:
            return self.mean(found, held)
        if not held and (found := by_diagram(work, f, self.part)) is not None:
            return found
        for x in variables:
            law = work.laws[x]
            if isinstance(law, Finite) and held.issuperset(work.parents(x)):
                work.note(f"Sum over the values of {x.name}.")
                cases = (
                    (p, work.substituted(f, {x: value}, held))
                    for value, p in law.outcomes
                    if p != 0
                )
                return sympy.Add(*(work.outcome(p, self.part(case, held)) for p, case in cases))
        if (found := merged(work, f, leaves, counts=False)) is not None:
            return self.mean(found, held)
        if (found := marginal(work, f, variables)) is not None:
            return self.mean(found, held)
        return self._one_at_a_time(f, leaves, held)

    def _require_size(self, f: Formula, x: Formula, held: Held) -> None:
        """Where the two signs of x cancel, the mean of each side must still exist."""
        law = self._work.laws[x]
        for power, factor in (polynomial(f, x) or {}).items():
            if power % 2 and signs(x) == ANY:
                self.require_mean(factor * law.standard()[1] ** power, held)

    def require_mean(self, f: Formula, held: Held = frozenset()) -> None:
        work = self._work
        laws = [work.laws[x] for x in work.behind(f, held)]
        formulas = [f, *(key for law in laws for key in law.keys)]
        if all(isinstance(x, Known | Finite) and x.name != "student" for x in laws) and not any(
            map(self._may_grow, formulas)
        ):
            return
        noted = len(work.reasons)
        with suppress(NoRuleError), work.attempt(NoRuleError):
            work.must_be_finite(self.mean(f, held))
        del work.reasons[noted:]

    def _may_grow(self, f: Formula) -> bool:
        """Faster than a polynomial of the variables."""
        if f.is_Atom or isinstance(f, Condition) or not self._work.variables(f):
            return False
        is_tame = f.is_Add or f.is_Mul or isinstance(f, Absolute | Extreme | If)
        is_power = f.is_Pow and f.exp.is_Integer and f.exp > 0
        return not (is_tame or is_power) or any(map(self._may_grow, f.args))

    def _may_be_empty(self, f: Formula) -> bool:
        """Whether it needs the value of an extreme whose count is random."""
        work = self._work
        return not isinstance(f, Condition) and any(
            law.word in ("max", "min") and not work.is_fixed(law.count)
            if isinstance(law := work.laws[x], Whole)
            else law.has_value != 1
            for x in work.variables(f)
        )

    def _without_wholes(self, f: Formula, group: Group, held: Held) -> Formula:
        """The reason for a failure is that of the best way."""
        ways, first = group.replacements(f), None
        while True:
            try:
                with self._work.attempt(NoRuleError):
                    if (way := next(ways, None)) is not None:
                        return self.mean(way, held)
            except NoRuleError as error:
                first = first or error
            else:
                assert first
                raise first

    def _one_at_a_time(self, f: Formula, leaves: list[Formula], held: Held) -> Formula:
        work, laws = self._work, self._work.laws
        work.spend(f, 10 * len(leaves))
        f = self._without_empty_ties(f)
        parts = list(parts_with(f, lambda _: True))
        # A count that is compared with a continuous quantity would leave that under a floor.
        compared = (work.variables(x) for x in parts if isinstance(x, Above | Equal | Delta))
        stepped = [
            x
            for own in compared
            if any(laws[y].is_continuous and y not in held for y in own)
            for x in own
            if x in leaves and laws[x].is_count and not isinstance(laws[x], Finite)
        ]
        # Solving for a variable under a function leaves the edge of its inverse's domain.
        curved = {
            x for part in parts if part.is_Pow or isinstance(part, exp) for x in symbols_in(part)
        }
        # Where a product is 0, a factor of one sign has no root, and would hide the other's.
        weighed = (y for x in parts if isinstance(x, Delta) for y in x.atoms(sympy.Mul))
        scales = {
            x
            for own in map(work.variables, weighed)
            for x in own
            if len(own) > 1 and self._keeps_sign(x)
        }
        ordered = sorted(
            (x for x in leaves if x not in stepped),
            # An extreme that may have no members can be compared, but is no argument for a tail.
            key=lambda x: (
                laws[x].has_value == 1,
                not laws[x].is_continuous,
                x in scales,
                x in curved,
                laws[x].name not in _EARLY,
            ),
        )
        for closed in (True, False):
            for x in ordered[:_MAX_TRIED]:
                with suppress(NoFormError):
                    rest = averaged(work, f, x, closed=closed)
                    return self.mean(rest, held)
        for x in stepped:
            if not work.variables(sympy.Tuple(*laws[x].support())):
                return by_values(work, f, x, lambda term: self.mean(term, held))
            with suppress(NoFormError):
                return self.mean(averaged(work, f, x, closed=False), held)
        raise NoRuleError("its density or its equality cannot be solved for any one variable")

    def _keeps_sign(self, x: Formula) -> bool:
        low, high = self._work.laws[x].support()
        return any(self._work.holds(at_least(end)) for end in (low, -high) if end != -oo)

    def _without_empty_ties(self, f: Formula) -> Formula:
        """Two extremes of no members, at the same end, can be neither ordered nor called equal."""
        laws, changes = self._work.laws, dict[Formula, Formula]()
        for test in (x for x in parts_with(f, lambda _: True) if isinstance(x, Above | Equal)):
            own = [x for x in self._work.variables(test) if laws[x].has_value != 1]
            for pair in combinations(own, 2):
                if put(test.args[0], {x: laws[x].empty_end * oo for x in pair}).has(S.NaN):
                    has_value = Any_(*(laws[x].has_value for x in pair))
                    changes[test] = as_condition(If(has_value, changes.get(test, test), S.NaN))
        return put(f, changes)

    def _by_structure(self, f: Formula, held: Held) -> Formula | None:
        """By linearity and independence."""
        work = self._work
        if (test := self._settled_test(f, held)) is not None:
            return work.split(test, f, lambda case: self.mean(case, held))
        if (
            isinstance(f, If)
            and all(_is_total(x) and not self._may_be_empty(x) for x in f.args[1:])
            and not self._has_few_outcomes(f.args[0], held)
        ):
            test, holds, fails = f.args
            return self.mean(test * holds + Not(test) * fails, held)
        if f.is_Add:
            is_smooth = not f.has(Condition, If, Absolute, Extreme, Delta)
            variables = work.behind(f, held)
            if is_smooth and len(variables) == 1 and isinstance(work.laws[variables[0]], Known):
                # One integral of 1 - exp(-x) keeps its digits, where two would cancel.
                return None
            work.note("The mean of a sum is the sum of the means.")
            means = [self.part(term, held) for term in f.args]
            ranged = [x for x in means if x.has(Over)]
            for a, _ in (pair for pair in combinations(ranged, 2) if public(sympy.Add(*pair)) == 0):
                work.must_be_finite(a)
            return sympy.Add(*means)
        if isinstance(f, SumOver | IntegralOver) and f.args[1] in work.outer:
            term, *limits = f.args
            if not work.behind(sympy.Tuple(*limits), held):
                work.note("The mean is taken term by term.")
                return f.func(self.mean(term, held), *limits)
        if isinstance(f, Not) and isinstance(f.args[0], All | Any_):
            joined = f.args[0]
            f = (Any_ if isinstance(joined, All) else All)(*map(Not, joined.args))
        if isinstance(f, Any_):
            events = [Any_(*group) for group in self.groups(f.args, held)]
            if len(events) == 1:
                return None
            work.note(
                "Of independent events, either the first occurs, or it does not and another does."
            )
            found = self.part(events[-1], held)
            for event in reversed(events[:-1]):
                found = self.part(event, held) + self.part(Not(event), held) * found
            return found
        groups = self.groups(_factors(f), held)
        if len(groups) == 1:
            return None
        parts = [_product(group) for group in groups]
        if sum(bool(work.behind(part, held)) for part in parts) > 1:
            work.note("The mean of a product of independent factors is the product of their means.")
            means = [self.part(part, held) for part in parts]
            for part, mean in zip(parts, means, strict=True):
                if S.Zero in means and not isinstance(part, Condition):
                    work.must_be_finite(mean)
            return sympy.Mul(*means)
        tests = [x for x in parts if isinstance(x, Condition) and not work.behind(x, held)]
        rest = [x for x in parts if x not in tests]
        return work.branch(
            All(*tests), lambda: sympy.Mul(*(self.mean(x, held) for x in rest)), lambda: S.Zero
        )

    def _has_few_outcomes(self, test: Formula, held: Held) -> bool:
        variables = self._work.behind(test, held)
        return len(variables) <= _FEW and all(
            isinstance(self._work.laws[x], Finite) for x in variables
        )

    def _settled_test(self, f: Formula, held: Held) -> Formula | None:
        """The test of a choice between random branches, which the parameters alone decide."""
        work = self._work
        if isinstance(f, Over) or not f.has(If) or not work.behind(f, held):
            return None
        if isinstance(f, If):
            return (
                f.args[0]
                if not work.behind(f.args[0], held)
                else self._settled_test(f.args[0], held)
            )
        return next(
            (x for part in f.args if (x := self._settled_test(part, held)) is not None), None
        )


def _factors(f: Formula) -> list[Formula]:
    found = []
    for factor in sympy.Mul.make_args(f):
        if isinstance(factor, All):
            found += factor.args
        elif isinstance(factor, exp):
            found += [
                exp(term) for term in sympy.Add.make_args(sympy.expand_mul(factor.exp, deep=False))
            ]
        else:
            found.append(factor)
    return found


def _product(factors: Sequence[Formula]) -> Formula:
    tests = [x for x in factors if isinstance(x, Condition)]
    return All(*tests) * sympy.Mul(*(x for x in factors if x not in tests))


def _is_total(f: Formula) -> bool:
    """Whether it has a value wherever its symbols have."""
    if f.is_Atom:
        return f is not S.NaN
    if f.is_Pow:
        return bool(
            f.exp.is_Integer and (f.exp > 0 or not f.base.atoms(sympy.Dummy)) and _is_total(f.base)
        )
    is_safe = f.is_Add or f.is_Mul or isinstance(f, exp | Absolute | Extreme | Condition)
    return is_safe and all(map(_is_total, f.args))
