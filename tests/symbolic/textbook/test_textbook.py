"""The form that is read: recomputed from what is printed, and held to the one that is run."""

import pytest
import sympy

import airproof
from airproof.proofs.exponential_sums import is_zero
from airproof.proofs.two_forms import two_forms_checks
from airproof.reports.content.document import Equation
from airproof.reports.sections.derivation import derivation_parts, leading_parts
from airproof.symbolic.language.labels import symbol_latex
from airproof.symbolic.overlap import textbook as overlap_text
from airproof.symbolic.overlap.mixture import LAPLACE
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.steps import Step
from airproof.symbolic.sympy_bridge.to_sympy import as_formula
from airproof.symbolic.textbook.book import Textbook
from support import DATA, ROOT, loaded, run

MIXED = """
format = 1
kind = "overlap"
separation = "S"
width = 0.5
corridor = 3
weights = "normalise"
errors = [
  { shape = "laplace", weight = 3, scale = "a" },
  { shape = "gaussian", weight = 1, sigma = "s", mean = "m" },
]
other_errors = [
  { shape = "laplace", weight = 1, scale = "b" },
  { shape = "gaussian", weight = 1, sigma = 1 },
]
parameters = { S = 6, a = 2, b = 1, s = 1.5, m = 4 }
"""


def by_pencil(derivation, outputs):
    """From the printed formulas alone."""
    table, known = derivation.model.parameters, {}
    for name in table.needed_by(table):
        known[sympy.Symbol(name)] = as_formula(table[name].entry.expression).xreplace(known)
    for step in Textbook.of(derivation, outputs).steps:
        assert not any(
            word in str(step.formula) for word in ("expm1", "exprel", "_divided", "Piece")
        )
        assert all(condition.xreplace(known) for condition in step.given)
        known[sympy.Symbol(step.name)] = step.formula.xreplace(known).evalf(60)
    return {name: float(known[sympy.Symbol(name)]) for name in outputs}


@pytest.mark.parametrize(
    ("source", "values", "status"),
    [
        ("overlap", {}, "proved"),
        (MIXED, {}, "proved"),
        (MIXED, {"S": 0.25}, "proved"),
        (MIXED, {"S": -7}, "proved"),
        (MIXED, {"b": 2}, "agrees"),
        ("encounter", {}, "proved"),
        ("encounter", {"mu1": 10}, "agrees"),
        ("event-tree", {}, "proved"),
    ],
)
def test_the_printed_formulas_give_the_outputs(source, values, status):
    model = loaded(source) if "\n" in source else airproof.load(DATA / f"{source}.toml")
    derivation = airproof.derive(model, values)
    exact = {
        name: float(value) for name, value in airproof.evaluate(model, values, digits=15).items()
    }
    assert by_pencil(derivation, list(exact)) == pytest.approx(exact, rel=1e-13, abs=0)
    assert [check.status for check in two_forms_checks(derivation, list(exact))] == [status]


def test_a_misprinted_form_differs(monkeypatch):
    right = overlap_text.FORMS[LAPLACE, LAPLACE]
    wrong = lambda x, a, b: right(x * (1 + sympy.Rational(1, 10**12)), a, b)  # noqa: E731
    monkeypatch.setitem(overlap_text.FORMS, (LAPLACE, LAPLACE), wrong)
    (check,) = two_forms_checks(airproof.derive(DATA / "overlap.toml"), ["overlap_density"])
    assert check.status == "differs"


@pytest.mark.parametrize(
    ("text", "zero"),
    [
        ("exp(x)*exp(y/x) - exp((x^2 + y)/x)", True),
        ("sqrt(2*pi*x^2) - x*sqrt(2)*sqrt(pi)", True),
        ("erfcx(x)*exp(-x^2) + erfc(-x) - 2", True),
        ("exp_divided(x, y)*(x - y) - expm1(x) + expm1(y)", True),
        ("sqrt(y^2) - y", False),
        ("abs(y) - y", False),
        ("erfc(x) - erfc(-x)", False),
        ("sin(x) - sin(y)", False),
        ("exp(x + y) - exp(x) - exp(y) + 1", False),
    ],
)
def test_the_algebra_proves_identities_alone(text, zero):
    from flint import fmpq

    builder = ProgramBuilder(["x", "y"])
    node = builder.formula(text, dict(zip("xy", builder.inputs, strict=True)))
    assert is_zero(builder.finish([node]), [fmpq(2), fmpq(-3)]) == zero


def test_equal_rates_are_a_stated_limit():
    out = run(
        "derive", DATA / "encounter.toml", "--output", "strategic.miss", "--set", "mu1=10"
    ).out
    assert "the limit at gamma = mu1" in out and "/(gamma - mu1)" not in out


def test_a_long_recursion_is_stated_once():
    derivation = airproof.derive("shortle-2012/aac")
    parts = list(derivation_parts(derivation, list(derivation.outputs)))
    assert sum(isinstance(part, Equation) for part in parts) <= 10
    assert sum(isinstance(step, Step) for step in derivation.steps()) > 100


def test_the_form_that_is_run_is_there_too():
    read, ran = (
        run("derive", DATA / "overlap.toml", "--form", form).out
        for form in ("textbook", "evaluation")
    )
    assert "integral of f_1(x) f_2(x - S) dx" in read and "exprel" not in read and "exprel" in ran


@pytest.mark.parametrize(
    ("symbol", "latex"),
    [
        ("λ_a", r"\lambda_{a}"),
        (r"\lambda_{GPS}", r"\lambda_{\text{GPS}}"),
        ("Δ", r"\Delta"),
        ("T^c", "T^{c}"),
        (r"\input{x}", r"\text{inputx}"),
    ],
)
def test_a_symbol_is_set_but_never_run(symbol, latex):
    assert symbol_latex(symbol) == latex


def test_rates_that_are_written_as_numbers_get_names():
    derivation = airproof.derive(ROOT / "cli" / "starters" / "encounter.toml")
    exact = airproof.evaluate(derivation.model, outputs="collision", digits=15)
    assert by_pencil(derivation, ["collision"])["collision"] == pytest.approx(
        float(exact["collision"]), rel=1e-13
    )
    assert "lambda_display + lambda_transponder" in {
        str(x.formula) for x in Textbook.of(derivation).steps
    }
    _, terms = leading_parts(derivation, exact)
    assert r"\lambda_{\text{transponder}}" in " ".join(terms.pieces)
