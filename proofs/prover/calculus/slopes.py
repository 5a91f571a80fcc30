"""Tactics that move one variable: the argument from a derivative, induction, and cutting."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import islice

from ....symbolic.arithmetic.balls import as_fraction, rational
from ....symbolic.claim.statement import SIGNS
from ..facts import NONNEGATIVE, POSITIVE, Fact
from ..polynomials import Polynomial, coefficients, sign, variables
from ..proof import OPERATORS, Proof, cases, identity, minus, product
from ..terms import NEEDS
from .goal import Attempt, Goal, Steps, Stuck, chain
from .limits import Limit
from .rewriting import VALUES, merged

_TRIES = 3
_MAX_VARIABLES = 12

# A formula with the goal's sign, and how a proof about it becomes one of the goal.
Form = tuple[Polynomial, Callable[[Callable[[Goal], Proof]], Proof]]


def by_slope(goal: Goal) -> Iterator[Attempt]:
    """Find a start from which f, or a positive multiple of it, rises towards every sample."""
    if not (goal.depth and goal.atoms) or goal.signs not in (POSITIVE, NONNEGATIVE):
        return
    options = []
    for x in goal.variables[:_MAX_VARIABLES]:
        for g, wrapped in _forms(goal, x):
            slope = goal.terms.derivative(g, x)
            signs = goal.scene.signs(slope)
            for start, sides in _starts(goal, x, slope):
                fits = all((a or 0) * (b or 0) >= 0 for a, b in zip(signs, sides, strict=True))
                if fits and (rank := _rank(goal, g, x, start, {s for s in sides if s})) is not None:
                    prove = partial(_from, x=x, start=start, side=sides[0] or 0)
                    hard = sum(
                        goal.terms.meaning[y][0] != "reciprocal" for y in goal.outer(within=slope)
                    )
                    options.append((rank, hard, partial(wrapped, prove)))
    yield from (option[2] for option in islice(sorted(options, key=lambda o: o[:2]), _TRIES))


def _forms(goal: Goal, x: int) -> Iterator[Form]:
    """f; f over an exponential; and each over what multiplies a function with a simpler slope."""
    terms, moving = goal.terms, goal.terms.moving(goal.f, x)

    def isolated(h: Polynomial, wrapped: Callable[..., Proof]) -> Iterator[Form]:
        for y in goal.outer("log", "erfc", "atan", within=h)[:2]:
            a, b, *higher = coefficients(h, y)
            varies = y in moving and not higher and a and x in terms.behind(b)
            if varies and not goal.outer("exp", within=b) and (side := goal.scene.side(b)):
                inverse = terms.applied("reciprocal", side * b)
                g = side * goal.gen(y) + a * inverse
                yield g, partial(_nested, wrapped, partial(_divided, g, a, side * b))

    def plain(prove: Callable[[Goal], Proof]) -> Proof:
        return prove(goal)

    yield from isolated(goal.f, plain)
    yield goal.f, plain
    for y in [y for y in goal.outer("exp") if y in moving][:3]:
        factor = terms.applied("exp", -goal.argument(y))
        wrapped = partial(_scaled, goal, factor)
        h = merged(goal, goal.f * factor)[1]
        yield from isolated(h, wrapped)
        yield h, wrapped


def _nested(outer: Callable[..., Proof], inner: Callable[..., Proof], prove: object) -> Proof:
    return outer(lambda goal: inner(goal, prove))


def _as_lemma(goal: Goal, g: Polynomial, prove: Callable[[Goal], Proof]) -> Steps:
    steps, ready = goal.readied(g)
    return [*steps, cases(g, goal.signs, {}, prove(ready.about(g)))]


def _scaled(goal: Goal, factor: Polynomial, prove: Callable[[Goal], Proof]) -> Proof:
    steps, ready = goal.readied(factor)
    laws, g, zeros = merged(goal, goal.f * factor)
    ending = identity(minus(goal.f, factor), product(g), *zeros)
    return chain(steps + _as_lemma(ready, g, prove) + laws, ending)


def _divided(
    g: Polynomial, a: Polynomial, b: Polynomial, goal: Goal, prove: Callable[[Goal], Proof]
) -> Proof:
    def attempt(within: Goal, side: int) -> Proof:
        if side < 1:
            return within.shown()
        unit = b * goal.terms.applied("reciprocal", b) - 1
        return chain(
            _as_lemma(within, g, prove), identity(minus(goal.f), product(b, g), minus(a, unit))
        )

    return goal.by_sign_of(b, attempt)


def _starts(
    goal: Goal, x: int, slope: Polynomial
) -> Iterator[tuple[Polynomial | None, list[int | None]]]:
    """Each with the side of it on which each sample lies. None is an infinite start."""
    scene, terms, one = goal.scene, goal.terms, goal.f**0
    domain = scene.assumed.domain(x)
    for end, side in ((domain.lower, 1), (domain.upper, -1)):
        if end is None and scene.samples:
            yield None, [side] * len(scene.samples)
    numbers = [domain.lower, domain.upper, *(Fraction(k, 2) for k in (0, 2, 1, -2))]
    found = [
        one * rational(v)
        for v in numbers
        if v is not None and (v in domain or v in (domain.lower, domain.upper, 0))
    ]
    found += [goal.gen(y) for y in goal.variables[:4] if y != x]
    for y in goal.outer("reciprocal", within=slope):
        slope = goal.search.budget.substituted(slope, y, one, goal.argument(y))
    goal.search.budget.spend(30 * len(slope))
    linear = [p for p, _ in (*scene.assumed.constraints, *slope.factor()[1])]
    linear += [goal.argument(y) - VALUES[terms.meaning[y][0]][0] for y in goal.outer("exp", "log")]
    for p in linear:
        if p.degrees()[x] == 1 and not terms.moving(p, x):
            b, a = coefficients(p, x)
            if len(a) < 3 and 0 not in scene.seen(a):
                found.append(-b * terms.applied("reciprocal", a))
    for start in {str(start): start for start in found}.values():
        yield start, scene.signs(goal.gen(x) - start)


def _rank(
    goal: Goal, g: Polynomial, x: int, start: Polynomial | None, sides: set[int]
) -> int | None:
    """0 if g seems to be 0 at the start, 1 if it seems positive, and None if it is of no use."""
    try:
        limits = [Limit(goal, g, x, start, side).value for side in sides]
    except Stuck:
        return None
    seen = frozenset().union(*map(goal.scene.seen, limits))
    return None if -1 in seen or not seen else int(1 in seen)


def _from(goal: Goal, x: int, start: Polynomial | None, side: int) -> Proof:
    if start is None:
        return _rising(goal, x, None, side)
    return goal.by_sign_of(
        goal.gen(x) - start,
        lambda within, side: _rising(within, x, start, side) if side else within.shown(),
    )


def _rising(goal: Goal, x: int, start: Polynomial | None, side: int) -> Proof:
    scene, terms, goal = goal.scene, goal.terms, goal.guessing
    way = scene.apart_from(x)
    whole = way.assumed.integers - {x}
    way = replace(
        way, assumed=replace(way.assumed, integers=whole), known=replace(way.known, integers=whole)
    )
    for p, signs in scene.assumed:
        if p.degrees()[x] == 1 and (c := p.derivative(x)).is_constant() and not terms.moving(p, x):
            forward = side * sign(c.leading_coefficient())
            way = way if forward in signs else way.assuming(p, frozenset({-forward}))
    way = way if start is None else way.assuming(side * (goal.gen(x) - start), POSITIVE)
    with terms.recording() as uses:
        slope, limit = side * terms.derivative(goal.f, x), Limit(goal, goal.f, x, start, side)
    if -1 in way.seen(slope):
        raise Stuck
    smooth = []
    for y in terms.moving(goal.f, x):
        if need := NEEDS.get(terms.meaning[y][0]):
            fact = Fact(goal.argument(y), need - {0})
            smooth.append({"variable": y, "proof": goal.about(*fact, scene=way).shown()})
            way = way.knowing([fact])
    steps = [step for fact in limit.conditions for step in goal.lemma(*fact)]
    strictly = goal.strict and 0 in scene.seen(limit.value)
    signs = POSITIVE if strictly else NONNEGATIVE
    at_start = goal.about(limit.value, NONNEGATIVE if strictly else goal.signs).shown()
    rule = {"rule": "slope", "polynomial": goal.f, "variable": x, "side": side}
    rule |= {} if start is None else {"from": start}
    rule |= {"is": OPERATORS[signs], "smooth": smooth, "uses": uses}
    rule["slope"] = goal.about(slope, signs, scene=way).shown()
    return chain([*steps, rule], at_start)


def by_induction(goal: Goal) -> Iterator[Attempt]:
    """On a whole number that stands in an exponent."""
    terms, assumed = goal.terms, goal.scene.assumed
    exponents = [terms.meaning[y][1][1] for y in goal.atoms if terms.meaning[y][0] == "power"]
    for n in sorted(assumed.integers) if goal.depth and not goal.kept else ():
        if assumed.domain(n).lower is not None and any(n in variables(b) for b in exponents):
            yield partial(_induced, goal.guessing, n)


def _induced(goal: Goal, n: int) -> Proof:
    terms, others, lower = goal.terms, goal.scene.apart_from(n), goal.scene.assumed.domain(n).lower
    assert lower is not None
    least = goal.f**0 * rational(lower)
    with terms.recording() as uses:
        first, following = (terms.replaced(goal.f, n, v) for v in (least, goal.gen(n) + 1))
    base = goal.about(first, scene=others).shown()
    scene = others.assuming(goal.gen(n) - least, NONNEGATIVE).assuming(goal.f, goal.signs)
    step, steps = goal.about(following, scene=scene, kept=True), Steps()
    for y in reversed(goal.atoms):
        if terms.meaning[y][0] == "power":
            a, b = terms.meaning[y][1]
            rise = b.derivative(n)
            count = as_fraction(rise.leading_coefficient())
            if not (scene.assumed.is_whole(b) and rise.is_constant() and 0 <= count < 5):
                raise Stuck
            for k in reversed(range(int(count))):
                this, below = (terms.applied("power", a, b + j) for j in (k + 1, k))
                steps += step.lemma(b + k, NONNEGATIVE)
                steps += goal.law("power.next", (a, b + k), this, below)
                put, following = goal.put(following, variables(this)[0], a * below)
                steps += put
    rule = {"rule": "induction", "polynomial": goal.f, "variable": n, "uses": uses}
    return {**rule, "base": base, "step": chain(steps, step.about(following).shown())}


def by_cutting(goal: Goal) -> Iterator[Attempt]:
    """Cut a variable's domain: at a point where f seems to be 0, or else in the middle."""
    scene = goal.scene
    if goal.depth < 2 or not goal.atoms or len(goal.variables) > 2:
        return
    zeros = [
        s.point for s, found in zip(scene.samples, scene.signs(goal.f), strict=True) if found == 0
    ]
    for x in goal.variables:
        domain = scene.assumed.domain(x)
        inside = {point[x] for point in zeros} - {domain.lower, domain.upper}
        cut = min(inside) if len(inside) == 1 else domain.middle
        if not domain.is_point:
            yield partial(goal.guessing.split, goal.gen(x) - rational(cut), SIGNS["<="])
