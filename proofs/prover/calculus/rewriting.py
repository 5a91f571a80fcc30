"""Tactics that restate a goal with fewer or plainer atoms. Samples suggest each; a law shows it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import combinations_with_replacement

from ....symbolic.arithmetic.balls import as_fraction, rational
from ....symbolic.claim.statement import SIGNS
from ..facts import ANY, NONNEGATIVE, NONZERO, POSITIVE, ZERO, Fact
from ..polynomials import Polynomial, coefficients, variables
from ..proof import Proof, cases, identity, minus, product
from .goal import Attempt, Goal, Steps, Stuck, chain

# A function's argument and its value there.
VALUES = {
    "exp": (0, 1),
    "log": (1, 0),
    "sqrt": (0, 0),
    "atan": (0, 0),
    "erfc": (0, 1),
    "sin": (0, 0),
    "cos": (0, 1),
}
# A function's values in turn, each with the formula and sign that choose it, but for the last.
CHOICES: dict[str, list[tuple[str, ...]]] = {
    "abs": [("a", "a", ">="), ("-a",)],
    "max": [("a", "a - b", ">="), ("b",)],
    "min": [("a", "b - a", ">="), ("b",)],
    "select": [("b", "a", ">"), ("c",)],
    "erfcx": [("exp(a*a)*erfc(a)",)],
    "erf_window": [("erfc(a - b) - erfc(a + b)",)],
    "exprel": [("(exp(a) - 1)/a", "a", "!="), ("1",)],
    "exp_divided": [("(exp(a) - exp(b))/(a - b)", "a - b", "!="), ("exp(a)",)],
    "exp_divided2": [
        ("(exp_divided(a, b) - exp_divided(b, c))/(a - c)", "a - c", "!="),
        ("(exp(a) - exp_divided(a, b))/(a - b)", "a - b", "!="),
        ("exp(a)/2",),
    ],
}
_ORDINALS = ("first", "second", "third")


def by_equations(goal: Goal) -> Iterator[Attempt]:
    """Get rid of a variable that an assumption gives in terms of the others."""
    assumed, terms = goal.scene.assumed, goal.terms
    equations = [p for p, signs in assumed if signs == ZERO]
    points = ((x, assumed.domain(x)) for x in goal.variables)
    equations += [goal.gen(x) - rational(d.middle) for x, d in points if d.is_point]
    options = [
        (not coefficients(p, x)[1].is_constant(), x in assumed.integers, -x, p)
        for p in equations
        for x in variables(p)
        if x < terms.count and p.degrees()[x] == 1 and not terms.moving(p, x)
    ]
    for *_, negated, p in sorted(options, key=lambda option: option[:3])[:1]:
        yield partial(_eliminated, goal, p, -negated)


def _eliminated(goal: Goal, equation: Polynomial, x: int) -> Proof:
    b, a = coefficients(equation, x)
    inverse = goal.terms.applied("reciprocal", a)
    value, steps = -b * inverse, goal.lemma(equation, ZERO)
    more, goal = goal.readied(inverse)
    steps += more
    if not a.is_constant():
        gap, unit = goal.gen(x) - value, a * inverse - 1
        shown = identity(product(gap), minus(inverse, equation), product(goal.gen(x), unit))
        steps.append(cases(gap, ZERO, {}, shown))
    scene = goal.scene.apart_from(x)
    for p, signs in goal.scene.assumed:
        if x in goal.terms.behind(p) and p != equation:
            step, rewritten = goal.put(p, x, value)
            steps += step
            scene = scene.assuming(rewritten, signs)
    return replace(goal, scene=scene).after_putting(steps, x, value, fresh=True)


def by_choices(goal: Goal) -> Iterator[Attempt]:
    """A function that is given by cases takes the value of one of them."""
    for y in goal.atoms:
        if goal.terms.meaning[y][0] in CHOICES:
            yield partial(_chosen, goal, y, 0)


def _chosen(goal: Goal, y: int, place: int) -> Proof:
    """The cases before this place are ruled out."""
    function, arguments = goal.terms.meaning[y]
    given, (text, *condition) = dict(zip("abc", arguments, strict=False)), CHOICES[function][place]

    def taken(within: Goal) -> Proof:
        with goal.terms.recording() as uses:
            value = goal.terms.formula(text, given)
        law = goal.law(f"{function}.{_ORDINALS[place]}", arguments, goal.gen(y), *uses)
        return within.after_putting(law, y, value, fresh=True)

    if not condition:
        return taken(goal)
    test, signs = goal.terms.formula(condition[0], given), SIGNS[condition[1]]
    passed = partial(_chosen, y=y, place=place + 1)
    # Both sides of an inequality have the same value at 0.
    for needed, then in ((signs, taken), (ZERO if signs == NONZERO else SIGNS["<="], passed)):
        if goal.scene.seen(test) <= needed:
            steps = goal.tried(partial(goal.lemma, test, needed))
            if steps is not None:
                return chain(steps, then(goal))
    # A factor that is 0 is of more use than a product that is.
    for factor, _ in test.factor()[1] if signs == NONZERO else ():
        if not goal.terms.atoms(factor) and goal.tried(partial(goal.lemma, factor, signs)) is None:
            return goal.split(factor, signs)
    first, second = (
        replace(goal, scene=goal.scene.assuming(test, s)) for s in (signs, ANY - signs)
    )
    return cases(test, signs, taken(first), passed(second))


def by_powers(goal: Goal) -> Iterator[Attempt]:
    """a^b is exp(b log a) for a > 0. For a = 0, it is 0 or 1."""
    for y in goal.atoms:
        if goal.terms.meaning[y][0] == "power" and -1 not in goal.scene.seen(goal.argument(y)):
            yield partial(_without_power, goal, y)
            return


def _without_power(goal: Goal, y: int) -> Proof:
    terms, (a, b) = goal.terms, goal.terms.meaning[y][1]

    def at_zero(within: Goal, side: int) -> Proof:
        if side < 0 or not within.scene.samples:
            return within.shown()
        law = goal.law("power.zero" if side else "power.one", (a, b), goal.gen(y))
        return within.after_putting(law, y, a**0 * (1 - side), fresh=True)

    def by_base(within: Goal, side: int) -> Proof:
        if side < 1:
            return within.shown() if not a.is_zero() else within.by_sign_of(b, at_zero)
        logarithm = terms.applied("log", a)
        value = terms.applied("exp", b * logarithm)
        law = goal.law("power.exp", (a, b), goal.gen(y), value, logarithm)
        return within.after_putting(law, y, value, fresh=True)

    if a.is_zero():
        return by_base(goal, 0)
    if (steps := goal.tried(partial(goal.lemma, a, POSITIVE))) is not None:
        return chain(
            steps, by_base(replace(goal, scene=goal.scene.knowing([Fact(a, POSITIVE)])), 1)
        )
    return goal.by_sign_of(a, by_base)


def by_equal_atoms(goal: Goal) -> Iterator[Attempt]:
    """An atom that seems to be a number, or a formula in the others."""
    for y in goal.atoms:
        function, arguments = goal.terms.meaning[y]
        if not arguments or function == "power":
            continue
        alike = [z for z in goal.atoms if z != y and goal.terms.meaning[z][0] == function]
        for found in (_value, _twin, _inverse, _logarithms, _roots):
            yield from found(goal, y, function, alike)


def _value(goal: Goal, y: int, function: str, alike: list[int]) -> Iterator[Attempt]:
    u = goal.argument(y)
    if function in VALUES and goal.scene.vanishes(gap := u - VALUES[function][0]):
        law = goal.law(f"{function}.value", [u], goal.gen(y))
        yield lambda: goal.after_putting(goal.lemma(gap, ZERO) + law, y, u**0 * VALUES[function][1])


def _same(goal: Goal, y: int, z: int) -> Steps:
    pairs = zip(goal.terms.meaning[y][1], goal.terms.meaning[z][1], strict=True)
    steps = [step for a, b in pairs for step in goal.lemma(a - b, ZERO)]
    return [*steps, {"rule": "same", "variable": y, "other": z}]


def _twin(goal: Goal, y: int, function: str, alike: list[int]) -> Iterator[Attempt]:
    u = goal.argument(y)
    for z in (z for z in alike if z < y):
        pairs = zip(goal.terms.meaning[y][1], goal.terms.meaning[z][1], strict=True)
        if all(goal.scene.vanishes(a - b) for a, b in pairs):
            yield lambda z=z: goal.after_putting(_same(goal, y, z), y, goal.gen(z))  # type: ignore[misc]
        if function == "erfc" and goal.scene.vanishes(u + goal.argument(z)):
            mirror = goal.terms.applied("erfc", -u)
            step = cancelling("erfc", [(y, 1), (variables(mirror)[0], 1)])
            yield partial(goal.after_putting, step, y, 2 - mirror)


def _inverse(goal: Goal, y: int, function: str, alike: list[int]) -> Iterator[Attempt]:
    """log(exp(a)) is a, and exp(k log(a) + b) is a^k exp(b)."""
    u, terms = goal.argument(y), goal.terms
    for z in goal.outer("exp", within=u) if function == "log" else ():
        if u == goal.gen(z):
            law = goal.law("log.inverse", (u, goal.argument(z)), goal.gen(y))
            yield partial(goal.after_putting, law, y, goal.argument(z))
    for z in goal.outer("log", within=u) if function == "exp" else ():
        (rest, k, *higher), a = coefficients(u, z), goal.argument(z)
        if goal.scene.vanishes(u - goal.gen(z)):
            law = goal.law("exp.inverse", (u, a), goal.gen(y))
            yield lambda: goal.after_putting(goal.lemma(u - goal.gen(z), ZERO) + law, y, a)  # noqa: B023
        count = as_fraction(k.leading_coefficient())
        if not higher and k.is_constant() and count.denominator == 1 and 0 < count < 20:
            base, other = terms.applied("exp", goal.gen(z)), terms.applied("exp", rest)
            parts = [(y, -1), (variables(base)[0], int(count)), (variables(other)[0], 1)]
            yield partial(
                goal.after_putting, cancelling("exp", parts), y, base ** int(count) * other
            )


def _logarithms(goal: Goal, y: int, function: str, alike: list[int]) -> Iterator[Attempt]:
    """One logarithm that is the negative of another, or the sum of two."""
    u, gen = goal.argument(y), goal.gen

    def multiplied(a: Polynomial, b: Polynomial) -> tuple[Steps, Polynomial]:
        whole = goal.terms.applied("log", a * b)
        return goal.lemma(a * b, POSITIVE) + goal.law("log.product", (a, b), whole), whole

    def as_negative(z: int) -> Proof:
        steps, whole = multiplied(u, goal.argument(z))
        return goal.after_putting(steps, y, whole - gen(z))

    def as_sum(v: int, w: int) -> Proof:
        steps, whole = multiplied(goal.argument(v), goal.argument(w))
        (z,), value = variables(whole), gen(v) + gen(w)
        if z != y:
            ending = identity(
                minus(gen(y) - value), product(gen(y) - whole), product(whole - value)
            )
            steps += [*_same(goal, y, z), cases(gen(y) - value, ZERO, {}, ending)]
        return goal.after_putting(steps, y, value)

    others = [z for z in alike if y not in goal.terms.behind(gen(z))] if function == "log" else []
    for z in others:
        if z < y and goal.scene.vanishes(gen(y) + gen(z)):
            yield partial(as_negative, z)
    for v, w in combinations_with_replacement(others[:8], 2):
        if goal.scene.vanishes(gen(y) - gen(v) - gen(w)):
            yield partial(as_sum, v, w)


def _roots(goal: Goal, y: int, function: str, alike: list[int]) -> Iterator[Attempt]:
    """A root that is a multiple of 1, of another root, or of the product of two."""
    if function != "sqrt":
        return
    u, scene = goal.argument(y), goal.scene

    def as_multiple(value: Polynomial) -> Proof:
        steps = goal.lemma(value, NONNEGATIVE) + goal.lemma(u - value * value, ZERO)
        return goal.after_putting(
            steps + goal.law("sqrt.inverse", (u, value), goal.gen(y)), y, value
        )

    parts = [u**0, *(goal.gen(z) for z in alike[:6] if y not in goal.terms.behind(goal.gen(z)))]
    for a, b in combinations_with_replacement(parts, 2):
        pairs = zip(scene.values(goal.gen(y)), scene.values(a * b), strict=True)
        ratio = next((x / z for x, z in pairs if z > 0 and x.is_finite()), None)
        if ratio is not None and 1e-9 < ratio + u.is_zero() < 1e9 and (a != b or a.is_one()):
            value = a * b * rational(as_fraction(ratio.mid()).limit_denominator(10**9))
            if scene.vanishes(goal.gen(y) - value):
                yield partial(as_multiple, value)


def cancelling(function: str, parts: list[tuple[int, int]]) -> Steps:
    atoms = [{"variable": y, "power": k} for y, k in parts]
    return [{"rule": "cancel", "function": function, "atoms": atoms}]


def by_squares_of_atoms(goal: Goal) -> Iterator[Attempt]:
    """The square of a root is its argument, and that of a cosine is 1 less that of the sine."""
    for y in goal.outer("sqrt", "cos"):
        square, steps = goal.argument(y), Steps()
        if goal.terms.meaning[y][0] == "cos":
            sines = [z for z in goal.outer("sin") if goal.argument(z) == square]
            if not sines or goal.f.degrees()[sines[0]] < 2:
                continue
            square, steps = 1 - goal.gen(sines[0]) ** 2, cancelling("sin", [(sines[0], 1), (y, -1)])
        if goal.f.degrees()[y] > 1:
            budget, g = goal.search.budget, goal.f * 0
            for k, c in enumerate(coefficients(goal.f, y)):
                g += budget.times(c, budget.power(square, k // 2)) * goal.gen(y) ** (k % 2)
            equation = goal.gen(y) ** 2 - square
            zero = product((goal.f - g) / equation, equation)
            yield lambda: chain(steps, goal.restated(g, [], [zero]))  # noqa: B023


def by_factors(goal: Goal) -> Iterator[Attempt]:
    goal.search.budget.spend(30 * len(goal.f))
    constant, factors = goal.f.factor()
    if goal.atoms and (len(factors) > 1 or factors[0][1] > 1):
        yield partial(
            _factored, goal, goal.f**0 * constant, sorted(factors, key=lambda f: len(f[0]))
        )


def _factored(goal: Goal, constant: Polynomial, factors: list[tuple[Polynomial, int]]) -> Proof:
    scene, steps = goal.scene, Steps()
    ending = identity(product(goal.f), [*minus(constant), *factors])
    for factor, _ in factors:
        if not goal.strict and (scene.known.signs(factor) == ZERO or scene.vanishes(factor)):
            return chain(goal.lemma(factor, ZERO), ending)
    if goal.signs == ZERO:
        raise Stuck
    odd = [f for f, power in factors if power % 2 and goal.signs != NONZERO]
    for factor in (f for f in odd if not scene.side(f)):
        return goal.by_sign_of(factor, lambda within, _: within.shown())
    sides = [
        next(iter(s)) if len(s := scene.known.signs(f) - {0}) == 1 else scene.side(f) for f in odd
    ]
    if odd and math.prod(sides) * constant.leading_coefficient() < 0:
        raise Stuck
    if not odd and goal.signs != NONZERO and constant.leading_coefficient() < 0:
        raise Stuck
    for factor, side in zip(odd, sides, strict=True):
        steps += goal.lemma(side * factor, goal.signs)
    for factor, _ in factors:
        steps += goal.lemma(factor, NONZERO) if goal.strict and factor not in odd else []
    return chain(steps, ending)


def by_clearing(goal: Goal) -> Iterator[Attempt]:
    """Multiply by a power of a divisor."""

    def attempt(y: int) -> Proof:
        u, degree, budget = goal.argument(y), int(goal.f.degrees()[y]), goal.search.budget
        g, steps, side = budget.substituted(goal.f, y, u**0, u), Steps(), 1
        if degree % 2 and goal.signs not in (ZERO, NONZERO):
            side = goal.scene.side(u)
            lemma = goal.tried(partial(goal.lemma, side * u, POSITIVE)) if side else None
            if lemma is None:
                g, degree, side = budget.times(g, u), degree + 1, 1
            steps, g = lemma or [], side * g
        equation = u * goal.gen(y) - 1
        multiple = (budget.times(budget.power(side * u, degree), goal.f) - g) / equation
        return chain(steps, goal.restated(g, [(side * u, degree)], [product(multiple, equation)]))

    for y in goal.outer("reciprocal"):
        yield partial(attempt, y)


def merged(
    goal: Goal, f: Polynomial
) -> tuple[Steps, Polynomial, list[list[tuple[Polynomial, int]]]]:
    """With one exponential at most in each term; and the terms, all 0, that f has beyond that."""
    parts: list[tuple[list[tuple[int, int]], Polynomial]] = [([], f)]
    for y in goal.outer("exp", within=f):
        parts = [
            (powers + [(y, k)] * (k > 0), c)
            for powers, part in parts
            for k, c in enumerate(coefficients(part, y))
            if c
        ]
    steps, g, zeros = Steps(), f, list[list[tuple[Polynomial, int]]]()
    for powers, c in parts:
        if sum(k for _, k in powers) > 1:
            u = sum((k * goal.argument(y) for y, k in powers), f * 0)
            whole = goal.terms.applied("exp", u)
            equation = math.prod(goal.gen(y) ** k for y, k in powers) - whole
            steps += cancelling("exp", [*powers, (variables(whole)[0], -1)])
            g, zeros = g - c * equation, [*zeros, product(c, equation)]
            if u.is_zero():
                steps += goal.law("exp.value", [u], whole)
                g, zeros = g - c * (whole - 1), [*zeros, product(c, whole - 1)]
    return steps, g, zeros


def by_merging(goal: Goal) -> Iterator[Attempt]:
    steps, g, zeros = merged(goal, goal.f)
    if steps:
        yield lambda: chain(steps, goal.restated(g, [], zeros))
