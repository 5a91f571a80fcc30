"""The rules by which a proof shows that no point meets a set of facts.

A fact gives the signs that a polynomial may have. docs/certificates.md says why each rule is sound.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product
from typing import Any

from .algebra import ANY, ONE, SIGNS, Polynomial, Signs, require, sign, spend
from .atoms import Atoms

# An end of an interval, and whether it is left out.
End = tuple[Fraction, bool] | None


@dataclass(frozen=True)
class Facts:
    """`large` is a variable that grows without bound, while those in `fixed` do not change.

    Once a variable is `moved`, its name stands for another number than it does in the atoms.
    """

    integers: frozenset[str]
    large: str | None
    fixed: frozenset[str]
    known: Mapping[Polynomial, Signs] = field(default_factory=dict)
    moved: bool = False

    def is_whole(self, polynomial: Polynomial) -> bool:
        whole = all(value.denominator == 1 for value in polynomial.terms.values())
        return whole and polynomial.names <= self.integers

    def signs(self, polynomial: Polynomial) -> Signs:
        monic, factor = polynomial.monic()
        possible = ANY if monic.constant is None else frozenset({sign(monic.constant)})
        return frozenset(factor * s for s in self.known.get(monic, possible))

    def given(self, polynomial: Polynomial, signs: Signs) -> Facts:
        monic, factor = polynomial.monic()
        allowed = self.signs(monic) & {factor * s for s in signs}
        spend(len(self.known))
        return replace(self, known={**self.known, monic: allowed})

    def rewritten(self, name: str, rewrite: Callable[[Polynomial], Polynomial]) -> Facts:
        facts = replace(self, known={}, integers=self.integers - {name})
        for polynomial, signs in self.known.items():
            facts = facts.given(
                rewrite(polynomial) if name in polynomial.names else polynomial, signs
            )
        return facts

    def interval(self, name: str) -> tuple[End, End]:
        """The tightest bounds that the facts about this variable alone give."""
        ends: dict[int, list[tuple[Fraction, bool]]] = {1: [], -1: []}
        for polynomial, signs in self.known.items():
            if polynomial.terms.keys() - {()} == {((name, 1),)}:
                for side in (side for side in ends if -side not in signs):
                    end, is_open = -side * polynomial.terms.get((), Fraction(0)), 0 not in signs
                    if name in self.integers:
                        end = Fraction(math.floor(end) + 1 if is_open else math.ceil(end))
                    ends[side].append((end, is_open and name not in self.integers))
        lower, upper = max(ends[1], default=None), max(ends[-1], default=None)
        return lower, upper and (-upper[0], upper[1])


Cases = list[tuple[Facts, Any]]
Rule = Callable[[Facts, Any, Atoms], Cases]


def refute(facts: Facts, proof: Any, atoms: Atoms, rules: Mapping[str, Rule]) -> None:
    """Raise Rejected unless the proof shows that the facts cannot all hold."""
    pending = [(facts, proof)]
    while pending:
        facts, proof = pending.pop()
        require(proof["rule"] in rules, "a rule is not known in this format")
        pending += rules[proof["rule"]](facts, proof, atoms)


def _clash(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    require(not all(facts.known.values()), "no two facts clash")
    return []


def _empty(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    lower, upper = facts.interval(proof["variable"])
    crossed = lower and upper and (lower[0], lower[1] or upper[1]) > (upper[0], False)
    require(crossed, "an interval is not empty")
    return []


def _cases(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    polynomial, signs = atoms.table(proof["polynomial"]), SIGNS[proof["is"]]
    branches = ((signs, proof["then"]), (ANY - signs, proof["else"]))
    return [(facts.given(polynomial, allowed), branch) for allowed, branch in branches]


def _identity(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """A sum of products is the zero polynomial, yet the facts keep its value from 0."""
    total, possible = Polynomial(), {0}
    for factors in proof["terms"]:
        term, signs = ONE, {1}
        for index, exponent in factors:
            term *= atoms.table(index) ** exponent
            signs = {a * b**exponent for a in signs for b in facts.signs(atoms.table(index))}
        total += term
        sums = (ANY if a * b < 0 else {a or b} for a, b in product(possible, signs))
        possible = set().union(*sums)
    require(not total.terms, "an identity does not hold")
    require(0 not in possible, "an identity's signs allow zero")
    return []


def _bernstein(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """On the box, x = (a + b t)/(1 + t) with t >= 0, so like-signed coefficients fix the sign."""
    polynomial = mapped = atoms.table(proof["polynomial"])
    closed: dict[str, list[int]] = {}
    for name in sorted(polynomial.names):
        (lower, upper), t = facts.interval(name), Polynomial.variable(name)
        degree, near = len(mapped.coefficients(name)) - 1, lower or upper
        require(near, f"{name} has no bound")
        assert near
        if lower and upper:
            ends = Polynomial.of(lower[0]) + Polynomial.of(upper[0]) * t
            mapped = mapped.at(name, ends, ONE + t)
        else:
            mapped = mapped.at(name, Polynomial.of(near[0]) + (t if lower else -t), ONE)
        # At an end that belongs to the box, only the terms of one power of t are left.
        if powers := [0] * (not near[1]) + [degree] * bool(lower and upper and not upper[1]):
            closed[name] = sorted(set(powers))
    signs = {sign(value) for value in mapped.terms.values()}
    require(len(signs) < 2, "Bernstein coefficients differ in sign")
    corners = {tuple(dict(m).get(name, 0) for name in closed) for m in mapped.terms}
    if not all(corner in corners for corner in product(*closed.values())):
        signs.add(0)
    require(not signs & facts.signs(polynomial), "Bernstein coefficients allow the fact")
    return []


def _solve(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """From a x + b = 0 with a not 0, put x = -b/a, and clear an even power of a."""
    equation, name = atoms.table(proof["polynomial"]), proof["variable"]
    b, a = _linear(equation, name)
    require(facts.signs(equation) <= {0} and 0 not in facts.signs(a), "an equation is not solved")

    def rewrite(polynomial: Polynomial) -> Polynomial:
        odd = len(polynomial.coefficients(name)) % 2 == 0
        return polynomial.at(name, -b, a) * (a if odd else ONE)

    return [(facts.rewritten(name, rewrite), proof["then"])]


def _between(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """From L <= x <= U, put x = L + t (U - L) with t in [0, 1]; or L + t, or U - t, with t >= 0."""
    name, t = proof["variable"], Polynomial.variable(proof["variable"])
    ends = {
        side: atoms.table(proof[key]) for key, side in (("lower", 1), ("upper", -1)) if key in proof
    }
    require(ends, "a variable has no bound")
    for side, end in ends.items():
        require(name not in end.names and -side not in facts.signs(t - end), "a bound is not known")
    side, start = next(iter(ends.items()))
    width = ends[-1] - ends[1] if len(ends) == 2 else Polynomial.of(side)
    facts = facts.rewritten(name, lambda p: p.at(name, start + t * width, ONE)).given(
        t, SIGNS[">="]
    )
    if len(ends) == 2:
        facts = facts.given(ONE - t, SIGNS[">="]).given(width, SIGNS[">="])
    # What t does as a large variable grows is not known, so no variable counts as large below.
    return [(replace(facts, large=None, moved=True), proof["then"])]


def _leading(facts: Facts, proof: Any, atoms: Atoms) -> Cases:
    """For large n, a polynomial in n has the sign of its leading coefficient, unless that is 0."""
    polynomial, large = atoms.table(proof["polynomial"]), facts.large
    require(large and polynomial.names <= facts.fixed | {large}, "no variable is large")
    assert large
    *lower, leading = polynomial.coefficients(large)
    rest = polynomial - leading * Polynomial.variable(large) ** len(lower)
    signs = facts.signs(polynomial)
    return [
        (facts.given(leading, signs - {0}), proof["then"]),
        (facts.given(leading, SIGNS["=="]).given(rest, signs), proof["else"]),
    ]


def _linear(polynomial: Polynomial, name: str) -> list[Polynomial]:
    coefficients = polynomial.coefficients(name)
    require(len(coefficients) == 2, f"an equation is not linear in {name}")
    return coefficients


RULES: dict[str, Rule] = {
    "clash": _clash,
    "empty": _empty,
    "cases": _cases,
    "identity": _identity,
    "bernstein": _bernstein,
    "solve": _solve,
    "between": _between,
    "leading": _leading,
}
