"""Search for a proof that a formula has a sign, by tactics that leave simpler goals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....symbolic.base.caching import cached_property
from ....symbolic.claim.statement import SIGNS, Signs
from ..facts import ANY, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact, scaled
from ..points import Point
from ..polynomials import Budget, BudgetSpent, Polynomial, variables
from ..proof import OPERATORS, Proof, Term, cases, identity, minus, product
from ..terms import NEEDS, NotAlgebraic, Terms
from .scene import Scene

# Proofs that still lack their `then`.
Steps = list[Proof]
Attempt = Callable[[], Proof]
Tactic = Callable[["Goal"], Iterable[Attempt]]

_GOAL_COST = 600
_MAX_NESTING = 70


class Stuck(Exception):
    """This way leads to no proof."""


@dataclass
class Search:
    """Once one of the `simplifiers` applies, nothing after it is tried."""

    terms: Terms
    budget: Budget
    openers: Sequence[Tactic]
    simplifiers: Sequence[Tactic]
    tactics: Sequence[Tactic]
    suspect: Callable[[Point], None]
    shown: dict[object, Proof] = field(default_factory=dict)
    # The greatest depth at which each goal has failed.
    failed: dict[object, int] = field(default_factory=dict)
    remembered: dict[object, Any] = field(default_factory=dict)
    nesting: int = 0


def chain(steps: Steps, ending: Proof) -> Proof:
    for step in reversed(steps):
        ending = {**step, "then": ending}
    return ending


@dataclass(frozen=True)
class Goal:
    """Show that f has these signs. `depth` counts the guesses that may still be made.

    A goal that only restates another is not `fresh`. In an induction's step, powers are `kept`.
    """

    search: Search
    scene: Scene
    f: Polynomial
    signs: Signs
    depth: int
    fresh: bool = True
    kept: bool = False

    @property
    def terms(self) -> Terms:
        return self.search.terms

    @property
    def strict(self) -> bool:
        return 0 not in self.signs

    @cached_property
    def atoms(self) -> list[int]:
        return self.terms.atoms(self.f)

    @cached_property
    def variables(self) -> list[int]:
        return sorted(self.terms.behind(self.f).difference(self.atoms))

    def outer(self, *functions: str, within: Polynomial | None = None) -> list[int]:
        """The atoms that stand in f itself, the last first; of any functions that are named."""
        used = reversed(variables(self.f if within is None else within))
        meaning = self.terms.meaning
        return [y for y in used if y in meaning and (not functions or meaning[y][0] in functions)]

    def gen(self, x: int) -> Polynomial:
        return self.terms.ring.gen(x)

    def argument(self, atom: int) -> Polynomial:
        return self.terms.meaning[atom][1][0]

    def about(self, f: Polynomial, signs: Signs | None = None, **changes: Any) -> Goal:
        return replace(self, **{"f": f, "signs": signs or self.signs, "fresh": True, **changes})

    @property
    def guessing(self) -> Goal:
        return replace(self, depth=self.depth - 1)

    def shown(self) -> Proof:
        """A proof that the facts cannot hold while f has another sign. Raises Stuck."""
        scene, search, signs = self.scene, self.search, self.signs
        if scene.known.clash or scene.known.signs(self.f) <= signs:
            return {"rule": "clash"}
        if (x := scene.assumed.empty_variable) is not None:
            return {"rule": "empty", "variable": x}
        if 1 not in signs and signs != ZERO:
            return replace(self, f=-self.f, signs=scaled(signs, -1)).shown()
        goal = (str(self.f), signs, self.kept)
        if (scene.key, goal) in search.shown:
            return search.shown[scene.key, goal]
        search.budget.spend(_GOAL_COST + 20 * len(scene.known.known))
        before = search.failed.get((scene.place, goal), -1)
        if before >= self.depth or search.nesting > _MAX_NESTING:
            raise Stuck
        # Set ahead, so that the goal is not used to show itself.
        search.failed[scene.place, goal] = self.depth
        search.nesting += 1
        try:
            search.shown[scene.key, goal] = self._found()
        except BudgetSpent:
            search.failed[scene.place, goal] = before
            raise
        finally:
            search.nesting -= 1
        search.failed[scene.place, goal] = before
        return search.shown[scene.key, goal]

    def _found(self) -> Proof:
        if not self.scene.seen(self.f) <= self.signs:
            raise Stuck
        if self.signs == NONZERO and self.atoms and (side := self.scene.side(self.f)):
            return chain(self.lemma(side * self.f, POSITIVE), {"rule": "clash"})
        if proof := self._first(self.search.openers):
            return proof
        steps, goal = self.readied(self.f)
        for simplifier in self.search.simplifiers:
            for attempt in simplifier(goal):
                return chain(steps, attempt())
        if proof := goal._first(self.search.tactics):
            return chain(steps, proof)
        raise Stuck

    def _first(self, tactics: Sequence[Tactic]) -> Proof | None:
        for tactic in tactics:
            try:
                for attempt in tactic(self):
                    proof: Proof | None = self.tried(attempt)
                    if proof:
                        return proof
            except NotAlgebraic:
                continue
        return None

    def tried(self, attempt: Callable[[], Any]) -> Any:
        """Its result, or None. One attempt cannot use up all of the budget."""
        try:
            with self.search.budget.share(0.85):
                return attempt()
        except (Stuck, NotAlgebraic, BudgetSpent):
            return None

    def lemma(self, p: Polynomial, signs: Signs, fresh: bool = True) -> Steps:
        if self.scene.known.signs(p) <= signs:
            return []
        return [cases(p, signs, {}, self.about(p, signs, fresh=fresh).shown())]

    def readied(self, p: Polynomial) -> tuple[Steps, Goal]:
        """Bring in the facts of each atom behind p. A power is first written in other ways."""
        steps, goal = Steps(), self
        for y in self.terms.atoms(p):
            function, arguments = self.terms.meaning[y]
            if y not in goal.scene.ready and function != "power":
                facts = [Fact(arguments[0], NEEDS[function])] if function in NEEDS else []
                steps += goal.lemma(*facts[0]) if facts else []
                steps.append({"rule": "function", "variable": y})
                scene = goal.scene.knowing([*facts, *self.terms.facts(y)], [y])
                goal = replace(goal, scene=scene)
        return steps, goal

    def law(
        self, name: str, arguments: Sequence[Polynomial], *uses: Polynomial, signs: Signs = ZERO
    ) -> Steps:
        """`uses` holds the atoms that the law speaks of."""
        named = {"law": name, "arguments": arguments, "is": OPERATORS[signs]}
        return [{"rule": "law", **named, "uses": uses}]

    def put(self, p: Polynomial, x: int, value: Polynomial) -> tuple[Steps, Polynomial]:
        with self.terms.recording() as uses:
            result = self.terms.replaced(p, x, value)
        named = {"polynomial": p, "variable": x, "value": value}
        return [{"rule": "put", **named, "uses": [*uses, result]}], result

    def after_putting(self, steps: Steps, x: int, value: Polynomial, fresh: bool = False) -> Proof:
        """The steps show that x equals the value."""
        step, f = self.put(self.f, x, value)
        return chain(steps + step, self.about(f, fresh=fresh).shown())

    def restated(self, g: Polynomial, multiplier: Term, zeros: Iterable[Term]) -> Proof:
        """f times the multiplier, which is positive, is g plus the terms that are 0."""
        ending = identity([*minus(self.f), *multiplier], product(g), *zeros)
        return chain(self.lemma(g, self.signs, fresh=False), ending)

    def split(self, p: Polynomial, signs: Signs) -> Proof:
        halves = (self.about(self.f, scene=self.scene.assuming(p, s)) for s in (signs, ANY - signs))
        return cases(p, signs, *(half.shown() for half in halves))

    def by_sign_of(self, p: Polynomial, prove: Callable[[Goal, int], Proof]) -> Proof:
        """The three cases of p's sign. One that no sample shows is ruled out, if it can be."""
        proofs, seen = {}, self.scene.seen(p)
        for side in sorted(ANY, key=lambda side: (side not in seen, not side)):
            case = frozenset({side})
            if side not in seen and (none := self.tried(self.about(p, ANY - case, depth=0).shown)):
                proofs[side] = none
            else:
                proofs[side] = prove(self.about(self.f, scene=self.scene.assuming(p, case)), side)
        return cases(p, POSITIVE, proofs[1], cases(p, SIGNS["<"], proofs[-1], proofs[0]))


def by_both_sides(goal: Goal) -> Iterable[Attempt]:
    """It is 0 if it is neither more nor less."""
    if goal.signs == ZERO:
        yield lambda: chain(
            goal.lemma(goal.f, NONNEGATIVE, False) + goal.lemma(-goal.f, NONNEGATIVE, False),
            {"rule": "clash"},
        )
