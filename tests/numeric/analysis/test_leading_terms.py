"""Leading terms against SymPy's own series, and their error against the exact value."""

from fractions import Fraction

import pytest
import sympy

import airproof
from airproof.numeric.analysis.leading_terms import unasked_leading_terms
from airproof.reports.sections.derivation import leading_parts
from support import DATA, loaded, run

VOTED = """
format = 1
kind = "fault-tree"
events = { A = "q", B = "q", C = "q", D = "p" }
gates = { top = "atleast(2, A, B, C) or D" }
parameters = { rate = 1e-4, T = 10, q = "1 - exp(-rate*T)", p = 1e-7 }
"""


def formula_model(text):
    return loaded(
        f'format = 1\nkind = "formula"\noutputs.f = "{text}"\n'
        "parameters = { x = 0.01, y = 0.02, a = 3 }"
    )


def test_two_out_of_three():
    assert airproof.leading_terms(loaded(VOTED), "rate").approximation == "p + 3*T^2*rate^2*(1 - p)"
    unasked = unasked_leading_terms(airproof.derive(loaded(VOTED)), "top")
    assert unasked.approximation == "p + 3*T^2*rate^2"


@pytest.mark.parametrize(
    "text",
    [
        "1 - exp(-a*x)*(1 - y)^2",
        "(1 - exp(-a*x))/x + log(1 + x*y)",
        "sqrt(a + x)*erfc(y)/(1 + y)",
        "x^2/(1 - cos(x)) + a*y",
    ],
)
def test_the_terms_are_those_of_the_series(text):
    model, (x, y, a, t) = formula_model(text), sympy.symbols("x y a t")
    found = airproof.leading_terms(model, ["x", "y"], order=3)
    whole = sympy.sympify(text).subs({x: t * x, y: t * y}).series(t, 0, 4).removeO().subs(t, 1)
    point = {x: sympy.Rational(1, 7), y: sympy.Rational(2, 5), a: 3}
    assert float(found.formula.subs(point)) == pytest.approx(float(whole.subs(point)), rel=1e-9)


@pytest.mark.parametrize(
    ("kind", "output", "small"),
    [
        ("encounter", "collision", ["lambda"]),
        ("event-tree", "nmac", ["transponder", "tcas"]),
        ("fault-tree", "unlocatable", ["CON", "SSR"]),
        ("overlap", "overlap_density", ["alpha"]),
        ("region", "distributed.variance", ["q"]),
    ],
)
def test_the_error_is_that_of_the_printed_text(kind, output, small):
    path = DATA / f"{kind}.toml"
    found = run("derive", path, "--output", output, "--small", *small, "--json").json["outputs"]
    text = f'{path.read_text()}\n[outputs]\nnear = "{found[output]["approximation"]}"\n'
    values = airproof.evaluate(loaded(text), outputs=["near", output], digits=30)
    near, exact = (Fraction(str(value)) for value in values.values())
    assert float(found[output]["relative_error"]) == pytest.approx(near / exact - 1, rel=1e-5)


def test_what_has_no_series_is_refused():
    with pytest.raises(airproof.UndefinedError, match="no power series"):
        airproof.leading_terms(formula_model("sqrt(x) + y"), "x")
    assert "no parameter 'lamda'" in run("derive", DATA / "encounter.toml", "--small", "lamda").err
    assert run("derive", DATA / "encounter.toml", "--order", "2").code == 2


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("1e6*(1 - exp(-x))", r"= 1.000 \times 10^{4} \quad (0.50\%"),
        ("1e-500*(1 - exp(-x))", r"= 1.000 \times 10^{-502} \quad (0.50\%"),
        ("x/(1 - 90*x)^0.5", r"= 0.01982 \quad (37\%"),
    ],
)
def test_a_report_prints_the_terms_value_and_error_at_any_size(text, ending):
    values = airproof.evaluate(formula_model(text), digits=1)
    _, equation = leading_parts(values.derivation, values)
    assert ending in " ".join(equation.pieces)
