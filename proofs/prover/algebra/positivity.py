"""Tactics that show the sign of one polynomial: factors, squares, multiples and subdivision."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from ....symbolic.arithmetic.balls import rational
from ....symbolic.claim.statement import SIGNS, Signs
from ..facts import NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact, is_bound
from ..polynomials import Polynomial, coefficients, generator, sign, variables
from ..proof import identity, minus, product
from .bernstein import box_signs, on_half_line
from .refuter import Attempt, Branch


def oriented(branch: Branch) -> list[tuple[Polynomial, Signs]]:
    """The goal or its negative, with the signs (>= 0 or > 0) that it must be shown to have."""
    sides = [side for side in (1, -1) if side not in branch.denied]
    wanted = POSITIVE if 0 in branch.denied else NONNEGATIVE
    return [(side * branch.goal, wanted) for side in sides if -side not in branch.seen(branch.goal)]


def by_factors(branch: Branch) -> Iterator[Attempt]:
    """Find each factor's sign; where one takes both, split on it."""
    branch.budget.spend(4 * len(branch.goal))
    constant, factors = branch.goal.factor()
    if len(factors) < 2 and all(power == 1 for _, power in factors):
        return
    strict, lemmas, overall = 0 in branch.denied, [], sign(constant)
    undecided = []
    for factor, power in factors:
        known = branch.facts.signs(factor) & box_signs(factor, branch.facts, branch.budget)
        sides = (known if len(known - {0}) < 2 else branch.seen(factor)) - {0}
        if power % 2 == 0 or branch.denied == ZERO:
            lemmas += [Fact(factor, NONZERO)] * strict
        elif len(sides) == 1:
            overall *= min(sides)
            lemmas.append(Fact(min(sides) * factor, POSITIVE if strict else NONNEGATIVE))
        else:
            undecided.append((factor, sides))
    if len(undecided) == 1 and not undecided[0][1] and branch.denied != NONZERO:
        # No sample has shown this factor's sign, so try the one that is needed.
        side = overall * (1 if -1 in branch.denied else -1)
        lemmas.append(Fact(side * undecided.pop()[0], POSITIVE if strict else NONNEGATIVE))
        overall *= side
    ending = identity(
        product(branch.goal), [*minus(branch.goal.context().constant(constant)), *factors]
    )
    for factor, _ in factors:
        if branch.facts.signs(factor) == ZERO and not strict:
            yield lambda: ending
    if undecided:
        factor = min((factor for factor, _ in undecided), key=len)
        if 1 in branch.facts.signs(factor):
            yield partial(branch.split, factor, POSITIVE)
    elif branch.denied == ZERO or overall not in branch.denied:
        yield partial(branch.with_lemmas, lemmas, ending)


def by_one_sign(branch: Branch) -> Iterator[Attempt]:
    """A polynomial is not 0 if it has one sign; it is 0 if it has neither."""
    if branch.denied == ZERO:
        for side in (1, -1):
            if not branch.seen(branch.goal) - {side}:
                yield partial(
                    branch.with_lemmas, [Fact(side * branch.goal, POSITIVE)], {"rule": "clash"}
                )
    elif branch.denied == NONZERO:
        yield partial(branch.split, branch.goal, POSITIVE)


def by_multiples(branch: Branch) -> Iterator[Attempt]:
    """P = q G + r, where G's sign is a fact."""
    others = branch.facts.without(branch.goal).constraints
    for goal, wanted in oriented(branch) if branch.denied != ZERO else []:
        for p, signs in others:
            if signs != NONZERO and ("multiple", str(p)) not in branch.used:
                divisor = p if 1 in signs else -p
                quotient, rest = divmod(goal, divisor)
                lemmas = [Fact(rest, wanted)] + [Fact(quotient, NONNEGATIVE)] * (signs != ZERO)
                if not rest and 0 not in signs:
                    lemmas = [Fact(quotient, wanted)]
                if quotient and all(branch.seen(q) <= needed for q, needed in lemmas):
                    ending = identity(minus(goal), product(quotient, divisor), product(rest))
                    yield partial(branch.with_lemmas, lemmas, ending, ("multiple", str(p)))


def by_squares(branch: Branch) -> Iterator[Attempt]:
    """For P = a y^2 + b y + c with y a power of a variable, 4aP = (2ay + b)^2 + (4ac - b^2)."""
    for goal, wanted in oriented(branch) if branch.denied != ZERO else []:
        for x in variables(goal):
            parts = coefficients(goal, x)
            half, odd = divmod(len(parts) - 1, 2)
            if odd or any(part for power, part in enumerate(parts) if power % half):
                continue
            c, b, a = parts[::half]
            square = 2 * a * generator(goal, x) ** half + b
            rest = 4 * branch.budget.times(a, c) - branch.budget.times(b, b)
            if not b:
                lemmas = [Fact(a, NONNEGATIVE), Fact(c, wanted)]
                ending = identity(minus(goal), [(a, 1), (generator(goal, x), 2 * half)], product(c))
            else:
                lemmas = [Fact(a, POSITIVE), Fact(rest, wanted)]
                ending = identity(minus(4 * a, goal), [(square, 2)], product(rest))
            if all(branch.seen(q) <= needed for q, needed in lemmas):
                yield partial(branch.with_lemmas, lemmas, ending)


def by_coefficients(branch: Branch) -> Iterator[Attempt]:
    """Expand in one variable's Bernstein basis, and show each coefficient's sign by other means."""
    for goal, wanted in oriented(branch) if branch.denied != ZERO else []:
        for x in sorted(variables(goal), key=lambda x: goal.degrees()[x])[
            : 3 * (len(variables(goal)) > 1)
        ]:
            domain, t, degree = branch.facts.domain(x), generator(goal, x), int(goal.degrees()[x])
            if (
                domain.lower is None
                or domain.is_point
                or (wanted == POSITIVE and domain.upper is not None)
            ):
                continue
            parts = coefficients(on_half_line(goal, x, domain, branch.budget), x)
            rising, falling, width = t - rational(domain.lower), t**0, t**0
            if domain.upper is not None:
                falling = rational(domain.upper) - t
                width = rising + falling
            lemmas = [Fact(part, NONNEGATIVE if k else wanted) for k, part in enumerate(parts)]
            lemmas += [Fact(rising, NONNEGATIVE), Fact(falling, NONNEGATIVE)]
            if all(branch.seen(q) <= needed for q, needed in lemmas):
                terms = ([(c, 1), (rising, k), (falling, degree - k)] for k, c in enumerate(parts))
                yield partial(
                    branch.with_lemmas, lemmas, identity(minus(width**degree, goal), *terms)
                )


def by_subdivision(branch: Branch) -> Iterator[Attempt]:
    """Halve the box until, in each part, the Bernstein coefficients of some fact forbid it."""
    yield replace(branch, tactics=[(_halves, 1.0)]).refute


def _halves(branch: Branch) -> Iterator[Attempt]:
    holes = [p for p, signs in branch.facts if is_bound(p) and signs == NONZERO]
    if holes:
        yield partial(branch.split, holes[0], POSITIVE)
        return
    used = sorted({x for p, _ in branch.facts.constraints for x in variables(p)})
    if open_variables := [x for x in used if not branch.facts.domain(x).is_point]:
        x = open_variables[branch.depth % len(open_variables)]
        cut = generator(branch.goal, x) - rational(branch.facts.domain(x).middle)
        yield partial(branch.split, cut, SIGNS["<="])
