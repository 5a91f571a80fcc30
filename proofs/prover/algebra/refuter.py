"""Search for a proof that facts cannot all hold, by trying tactics under shares of a budget."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

from ....symbolic.arithmetic.balls import rational
from ....symbolic.base.caching import cached_property
from ....symbolic.claim.statement import Domain, Signs
from ..facts import ANY, Fact, Facts, is_bound
from ..polynomials import Budget, BudgetSpent, Polynomial, sign
from ..proof import Proof, cases
from ..sampling import draw
from .bernstein import box_signs

_MAX_DEPTH = 90
_SAMPLES = 24
_FACT_COST = 100

Attempt = Callable[[], Proof | None]
Tactic = Callable[["Branch"], Iterable[Attempt]]


@dataclass(frozen=True)
class Branch:
    """Facts to refute. `goal` is the one that tactics work on; `used` keeps them from looping."""

    facts: Facts
    goal: Polynomial
    tactics: Sequence[tuple[Tactic, float]]
    budget: Budget
    depth: int = 0
    used: frozenset[object] = frozenset()

    @cached_property
    def denied(self) -> Signs:
        """The signs that the goal must be shown not to have."""
        return self.facts.signs(self.goal)

    def next(self, facts: Facts, goal: Polynomial | None = None, using: object = None) -> Branch:
        goal = self.goal if goal is None else goal
        return replace(self, facts=facts, goal=goal, depth=self.depth + 1, used=self.used | {using})

    def refute(self) -> Proof | None:
        self.budget.spend(sum(_FACT_COST + len(fact.polynomial) for fact in self.facts))
        if self.facts.clash:
            return {"rule": "clash"}
        if (x := self.facts.empty_variable) is not None:
            return {"rule": "empty", "variable": x}
        facts = self.facts
        for p, signs in self.facts.constraints:
            taken = self._box_signs(p)
            if not taken & signs:
                return {"rule": "bernstein", "polynomial": p}
            facts = facts.without(p) if taken <= signs else facts
        if self.depth >= _MAX_DEPTH:
            return None
        branch = replace(self, facts=facts)
        if facts.constraints and (
            branch.denied == ANY or self.goal.total_degree() < 1 or is_bound(self.goal)
        ):
            branch = replace(branch, goal=facts.constraints[-1].polynomial)
        return None if branch.seen(branch.goal) & branch.denied else branch._by_tactics()

    def split(self, p: Polynomial, signs: Signs, using: object = None) -> Proof | None:
        """Refute the case that p has one of these signs, and then the case that it has not."""
        proofs = []
        for allowed in (signs, ANY - signs):
            if not (proof := self.next(self.facts.given(p, allowed), using=using).refute()):
                return None
            proofs.append(proof)
        return cases(p, signs, *proofs)

    def with_lemmas(
        self, lemmas: Iterable[Fact], then: Proof, using: object = None
    ) -> Proof | None:
        """Show each lemma, without the goal's help; `then` ends the proof."""
        facts, shown = self.facts.without(self.goal), []
        for p, signs in lemmas:
            if not facts.signs(p) <= signs:
                if not (proof := self.next(facts.given(p, ANY - signs), p, using).refute()):
                    return None
                facts = facts.given(p, signs)
                shown.append((p, signs, proof))
        for p, signs, proof in reversed(shown):
            then = cases(p, signs, then, proof)
        return then

    def seen(self, p: Polynomial) -> Signs:
        """The signs of p at some points that meet the other facts: a guide, and no proof."""
        self.budget.spend(len(p) * len(self._samples) // 8)
        return frozenset(sign(p(*point)) for point in self._samples)

    @cached_property
    def _samples(self) -> list[tuple[Any, ...]]:
        if self.facts.large is not None:
            return []
        others = list(self.facts.without(self.goal))
        ring = self.goal.context()
        self.budget.spend(_SAMPLES * sum(ring.nvars() + len(p) for p, _ in others) // 16)
        columns = (_values(self.facts.domain(x), x) for x in range(ring.nvars()))
        return [
            point
            for point in zip(*columns, strict=True)
            if all(sign(p(*point)) in s for p, s in others)
        ]

    def _box_signs(self, p: Polynomial) -> Signs:
        try:
            with self.budget.share(0.5):
                return box_signs(p, self.facts, self.budget)
        except BudgetSpent:
            return ANY

    def _by_tactics(self) -> Proof | None:
        for tactic, share in self.tactics:
            try:
                with self.budget.share(share):
                    if proof := next(filter(None, (attempt() for attempt in tactic(self))), None):
                        return proof
            except BudgetSpent:
                continue
        return None


@lru_cache(maxsize=4096)
def _values(domain: Domain, seed: int) -> list[Any]:
    source = random.Random(seed)
    return [rational(draw(domain, source, 0.05, 0.05)) for _ in range(_SAMPLES)]
