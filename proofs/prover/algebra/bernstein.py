"""The signs of a polynomial on a box, from its Bernstein coefficients."""

from __future__ import annotations

from itertools import product
from math import prod

from ....symbolic.arithmetic.balls import rational
from ....symbolic.claim.statement import Domain, Signs
from ..facts import ANY, Facts
from ..polynomials import Budget, Polynomial, generator, sign, variables

_MAX_COEFFICIENTS = 20_000


def on_half_line(p: Polynomial, x: int, domain: Domain, budget: Budget) -> Polynomial:
    """p with x mapped from t >= 0, as (a + b t)/(1 + t), a + t or b - t; t takes x's place.

    On an interval, the coefficients of t's powers are positive multiples of the Bernstein ones.
    """
    t, one = generator(p, x), p.context().constant(1)
    if domain.lower is not None and domain.upper is not None:
        return budget.substituted(
            p, x, rational(domain.lower) + rational(domain.upper) * t, one + t
        )
    if domain.lower is not None:
        return budget.substituted(p, x, rational(domain.lower) + t, one)
    assert domain.upper is not None
    return budget.substituted(p, x, rational(domain.upper) - t, one)


def box_signs(p: Polynomial, facts: Facts, budget: Budget) -> Signs:
    """A set that holds every sign that p takes on the facts' box."""
    domains = {x: facts.domain(x) for x in variables(p)}
    if any(domain.lower is None and domain.upper is None for domain in domains.values()):
        return ANY
    if prod(int(degree) + 1 for degree in p.degrees() if degree > 0) > _MAX_COEFFICIENTS:
        return ANY
    closed: dict[int, set[int]] = {}
    for x, domain in domains.items():
        ends = [(0, domain.lower_open), (max(int(p.degrees()[x]), 0), domain.upper_open)]
        if domain.lower is None:
            ends = [(0, domain.upper_open)]
        if powers := {power for power, is_open in ends if not is_open}:
            closed[x] = powers
        p = on_half_line(p, x, domain, budget)
    signs = frozenset(map(sign, p.coeffs()))
    if len(signs) > 1:
        return ANY
    # At a corner that belongs to the box, only the terms of that corner's powers are left.
    corners = {tuple(int(monomial[x]) for x in closed) for monomial in p.monoms()}
    return signs if all(corner in corners for corner in product(*closed.values())) else signs | {0}
