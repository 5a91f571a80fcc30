"""Tactics that simplify the facts: they use equations and order to get rid of variables."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations

from ....symbolic.arithmetic.balls import rational
from ..facts import NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact, is_bound, scaled
from ..polynomials import Polynomial, coefficients, generator, sign, variables
from ..proof import Proof, cases, identity, minus, product
from .refuter import Attempt, Branch


def _equations(branch: Branch) -> list[Polynomial]:
    found = (p for p, signs in branch.facts if signs == ZERO and not p.is_constant())
    return sorted(found, key=len)


def by_remainders(branch: Branch) -> Iterator[Attempt]:
    """Two facts, or a fact and a number, that are the same up to multiples of equations."""
    equations = [p for p in _equations(branch) if not is_bound(p)]
    one = branch.goal.context().constant(1)
    for divisors in [[p] for p in equations] + [equations] * (len(equations) > 1):
        reduced = [(one, *_divided(branch, one, []))] + [
            (p, *_divided(branch, p, divisors))
            for p, _ in branch.facts.constraints
            if p not in divisors
        ]
        for (p, r, p_multiples), (q, s, q_multiples) in combinations(reduced, 2):
            if not r or len(s) not in (0, len(r)):
                continue
            ratio = one * s.leading_coefficient() / r.leading_coefficient()
            if s == ratio * r:
                p_signs = scaled(branch.facts.signs(p), sign(ratio.leading_coefficient()))
                if not p_signs & branch.facts.signs(q):
                    multiples = [product(ratio * m, d) for m, d in p_multiples]
                    multiples += [minus(m, d) for m, d in q_multiples]
                    yield partial(identity, product(q), minus(ratio, p), *multiples)


def _divided(
    branch: Branch, p: Polynomial, divisors: list[Polynomial]
) -> tuple[Polynomial, list[tuple[Polynomial, Polynomial]]]:
    """The remainder, and the (quotient, divisor) pairs that were taken off."""
    multiples, before = [], None
    while p != before:
        before = p
        for divisor in divisors:
            quotient, p = divmod(p, divisor)
            branch.budget.spend(len(p) + len(quotient) * len(divisor))
            multiples += [(quotient, divisor)] * bool(quotient)
    return p, multiples


def by_solving(branch: Branch) -> Iterator[Attempt]:
    """Solve an equation for a variable whose coefficient is known not to be 0."""
    for p in _equations(branch):
        # Atoms come last, and go first. An integer is kept if another variable will do.
        for x in sorted(variables(p), key=lambda x: (x in branch.facts.integers, -x)):
            if p.degrees()[x] == 1 and 0 not in branch.facts.signs(coefficients(p, x)[1]):
                yield partial(_solved, branch, p, x)
                return


def by_solving_in_cases(branch: Branch) -> Iterator[Attempt]:
    """Split on whether a variable's coefficient in an equation is 0."""
    options = [
        (len(a := coefficients(p, x)[1]), x in branch.facts.integers, len(p), -x, a, p)
        for p in _equations(branch)
        for x in variables(p)
        if p.degrees()[x] == 1
    ]
    for *_, negated, a, p in sorted(options, key=lambda option: option[:4])[:2]:
        yield partial(_solved_in_cases, branch, p, -negated, a)


def _solved_in_cases(branch: Branch, p: Polynomial, x: int, a: Polynomial) -> Proof | None:
    b, facts = coefficients(p, x)[0], branch.facts
    degenerate = branch.next(facts.without(p).given(a, ZERO).given(b, ZERO)).refute()
    solved = degenerate and _solved(branch.next(facts.given(a, NONZERO)), p, x)
    if not (degenerate and solved):
        return None
    b_is_zero = identity(product(p), minus(a, generator(p, x)), minus(b))
    return cases(a, NONZERO, solved, cases(b, ZERO, degenerate, b_is_zero))


def _solved(branch: Branch, equation: Polynomial, x: int) -> Proof | None:
    b, a = coefficients(equation, x)

    def rewrite(p: Polynomial) -> Polynomial:
        cleared = branch.budget.substituted(p, x, -b, a)
        return branch.budget.times(cleared, a) if p.degrees()[x] % 2 and p else cleared

    facts = branch.facts.rewritten(x, rewrite)
    proof = branch.next(facts, rewrite(branch.goal)).refute()
    return proof and {"rule": "solve", "polynomial": equation, "variable": x, "then": proof}


def by_factors_of_equations(branch: Branch) -> Iterator[Attempt]:
    """A product is 0 only if one of its factors is."""
    for p in _equations(branch):
        branch.budget.spend(4 * len(p))
        constant, factors = p.factor()
        if len(factors) > 1 or factors[0][1] > 1:
            yield partial(_some_factor_is_zero, branch, p, p.context().constant(constant), factors)
            return


def _some_factor_is_zero(
    branch: Branch, p: Polynomial, constant: Polynomial, factors: list[tuple[Polynomial, int]]
) -> Proof | None:
    facts, shown = branch.facts.without(p), []
    for factor, _ in sorted(factors, key=lambda part: len(part[0])):
        if not (proof := branch.next(facts.given(factor, ZERO)).refute()):
            return None
        facts = facts.given(factor, NONZERO)
        shown.append((factor, proof))
    whole = identity(product(p), [*minus(constant), *factors])
    for factor, proof in reversed(shown):
        whole = cases(factor, ZERO, proof, whole)
    return whole


def by_leading_terms(branch: Branch) -> Iterator[Attempt]:
    """For large n, a polynomial's sign is that of its leading coefficient, unless that is 0."""
    large = branch.facts.large
    if large is None:
        return
    growing = [f for f in branch.facts.constraints if f.polynomial.degrees()[large] > 0]
    growing += [
        f
        for f in branch.facts
        if is_bound(f.polynomial) and variables(f.polynomial) == [large] and 1 not in f.signs
    ]
    if not growing:
        yield branch.next(replace(branch.facts, large=None)).refute
        return
    p, signs = min(growing, key=lambda fact: fact.signs != ZERO)

    def attempt() -> Proof | None:
        *lower, leading = coefficients(p, large)
        rest, facts = p - leading * generator(p, large) ** len(lower), branch.facts.without(p)
        is_goal = branch.facts.without(branch.goal).known.keys() == facts.known.keys()
        then = branch.next(facts.given(leading, signs - {0}), leading if is_goal else None).refute()
        vanishing = facts.given(leading, ZERO).given(rest, signs)
        otherwise = then and branch.next(vanishing, rest if is_goal else None).refute()
        return otherwise and {"rule": "leading", "polynomial": p, "then": then, "else": otherwise}

    yield attempt


def by_order(branch: Branch) -> Iterator[Attempt]:
    """Replace a variable that lies between two polynomials by its relative place between them."""
    bounds: dict[int, dict[int, list[Polynomial]]] = {}
    for p, signs in branch.facts.without(branch.goal).constraints:
        for x in variables(p):
            if (
                p.degrees()[x] == 1
                and signs not in (NONZERO, ZERO)
                and ("order", x) not in branch.used
            ):
                b, a = coefficients(p, x)
                if a.is_constant():
                    slope = a.leading_coefficient()
                    side = sign(slope) * (1 if 1 in signs else -1)
                    bounds.setdefault(x, {}).setdefault(side, []).append(-b / slope)

    def preference(x: int) -> tuple[bool, int, int]:
        return x in branch.facts.integers, -len(bounds[x]), -x

    for x in sorted(bounds, key=preference)[:2]:
        yield partial(_placed, branch, x, {side: found[0] for side, found in bounds[x].items()})


def by_sorting(branch: Branch) -> Iterator[Attempt]:
    """Try each order of variables in which the goal seems cyclic, and write them by their gaps."""
    goal, point = branch.goal, [k**3 + 2 for k in range(branch.goal.context().nvars())]
    used = [x for x in variables(goal) if ("order", x) not in branch.used]
    for group in (group for size in (4, 3, 2) for group in combinations(used[:8], size)):
        turned = point.copy()
        for x, y in zip(group, (*group[1:], group[0]), strict=True):
            turned[x] = point[y]
        branch.budget.spend(len(goal) // 8)
        if goal(*turned) == goal(*point):
            yield partial(_sorted, branch, [], list(group), 0)
            return


def _sorted(branch: Branch, chain: list[int], rest: list[int], place: int) -> Proof | None:
    """The chain rises. The first of the rest is known to lie above `place` of its members."""
    if not rest:
        return _by_gaps(chain, branch)
    x, longer = rest[0], [*chain[:place], rest[0], *chain[place:]]
    if place == len(chain):
        return _sorted(branch, longer, rest[1:], 0)
    gap = generator(branch.goal, chain[place]) - generator(branch.goal, x)
    below, above = (
        branch.next(branch.facts.given(*f)) for f in ((gap, NONNEGATIVE), (-gap, POSITIVE))
    )
    first = _sorted(below, longer, rest[1:], 0)
    second = first and _sorted(above, chain, rest, place + 1)
    return first and second and cases(gap, NONNEGATIVE, first, second)


def _by_gaps(chain: list[int], branch: Branch) -> Proof | None:
    *lower, top = chain
    if not lower or branch.facts.clash:
        return branch.refute()
    return _placed(branch, top, {1: generator(branch.goal, lower[-1])}, partial(_by_gaps, lower))


def _placed(
    branch: Branch,
    x: int,
    given: dict[int, Polynomial],
    then: Callable[[Branch], Proof | None] = Branch.refute,
) -> Proof | None:
    """Where no lower (1) or upper (-1) end is given, that of the variable's domain serves."""
    t, one = generator(branch.goal, x), branch.goal.context().constant(1)
    own = {1: branch.facts.domain(x).lower, -1: branch.facts.domain(x).upper}
    ends = {side: one * rational(end) for side, end in own.items() if end is not None} | given
    side = 1 if 1 in ends else -1
    width = ends[-1] - ends[1] if len(ends) == 2 else side * one

    def rewrite(p: Polynomial) -> Polynomial:
        return branch.budget.substituted(p, x, ends[side] + t * width, one)

    facts = replace(branch.facts.rewritten(x, rewrite), large=None).given(t, NONNEGATIVE)
    if len(ends) == 2:
        facts = facts.given(1 - t, NONNEGATIVE).given(width, NONNEGATIVE)
    if not (proof := then(branch.next(facts, rewrite(branch.goal), ("order", x)))):
        return None
    named = {"lower" if side == 1 else "upper": end for side, end in ends.items()}
    # An integer's bound may have been rounded, and so be no fact as yet.
    lemmas = [Fact(side * (t - end), NONNEGATIVE) for side, end in ends.items()]
    return branch.with_lemmas(lemmas, {"rule": "between", "variable": x, **named, "then": proof})
