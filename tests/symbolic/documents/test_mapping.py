"""Models from Python's values, and saved as TOML."""

import tomllib
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy
from sympy import Rational, stats
from sympy.physics import units

import airproof
from airproof import InputError
from airproof.symbolic.distributions.reading import read_distribution
from airproof.symbolic.documents.mapping import document_from
from airproof.symbolic.inputs.requirements import point_value
from airproof.symbolic.language.expression import Number
from airproof.symbolic.language.grammar import Scope
from support import ROOT

x, y, k = sympy.symbols("x y k")
KINDS = ("fault-tree", "event-tree", "encounter", "overlap", "region", "formula")


def digits(model):
    return {name: str(value) for name, value in airproof.evaluate(model).items()}


def formula(output, **tables):
    parameters = {x: Fraction(3, 7), y: Decimal("-1.25")}
    return airproof.model(
        {"kind": "formula", "parameters": parameters, "outputs": {"f": output}} | tables
    )


@pytest.mark.parametrize("kind", KINDS)
def test_any_kind_from_a_mapping_and_back(kind, tmp_path):
    path = ROOT / "cli" / "starters" / f"{kind}.toml"
    model = airproof.model(tomllib.loads(path.read_text()))
    airproof.save(model, tmp_path / "saved.toml")
    assert digits(model) == digits(path) == digits(tmp_path / "saved.toml")


@pytest.mark.parametrize(
    "expression",
    [
        x - y - (x - y) ** 2 / (3 * x * y),
        -(x**-2) + y**3 - 2**-x + (-y) ** Rational(-1, 3) + x ** (y**2),
        -Rational(2, 3) * x / sympy.sqrt(1 - y) / (x + y),
        sympy.pi * sympy.E * sympy.EulerGamma + sympy.GoldenRatio,
        sympy.Piecewise((1, (x > 1) | (y >= 0)), (x, ~(sympy.Eq(x, y) & (x < 1))), (3, True)),
        sympy.Piecewise((x, (x > 0) ^ (y > 0))),
        sympy.Max(x, y, 0.125) + sympy.Heaviside(y) + sympy.Mod(y, x) + sympy.acot(y),
        sympy.erfc(y) * sympy.lowergamma(2.5, x) + sympy.log(x, 10) + abs(y),
        sympy.Sum(x**k / sympy.factorial(k), (k, 0, 5)) * sympy.Product(k + y, (k, 1, 3)),
        sympy.Integral(sympy.exp(-k * k * x), (k, y, 2)),
    ],
    ids=lambda _: "",
)
def test_an_expression_keeps_its_value(expression, tmp_path):
    exact = expression.subs({x: Rational(3, 7), y: Rational(-5, 4)}).evalf(20)
    airproof.save(formula(expression), tmp_path / "f.toml")
    found = airproof.evaluate(tmp_path / "f.toml", digits=15)["f"]
    assert float(found) == pytest.approx(float(exact), rel=1e-13)


def test_numbers_are_exact():
    for given in (0.1, np.float64(0.1), Decimal("0.1"), Fraction(1, 10), sympy.Float(0.1)):
        assert str(airproof.evaluate(formula(given), digits=40)["f"]) == f"1.{'0' * 39}e-1"
    named_pi = formula(sympy.pi * sympy.Symbol("pi"), parameters={"pi": np.int64(2)})
    assert float(airproof.evaluate(named_pi)["f"]) == pytest.approx(2 * np.pi)


def test_units():
    speed = Rational(1, 3) * units.kilometer / units.minute
    model = formula(speed * 90 * units.second, length_unit="m")
    assert float(airproof.evaluate(model)["f"]) == 500


@pytest.mark.parametrize(
    "variable",
    [
        stats.Normal("X", 2, 3),
        stats.LogNormal("X", Rational(1, 2), Rational(1, 4)),
        stats.Laplace("X", 2, 3),
        stats.Exponential("X", 3),
        stats.Uniform("X", 2, 7),
        stats.Beta("X", 2, 3),
        stats.Gamma("X", 2, 3),
        stats.Erlang("X", 2, 3),
        stats.ChiSquared("X", 5),
        stats.Weibull("X", 2, 3),
        stats.Rayleigh("X", 3),
        stats.StudentT("X", 5),
        stats.Cauchy("X", 2, 3),
        stats.ExponentialPower("X", 2, 3, 4),
        stats.Poisson("X", 3),
        stats.Bernoulli("X", Rational(1, 3)),
        stats.Bernoulli("X", Rational(1, 3), 1, 5),
        stats.Binomial("X", 4, Rational(1, 3)),
        stats.Die("X", 6),
        stats.FiniteRV("X", {1: Rational(1, 4), 3: Rational(3, 4)}),
    ],
    ids=lambda variable: type(variable.pspace.distribution).__name__,
)
def test_a_variable_keeps_its_density(variable):
    table = document_from({"random": {"V": variable}}).get("random", {}).get("V", {})
    law, space = read_distribution(table, Scope(), ("distribution",)), variable.pspace
    at = Fraction(1) if law.is_discrete else Fraction(3, 4) + 2 * (law.name == "uniform")
    exact = space.distribution.dict[1] if space.is_Finite else space.distribution.pdf(Rational(at))
    found = point_value(law.density(Number(at)), formula(1).parameters)
    assert float(found) == pytest.approx(float(exact), rel=1e-12)


def test_questions_of_sympy_stats(tmp_path):
    rate = stats.Gamma("rate", 2, Rational(1, 2))
    count, wait, normal = (
        stats.Poisson("N", rate),
        stats.Exponential("T", 2),
        stats.Normal("Z", x, 2),
    )
    i, member = sympy.Symbol("i"), sympy.IndexedBase("U")
    exact = {
        stats.Variance(count): 1.5,
        stats.P(wait > 3, wait > 1, evaluate=False): np.exp(-4),
        stats.Expectation(wait, wait > 1): 1.5,
        stats.Covariance(normal, 3 * normal + wait): 12,
        stats.Moment(wait, 3): 0.75,
        stats.CentralMoment(normal, 4): 48,
        1 - stats.Probability((wait > 1) | (normal < x)): -np.expm1(-2) / 2,
    }
    outputs = {f"q{n}": question for n, question in enumerate(exact)}
    outputs["members"] = stats.Expectation(sympy.Sum(member[i], (i, 1, 3)) + wait)
    family = {"U": {"distribution": "uniform", "lower": 0, "upper": i, "each": "i in 1..3"}}
    airproof.save(formula(0, outputs=outputs, random=family), tmp_path / "saved.toml")
    found = airproof.evaluate(tmp_path / "saved.toml")
    assert list(map(float, found.values())) == pytest.approx([*exact.values(), 3.5])


def test_variables_are_uncertain_parameters_of_other_kinds():
    share = stats.Beta("share", 1, 9)
    events = {"a": share / 2, "b": stats.Uniform("U", 0, 0.2), "c": share}
    model = airproof.model({"kind": "fault-tree", "events": events, "gates": {"top": "a and c"}})
    assert list(model.parameters) == ["a", "b", "c"]
    spread = airproof.uncertainty(model, samples=20_000)["top"]
    assert spread.mean.lower < 1 / 110 < spread.mean.upper


def test_saving_keeps_comments_values_and_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "tree.toml").write_text(
        'format = 1\nkind = "fault-tree"\nevents = { a = 0.1, b = 0.2 }\ngates.top = "a or b"\n'
    )
    text = (
        '# A remark.\nformat = 1\nkind = "formula"\nuses.t = "tree.toml"\n[parameters]\n'
        'n = { value = 2, source = "A guess", description = "Copies" }\nm = 1e0  # Kept.\n'
        '[outputs]\nf = "n*m*t.top"\n'
    )
    (tmp_path / "outer.toml").write_text(text)
    (tmp_path / "far").mkdir()
    airproof.save("outer.toml", "far/outer.toml", {"n": "1/3", "t.a": 0.5})
    saved = (tmp_path / "far" / "outer.toml").read_text()
    assert all(x in saved for x in ("# A remark.", "1e0  # Kept.", "Copies", "../tree.toml"))
    assert "A guess" not in saved
    assert digits("far/outer.toml") == {"f": "2.000000000e-1"}

    tree = airproof.load("tree.toml").with_values({"b": 0.5})
    model = formula("t.top", uses={"t": tree})
    airproof.save(model, "far/used.toml")
    assert digits("far/used.toml") == digits(model) == {"f": "5.500000000e-1"}
    with pytest.raises(InputError, match="the model reads this file"):
        airproof.save(model, "tree.toml")
    with pytest.raises(InputError, match="Save it first"):
        airproof.save(formula("t.f", uses={"t": model}), "far/inner.toml")


@pytest.mark.parametrize(
    ("output", "message"),
    [
        (sympy.Symbol("x+y"), "outputs.f: The symbol 'x\\+y' cannot be a name"),
        (sympy.Symbol("z"), "the name 'z' is not defined"),
        (sympy.Function("g")(x), "uses g"),
        (sympy.I * x, "not a finite real number"),
        (sympy.oo * x, "not a finite real number"),
        (float("nan"), "not a finite number"),
        (None, "NoneType cannot stand"),
        (units.year, "unit tropical_year is not known"),
        (stats.Normal("x", 0, 1), "Two different things are called x"),
        (stats.Normal("X", 0, 1) + stats.Normal("X", 0, 2), "Two different things are called X"),
        (stats.Gumbel("X", 1, 1), "Gumbel, is not known"),
        (stats.given(die := stats.Die("D"), die > 2), "is conditioned"),
    ],
    ids=lambda _: "",
)
def test_bad_values(output, message):
    with pytest.raises(InputError, match=message):
        formula(output)
