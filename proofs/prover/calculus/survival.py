"""Write exponentials as powers of a few, such as exp(-rate), and take those as unknowns."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import permutations
from typing import Any

from flint import fmpq

from ..facts import NONNEGATIVE, POSITIVE, ZERO, Fact, scaled
from ..polynomials import Polynomial, variables
from ..proof import Proof
from .goal import Attempt, Goal, Steps, Stuck, chain
from .leaves import by_algebra
from .rewriting import cancelling

_MAX_POWER = 24


def by_common_bases(goal: Goal) -> Iterator[Attempt]:
    """Where all else in the formula is a variable, and some exponentials are multiplied."""
    exponentials = goal.outer("exp")
    is_product = any(sum(m[y] for y in exponentials) > 1 for m in goal.f.monoms())
    if is_product and exponentials == goal.atoms[::-1] and goal.signs != ZERO:
        yield partial(_as_polynomial, goal, exponentials)


def _as_polynomial(goal: Goal, exponentials: list[int]) -> Proof:
    units: dict[tuple[Any, bool], fmpq] = {}
    for m, c in (term for y in exponentials for term in goal.argument(y).terms()):
        unit = units.get((m, c > 0), c)
        units[m, c > 0] = fmpq(math.gcd(unit.p, c.p), math.lcm(unit.q, c.q)) * (1 if c > 0 else -1)
    terms, f, steps, bases = goal.terms, goal.f, Steps(), set[int]()
    for y in exponentials:
        parts = []
        for m, c in goal.argument(y).terms():
            base = terms.applied("exp", terms.ring.from_dict({m: units[m, c > 0]}))
            parts.append((variables(base)[0], int(c / units[m, c > 0])))
        if not parts or max(power for _, power in parts) > _MAX_POWER:
            raise Stuck
        bases.update(z for z, _ in parts)
        if parts != [(y, 1)]:
            step, f = goal.put(f, y, math.prod(goal.gen(z) ** power for z, power in parts))
            steps += cancelling("exp", [(y, -1), *parts]) + step
    facts = [fact for fact in goal.scene.assumed if not terms.atoms(fact.polynomial)]
    for z in sorted(bases):
        steps.append({"rule": "function", "variable": z})
        facts.append(Fact(goal.gen(z), POSITIVE))
        if side := goal.scene.side(u := goal.argument(z)):
            _compared(goal, "exp.value", [u], side * u, side * (goal.gen(z) - 1), steps, facts)
    for y, z in permutations(sorted(bases), 2):
        u, v = goal.argument(y), goal.argument(z)
        if goal.scene.side(u - v) > 0:
            _compared(goal, "exp.order", [u, v], u - v, goal.gen(y) - goal.gen(z), steps, facts)
    return chain(steps, by_algebra(goal.about(f), facts))


def _compared(
    goal: Goal,
    law: str,
    arguments: list[Polynomial],
    cause: Polynomial,
    effect: Polynomial,
    steps: Steps,
    facts: list[Fact],
) -> None:
    """Add that the effect is not negative, if its cause can be shown not to be."""
    signs = POSITIVE if goal.strict and 0 not in goal.scene.seen(cause) else NONNEGATIVE
    if (shown := goal.tried(partial(goal.lemma, cause, signs))) is not None:
        is_turned = len(arguments) == 1 and cause != arguments[0]
        steps += shown + goal.law(law, arguments, effect, signs=scaled(signs, 1 - 2 * is_turned))
        facts.append(Fact(effect, signs))
