"""A function in a model file, through each command, against SciPy."""

import math

import pytest
import sympy
from formula_model import formula_model
from scipy import special

import airproof
from support import loaded

# Each rises with x from 0.3 to 0.6.
RISING = {
    **{
        f"{name}(x)": getattr(math, name)
        for name in ("tan", "asin", "atan", "sinh", "cosh", "tanh")
    },
    "-acos(x)": lambda x: -math.acos(x),
    "atan2(x, -2)*(0 - 1)": lambda x: -math.atan2(x, -2),
    "gamma(x + 2)": lambda x: math.gamma(x + 2),
    "-loggamma(x)": lambda x: -math.lgamma(x),
    "factorial(x + 1)": lambda x: math.gamma(x + 2),
    "binomial(10*x, 2)": lambda x: special.binom(10 * x, 2),
    "-beta(x, 3)": lambda x: -special.beta(x, 3),
    "gammainc(40, x)": lambda x: special.gammainc(40, x),
    "gammaincc(x, 50)": lambda x: special.gammaincc(x, 50),
    "betainc(30, 2.5, x)": lambda x: special.betainc(30, 2.5, x),
    "betaincc(x, 90, 0.5)": lambda x: special.betaincc(x, 90, 0.5),
    "erfinv(x)": special.erfinv,
    "-erfcinv(x/1e30)": lambda x: -special.erfcinv(x / 1e30),
    "besseli(1, x)": lambda x: special.iv(1, x),
    "lambertw(x)": lambda x: special.lambertw(x).real,
}


@pytest.mark.parametrize("text", RISING)
def test_eval_sensitivity_bounds_and_solve(text):
    model, f = formula_model(text, x="0.4"), RISING[text]
    assert float(airproof.evaluate(model, digits=14)["y"]) == pytest.approx(
        f(0.4), rel=1e-12, abs=0
    )
    slope = (f(0.4 + 1e-6) - f(0.4 - 1e-6)) / 2e-6
    assert float(airproof.sensitivity(model)["x"].derivative) == pytest.approx(
        slope, rel=1e-5, abs=0
    )
    assert float(airproof.solve(model, "x", (0.3, 0.6), f(0.5)).value) == pytest.approx(0.5)
    most = f(0.6) + 1e-4 * abs(f(0.6))
    assert airproof.bounds(model, {"x": (0.3, 0.6)}, target=most).status == "proved"
    assert airproof.bounds(model, {"x": (0.3, 0.6)}, target=f(0.599)).status == "refuted"


@pytest.mark.parametrize("name", ["floor", "ceil", "sign"])
def test_a_jump_has_no_derivative_and_is_named(name):
    effect = airproof.sensitivity(formula_model(f"5 + {name}(x - 2)", x=2))["x"]
    assert effect.derivative is None and name in effect.note
    assert (
        float(airproof.sensitivity(formula_model(f"x + {name}(x)", x="2.5"))["x"].derivative) == 1
    )
    assert (
        airproof.bounds(
            formula_model(f"{name}(x) - x", x=0), {"x": (-0.5, 0.5)}, target=-0.001
        ).status
        == "refuted"
    )


@pytest.mark.parametrize(
    "claim", ["floor(x) <= ceil(x)", "tanh(x) < 1", "cosh(x)^2 - sinh(x)^2 == 1", "x*atan(x) >= 0"]
)
def test_claims_have_certificates(claim):
    proof = airproof.prove(claim, {"x": "(-inf, inf)"})
    assert proof.status == "proved" and proof.certificate


def test_claims_on_functions_without_facts_go_by_enclosure():
    assert airproof.prove("gamma(x) > 0.885", {"x": "[0.5, 4]"}).status == "proved"
    assert airproof.prove("gamma(x) > 0.886", {"x": "[0.5, 4]"}).status == "refuted"


def test_a_parameter_that_is_called_as_a_function_is_warned_of():
    text = 'kind = "fault-tree"\ngates.top = "a"\nparameters.gamma = 0.1\nevents.a = "gamma(2)"'
    with pytest.warns(airproof.AirproofWarning, match=r"write gamma\*"):
        loaded("format = 1\n" + text)


def test_sympy_functions_that_are_read_in_terms_of_others():
    x = sympy.Symbol("x")
    for formula in (
        sympy.cot(x) + sympy.sec(x) + sympy.acot(-x) + sympy.sinc(x) + sympy.coth(x),
        sympy.lowergamma(x, 2) + sympy.uppergamma(-x, 2) + sympy.uppergamma(x, 2),
        sympy.betainc_regularized(2, x, 0.25, 1) + sympy.betainc(x, 2, 0, 0.5),
        sympy.Heaviside(x - 1) + sympy.Mod(-x, 0.5) + sympy.harmonic(x) + sympy.digamma(x),
    ):
        assert airproof.lambdify(x, formula)(0.75) == pytest.approx(
            float(formula.subs(x, 0.75)), 1e-12
        )
