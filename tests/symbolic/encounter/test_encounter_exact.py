"""The risks of an encounter against references, an explicit Markov chain and quadrature."""

import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from encounter_oracle import approximate_risk, exact_risk, model_text, random_encounter

import airproof
from airproof.numeric.evaluate.precise import certain_value
from airproof.symbolic.encounter import integrals, polynomials, series
from airproof.symbolic.program.builder import ProgramBuilder
from airproof.symbolic.program.divided import exp_difference
from support import DATA, assert_digits, loaded, run

EXAMPLE = DATA / "encounter.toml"
HEAD = 'format = 1\nkind = "encounter"\ntime_unit = "min"\n'

# Tables 7 and 8 of Noh, recomputed by other programs: lambda, mu1, and the four risks.
TABLES = {
    "noh/example-no-pilot": [
        "0.000167 2 1.082543e-05 6.771128e-06 6.757340e-06 6.012608e-07",
        "0.000167 1 3.190168e-05 2.055291e-05 1.941770e-05 4.734193e-06",
        "0.000167 0.5 1.266948e-03 1.177359e-03 1.107222e-03 1.004119e-03",
        "1.67e-05 2 1.214188e-07 7.589672e-08 7.452019e-08 6.704905e-09",
        "1.67e-05 0.5 1.003070e-03 9.944244e-04 9.308307e-04 9.209168e-04",
        "0.00167 2 1.044144e-03 6.574868e-04 6.573468e-04 5.900388e-05",
        "0.00167 0.5 4.767146e-03 3.570918e-03 3.437434e-03 2.019942e-03",
    ],
    "noh/example": [
        "0.000167 2 1.211905e-05 7.580325e-06 6.832872e-06 6.770337e-07",
        "0.000167 1 5.164748e-05 3.357482e-05 1.949912e-05 8.622648e-06",
        "0.000167 0.5 1.843196e-03 1.727064e-03 1.107758e-03 1.536533e-03",
        "1.67e-05 2 2.512361e-07 1.570497e-07 8.210076e-08 1.430841e-08",
        "1.67e-05 0.5 1.507583e-03 1.496270e-03 9.313010e-04 1.433129e-03",
        "0.00167 2 1.056644e-03 6.653607e-04 6.580757e-04 5.974869e-05",
        "0.00167 0.5 6.031019e-03 4.583037e-03 3.438599e-03 2.747665e-03",
    ],
}
OUTPUTS = ("collision_cdet", "collision_cdet_pms", "collision_pms_bdd", "collision")


def layer(fails, start=1, end=0, detection=2, response=None):
    text = f'[[layers]]\nstart = {start}\nend = {end}\nfails = "{fails}"\ndetection = {detection}\n'
    return text + (f"response = {response}\n" if response else "")


def test_the_example_meets_its_reference():
    found = airproof.evaluate(EXAMPLE)
    references = ("5.16474823e-5", "3.35748157e-5", "1.94991218e-5", "8.62264821e-6")
    for name, reference in zip(OUTPUTS, references, strict=True):
        assert_digits(found[name], reference, 9)


@pytest.mark.parametrize(("name", "row"), [(name, row) for name in TABLES for row in TABLES[name]])
def test_tables_7_and_8(name, row):
    rate, mu, *references = row.split()
    values = {"lambda": rate, "mu1": mu, "mu2": f"2*{mu}", "mu3": f"5*{mu}"}
    found = airproof.evaluate(name, values, digits=12)
    for output, reference in zip(OUTPUTS, references, strict=True):
        assert_digits(found[output], reference, 7)


@pytest.mark.parametrize("seed", range(40))
def test_random_models_against_the_definition(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr(integrals, "_MAX_CAREFUL_OPERATIONS", 0)
    encounter = random_encounter(seed)
    found = airproof.evaluate(loaded(model_text(*encounter)), digits=13)
    assert float(found["collision"]) == pytest.approx(exact_risk(*encounter), rel=1e-11)
    for method in ("cdet", "cdet_pms", "pms_bdd"):
        reference = approximate_risk(*encounter, method)
        assert float(found[f"collision_{method}"]) == pytest.approx(reference, rel=1e-11)


@pytest.mark.parametrize("response", ["2", "2 + 1e-30", "2.5", "2.5 - 1e-12", "sqrt(2)^2", "0"])
def test_equal_and_nearly_equal_rates_to_forty_digits(response):
    text = HEAD + layer("A", response=f'"{response}"') + "[components]\nA = 0.5"
    with mpmath.workdps(60):
        first, *rest = (
            response.replace("sqrt(2)^2", "2").replace("- ", "-").replace("+", "").split()
        )
        gamma = mpmath.fsum(map(mpmath.mpf, [first, *rest]))
        saved = mpmath.quad(
            lambda s: -2 * mpmath.exp(-2.5 * s) * mpmath.expm1(gamma * (s - 1)), [0, 1]
        )
        reference = mpmath.nstr(1 - saved, 50)
    assert_digits(airproof.evaluate(loaded(text), digits=45)["collision"], reference, 40)


def test_three_layers_with_all_rates_equal():
    """Given its failure time, the one component leaves three independent layers."""
    text = HEAD + layer("A", detection=1, response=1) * 3 + "[components]\nA = 1"
    with mpmath.workdps(40):

        def vain(time):
            return (mpmath.exp(-time) + time * mpmath.exp(-1)) ** 3

        reference = mpmath.quad(lambda s: mpmath.exp(-s) * vain(s), [0, 1]) + vain(1) / mpmath.e
        assert_digits(airproof.evaluate(loaded(text), digits=35)["collision"], str(reference), 30)


def test_sixty_like_components_are_not_listed():
    names = [f"c{n}" for n in range(60)]
    components = "[components]\n" + "".join(f"{name} = 0.1\n" for name in names)
    model = loaded(HEAD + layer(f"atleast(4, {', '.join(names)})") + components)
    with mpmath.workdps(30):

        def density(s):
            q = -mpmath.expm1(-s / 10)
            working = sum(mpmath.binomial(60, k) * q**k * (1 - q) ** (60 - k) for k in range(4))
            return 2 * mpmath.exp(-2 * s) * working

        reference = str(1 - mpmath.quad(density, [0, 1]))
    assert_digits(airproof.evaluate(model, digits=25)["collision"], reference, 20)


def test_a_risk_far_below_float64():
    """With instant detection, only a failure before the second window opens is left."""
    text = HEAD + layer("true", 2, 1) + layer("A and B", detection="1e400")
    found = airproof.evaluate(loaded(text + "[components]\nA = 1e-200\nB = 3e-200"))
    assert str(found["collision"]) == "3.000000000e-400"


def test_the_evaluator_needs_no_ball_arithmetic_for_rare_failures(monkeypatch):
    rates = np.array([1e-13, 1e-8, 1.67e-4, 0.01])
    function = airproof.evaluator(EXAMPLE, "collision", ["lambda", "mu3"])
    monkeypatch.setattr(type(function), "_redo", None)
    for rate, value in zip(rates, pickle.loads(pickle.dumps(function))(rates, 10.0), strict=True):
        certain = airproof.evaluate(EXAMPLE, {"lambda": rate, "mu3": 10}, digits=15)["collision"]
        assert value == pytest.approx(float(certain), rel=1e-12, abs=0)


def test_the_closed_form_is_one_sympy_formula():
    model = airproof.load(EXAMPLE)
    values = {name: sympy.Rational(p.entry.text) for name, p in model.parameters.items()}
    formula = airproof.derive(model).formula("collision")
    found = formula.xreplace({symbol: values[symbol.name] for symbol in formula.free_symbols})
    assert float(found.evalf(20)) == pytest.approx(8.62264821e-6, rel=1e-9)


def test_a_time_is_structural():
    text = HEAD + layer("false", start='"T"') + "[parameters]\nT = 1"
    for output in ("collision", "collision_pms_bdd", "layer1.miss"):
        values = airproof.evaluator(loaded(text), output, "T")([1.0, 3.0])
        assert values == pytest.approx(np.exp([-2, -6]), rel=1e-12)


def test_the_breakdown_sums_to_each_method():
    for method in ("cdet", "cdet_pms", "pms_bdd"):
        parts = airproof.evaluate(EXAMPLE, outputs=method, digits=15)
        weight, risk = (
            sum(float(parts[n]) for n in parts if n.endswith(x)) for x in ("ht", "risk")
        )
        assert weight == pytest.approx(1, rel=1e-13)
        assert risk == pytest.approx(float(parts[f"collision_{method}"]), rel=1e-13)


def test_double_negation_is_solved_and_a_true_one_refused(tmp_path):
    components = "[components]\nA = 0.5\nB = 0.25"
    plain, negated = (
        airproof.evaluate(loaded(HEAD + layer(fails) + components))["collision"]
        for fails in ("A or B", "not (not A and not B)")
    )
    assert str(plain) == str(negated)
    for fails in ("A and not B", "A xor B"):
        (tmp_path / "m.toml").write_text(HEAD + layer(fails) + components)
        result = run("eval", tmp_path / "m.toml")
        assert result.code == 3
        assert "could bring the layer back" in result.out + result.err
        assert "collision_pms_bdd" in result.out


@pytest.mark.parametrize(
    ("module", "limit"), [(polynomials, "MAX_TERMS"), (series, "MAX_OPERATIONS")]
)
def test_work_past_a_limit_is_refused(module, limit, monkeypatch):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(airproof.LimitError, match="over the limit of 10"):
        airproof.evaluate(EXAMPLE)["collision"]


@pytest.mark.parametrize(
    "points", ["-1 -1 -1 -1", "0 -2 0 -2 -2", "-3 -1e-20 0 -1e-20 -2e-20", "1 -40 -7 0.5"]
)
def test_divided_differences_are_a_corner_of_a_matrix_exponential(points):
    builder, values = ProgramBuilder(), points.split()
    node = exp_difference(builder, [builder.constant(Fraction(x)) for x in values])
    with mpmath.workdps(50):
        matrix = mpmath.diag(list(map(mpmath.mpf, values)))
        for i in range(1, len(values)):
            matrix[i - 1, i] = 1
        reference = str(mpmath.expm(matrix)[0, len(values) - 1])
    assert_digits(certain_value(builder.finish([node]), 35), reference, 30)


def test_many_overlapping_layers_are_refused_only_if_they_share_equipment():
    components = "[components]\nA = 0.5\nB = { rate = 0.5, transient = true }"
    with pytest.raises(airproof.LimitError, match="30 layers that share equipment"):
        airproof.evaluate(loaded(HEAD + layer("A") * 30 + components))["collision"]
    found = airproof.evaluate(loaded(HEAD + layer("B") * 30 + components), digits=14)["collision"]
    assert float(found) == pytest.approx((0.2 + 0.8 * np.exp(-2.5)) ** 30, rel=1e-12, abs=0)
