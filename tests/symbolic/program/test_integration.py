"""Integrals and series to 30 digits, against closed forms; and those that have no value."""

import random

import mpmath
import pytest
from flint import arb, fmpq

from airproof import LimitError, UndefinedError
from airproof.numeric.evaluate.precise import certain_value
from airproof.symbolic.arithmetic.growth import Tail
from airproof.symbolic.arithmetic.intervals import Interval
from airproof.symbolic.base.errors import Place
from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.program import work
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.intervals import run_intervals
from airproof.symbolic.program.term_bounds import TermBounds


def program(text, names=""):
    builder = ProgramBuilder(names)
    expression = parse_expression(text, Scope(tuple(names)), Place("here"))
    nodes = dict(zip(names, builder.inputs, strict=True))
    return builder.finish([builder.expression(expression, nodes)])


def normal(x, mean=0, sigma=1):
    return f"exp(-({x} - {mean})^2/(2*{sigma}^2))/(sqrt(2*pi)*{sigma})"


LOGNORMAL = "if(x > 0, exp(-(log(x) - 1)^2/8)/(sqrt(8*pi)*x), 0)"
CASES = {
    f"integral(x, -inf, inf: x*{normal('x', 1e6, 1e-3)})": "1e6",
    f"integral(x, 11, inf: {normal('x')})": "erfc(11/sqrt(2))/2",
    f"integral(x, -inf, inf: x^2*{LOGNORMAL})": "exp(10)",
    "integral(x, -inf, inf: 1/(1 + x^2))": "pi",
    "integral(x, 0, inf: x^(sqrt(2) - 2)*exp(-x))": "gamma(sqrt(2) - 1)",
    "integral(x, 0, inf: x^999*exp(-x))": "gamma(1000)",
    "integral(x, 0, inf: x*exp(-1e-9*x))": "1e18",
    "integral(x, 0, inf: x/expm1(x))": "pi^2/6",
    "integral(x, 0, inf: exp(-x)*sin(x))": "1/2",
    "integral(x, -inf, inf: exp(-x - exp(-x)))": "1",
    "integral(x, 0, inf: exp(-x^sqrt(2)))": "gamma(1 + 1/sqrt(2))",
    "integral(x, 0, inf: exp(-x)*gammainc(30, x))": "2^(-30)",
    "integral(x, 0, inf: x*exp(-(x^2 + 9)/2)*besseli(0, 3*x))": "1",
    "integral(x, 0, 1: binomial_tail(5, 100, x))": "96/101",
    "integral(x, 0, 1: betainc(2.5, 0.5, x))": "1/6",
    "integral(x, 0, 1: erfcinv(x))": "1/sqrt(pi)",
    "integral(x, 1, 0: log(x))": "1",
    "integral(x, 0, 1: x^(-0.99)*(1 - x)^(-0.9))": "beta(0.01, 0.1)",
    "integral(x, 0, pi: (pi - x)^(-0.3))": "pi^0.7/0.7",
    "integral(x, 0, sqrt(2): (2 - x^2)^1.5)": "3*pi/4",
    "integral(x, -pi, pi: 1/sqrt(pi^2 - x^2))": "pi",
    "integral(x, 2, -1: 1/sqrt(abs(x)))": "-2 - 2*sqrt(2)",
    "integral(x, 0, 1: ((x - 1/3)^2)^(-0.25))": "2*(sqrt(1/3) + sqrt(2/3))",
    "integral(x, 0, 3: exp(x) < 5)": "log(5)",
    "integral(x, -inf, inf: (abs(x - 3) < 1 or x^2 > 81)*exp(-abs(x)))": (
        "exp(-2) - exp(-4) + 2*exp(-9)"
    ),
    "integral(x, 0, 3.5: floor(x))": "4.5",
    "integral(x, 0, 1: integral(u, 0, 1: abs(x - u)))": "1/3",
    "integral(x, 0, 1: integral(u, 0, 1: 1/(1 + x*u)))": "pi^2/12",
    "integral(x, 0, inf: integral(u, 0, inf: exp(-x - u)/(1 + x + u)))": "1 - exp(1)*expint(1, 1)",
    "integral(x, 0, inf: integral(u, 0, inf: exp(-(x^2 - x*u + u^2)*2/3)))": "pi/sqrt(3)",
    "integral(x, -inf, inf: integral(u, -inf, inf: (x^2 + u^2 < 2)*exp(-x^2 - u^2)))": (
        "-pi*expm1(-2)"
    ),
    "sum(k, 30, inf: exp(-0.5)*0.5^k/factorial(k))": "gammainc(30, 0.5)",
    "sum(k, 0, inf: k*exp(-2000)*2000^k/factorial(k))": "2000",
    "sum(k, 1, inf: k^(-1.1))": "zeta(1.1)",
    "sum(k, 0, inf: (1 - 1e-9)^k)": "1e9",
    "sum(k, 0, inf: (-1)^k/factorial(k))": "exp(-1)",
    "sum(k, -inf, inf: 1/(1 + (k - 1/4)^2))": "pi*tanh(2*pi)",
    "sum(k, -inf, 3: 2^k)": "16",
    "sum(k, 0, inf: binomial(k + 1.5, k)*0.3^k)": "0.7^(-2.5)",
    "sum(k, 0, inf: sum(j, 0, k: 0.5^k*0.25^j))": "16/7",
    "sum(k, 0, 1e6: k*binomial(1e6, k)*1e-5^k*(1 - 1e-5)^(1e6 - k))": "10",
    "product(k, 1, inf: 1 + 1/k^2)": "sinh(pi)/pi",
    "if(1 > pi, integral(x, 0, 1: sin(1/x)), integral(x, 0, 1: x))": "1/2",
}


@pytest.mark.parametrize("text", CASES)
def test_thirty_digits_are_those_of_the_closed_form(text):
    assert str(certain_value(program(text), 30)) == str(certain_value(program(CASES[text]), 30))


def test_a_disc_far_in_the_tail():
    density = f"{normal('x', 10000, 1000)}*{normal('u', 0, 3000)}"
    disc = f"integral(x, -10, 10: integral(u, -sqrt(100 - x^2), sqrt(100 - x^2): {density}))"
    assert str(certain_value(program(disc), 15)) == "3.21855823273096e-27"


@pytest.mark.parametrize(
    "text",
    [
        "integral(x, 0, 1: 1/x)",
        "integral(x, 2, inf: 1/(x*log(x)))",
        "integral(x, -inf, inf: x/(1 + x^2))",
        "integral(x, -1, 2: 1/x)",
        "integral(x, 0, 1: log(x - 0.5))",
        "integral(x, 0, 1: x + 1/0)",
        f"integral(x, 0, inf: exp(x/1000)*{LOGNORMAL})",
        "sum(k, 1, inf: 1/k)",
        "sum(k, 0, inf: 1/(k - 7)^2)",
        "sum(k, 0.5, inf: 2^(-k))",
    ],
)
def test_what_diverges_has_no_value(text):
    with pytest.raises(UndefinedError, match="diverges"):
        certain_value(program(text), 10)


@pytest.mark.parametrize(
    "text",
    [
        "integral(x, 0, 2: tan(x))",
        "integral(x, 0, inf: sin(x))",
        "integral(x, 0, 1: sin(1/x))",
        "sum(k, 0, inf: (-1)^k)",
    ],
)
def test_what_cannot_be_enclosed_ends_at_a_limit(text, monkeypatch):
    monkeypatch.setattr(work, "MAX_WORK", 200_000)
    with pytest.raises(LimitError):
        certain_value(program(text), 10)


def random_term(rng, depth):
    if not depth:
        return rng.choice(["x", "x", "(1/x)", "(x + 2)", "3", "0.4", "sqrt(2)", "(5 - x)"])
    a, b = (random_term(rng, rng.randrange(depth)) for _ in "ab")
    unary = "exp expm1 log log1p sqrt abs erf erfc erfcx gamma loggamma atan tanh sin floor exprel"
    return rng.choice(
        [f"({a} {mark} {b})" for mark in "+-*/^"] * 2
        + [f"{name}({a})" for name in unary.split()]
        + [f"exp(-{a})", f"max({a}, {b})", f"gammainc(2.5, {a})", f"gammaincc({b}, {a})"]
        + [f"betainc(1.5, 3, {a})", f"erf_window({a}, {b})", f"besselk(1, {a})", f"erfcinv({a})"]
    )


def test_a_growth_holds_the_values_far_out():
    rng, checked = random.Random(1), 0
    for _ in range(400):
        term, start = program(text := random_term(rng, 4), "x"), rng.choice([4, 16, 300])
        with working_precision(200):
            growth = TermBounds(term, []).growth(Tail(arb(start)).power(1))
            for t in (arb(start) * k for k in (1, 1.5, 7, 1000)) if growth else ():
                exponent, factor = (
                    sum((c * t ** arb(p) * t.log() ** arb(q) for (p, q), c in x.items()), arb(0))
                    for x in (growth.exponent, growth.terms)
                )
                (value,) = run_balls(term, [t], 400)
                assert (exponent.exp() * factor).overlaps(arb(value)), (text, start, t)
                assert not (abs(value) > growth.size() or abs(value) < growth.least()), text
                checked += 1
    assert checked > 600


@pytest.mark.parametrize("seed", range(12))
def test_kinks_at_random_places(seed):
    rng = random.Random(seed)
    a, b, c, low, high = (fmpq(rng.randint(-30, 30), 10) for _ in range(5))
    text = "integral(x, l, h: max(a*x - 1, b - x^2)*abs(x - c) + (c*x > b and x < a))"
    area = program(text, "abclh")
    (found,) = run_balls(area, [a, b, c, low, high], 100)
    (rough,) = run_intervals(area, [Interval.around(x) for x in (a, b, c, low, high)])
    a, b, c, low, high = (mpmath.mpf(int(x.p)) / int(x.q) for x in (a, b, c, low, high))
    roots = [-a / 2 + side * mpmath.sqrt(max(a * a / 4 + b + 1, 0)) for side in (1, -1)]
    cuts = [x for x in (*roots, a, c, b / (c or 1)) if min(low, high) < x < max(low, high)]
    expected = mpmath.quad(
        lambda x: max(a * x - 1, b - x * x) * abs(x - c) + (c * x > b and x < a),
        sorted([low, high, *cuts], reverse=low > high),
    )
    assert float(found) == pytest.approx(float(expected), abs=1e-12)
    assert rough.low - 1e-12 < float(expected) < rough.high + 1e-12
