"""Tactics that put a bound in an atom's place: from order, from a tangent, or by squaring."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import NamedTuple

from ....symbolic.arithmetic.balls import as_fraction, rational
from ....symbolic.claim.statement import Signs
from ....symbolic.functions import FUNCTIONS
from ..algebra.bernstein import on_half_line
from ..facts import ANY, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact, scaled
from ..polynomials import Polynomial, coefficients
from ..proof import Proof, cases, identity, minus, product
from .goal import Attempt, Goal, Steps, Stuck, chain
from .rewriting import VALUES

_TRIES = 3
_ORDERED = ("exp", "log", "sqrt", "atan", "erfc")


class Bound(NamedTuple):
    """`gap` is linear in an atom. `shown` gives the steps that show it to have some signs."""

    gap: Polynomial
    shown: Callable[[Signs], Steps]
    is_guess: bool = False


def by_assumptions(goal: Goal) -> Iterator[Attempt]:
    found = [(y, b) for y in goal.outer() for b in _from_facts(goal, y, goal.scene.assumed)]
    yield from _best(goal, found)


def by_bounds(goal: Goal) -> Iterator[Attempt]:
    found = [(y, bound) for y in goal.outer() for bound in _bounds(goal, y)]
    yield from _best(goal, [(y, bound) for y, bound in found if goal.depth or not bound.is_guess])


def _from_facts(goal: Goal, y: int, facts: Iterable[Fact]) -> Iterator[Bound]:
    for p, signs in facts:
        if p.degrees()[y] == 1 and signs != NONZERO:
            gap = p if 1 in signs else -p
            yield Bound(gap, partial(_known, goal, gap))


def _known(goal: Goal, gap: Polynomial, signs: Signs) -> Steps:
    if not goal.scene.known.signs(gap) <= signs:
        raise Stuck
    return []


def _bounds(goal: Goal, y: int) -> Iterator[Bound]:
    function, arguments = goal.terms.meaning[y]
    atom, scene = goal.gen(y), goal.scene
    if y not in scene.ready:
        return
    yield from _from_facts(goal, y, goal.terms.facts(y))
    if goal.variables and not goal.terms.behind(atom).intersection(goal.variables):
        for value in scene.values(atom)[:1]:
            if 1e-30 < abs(value) < 1e30:
                near, room = as_fraction(value.mid()), Fraction(2) ** (math.frexp(value)[1] - 40)
                for side in (1, -1):
                    gap = side * (atom - rational((near // room - 2 * side) * room))
                    yield Bound(gap, partial(goal.lemma, gap), True)
    if function not in _ORDERED:
        return
    (u,), (trend,) = arguments, FUNCTIONS[function].trends

    def compared(
        law: str, v: Polynomial | None, start: Polynomial, value: Polynomial
    ) -> Iterator[Bound]:
        def shown(signs: Signs) -> Steps:
            signs = scaled(signs, side)
            used = [u] if v is None else [u, v]
            steps = goal.law(f"{function}.{law}", used, atom, value, signs=signs)
            return goal.lemma(trend * (u - start), signs) + steps

        if side := scene.side(atom - value):
            yield Bound(side * (atom - value), shown)

    if function in VALUES:
        yield from compared("value", None, *(u**0 * number for number in VALUES[function]))
    for z in (z for z in goal.outer(function) if z != y):
        v = goal.argument(z)
        yield from compared("order", v, v, goal.gen(z))
        if function in ("exp", "log") and goal.depth and y not in goal.terms.behind(v):
            slope = goal.gen(z) if function == "exp" else goal.terms.applied("reciprocal", v)
            gap = (atom - goal.gen(z) - slope * (u - v)) * (1 if function == "exp" else -1)
            law = goal.law(f"{function}.tangent", (u, v), atom, goal.gen(z), slope)
            yield Bound(gap, partial(_weakly, law), True)


def _weakly(steps: Steps, signs: Signs) -> Steps:
    if 0 not in signs:
        raise Stuck
    return steps


def _best(goal: Goal, bounds: list[tuple[int, Bound]]) -> Iterator[Attempt]:
    """With gap = a y + b, a^n f is a multiple of the gap plus a rest that is free of y."""
    if goal.signs not in (POSITIVE, NONNEGATIVE):
        return
    scene, budget, options = goal.scene, goal.search.budget, []
    for y, bound in bounds:
        b, a = coefficients(bound.gap, y)
        if (side := scene.side(a)) and 0 not in scene.seen(a):
            rest = budget.substituted(goal.f, y, -side * b, side * a)
            options.append(
                (bound.is_guess, len(goal.terms.atoms(rest)), len(rest), y, bound, side * a, rest)
            )

    def attempts() -> Iterator[Attempt]:
        for *_, y, bound, a, rest in sorted(options, key=lambda option: option[:3]):
            if -1 not in (seen := scene.seen(rest)):
                degree = int(goal.f.degrees()[y])
                multiple = (a**degree * goal.f - rest) / bound.gap
                needed = POSITIVE if goal.strict and 0 in seen else NONNEGATIVE
                if scene.seen(multiple) | scene.seen(bound.gap) <= needed:
                    within = goal.guessing if bound.is_guess else goal
                    yield partial(_bounded, within, bound, (a, degree), multiple, rest, needed)

    yield from islice(attempts(), _TRIES)


def _bounded(
    goal: Goal,
    bound: Bound,
    multiplier: tuple[Polynomial, int],
    multiple: Polynomial,
    rest: Polynomial,
    needed: Signs,
) -> Proof:
    steps = goal.lemma(multiplier[0], POSITIVE) + bound.shown(needed) + goal.lemma(multiple, needed)
    steps += goal.lemma(rest, NONNEGATIVE if needed == POSITIVE else goal.signs)
    ending = identity([*minus(goal.f), multiplier], product(multiple, bound.gap), product(rest))
    return chain(steps, ending)


def by_weights(goal: Goal) -> Iterator[Attempt]:
    """A mixture is not negative if its parts are not: its Bernstein coefficients in a weight."""
    scene, terms = goal.scene, goal.terms

    def attempt(parts: list[Polynomial], rising: Polynomial, falling: Polynomial) -> Proof:
        degree, lemmas = len(parts) - 1, (rising, falling, *parts)
        steps = [step for p in lemmas for step in goal.lemma(p, NONNEGATIVE)]
        mixed = ([(c, 1), (rising, k), (falling, degree - k)] for k, c in enumerate(parts))
        return chain(steps, identity(minus((rising + falling) ** degree, goal.f), *mixed))

    for x in goal.variables if goal.atoms and goal.signs == NONNEGATIVE and goal.fresh else ():
        domain = scene.assumed.domain(x)
        if (
            domain.lower is None
            or domain.upper is None
            or domain.is_point
            or terms.moving(goal.f, x)
        ):
            continue
        parts = coefficients(on_half_line(goal.f, x, domain, goal.search.budget), x)
        if len(parts) == goal.f.degrees()[x] + 1 and all(-1 not in scene.seen(c) for c in parts):
            ends = goal.gen(x) - rational(domain.lower), rational(domain.upper) - goal.gen(x)
            yield partial(attempt, parts, *ends)
            return


def by_squaring(goal: Goal) -> Iterator[Attempt]:
    """A + B has the sign of the one that is the larger in size, and B^2 is free of its root."""

    def attempt(larger: Polynomial, signed: Polynomial, root: list[Polynomial]) -> Proof:
        other = 2 * larger - goal.f
        steps = goal.lemma(signed, NONNEGATIVE)
        steps += goal.lemma(goal.search.budget.times(goal.f, other), goal.signs, fresh=False)
        # Under the denial of f, its conjugate has a sign, and then so has their product.
        signs = NONNEGATIVE if goal.strict else POSITIVE
        conjugate = identity(product(other), product(goal.f), minus(2 * signed, *root))
        ending = identity(product(goal.f * other), minus(goal.f, other))
        return chain([*steps, cases(other, signs, {}, conjugate)], ending)

    for y in goal.outer("sqrt")[:2] if goal.signs in (POSITIVE, NONNEGATIVE) else ():
        a, b = coefficients(goal.f, y)
        for larger, signed, root in ((a, a, []), (b * goal.gen(y), b, [goal.gen(y)])):
            if a and goal.scene.seen(2 * larger - goal.f) | goal.scene.seen(signed) <= NONNEGATIVE:
                yield partial(attempt, larger, signed, root)
                return
        mixed = [part for part in (a, b) if not goal.scene.side(part)]
        if mixed and goal.depth:
            yield partial(goal.guessing.split, min(mixed, key=len), NONNEGATIVE)


def by_squaring_first(goal: Goal) -> Iterator[Attempt]:
    """Beside other functions, squaring makes matters worse, so there it waits for its turn."""
    if not goal.depth or not goal.outer("exp", "log", "erfc", "atan", "sin", "cos"):
        yield from by_squaring(goal)


def by_logarithms(goal: Goal) -> Iterator[Attempt]:
    """Compare an exponential with a positive number by way of that number's logarithm."""

    def attempt(y: int, a: Polynomial, b: Polynomial, side: int) -> Proof:
        inverse = goal.terms.applied("reciprocal", b)
        value, signs = -a * inverse, scaled(goal.signs, side)
        steps, ready = goal.guessing.readied(inverse)
        logarithm = goal.terms.applied("log", value)
        steps += ready.lemma(side * b, POSITIVE) + ready.lemma(value, POSITIVE)
        ready = replace(ready, scene=ready.scene.knowing([Fact(value, POSITIVE)]))
        steps += ready.lemma(goal.argument(y) - logarithm, signs)
        steps += goal.law("exp.inverse", (goal.argument(y), value), goal.gen(y), signs=signs)
        terms = minus(goal.f), product(b, goal.gen(y) - value), minus(a, b * inverse - 1)
        return chain(steps, identity(*terms))

    for y in goal.outer("exp")[:3] if goal.depth and goal.signs in (POSITIVE, NONNEGATIVE) else ():
        a, b = coefficients(goal.f, y)
        seen, u = goal.scene.seen(b), goal.argument(y)
        if (u.total_degree() > 1 or goal.terms.atoms(u)) and goal.scene.seen(-a) == seen:
            yield from (partial(attempt, y, a, b, side) for side in (1, -1) if seen == {side})


def by_contraposition(goal: Goal) -> Iterator[Attempt]:
    """Deny the goal, and show that an assumption about functions then fails."""
    scene = goal.scene
    for p, signs in scene.assumed.constraints if goal.depth else ():
        if goal.terms.atoms(p) and signs != ZERO and (not goal.atoms or not scene.samples):
            without = replace(scene, assumed=scene.assumed.without(p), known=scene.known.without(p))
            denied = without.assuming(goal.f, ANY - goal.signs)
            yield goal.guessing.about(p, ANY - signs, scene=denied).shown
