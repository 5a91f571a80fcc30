"""The mean of a formula over one variable, with all others held.

The variable's range is cut where the formula's cases change. Each piece is then a difference of the
law's tails, a closed form, or else an integral or a series.
"""

from __future__ import annotations

from collections.abc import Callable
from itertools import product

import sympy
from sympy import S, oo

from ..base.errors import LimitError
from ..sympy_bridge import Formula
from .cases import (
    Above,
    Absolute,
    All,
    Any_,
    Condition,
    Delta,
    Equal,
    Extreme,
    If,
    Largest,
    Not,
    Over,
    Smallest,
    SumOver,
    at_least,
    parts_with,
    put,
    symbols_in,
)
from .kernels import Kernel, NoFormError, kernels, polynomial
from .laws import Finite
from .pieces import Pieces, cut_range, is_under_root, left_over, mass
from .public_forms import text_of
from .solving import At, Past, UnsolvedError, solved
from .workings import Workings

Cuts = tuple[Formula, ...]


def by_moments(work: Workings, formula: Formula, x: Formula) -> Formula | None:
    """If it is a polynomial in x."""
    law, powers = work.laws[x], polynomial(formula, x)
    if powers is None or any(law.moment(k) is None for k in powers if k):
        return None
    for condition, reason in law.moment_needs(max(powers, default=0)) if any(powers) else ():
        work.must_exist(condition, reason)
    given = f", given {_listed(work.parents(x))}," if work.parents(x) else ""
    work.note(f"The moments of {x.name}{given} are those of its distribution.")
    return sympy.Add(*(c * (law.moment(k) if k else 1) for k, c in powers.items()))


def averaged(work: Workings, formula: Formula, x: Formula, *, closed: bool) -> Formula:
    """With `closed`, raise NoFormError rather than give an integral or a series."""
    law = work.laws[x]
    if isinstance(law, Finite):
        work.note(f"Sum over the values of {x.name}.")
        return sympy.Add(*(work.outcome(p, put(formula, {x: value})) for value, p in law.outcomes))
    with work.attempt(NoFormError):
        return _Elimination(work, x, closed).over(formula, (), (), False)


def by_values(
    work: Workings, formula: Formula, x: Formula, mean: Callable[[Formula], Formula]
) -> Formula:
    """The sum over a count's values, of the mean over all else."""
    law = work.laws[x]
    k = sympy.Dummy("k", **law.assumptions())
    term = mean(put(formula, {x: k}) * mass(law, k))
    work.note(f"The sum over the values of {x.name} is left as it is.")
    return left_over(SumOver, term, k, *law.support())


def _listed(variables: list[Formula]) -> str:
    return " and ".join(dict.fromkeys(x.name for x in variables))


class _Elimination:
    """A piece runs from the largest of its `lows`, exclusive, to the smallest of its `highs`."""

    def __init__(self, work: Workings, x: Formula, closed: bool) -> None:
        self._work, self._x, self._law, self._closed = work, x, work.laws[x], closed
        self._pieces = Pieces(work, x, closed)
        self._unsolved: set[Formula] = set()

    def over(self, f: Formula, lows: Cuts, highs: Cuts, has_density: bool) -> Formula:
        self._work.spend(f)
        x, work = self._x, self._work

        def again(changed: Formula) -> Formula:
            return self.over(changed, lows, highs, has_density)

        if f == 0:
            return f
        # A delta goes first: a cut at its root could not tell x > root from x >= root.
        weight = sympy.Mul(*(y for y in sympy.Mul.make_args(f) if y.has(Delta, At)))
        if (part := self._next_case(weight)) is None and weight.has(At) and not self._unsolved:
            f = put(f, {y: Above(x - y.args[1]) for y in f.atoms(Past)})
            return self._piece(f, lows, highs, has_density)
        if part is None and (part := self._next_case(f)) is None:
            return self._piece(f, lows, highs, has_density)
        if isinstance(part, Past):
            return self._cut(f, part, lows, highs, has_density)
        if x not in symbols_in(part):
            return work.split(part, f, again)
        if isinstance(part, Absolute | Extreme):
            return again(put(f, {part: _as_choice(part, x)}))
        try:
            return again(put(f, {part: solved(part, x, self._law.is_count, work.is_positive)}))
        except UnsolvedError:
            is_stepped = self._law.is_count or part.has(sympy.floor, sympy.ceiling)
            if isinstance(part, Equal) and not is_stepped:
                self._require_difference(part.args[0])
                return again(put(f, {part: S.Zero}))
            if isinstance(part, Delta) or self._closed:
                raise NoFormError from None
            self._unsolved.add(part)
            return again(f)

    def _require_difference(self, g: Formula) -> None:
        """A smooth g is 0 almost never, if one value other than 0 shows that it is no identity."""
        work = self._work
        for term in (y for y in sympy.Add.make_args(g) if self._x in symbols_in(y)):
            has_cases = any(map(work.variables, term.atoms(Condition, Absolute, Extreme)))
            if has_cases or not all(work.laws[y].is_continuous for y in work.variables(term)):
                # It may be an identity in some outcomes only, so the others must be taken first.
                raise NoFormError
        error = LimitError(f"{text_of(g)} may be 0 over a whole range. Simplify the equality.")
        for count in range(3):
            point = {
                y: S(count) if work.laws[y].is_count else sympy.Rational(617, 863 + 14 * k)
                for k, y in enumerate(work.variables(g))
            }
            if not (value := put(g, point)).has(S.NaN, S.ComplexInfinity, sympy.I):
                work.need(Not(Equal(value)), error)

    def _next_case(self, f: Formula) -> Formula | None:
        """A part to settle, such that whatever guards it is settled already."""
        x = self._x
        if isinstance(f, If) and f.args[1] is S.NaN and x not in symbols_in(f):
            # As a coefficient it would be tested before the conditions that rule this case out.
            return f.args[0]
        if x not in symbols_in(f) or isinstance(f, Over | At) or f in self._unsolved:
            return None
        if isinstance(f, Past):
            return f
        if isinstance(f, If):
            test = f.args[0]
            return test if x not in symbols_in(test) else self._next_case(test)
        inner = f.args
        if isinstance(f, Above | Equal | Delta) and (sizes := _lone_size(f.args[0], x)):
            inner = sizes.args
        for part in inner:
            if (found := self._next_case(part)) is not None:
                return found
        is_case = isinstance(f, Above | Equal | Delta | Absolute | Extreme)
        return f if is_case and not any(f.has(test) for test in self._unsolved) else None

    def _cut(
        self, f: Formula, past: Formula, lows: Cuts, highs: Cuts, has_density: bool
    ) -> Formula:
        cut, sides = past.args[1], []
        for holds in (1, 0):
            others = highs if holds else lows
            gaps = [Above((end - cut) * (1 if holds else -1)) for end in others]
            if All(*gaps) != 0 and not self._is_outside(cut, bool(holds)):
                ends = ((*lows, cut), highs) if holds else (lows, (*highs, cut))
                sides.append(self.over(put(f, {past: S(holds)}), *ends, has_density))
        return sympy.Add(*sides)

    def _is_outside(self, cut: Formula, past: bool) -> bool:
        low, high = cut_range(self._law)
        if past:
            return high != oo and Above(high - cut) == 0
        return low != -oo and Above(cut - low) == 0

    def _piece(self, f: Formula, lows: Cuts, highs: Cuts, has_density: bool) -> Formula:
        x, law, work = self._x, self._law, self._work
        if (x not in symbols_in(f) and not has_density) or f is S.NaN:
            if lows or highs:
                given = (
                    f", given {_listed(others)}," if (others := self._others(lows + highs)) else ""
                )
                work.note(f"The chance of the range of {x.name}{given} is from its distribution.")
            return self._if_any(
                lows, highs, lambda low, high: work.outcome(law.between(low, high), f)
            )
        if deltas := [p for p in parts_with(f, lambda p: x in symbols_in(p)) if isinstance(p, At)]:
            return self._at_root(f, deltas, lows, highs)
        is_unbounded = not (lows if law.empty_end < 0 else highs)
        low, high = law.ends()
        low -= int(law.is_count)
        lows, highs = (
            (*lows, low)[: len(lows) + (low != -oo)],
            (*highs, high)[: len(highs) + (high != oo)],
        )
        if law.is_count:
            found = self._if_any(lows, highs, lambda low, high: self._pieces.sum(f, low, high))
        elif has_density:
            return self._if_any(lows, highs, lambda low, high: self._pieces.integral(f, low, high))
        else:
            self._require_tails(f, lows, highs)
            found = self.over(f * law.density(x), lows, highs, True)
        if law.has_value == 1 or not is_unbounded:
            return found
        far = put(f, {x: law.empty_end * oo})
        is_lacking = far.has(oo, -oo, S.NaN, S.ComplexInfinity, sympy.AccumBounds, sympy.I)
        return If(law.has_value, found, S.NaN if is_lacking else far)

    def _others(self, cuts: Cuts) -> list[Formula]:
        return [*self._work.variables(sympy.Tuple(*cuts)), *self._work.parents(self._x)]

    def _if_any(
        self, lows: Cuts, highs: Cuts, rule: Callable[[Formula, Formula], Formula]
    ) -> Formula:
        low, high = Largest(*lows) if lows else -oo, Smallest(*highs) if highs else oo
        ends = (
            end.args if isinstance(end, kind) else (end,)
            for end, kind in ((low, Largest), (high, Smallest))
        )
        gaps = (Above(b - a) for a, b in product(*ends)) if lows and highs else ()
        return self._work.branch(All(*gaps), lambda: rule(low, high), lambda: S.Zero)

    def _at_root(self, f: Formula, deltas: list[Formula], lows: Cuts, highs: Cuts) -> Formula:
        x, terms = self._x, []
        self._work.note(f"The density follows from that of {x.name}, by a change of variable.")
        marks = {delta: sympy.Dummy() for delta in deltas}
        marked = put(f, marks)
        for delta, mark in marks.items():
            powers = polynomial(marked, mark)
            if powers is None or max(powers, default=0) > 1:
                raise NoFormError
            factor, root = powers.get(1, S.Zero), delta.args[1]
            if not symbols_in(factor).isdisjoint(marks.values()):
                raise NoFormError
            inside = All(*(Above(root - a) for a in lows), *(at_least(b - root) for b in highs))
            low, high = self._law.support()
            # Outside the support, the rest of the formula may have no value.
            gaps = [root - low] * (low != -oo) + [high - root] * (high != oo)
            inside = All(inside, *map(at_least, gaps))
            if self._law.name == "uniform":
                # With one end only, so that ranges which meet do not both count.
                inside, height = All(inside, Above(root - low)), 1 / (high - low)
            else:
                height = self._law.density(root)
            if inside != 0:
                terms.append(If(inside, put(factor, {x: root}) * height, 0))
        rest = put(marked, dict.fromkeys(marks.values(), S.Zero))
        return sympy.Add(*terms, self.over(rest, lows, highs, False))

    def _require_tails(self, f: Formula, lows: Cuts, highs: Cuts) -> None:
        """A power that the density cannot hold down, far out or at 0."""
        x, work = self._x, self._work
        try:
            terms = kernels(f, x)
        except NoFormError:
            return
        degrees = [k.degree for k in terms if k.degree and k == Kernel(k.power)]
        for condition, reason in (
            self._law.moment_needs(max(degrees)) if degrees and not (lows and highs) else ()
        ):
            work.must_exist(condition, reason)
        poles = [k.power for k in terms if k.power.is_Number and k.power <= -1]
        if len(poles) == 1 and self._law.support() == (-oo, oo):
            apart = Any_(*map(Above, lows), *(Above(-b) for b in highs))
            if work.can_need(apart) and not is_under_root(work, f):
                work.must_exist(apart, f"{x.name} can be close to 0, where it divides.")


def _lone_size(g: Formula, x: Formula) -> Formula | None:
    """The Absolute in g, if that alone holds x: the solver then takes it whole."""
    while g.is_Add or g.is_Mul:
        inner = [part for part in g.args if x in symbols_in(part)]
        if len(inner) > 1:
            return None
        g = inner[0]
    return g if isinstance(g, Absolute) else None


def _as_choice(part: Formula, x: Formula) -> Formula:
    if isinstance(part, Absolute):
        return If(Above(part.args[0]), part.args[0], -part.args[0])
    first = next(y for y in part.args if x in symbols_in(y))
    rest = part.func(*(y for y in part.args if y is not first))
    return If(Above(part.direction * (first - rest)), first, rest)
