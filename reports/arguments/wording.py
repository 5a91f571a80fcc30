"""What is known at one place in a proof, and the phrases that say it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import TypeAlias

from ...proofs.checker.algebra import SIGNS, Polynomial, Signs
from ...proofs.checker.atoms import Atoms
from ...proofs.checker.rules import Facts
from ..content.document import Equation, Inline, Math
from ..content.formulas import RELATIONS, framed, merged, spaced
from .polynomials import PolynomialSetter, Products, multiplied_out, primitive
from .replay import ProofStep

MAX_TERMS = 24
RANGE, ABOVE, HERE = "by its range", "as shown above", "in this case"
PROPERTY = "as a property of its function"
_MARKS = {signs: RELATIONS[mark] for mark, signs in SIGNS.items()}

# Running text and displayed formulas. None starts a new paragraph.
Said: TypeAlias = list[Inline | Equation | None]


class UntoldError(Exception):
    """The proof cannot be written out truly and briefly."""


def say(*items: Inline | Equation | Said | None) -> Said:
    return [x for item in items for x in (item if isinstance(item, list) else [item])]


def listed(items: Iterable[Said]) -> Said:
    *first, last = list(items) or [[]]
    return say(*(say(", " * bool(k), x) for k, x in enumerate(first)), " and " * bool(first), last)


def inline(pieces: list[str]) -> Said:
    first, *rest = merged(pieces)
    return say(Math(first), *(say(" ", Math(spaced(piece))) for piece in rest))


def mark(signs: Iterable[int]) -> str:
    if (key := frozenset(signs)) not in _MARKS:
        raise UntoldError
    return _MARKS[key]


@dataclass(frozen=True)
class Scene:
    """`goal` is the claim's difference as it stands by now, and `letter` is its name.

    `reasons` say why each fact holds, and `teller` gives the words for any step.
    `known_of_goal` is the reason for what was known of the goal before it was denied.
    """

    teller: Callable[[ProofStep, Scene], Said]
    atoms: Atoms
    facts: Facts
    letter: str
    goal: Polynomial | None
    reasons: Mapping[Polynomial, str]
    labels: Mapping[str, str]
    spare_labels: Iterator[str]
    known_of_goal: str
    case: str = ""
    is_cleared: bool = False

    def entering(self, step: ProofStep, reason: str) -> Scene:
        reasons = dict.fromkeys(self.new_in(step), reason)
        return replace(self, facts=step.facts, reasons={**self.reasons, **reasons})

    def told(self, step: ProofStep, reason: str = ABOVE) -> Said:
        return self.teller(step, self.entering(step, reason))

    def new_in(self, step: ProofStep) -> list[Polynomial]:
        return [p for p, signs in step.facts.known.items() if self.facts.known.get(p) != signs]

    def rewritten(self, step: ProofStep, rewrite: Callable[[Polynomial], Polynomial]) -> Scene:
        reasons = {rewrite(p).monic()[0]: why for p, why in self.reasons.items()}
        goal = self.goal and rewrite(self.goal)
        return replace(self, facts=step.facts, goal=goal, reasons=reasons)

    def table(self, step: ProofStep, key: str = "polynomial") -> Polynomial:
        return self.atoms.table(step.proof[key])

    def reason(self, polynomial: Polynomial) -> str:
        return self.reasons.get(polynomial.monic()[0], ABOVE)

    def share(self, polynomial: Polynomial) -> Fraction | None:
        """The number by which the goal gives this polynomial, if there is one."""
        if not (self.goal and self.goal.terms) or polynomial.monic()[0] != self.goal.monic()[0]:
            return None
        return polynomial.terms[max(polynomial.terms)] / self.goal.terms[max(self.goal.terms)]

    def pieces(self, polynomial: Polynomial) -> list[str]:
        if self.share(polynomial) == 1:
            return [self.letter]
        if len(polynomial.terms) > MAX_TERMS:
            raise UntoldError
        return PolynomialSetter(self.labels, self.facts).pieces(polynomial)

    def sum(self, products: Products) -> list[str]:
        if len(products) > 2 * MAX_TERMS or any(
            len(p.terms) > MAX_TERMS for _, factors in products for p, _ in factors
        ):
            raise UntoldError
        return PolynomialSetter(self.labels, self.facts).sum(products)

    def equation(self, left: list[str], value: Polynomial, products: Products) -> Equation:
        """No equation is printed before it has been multiplied out again."""
        if multiplied_out(products) != value:
            raise UntoldError
        return Equation([*left, *framed("= ", self.sum(products), "")], numbered=False)

    def fact(self, polynomial: Polynomial, signs: Signs) -> Said:
        """A short one has the terms of each sign on one side."""
        if share := self.share(polynomial):
            return [Math(f"{self.letter} {mark(s if share > 0 else -s for s in signs)} 0")]
        whole = primitive(polynomial)
        if len(whole.terms) > 3:
            return self.sign(whole, signs)
        if len(whole.terms) == 2 and () in whole.terms:
            whole *= Polynomial.of(1 / abs(whole.terms[max(whole.terms)]))
        left, right = (
            Polynomial((m, s * c) for m, c in whole.terms.items() if s * c > 0) for s in (1, -1)
        )
        if left.constant is not None and right.constant is None:
            left, right, signs = right, left, frozenset(-s for s in signs)
        return inline([*self.pieces(left), *framed(mark(signs), self.pieces(right), "")])

    def sign(self, polynomial: Polynomial, signs: Signs) -> Said:
        return inline(framed("", self.pieces(polynomial), f" {mark(signs)} 0"))

    def added(self, step: ProofStep) -> Said:
        """The facts that the step has, and this place has not."""
        new = ((p, step.facts.known[p]) for p in self.new_in(step) if p.constant is None)
        return listed(self.fact(p, signs) for p, signs in new if 0 < len(signs) < 3)

    def why(self, facts: Iterable[tuple[Polynomial, Signs, str]]) -> Said:
        groups: dict[str, list[Said]] = {}
        for polynomial, signs, reason in facts:
            groups.setdefault(reason, []).append(self.sign(polynomial, signs))
        said: Said = []
        for reason, alike in groups.items():
            why = "by the ranges" if reason == RANGE and len(alike) > 1 else reason
            said += say("; " if said else "Here ", listed(alike), f" {why}")
        return say(said, ". " * bool(said))

    def closing(self, polynomial: Polynomial, signs: Signs) -> Said:
        """Of a sign that the facts do not allow."""
        against = f", against what holds {self.reason(polynomial)}" * (not self.share(polynomial))
        return say("So ", self.fact(polynomial, signs), against, ".")

    def supposing(self, opening: Said, step: ProofStep) -> Said:
        if step.rule == "clash":
            return say(None, opening, ", that would contradict what is known.")
        apart = replace(self, goal=None)
        added = apart.added(step)
        then = say(", we would have ", added, ". ") if added else [": "]
        return say(None, opening, say(*then), apart.told(step, "as supposed"))
