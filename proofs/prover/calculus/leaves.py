"""Tactics that end a proof: polynomial reasoning, and Taylor bounds on the parts of a box."""

from __future__ import annotations

import math
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import Any

from flint import fmpq_mpoly_ctx

from ....symbolic.arithmetic.balls import as_fraction, rational
from ....symbolic.claim.statement import SIGNS
from ...checker import algebra as checker
from ...checker.taylor import enclosure
from ..algebra import evidence as algebra
from ..facts import ANY, NONZERO, ZERO, Fact, Facts, is_bound
from ..points import Point
from ..polynomials import Budget, Polynomial, variables
from ..proof import Proof, cases
from .goal import Attempt, Goal, Stuck, chain
from .rewriting import CHOICES

_ALGEBRA_WORK = 40_000
_MAX_ALGEBRA_WORK = 1_500_000
_BOXES = 30
_MAX_HALVINGS = 40
# The order of a Taylor model, by the number of variables.
_ORDERS = (1, 9, 6, 4, 3, 2)
# Functions with facts, but with no laws.
_OPAQUE = ("floor", "ceil", "sign")

Box = dict[int, tuple[Fraction, Fraction]]


def by_polynomials(goal: Goal) -> Iterator[Attempt]:
    if not goal.atoms:
        yield lambda: by_algebra(goal, [f for f in goal.scene.assumed if _is_plain(goal, f)])


def by_facts_of_functions(goal: Goal) -> Iterator[Attempt]:
    """Take function values as unknowns, where no better way is known."""
    mixed = [p for p, _ in goal.scene.assumed if goal.terms.atoms(p)]

    def attempt() -> Proof:
        steps, ready = [], goal
        for p in mixed:
            more, ready = ready.readied(p)
            steps += more
        used = sorted({y for p in (goal.f, *mixed) for y in goal.terms.atoms(p)})
        facts = [fact for y in used if y in ready.scene.ready for fact in goal.terms.facts(y)]
        return chain(steps, by_algebra(ready, [*goal.scene.assumed, *facts]))

    if mixed or goal.outer(*_OPAQUE):
        yield attempt


def _is_plain(goal: Goal, fact: Fact) -> bool:
    return not goal.terms.atoms(fact.polynomial)


def by_algebra(goal: Goal, facts: list[Fact]) -> Proof:
    """In a ring of just the variables that matter, which is much quicker."""
    used, search = set(variables(goal.f)), goal.search
    for _ in facts:
        used.update(*(found for p, _ in facts if used & (found := set(variables(p)))))
    places, whole = sorted(used) or [0], goal.terms.ring
    ring = fmpq_mpoly_ctx.get(tuple(f"x{x}" for x in places), "degrevlex")
    integers = frozenset(k for k, x in enumerate(places) if x in goal.scene.assumed.integers)
    small, f = Facts(integers), goal.f.project_to_context(ring)
    for p, signs in (*facts, (goal.f, ANY - goal.signs)):
        if used.issuperset(variables(p)):
            small = small.given(p.project_to_context(ring), signs)
    key = "algebra", integers, tuple((text, fact.signs) for text, fact in small.known.items())
    proof, tried = search.remembered.get(key, (None, 0))
    work = min(_ALGEBRA_WORK * 3**goal.depth, _MAX_ALGEBRA_WORK, search.budget.left)
    if not proof and work > 2 * tried:
        budget = Budget(work)
        proof = algebra.refutation(small, f, budget)
        search.budget.spend(work - budget.left)
        search.remembered[key] = proof, work
    left, refusals = search.budget.left, search.budget.refusals
    if not proof and goal.depth and left > 2 * search.remembered.get(("squares", key), 0):
        with search.budget.share(0.8):
            proof = algebra.refutation(small, f, search.budget, with_squares=True)
        search.remembered[key] = proof, max(work, tried)
        search.remembered["squares", key] = left if search.budget.refusals > refusals else math.inf

    def widened(part: Any) -> Any:
        if isinstance(part, dict):
            return {k: places[v] if k == "variable" else widened(v) for k, v in part.items()}
        if isinstance(part, list | tuple):
            return [widened(item) for item in part]
        return part.project_to_context(whole) if hasattr(part, "terms") else part

    if not proof:
        raise Stuck
    return dict(widened(proof))


def by_taylor_bounds(goal: Goal) -> Iterator[Attempt]:
    """Halve the box until, in each part, a Taylor bound forbids the denial or an assumption."""
    scene, terms = goal.scene, goal.terms
    if not (goal.fresh and goal.atoms) or goal.signs == ZERO:
        return
    box: Box = {}
    for x in range(terms.count):
        domain = scene.assumed.domain(x)
        if domain.lower is not None and domain.upper is not None:
            box[x] = domain.lower, domain.upper

    unbounded = {"power", *_OPAQUE, *CHOICES} - {"abs", "min", "max"}

    def is_bounded(p: Polynomial) -> bool:
        functions = {terms.meaning[y][0] for y in terms.atoms(p)}
        free = terms.behind(p).difference(terms.atoms(p), box)
        return not free and not functions.intersection(unbounded)

    if is_bounded(goal.f) and 0 not in scene.seen(goal.f):
        facts = [Fact(goal.f, ANY - goal.signs)]
        facts += [f for f in scene.assumed.constraints if is_bounded(f.polynomial)]
        used = frozenset().union(*(terms.behind(p) for p, _ in facts))
        yield _Subdivision(goal, facts, {x: box[x] for x in box if x in used}).proof


class _Subdivision:
    """It asks the checker's own bounds which boxes will do. Arb's values choose where to cut."""

    def __init__(self, goal: Goal, facts: list[Fact], box: Box) -> None:
        self._goal, self._facts, self._box = goal, facts, box
        self._left = _BOXES * 4 ** min(max(goal.depth - 1, 0), 4)
        self._order = _ORDERS[min(len(box), len(_ORDERS) - 1)]
        terms = goal.terms
        atoms = {y for p, _ in facts for y in terms.atoms(p)}
        self._atoms = {
            terms.names[y]: (terms.meaning[y][0], tuple(map(self._written, terms.meaning[y][1])))
            for y in atoms
        }
        self._written_facts = [self._written(p) for p, _ in facts]

    def proof(self) -> Proof:
        constrained = any(not is_bound(p) for p, _ in self._facts[1:])
        corners = product(*self._box.values()) if len(self._box) < 6 and not constrained else ()
        for corner in corners:
            value = self._value(dict(zip(self._box, corner, strict=True)))
            if not (value > 0 or value < 0):
                raise Stuck
        return self._cleared(self._box, 0)

    def _written(self, p: Polynomial) -> checker.Polynomial:
        checker.work_done.set(0)
        names, used = self._goal.terms.names, variables(p)
        return checker.Polynomial(
            (tuple(sorted((names[x], int(m[x])) for x in used if m[x])), as_fraction(c))
            for m, c in p.terms()
        )

    def _point(self, values: dict[int, Fraction]) -> Point:
        domain = self._goal.scene.assumed.domain
        return tuple(values.get(x, domain(x).middle) for x in range(self._goal.terms.count))

    def _value(self, values: dict[int, Fraction]) -> Any:
        sampler = self._goal.scene.sampler
        return sampler.values(self._goal.f, [sampler.at(self._point(values))])[0]

    def _cleared(self, box: Box, depth: int) -> Proof:
        self._left -= 1
        if self._left < 0 or depth > _MAX_HALVINGS * len(box):
            raise Stuck
        centre = self._value(_centre(box))
        if centre < 0 and self._goal.signs != NONZERO:
            self._goal.search.suspect(self._point(_centre(box)))
            if len(self._facts) == 1:
                raise Stuck
        bits = 128 if abs(centre) > 1e-12 else 512 if abs(centre) > 1e-60 else 2048
        for (p, signs), written in zip(self._facts, self._written_facts, strict=True):
            if not self._signs(p, written, box, bits) & signs:
                return {"rule": "taylor", "polynomial": p, "order": self._order, "bits": bits}
        wide = [x for x, (low, high) in box.items() if low < high]
        if not wide or (len(self._facts) == 1 and not abs(centre) > 0):
            raise Stuck
        x = wide[depth % len(wide)]
        low, high = box[x]
        cut, step = (low + high) / 2, 0
        if x in self._goal.scene.assumed.integers:
            cut, step = Fraction(cut // 1), 1
        halves = [{**box, x: (low, cut)}, {**box, x: (cut + step, high)}]
        # The harder half first, so that a failure comes soon.
        order = sorted((0, 1), key=lambda k: float(self._value(_centre(halves[k])).mid()))
        proofs = {k: self._cleared(halves[k], depth + 1) for k in order}
        return cases(self._goal.gen(x) - rational(cut), SIGNS["<="], proofs[0], proofs[1])

    def _signs(self, p: Polynomial, written: checker.Polynomial, box: Box, bits: int) -> set[int]:
        search, terms = self._goal.search, self._goal.terms
        used = terms.behind(p)
        named = {terms.names[x]: ends for x, ends in box.items() if x in used}
        key = "taylor", written, tuple(named.items()), self._order, bits
        if key not in search.remembered:
            checker.work_done.set(0)
            try:
                ends = enclosure(written, self._atoms, named, self._order, bits)
                search.remembered[key] = set(
                    range(checker.sign(ends[0]), checker.sign(ends[1]) + 1)
                )
            except (checker.Rejected, checker.PastLimit, RecursionError):
                search.remembered[key] = set(ANY)
            search.budget.spend(min(checker.work_done.get() * 2, search.budget.left))
        return set(search.remembered[key])


def _centre(box: Box) -> dict[int, Fraction]:
    return {x: (low + high) / 2 for x, (low, high) in box.items()}
