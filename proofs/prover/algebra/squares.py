"""The tactic that shows a sign by sums of squares, each times a product of facts."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations, combinations_with_replacement, islice, product
from typing import Any

from flint import fmpq

from ....symbolic.arithmetic.balls import rational
from ..facts import NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact
from ..polynomials import Polynomial, sign, variables
from ..proof import Proof, Term, cases, identity, minus
from .positivity import oriented
from .refuter import Attempt, Branch
from .semidefinite import Block, decomposed

_MAX_VARIABLES = 12
_MAX_MONOMIALS = 130
_MAX_PRODUCTS = 24
_MAX_POINTS = 1500
_PLAIN = [fmpq(*x) for x in ((0,), (1,), (-1,), (1, 2), (1, 3), (2,), (3,), (1, 4), (-2,), (-3,))]


def by_sums_of_squares(branch: Branch) -> Iterator[Attempt]:
    """With no facts; then with facts; then at a higher degree, or times a positive polynomial."""
    for goal, wanted in oriented(branch) if branch.denied != ZERO else []:
        if len(variables(goal)) > _MAX_VARIABLES:
            return
        problem = _Problem(branch, goal, wanted == POSITIVE)
        degree = int(goal.total_degree())
        if degree % 2 == 0:
            yield partial(problem.proof, degree, [()])
        if problem.bounds or problem.others or problem.equations:
            degree += degree % 2 * bool(problem.others or problem.boxed)
            yield partial(problem.proof, degree, problem.products())
        if problem.equations or problem.others or len(problem.boxed) == len(problem.used):
            yield partial(problem.proof, degree + 2, problem.products())
        else:
            yield partial(problem.multiplied, degree)


class _Problem:
    """`bounds` and `others` are not negative, and `boxed` variables have both ends."""

    def __init__(self, branch: Branch, goal: Polynomial, strict: bool) -> None:
        self._branch, self._goal, self._strict = branch, goal, strict
        self._ring, facts = goal.context(), branch.facts.without(branch.goal)
        constraints = [fact for fact in facts.constraints if fact.signs != NONZERO]
        self.equations = [p for p, signs in constraints if signs == ZERO]
        self.others = [p if 1 in signs else -p for p, signs in constraints if signs != ZERO]
        self.used = sorted({x for p in (goal, *self.equations, *self.others) for x in variables(p)})
        self.bounds: dict[int, list[Polynomial]] = {}
        for x in self.used:
            domain, t = facts.domain(x), self._ring.gen(x)
            for side, end in ((1, domain.lower), (-1, domain.upper)):
                if end is not None:
                    self.bounds.setdefault(x, []).append(side * (t - rational(end)))
        self.boxed = [x for x, ends in self.bounds.items() if len(ends) == 2]
        self._signed = [p for ends in self.bounds.values() for p in ends] + self.others
        self._is_form = all(map(_is_homogeneous, (goal, *self._signed, *self.equations)))
        self._zeros, self._floor = self._lowest()

    def products(self) -> list[tuple[Polynomial, ...]]:
        found = [(), *((p,) for p in self._signed)]
        for count in range(2, 5):
            if len(found) + math.comb(len(self._signed), count) > _MAX_PRODUCTS:
                pairs = [tuple(self.bounds[x]) for x in self.boxed] * (count == 2)
                return [(), *pairs, *((p,) for p in self._signed if not pairs or p in self.others)]
            found += combinations(self._signed, count)
        return found

    def multiplied(self, degree: int) -> Proof | None:
        """Times 1 plus the variables' sizes. A form needs no 1, once a variable is not 0."""
        linear = len(self.bounds) == len(self.used)
        sizes = [(self.bounds[x][0], 1) if linear else (self._ring.gen(x), 2) for x in self.used]
        sizes += [(self._ring.constant(1), 1)] * (not self._is_form)
        whole, (last, _) = sum(p**k for p, k in sizes), sizes[-1]
        if not (proof := self.proof(degree + 2 - linear, self.products(), whole)):
            return None
        positive = identity([(whole, 1)], *([*minus(p**0), (p, k)] for p, k in sizes))
        lemmas = [Fact(p, NONNEGATIVE) for p, k in sizes if k == 1]
        branch = self._branch
        proof = branch.with_lemmas(lemmas, cases(whole, POSITIVE, proof, positive))
        at_zero = proof and branch.next(branch.facts.given(last, ZERO)).refute()
        return proof and at_zero and cases(last, NONZERO, proof, at_zero)

    def proof(
        self, degree: int, products: Sequence[tuple[Polynomial, ...]], multiplier: Any = 1
    ) -> Proof | None:
        one, branch = self._ring.constant(1), self._branch
        if math.comb(len(self.used) - self._is_form + degree // 2, degree // 2) > _MAX_MONOMIALS:
            return None
        inwards, outwards = self._scaling(len(products) > 1)
        weights = [math.prod(factors, start=one) for factors in products]
        blocks = []
        for weight in weights:
            room = degree - int(weight.total_degree())
            basis = [] if self._is_form and room % 2 else self._monomials(room // 2)
            blocks.append(Block(_unit(weight.compose(*outwards)), basis))
        # Where the sign must be strict, so must that of one term.
        firm = [f for f in products if all(branch.facts.signs(p) == POSITIVE for p in f)]
        for factors in firm if self._strict and not self._floor else ():
            products = [*products, factors]
            weights.append(math.prod(factors, start=one))
            blocks.append(Block(_unit(weights[-1].compose(*outwards)), [one]))
        multiples = [
            (p, m) for p in self.equations for m in self._monomials(degree - int(p.total_degree()))
        ]
        target = ((self._goal - self._floor) * multiplier).compose(*outwards)
        free = [p.compose(*outwards) * m for p, m in multiples]
        zeros = [[p(*point) for p in inwards] for point in self._zeros]
        if not target or not (found := decomposed(target, blocks, free, zeros, branch.budget)):
            return None
        terms: list[Term] = [
            minus(self._goal, one * multiplier),
            [(one * self._floor, 1), (one * multiplier, 1)],
        ]
        is_firm = bool(self._floor)
        for factors, weight, block, squares in zip(
            products, weights, blocks, found.squares, strict=True
        ):
            unit = (
                block.weight.leading_coefficient() / weight.compose(*outwards).leading_coefficient()
            )
            for c, root in squares:
                terms.append(
                    [(one * c * unit, 1), *((p, 1) for p in factors), (root.compose(*inwards), 2)]
                )
                is_firm |= root.is_constant() and factors in firm
        for p in self.equations:
            parts = (c * m for (q, m), c in zip(multiples, found.factors, strict=True) if q is p)
            terms.append([(p, 1), (sum(parts, one * 0).compose(*inwards), 1)])
        if self._strict and not is_firm:
            return None
        return branch.with_lemmas([Fact(p, NONNEGATIVE) for p in self._signed], identity(*terms))

    def _monomials(self, degree: int) -> list[Polynomial]:
        gens = [self._ring.gen(x) for x in self.used] + [self._goal**0] * (not self._is_form)
        chosen = combinations_with_replacement(gens, degree) if degree >= 0 else ()
        return [math.prod(factors, start=self._goal**0) for factors in chosen]

    def _scaling(self, wanted: bool) -> tuple[list[Polynomial], list[Polynomial]]:
        """To variables that run over [-1, 1] on the box, and back."""
        inwards, outwards = list(self._ring.gens()), list(self._ring.gens())
        for x in self.boxed if wanted else ():
            rising, falling = self.bounds[x]
            if radius := (rising + falling).leading_coefficient() / 2:
                inwards[x] = (rising - falling) / (2 * radius)
                outwards[x] = outwards[x] * radius + (outwards[x] - (rising - falling) / 2)
        return inwards, outwards

    def _lowest(self) -> tuple[list[tuple[Any, ...]], Any]:
        """Plain points where the goal is 0, or too near 0 for floats; and its value there."""
        count = max(2, int(_MAX_POINTS ** (1 / len(self.used))))
        facts, axes = self._branch.facts, [[fmpq(0)]] * self._ring.nvars()
        for x in self.used:
            ends = (facts.domain(x).lower, facts.domain(x).upper)
            inside = (v for v in _PLAIN if all(_at(p, x, v) > 0 for p in self.bounds.get(x, ())))
            axes[x] = [*(rational(end) for end in ends if end is not None), *inside][:count]
        self._branch.budget.spend(_MAX_POINTS * (10 + len(self._goal)) // 4)
        values = {
            point: self._goal(*point)
            for point in islice(product(*axes), _MAX_POINTS)
            if all(sign(p(*point)) >= 0 for p in self.others)
            and not any(p(*point) for p in self.equations)
        }
        least = min(values.values(), default=fmpq(0))
        if not 0 < least < max(map(abs, self._goal.coeffs())) / 10**7 or self._is_form:
            least = fmpq(0)
        return [point for point, value in values.items() if value == least][:200], least


def _at(p: Polynomial, x: int, value: Any) -> Any:
    return p.subs({x: value}).leading_coefficient()


def _unit(p: Polynomial) -> Polynomial:
    return p / max(map(abs, p.coeffs()))


def _is_homogeneous(p: Polynomial) -> bool:
    return len({sum(monomial) for monomial in p.monoms()}) == 1
