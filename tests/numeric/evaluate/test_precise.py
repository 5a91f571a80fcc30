import pickle
import random
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import airproof
from airproof.numeric.evaluate.precise import certain_value
from airproof.numeric.floats.by_levels import run_by_levels
from airproof.symbolic.arithmetic.balls import as_fraction
from airproof.symbolic.base.errors import Place
from airproof.symbolic.functions import Op
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.program.balls import run_balls
from airproof.symbolic.program.builder import ProgramBuilder
from support import DATA

REGION = DATA / "region.toml"


def value(text, digits=10):
    builder = ProgramBuilder()
    node = builder.expression(parse_expression(text, Scope(), Place("")), {})
    return certain_value(builder.finish([node]), digits)


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        ("1e-400/3", "3.333333333e-401"),
        ("exp(1e-400) - 1", "1.000000000e-400"),
        ("exp(-1e6)", "3.296831478e-434295"),
        ("0.99999999996", "1.000000000"),
        ("0.12345678905", "1.234567890e-1"),
        ("0.12345678905 + 1e-500", "1.234567891e-1"),
        ("1/3 - 1/3", "0"),
        ("-2/3", "-6.666666667e-1"),
    ],
)
def test_every_digit_is_right(text, printed):
    assert str(value(text)) == printed


def test_a_thousand_digits():
    with mpmath.workdps(1100):
        true, found = mpmath.erfc(30), value("erfc(30)", 1000)
        assert found.lower <= true <= found.upper
        assert str(found) == mpmath.nstr(true, 1000, strip_zeros=False)


def test_a_true_zero_ends_as_an_enclosure():
    found = value("sin(pi) + sqrt(2)^2 - 2")
    assert found.is_zero_enclosure
    assert found.lower <= found.value == 0 <= found.upper
    assert str(found).startswith("0 (within [-")


@pytest.mark.parametrize("text", ["1/0", "log(-1)", "sqrt(-1)", "sin(1/0)", "0*log(0)"])
def test_no_value_is_an_error(text):
    with pytest.raises(airproof.UndefinedError):
        value(text)


@pytest.mark.parametrize("digits", [0, 1001, 2.5, True])
def test_digits_are_limited(digits):
    with pytest.raises(airproof.InputError, match="from 1 to 1000"):
        airproof.evaluate(REGION, digits=digits)


def test_values_pickle():
    found = value("exp(1)", 40)
    assert pickle.loads(pickle.dumps(found)) == found != value("exp(1)", 39)


@pytest.mark.parametrize("scale", [1, Fraction(1, 10**40)])
def test_waves_enclose_the_exact_value(scale):
    source, builder = random.Random(1), ProgramBuilder()
    level = [builder.apply(Op.SQRT, builder.constant(k * k)) for k in range(1, 301)]
    for _ in range(30):
        p = builder.constant(Fraction(source.randrange(1, 99), 101) * scale)
        level = [builder.dot([p, builder.one], [node, source.choice(level)]) for node in level]
    program = builder.finish([builder.sum(level[:20])])
    ((found, error),) = run_by_levels(program)
    exact = as_fraction(run_balls(program, (), 64, 10**6)[0])
    assert abs(Fraction(found) - exact) <= error < 1e-13 * found
    bounds = certain_value(program, 10).as_json()
    assert Fraction(bounds["lower"]) <= exact <= Fraction(bounds["upper"])


def test_the_precise_evaluator_against_sympy():
    function = pickle.loads(
        pickle.dumps(airproof.evaluator(REGION, "variance_gap", ["n", "q"], digits=50))
    )
    counts, chances = (
        np.array([[2], [10], [1000]]),
        [Fraction(1, 10**30), 0.25, Fraction(1, 3), 0, 1],
    )
    formula = airproof.derive(REGION).formula("variance_gap")
    formula = formula.subs({"p0": sympy.Rational(1, 10), "p1": sympy.Rational(1, 10**5)})
    for (row, column), found in np.ndenumerate(function(counts, chances)):
        exact = Fraction(formula.subs({"n": counts[row, 0], "q": sympy.Rational(chances[column])}))
        assert abs(Fraction(found.as_json()["value"]) - exact) <= exact * Fraction(5, 10**50)
    for bad in ((2.5, 0.1), (3, 1.5), (3, float("nan"))):
        with pytest.raises(airproof.InputError):
            function(*bad)
