"""Sums, products and integrals as one node, against closed forms."""

import math

import pytest
import sympy
from flint import arb, ctx
from formula_model import formula_model

import airproof
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.sympy_bridge.from_sympy import lower_formula

a, b, k, t, u = sympy.symbols("a b k t u")
exp, erfc = sympy.exp, sympy.erfc
CASES = [
    (sympy.Integral(exp(-(t**2)), (t, a, b)), sympy.sqrt(sympy.pi) * (erfc(a) - erfc(b)) / 2),
    (sympy.Integral(exp(-50 * a - t), (t, 0, b)), exp(-50 * a) * (1 - exp(-b))),
    (sympy.Integral(sympy.Abs(t - a), (t, 0, b)), (a**2 + (b - a) ** 2) / 2),
    (sympy.Integral(a * sympy.sqrt(t), (t, 0, b)), 2 * a * b ** sympy.Rational(3, 2) / 3),
    (sympy.Integral(t * u, (u, 0, t), (t, a, b)), (b**4 - a**4) / 8),
    (sympy.Sum(a**k, (k, 0, 8000)) * b, b * (a**8001 - 1) / (a - 1)),
    (
        sympy.Product(1 + a / (k + a), (k, 1, 3)) * b,
        b * (1 + 2 * a) * (2 + 2 * a) * (3 + 2 * a) / ((1 + a) * (2 + a) * (3 + a)),
    ),
]


def model(formula, **values):
    builder = ProgramBuilder(list(values))
    node = lower_formula(builder, formula, dict(zip(values, builder.inputs, strict=True)))
    return formula_model(builder.finish([node]), **values)


@pytest.mark.parametrize(("reduced", "closed"), CASES, ids=str)
def test_values_and_slopes_are_those_of_the_closed_form(reduced, closed):
    first, second = (model(formula, a=3, b=7) for formula in (reduced, closed))
    assert str(airproof.evaluate(first, digits=25)["y"]) == str(
        airproof.evaluate(second, digits=25)["y"]
    )
    slopes = (
        [str(airproof.sensitivity(m, top=0)[x].elasticity) for x in "ab"] for m in (first, second)
    )
    assert next(slopes) == next(slopes)
    assert airproof.derive(first).formula("y").has(sympy.Integral, sympy.Sum) or reduced.has(
        sympy.Product
    )


def test_the_ends_of_a_sum_may_be_arguments():
    total = airproof.lambdify((a, b), sympy.Sum(k * a, (k, 1, b)))
    assert total(2, [0, 1, 100]).tolist() == [0, 2, 10100]
    assert math.isnan(total(2, 1.5))
    assert math.isnan(airproof.lambdify(b, sympy.Sum(1 / (k - 2), (k, 1, b)))(3))
    assert airproof.lambdify(b, sympy.Product(k, (k, 1, b)))(10) == math.factorial(10)


def test_an_integral_is_solved_and_bounded():
    area = model(sympy.Integral(exp(a * t), (t, 0, 1)), a=1)
    with ctx.workprec(200):
        target = ((arb(2).exp() - 1) / 2).str(30, radius=False)
    assert float(airproof.solve(area, "a", (0, 5), target).value) == pytest.approx(2)
    assert airproof.bounds(area, {"a": (1, 2)}, target=3.2).status == "proved"
    assert airproof.bounds(area, {"a": (1, 2)}, target=3.19).status == "refuted"


def test_a_peak_inside_the_range_is_bounded():
    """The integral is a exp(-a), which is greatest at 1."""
    peak = model(sympy.Integral(a * exp(-t), (t, a, sympy.oo)), a=2)
    assert airproof.bounds(peak, {"a": (0.1, 9)}, target=0.36788).status == "proved"
    assert airproof.bounds(peak, {"a": (0.1, 9)}, target=0.36787).status == "refuted"


def test_a_kink_whose_side_is_a_parameter_has_its_slope():
    kinked = model(sympy.Integral(sympy.Max(a * t - 1, 0), (t, 0, 2)), a=1)
    assert float(airproof.sensitivity(kinked, top=0)["a"].elasticity) == 3


def test_a_claim_refuses_an_integral_by_name():
    area = airproof.model(
        {"format": 1, "kind": "formula", "parameters": {"a": 1}}
        | {"outputs": {"y": "integral(x, 0, a: exp(x^2))"}}
    )
    with pytest.raises(airproof.LimitError, match="cannot hold the integral"):
        airproof.prove("y > 0", {"a": "[1, 2]"}, model=area)


def test_a_step_that_moves_with_a_parameter_gives_no_false_slope():
    stepped = model(sympy.Integral(sympy.Piecewise((1, t < a), (0, True)), (t, 0, 2)), a=1)
    assert float(airproof.evaluate(stepped)["y"]) == 1
    assert float(airproof.sensitivity(stepped, top=0)["a"].elasticity) == 1
    stepped = model(sympy.Integral(sympy.Piecewise((1, exp(t) < a), (0, True)), (t, 0, 2)), a=2)
    assert airproof.sensitivity(stepped, top=0)["a"].elasticity is None
