"""One derivation holds at other values, agrees with the checks, and serves every command."""

import math
import random

import numpy as np
import pytest
import sympy
from random_models import answer, asking
from scipy import stats

import airproof
from airproof.proofs.formula.checks import checks
from support import DATA, run

VALUES = {"a": -1.5, "s": 0.5, "r": 2, "t": 1, "n": 3, "p": 0.3}
LAWS = [
    "normal mean=a sigma=s",
    "exponential rate=r",
    "gamma shape=2 scale=s",
    "uniform lower=a upper=3",
    "laplace mean=a scale=s",
    "lognormal mu=0 sigma=s",
    "weibull shape=r scale=s",
    "poisson mean=r",
    "binomial n=n p=p",
    "categorical values=-1,a,2 weights=1,2,p",
]
SHAPES = [
    "X + Y",
    "X - 2*Y",
    "a*X + Y",
    "X*Y",
    "abs(X - Y)",
    "max(X, Y)",
    "X^2 - Y",
    "if(X > 1, Y, -Y)",
]
QUESTIONS = ["probability({} > t)", "mean(max({}, t))", "mean(X given {} <= 4*t)", "variance({})"]


@pytest.mark.parametrize("seed", range(16))
def test_random_questions_against_quadrature(seed):
    chosen = random.Random(seed).choice
    question = chosen(QUESTIONS).format(chosen(SHAPES))
    model = asking(question, VALUES, X=chosen(LAWS), Y=chosen(LAWS))
    assert [check.status for check in checks(model.derive(), ["y"])] == ["agrees"], question


@pytest.mark.parametrize(
    "question",
    [
        "probability(sum(L) >= 2 given sum(A) < 3)",
        "covariance(sum(A), sum(L))",
        "mean((sum(L) - sum(A))^3)",
        "probability(A[1] given max(L))",
        "variance(sum(i, 1, n - 1: A[i]*A[i + 1]))",
        "mean(product(i, 1, n: 1 + A[i]))",
    ],
)
@pytest.mark.parametrize("loss", ["if(A[i]*A[j],0.8,0.1)", "if(A[i],0.8,p)"])
def test_families_against_enumeration(question, loss):
    model = asking(
        question,
        VALUES,
        G="bernoulli p=0.4",
        A="bernoulli p=if(G,p,0.6); i in 1..n",
        L=f"bernoulli p={loss}; i < j in 1..n",
    )
    assert [(x.id, x.status) for x in checks(model.derive(), ["y"])] == [
        ("enumeration/y", "agrees")
    ]


def test_one_formula_holds_across_signs_and_equal_rates():
    model = asking("probability(A + B > t)", VALUES, A="exponential rate=r", B="exponential rate=s")
    found = airproof.evaluator(model, "y", ["r", "t"])(
        np.array([2, 0.5, 0.5 + 1e-9, 2]), np.array([3, 3, 3, -1])
    )
    apart = (2 * math.exp(-1.5) - 0.5 * math.exp(-6)) / 1.5
    assert found == pytest.approx([apart, 2.5 * math.exp(-1.5), 2.5 * math.exp(-1.5), 1], rel=1e-8)
    model = asking("probability(a*X < t)", VALUES, X="exponential rate=1")
    found = airproof.evaluator(model, "y", ["a", "t"])(
        np.array([2, 0, -2, -2]), np.array([1, 1, -1, 1])
    )
    assert found == pytest.approx([-math.expm1(-0.5), 1, math.exp(-0.5), 1], rel=1e-12)


def test_a_mean_has_no_value_where_it_does_not_exist():
    model = asking("mean(exp(t*X))", VALUES, X="exponential rate=r")
    found = airproof.evaluator(model, "y", ["t"])(np.array([1.0, 3.0]))
    assert found[0] == 2
    assert math.isnan(found[1])


@pytest.mark.parametrize(("first", "terms"), [(1, 3), (3, 1), (4, 0), (6, 0)])
def test_a_sum_that_runs_backwards_is_empty(first, terms):
    model = asking("mean(sum(i, k, n: X[i]))", VALUES | {"k": first}, X="poisson mean=2; i in 1..n")
    assert float(answer(model)) == 2 * terms


@pytest.mark.parametrize("question", ["probability(sum(L) >= t)", "quantile(sum(L), 0.83)"])
def test_a_count_of_dependent_pairs_against_a_parameter(question):
    model = asking(
        question,
        VALUES | {"n": 2},
        A="bernoulli p=p; i in 1..n",
        L="bernoulli p=if(A[i]==A[j],0.9,0.5); i < j in 1..n",
    )
    assert [check.status for check in checks(model.derive(), ["y"])] == ["agrees"]


def test_the_size_of_a_family_stays_a_symbol():
    model = asking("variance(sum(C))", VALUES, C="bernoulli p=p; i < j in 1..n")
    n, p = sympy.symbols("n p")
    assert sympy.expand(model.derive().formula("y") - n * (n - 1) * p * (1 - p) / 2) == 0


def test_members_that_are_written_out_are_derived_again():
    model = asking("probability(sum(U) < 1)", VALUES, U="uniform lower=0 upper=1; i in 1..n")
    assert model.derive().structural() == {"n"}
    assert airproof.evaluator(model, "y", ["n"])(np.array([2, 5])) == pytest.approx(
        [1 / 2, 1 / 120]
    )


@pytest.mark.parametrize("level", ["1e-30", "0.5", "0.999"])
def test_a_quantile_inverts_its_tail(level):
    model = asking(f"probability(G <= quantile(G, {level}))", G="gamma shape=2.5 scale=1e-9")
    assert float(answer(model, 20)) == float(level)


def test_the_quantile_of_a_count_at_a_tie_is_the_least():
    assert float(answer(asking("quantile(K, 0.5)", K="binomial n=3 p=0.5"))) == 1
    assert float(answer(asking("quantile(N, 0.999)", N="poisson mean=1e4"))) == stats.poisson.ppf(
        0.999, 1e4
    )
    assert float(answer(asking("quantile(max(X, 0), 0.3)", X="normal sigma=1"))) == 0


def test_the_evaluator_of_a_quantile():
    model = asking("quantile(G, p)", VALUES, G="gamma shape=2.5 scale=s")
    levels = np.array([1e-9, 0.3, 0.99])
    found = airproof.evaluator(model, "y", ["p"])(levels)
    assert found == pytest.approx(stats.gamma.ppf(levels, 2.5, scale=0.5), rel=1e-11)


def test_the_tail_of_a_large_count():
    found = answer(asking("probability(N > 1010000)", N="poisson mean=1e6"))
    assert float(found) == pytest.approx(stats.poisson.sf(1_010_000, 1e6), rel=1e-6)


def test_the_commands_work_on_a_quantile(tmp_path):
    path = tmp_path / "model.toml"
    path.write_text(
        'format = 1\nkind = "formula"\nparameters.s = 2\noutputs.y = "quantile(G, 0.9)"\n'
        'random.G = { distribution = "gamma", shape = 2.5, scale = "s" }\n'
    )
    unit = stats.gamma.ppf(0.9, 2.5)
    assert " 1.00000 " in run("sensitivity", path).out
    assert f"s = {10 / unit:.6f}"[:-1] in run("solve", path, "--vary", "s=1:5", "--target", 10).out
    assert run("bounds", path, "--vary", "s=1:2", "--target", 2.01 * unit).code == 0


def test_exported_code_gives_the_value():
    names = {}
    exec(run("derive", DATA / "formula" / "vertical.toml", "--format", "python").out, names)
    assert names["vertical"]() == pytest.approx(1.532276819329392e-14, rel=1e-10)


def test_the_report_draws_the_distributions(tmp_path):
    path = tmp_path / "late.toml"
    assert run("new", "formula", path).code == run("report", path, "-o", tmp_path / "out").code == 0
    text = "".join(page.read_text(encoding="utf-8") for page in (tmp_path / "out").glob("*.html"))
    assert "The density of detection." in text
    assert "The density of delay, from 100,000 draws." in text
