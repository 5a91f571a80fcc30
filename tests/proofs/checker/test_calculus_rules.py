"""Each rule of calculus, against false claims, forged proofs and Arb."""

import copy
import itertools
import math
import random
from fractions import Fraction
from functools import cache

import numpy as np
import pytest
from flint import arb, ctx, fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import fixed_quad
from scipy.special import erfcx

import airproof
from airproof.proofs.checker import taylor
from airproof.proofs.checker.algebra import PastLimit, Polynomial, Rejected
from airproof.proofs.checker.certificate import check
from airproof.proofs.checker.functions import LAWS, SLOPES

REAL, NATURAL, POSITIVE, UNIT = "(-inf, inf)", "[0, inf)", "(0, inf)", "[0, 1]"
# The rule that it needs, a true claim, and a change of domain or assumptions that makes it false.
TIGHT = [
    ("law", "exp(s) <= exp(t)", {"s": REAL, "t": REAL}, ["s <= t"], {"assume": []}),
    ("law", "erfc(t) < erfc(s)", {"s": REAL, "t": REAL}, ["s < t"], {"assume": ["s <= t"]}),
    ("slope", "log(1 + x) >= x - x^2/2", {"x": NATURAL}, [], {"x": "[-1e-9, inf)"}),
    ("slope", "sin(x) > x - x^3/6", {"x": POSITIVE}, [], {"x": NATURAL}),
    ("slope", "erfc(x) <= exp(-x^2)", {"x": NATURAL}, [], {"x": "[-1e-9, inf)"}),
    ("slope", "erfc(x) <= exp(-x^2)/(x*sqrt(pi))", {"x": POSITIVE}, [], {"x": REAL}),
    ("taylor", "cos(x) >= 0.54", {"x": UNIT}, [], {"x": "[0, 1.001]"}),
    (
        "law",
        "(1 + x)^n >= 1 + n*x",
        {"x": "[-1, inf)", "n": "integer [0, inf)"},
        [],
        {"n": NATURAL},
    ),
    ("induction", "2^n >= n + 1", {"n": "integer [0, inf)"}, [], {"n": NATURAL}),
]


@cache
def _certificate(index):
    _, claim, variables, assume, _ = TIGHT[index]
    return airproof.prove(claim, variables, assume=assume).certificate


def falsified(index):
    data, change = copy.deepcopy(_certificate(index)), TIGHT[index][-1]
    statement = data["statement"]
    (statement if "assume" in change else statement["variables"]).update(change)
    return data


def places(part):
    for key in part if isinstance(part, dict) else range(len(part)):
        yield part, key
        if isinstance(part[key], dict | list):
            yield from places(part[key])


@pytest.mark.parametrize("index", range(len(TIGHT)), ids=lambda index: TIGHT[index][1])
def test_a_proof_does_not_fit_its_false_twin(index):
    data = _certificate(index)
    assert check(data)[0] == "proved:"
    assert TIGHT[index][0] in [part[key] for part, key in places(data) if key == "rule"]
    for wrong in (falsified(index), data | {"format": 1}):
        with pytest.raises(Rejected):
            check(wrong)


JUNK = [None, True, -1, 0, 1, 2, 3, 64, "x", "n", "@1", "<", ">", ">=", "<=", "==", "0", "1*x", []]
JUNK += [{"rule": "clash"}, "slope", "taylor", "induction", "put", "function", *LAWS]


@settings(max_examples=400)
@given(st.integers(0, len(TIGHT) - 1), st.data())
def test_no_alteration_of_the_evidence_proves_a_false_twin(index, source):
    data = falsified(index)
    for _ in range(source.draw(st.integers(1, 3))):
        spots = list(places(data["evidence"]))
        part, key = spots[source.draw(st.integers(0, len(spots) - 1))]
        alike = [other[name] for other, name in spots if name == key]
        part[key] = copy.deepcopy(source.draw(st.sampled_from(JUNK) | st.sampled_from(alike)))
    with pytest.raises((Rejected, PastLimit)):
        check(data)


class P(str):
    """A polynomial, written in its place."""


def forged(claim, variables, atoms, proof, assume=()):
    table = []

    def written(part):
        if isinstance(part, P):
            table.append(str(part))
            return len(table) - 1
        if isinstance(part, dict):
            return {key: written(item) for key, item in part.items()}
        return [written(item) for item in part] if isinstance(part, list) else part

    named = {
        name: {"function": function, "arguments": list(map(P, arguments)), "defined": CLASH}
        for name, (function, *arguments) in atoms.items()
    }
    statement = {
        "variables": variables,
        "definitions": [],
        "assume": list(assume),
        "claim": [claim],
    }
    return {
        "format": 2,
        "verdict": "proved",
        "statement": statement | {"exists": False, "eventually": None},
        "evidence": written({"atoms": named, "proofs": [proof]}) | {"polynomials": table},
    }


CLASH = {"rule": "clash"}


def slope(f, start, side=1, rising=CLASH, then=CLASH, smooth=(), operator=">="):
    step = {"rule": "slope", "polynomial": P(f), "variable": "x", "side": side, "is": operator}
    step |= {"smooth": [{"variable": name, "proof": CLASH} for name in smooth]}
    return step | {"slope": rising, "then": then} | ({"from": P(start)} if start else {})


def facts_of(atom, then=CLASH):
    return {"rule": "function", "variable": atom, "then": then}


def square_is_not_negative(p, root):
    return {"rule": "identity", "terms": [[[P(p), 1], [P("-1"), 1]], [[P(root), 2]]]}


def test_a_forged_slope_is_accepted_where_it_is_right():
    assert check(forged("x >= 0", {"x": POSITIVE}, {}, slope("1*x", "0")))
    exp = {"e": ("exp", "1*x")}
    assert check(forged("exp(x) >= 0", {"x": REAL}, exp, slope("1*e", None, 1, facts_of("e"))))


@pytest.mark.parametrize(
    ("claim", "domain", "atoms", "proof", "assume", "fault"),
    [
        # -1/x rises on each side of its pole, and is 0 at -inf.
        (
            "-1/x >= 0",
            POSITIVE,
            {"r": ("reciprocal", "1*x")},
            slope("-1*r", None, 1, square_is_not_negative("1*r^2", "1*r"), smooth="r"),
            [],
            "no two facts clash",
        ),
        ("x >= 0", "[-1, 1]", {}, slope("1*x", "0"), [], "condition is not a fact"),
        ("x >= 1", POSITIVE, {}, slope("1*x + -1", "0"), [], "no two facts clash"),
        ("x >= 0", REAL, {}, slope("1*x", None), [], "limit is not known"),
        ("x >= 0", REAL, {}, slope("1*x", "1*x + -1"), [], "start moves"),
        ("x >= 0", "(-inf, 0)", {}, slope("1*x", "0", -1), [], "no two facts clash"),
        ("0*x > 0", POSITIVE, {}, slope("0", "0"), [], "no two facts clash"),
        (
            "-floor(x) >= 0",
            POSITIVE,
            {"f": ("floor", "1*x"), "g": ("floor", "0")},
            slope("-1*f", "0"),
            [],
            "no derivative",
        ),
        # The slope is 2x - 3. What is assumed of it at x need not hold on the way.
        ("x^2 - 3*x >= 0", POSITIVE, {}, slope("1*x^2 + -3*x", "0"), ["2*x >= 3"], "no two facts"),
        (
            "log(x) >= 0",
            POSITIVE,
            {"l": ("log", "1*x"), "r": ("reciprocal", "1*x")},
            slope("1*l", "0", smooth="l"),
            [],
            "limit is not known",
        ),
        # Outside its domain an atom has no facts, which here would contradict each other.
        ("x > 5", UNIT, {"r": ("reciprocal", "0")}, facts_of("r"), [], "condition is not a fact"),
        (
            "x > 5",
            UNIT,
            {"e": ("exp", "1*x")},
            {"rule": "between", "variable": "x", "lower": P("0"), "then": facts_of("e")},
            [],
            "after a change of variable",
        ),
        (
            "x^2 >= x",
            NATURAL,
            {},
            {"rule": "induction", "polynomial": P("1*x^2 + -1*x"), "variable": "x"},
            [],
            "needs a whole number",
        ),
        # The step may not use the domain's upper end, nor the denial.
        (
            "x^2 <= 9",
            "integer [0, 9]",
            {},
            {
                "rule": "induction",
                "polynomial": P("1*x^2 + -9"),
                "variable": "x",
                "base": CLASH,
                "step": {"rule": "empty", "variable": "x"},
            },
            [],
            "not empty",
        ),
        # A derivative that has a value need not have one by the chain rule, so none is assumed.
        ("x > 0", UNIT, {}, CLASH, ["diff(x, x) == 1"], "out of place"),
        (
            "diff(sqrt(x), x) >= 0",
            UNIT,
            {"s": ("sqrt", "1*x"), "r": ("reciprocal", "2*s")},
            CLASH,
            [],
            "no two facts",
        ),
        ("x > 5", UNIT, {"a": ("exp", "1*a")}, CLASH, [], "malformed"),
    ],
)
def test_each_side_condition_is_enforced(claim, domain, atoms, proof, assume, fault):
    with pytest.raises(Rejected, match=fault):
        check(forged(claim, {"x": domain}, atoms, proof, assume))


def _holds(text, **values):
    if text == "b is whole":
        return values["b"] % 1 == 0
    left, operator, right = text.partition(next(o for o in OPERATORS if f" {o} " in text))
    gap = _value(left, **values) - _value(right, **values)
    return eval(f"{0 if abs(gap) < 1e-11 else gap} {operator} 0")


def _value(text, **values):
    return eval(text.replace("^", "**"), vars(math) | BY_INTEGRALS, values)


def _mean(function):
    return fixed_quad(np.vectorize(function), 0, 1, n=24)[0]


# The divided differences by Hermite and Genocchi's formula.
BY_INTEGRALS = {
    "select": lambda a, b, c: b if a > 0 else c,
    "erfcx": erfcx,
    "erf_window": lambda c, h: math.erf(c + h) - math.erf(c - h),
    "exprel": lambda x: _mean(lambda t: math.exp(t * x)),
    "exp_divided": lambda a, b: _mean(lambda t: math.exp(b + t * (a - b))),
    "exp_divided2": lambda a, b, c: _mean(
        lambda s: s * _mean(lambda t: math.exp(a + s * (b - a + t * (c - b))))
    ),
}


OPERATORS = ("<=", ">=", "==", "!=", "<", ">")


@pytest.mark.parametrize("name", LAWS)
def test_each_law_holds_wherever_its_conditions_do(name):
    grid, met = (-2.0, -0.5, 0.0, 0.25, 0.5, 1.0, 2.0, 3.0), 0
    operators = OPERATORS if "?" in LAWS[name][-1] else ["=="]
    for a, b, c, operator in itertools.product(grid, grid, (0.0, 2.0), operators):
        *conditions, result = (text.replace("?", operator) for text in LAWS[name])
        if all(_holds(text, a=a, b=b, c=c) for text in conditions):
            met += 1
            assert _holds(result, a=a, b=b, c=c), (a, b, result)
    assert met


@pytest.mark.parametrize("name", SLOPES)
def test_each_derivative_is_the_limit_of_a_quotient(name):
    function = getattr(math, name, lambda x: 1 / x)
    for x in (0.3, 1.7):
        quotient = (function(x + 1e-6) - function(x - 1e-6)) / 2e-6
        assert _value(SLOPES[name], x=x, y=function(x)) == pytest.approx(quotient, rel=1e-7)


@pytest.mark.parametrize("name", [*SLOPES, "abs"])
def test_a_taylor_bound_holds_every_value_that_arb_finds(name):
    source, x, y, bounded = random.Random(name), *map(Polynomial.variable, "xy"), 0
    exact = {"reciprocal": lambda u: 1 / u, "abs": abs}.get(name) or getattr(arb, name)

    def ball(number):
        return arb(fmpq(number.numerator, number.denominator))

    for _ in range(60):
        scale, k = Fraction(3) ** source.randint(-3, 2), Fraction(source.randint(-9, 9), 7)
        starts = [scale * source.randint(-30, 60) / 21 for _ in "xy"]
        box = {
            n: (a, a + scale / source.choice((1, 9, 10**4, 10**30)))
            for n, a in zip("xy", starts, strict=True)
        }
        atoms, f = {"f": (name, (x + x * y * Polynomial.of(k),))}, Polynomial.variable("f")
        try:
            low, high = taylor.enclosure(
                f - y, atoms, box, source.randint(1, 6), source.choice((32, 128))
            )
        except Rejected:
            continue
        bounded += 1
        with ctx.workprec(600):
            for a, b in itertools.product(*((a, (2 * a + b) / 3, b) for a, b in box.values())):
                value = exact(ball(a + k * a * b)) - ball(b)
                assert not (value < ball(low) or value > ball(high))
    assert bounded > 20


LOG = {"l": ("log", "1*x"), "r": ("reciprocal", "1*x")}


@pytest.mark.parametrize("formula", ["diff(log(x), x)", "1/x + 0*log(x)"])
def test_a_function_that_drops_out_still_needs_a_value_where_it_is_taken(formula):
    def at(value):
        atoms = LOG | {"m": ("log", value)}
        return forged(f"at({formula}, x, {value}) == 1/({value})", {"x": POSITIVE}, atoms, CLASH)

    assert check(at("2"))[0] == "proved:"
    with pytest.raises(Rejected, match="no two facts clash"):
        check(at("-2"))


def test_a_function_that_drops_out_still_needs_a_derivative():
    """The formula has a value at 0 alone."""
    atoms = {"s": ("sqrt", "-1*x^2"), "r": ("reciprocal", "2*s")}
    data = forged("diff(x + 0*sqrt(-x*x), x) == 1", {"x": "[0, 0]"}, atoms, CLASH, ["-x*x >= 0"])
    with pytest.raises(Rejected, match="no two facts clash"):
        check(data)
    data["statement"]["claim"] = ["x + 0*sqrt(-x*x) == x"]
    assert check(data)[0] == "proved:"


def test_the_branch_that_an_assumption_does_not_take_gives_no_fact():
    atoms = LOG | {"y": ("select", "1*x", "1*l", "0")}
    data = forged("x > 0", {"x": REAL}, atoms, CLASH, ["select(x, log(x), 0) <= 5"])
    with pytest.raises(Rejected, match="an assumption has select"):
        check(data)


@pytest.mark.parametrize(
    ("claim", "definitions"),
    [
        ("at(1/x, x, 1) == 1", []),
        ("at(g, x, 1) == 1", [["g", "1/x"]]),
        ("g == 1", [["g", "at(1/x, x, 1)"]]),
    ],
)
def test_a_point_does_not_refute_a_formula_that_is_taken_elsewhere(claim, definitions):
    data = forged(claim, {"x": UNIT}, {}, CLASH)
    data["statement"]["definitions"] = definitions
    with pytest.raises(Rejected, match="at is out of place"):
        check(data | {"verdict": "refuted", "evidence": {"point": {"x": "0"}}})
