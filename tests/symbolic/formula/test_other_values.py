"""Evaluators, sweeps and used models at values in another case than the model's own."""

import math

import numpy as np
import pytest
import sympy
from random_models import answer, asking
from scipy import stats

import airproof

Z, E = "normal sigma=1", "exponential rate=1"
# Pr(a X + Y > 1) for two standard exponential variables, at a = -1, 0, 1 and 2.
TAILS = [1 / (2 * math.e), 1 / math.e, 2 / math.e, 2 * math.exp(-0.5) - 1 / math.e]


def weighted_sum():
    return asking("probability(a*X + Y > 1)", {"a": 2}, X=E, Y=E)


def test_an_evaluator_passes_a_change_of_sign():
    function = airproof.evaluator(weighted_sum(), "y", ["a"])
    assert function(np.tile([-1, 0, 1, 2], 50)) == pytest.approx(TAILS * 50, rel=1e-12)
    assert function(-1.0) == pytest.approx(TAILS[0], rel=1e-12)
    assert math.isnan(function(math.nan))


@pytest.mark.parametrize("count", [4, 301])
def test_a_sweep_passes_a_change_of_sign(count):
    rows = list(airproof.sweep(weighted_sum(), {"a": f"-1:2:{count}"}))[:: (count - 1) // 3]
    assert [float(y) for _, y in rows] == pytest.approx(TAILS, rel=1e-5)


def test_bounds_say_nothing_of_another_case():
    with pytest.raises(airproof.LimitError, match="may reach another"):
        airproof.bounds(weighted_sum(), {"a": (-2, -1)})
    found = airproof.bounds(weighted_sum().with_values({"a": -1}), {"a": (-2, -1)})
    assert float(found.highest.value) == pytest.approx(TAILS[0], rel=1e-5)


def test_a_used_model_is_derived_again(tmp_path):
    (tmp_path / "sum.toml").write_text(
        'format = 1\nkind = "formula"\nparameters.a = 2\noutputs.y = "probability(a*X + Y > 1)"\n'
        + "".join(f'random.{x} = {{ distribution = "exponential", rate = 1 }}\n' for x in "XY")
    )
    (path := tmp_path / "outer.toml").write_text(
        'format = 1\nkind = "formula"\nparameters.b = 2\noutputs.z = "2*s.y"\n'
        'uses.s = { file = "sum.toml", set = { a = "b" } }\n'
    )
    model, known = airproof.load(path), pytest.approx([2 * x for x in TAILS])
    assert airproof.evaluator(model, "z", ["b"])([-1, 0, 1, 2]) == known
    assert [float(airproof.evaluate(model, {"b": b})["z"]) for b in (-1, 0, 1, 2)] == known


def test_many_scales_that_meet():
    laws = {x: f"exponential rate={x.lower()}" for x in "ABCD"}
    model = asking("probability(A + B + C + D > 3)", {"a": 1, "b": 2, "c": 3, "d": 4}, **laws)
    found = airproof.evaluator(model, "y", list("abcd"))(2, 2, 2, 2)
    assert found == pytest.approx(stats.gamma.sf(6, 4), rel=1e-12)


@pytest.mark.parametrize("start", [0, 1])
def test_a_condition_with_a_probability_at_some_values_and_a_density_at_others(start):
    model = asking("mean(X given max(X, a) == 1)", {"a": start}, X=Z)
    known = [1, -stats.norm.pdf(1) / stats.norm.cdf(1), math.nan]
    assert airproof.evaluator(model, "y", ["a"])([0, 1, 2]) == pytest.approx(known, nan_ok=True)


def test_many_points_without_a_value_are_not_all_derived_again():
    model = asking("probability(a*X + Y > 1) + log(a)", {"a": 2}, X=E, Y=E)
    with pytest.warns(airproof.AirproofWarning, match="in vain"):
        assert np.isnan(airproof.evaluator(model, "y", ["a"])(-np.arange(1.0, 500))).all()


@pytest.mark.parametrize(
    ("question", "known"),
    [("probability(N >= 1 given N > 0)", 1), ("probability(X < 0 given N > 0)", 0)],
)
def test_an_impossible_condition_gives_no_value_where_its_chance_cancels(question, known):
    model = asking(question, {"m": 1}, N="poisson mean=m", X=E)
    assert airproof.evaluator(model, "y", ["m"])([0, 1]) == pytest.approx(
        [math.nan, known], nan_ok=True
    )


@pytest.mark.parametrize(
    ("question", "known"),
    [
        ("if(sum(k, 0, 3: if(k > a, k, 1)) > 6, 1, 2)", 1),
        ("sum(j, 0, 2: sum(k, 0, 3: if(k > j, k, a)))", 20),
        ("if(inner > 6, 1, 2) + sum(k, 0, 1: inner^k)", 9),
        (
            "sum(j, 0, 2: probability(X > sum(k, 0, 3: if(k > j, k, a))))",
            2 / math.e**7 + math.e**-6,
        ),
    ],
)
def test_a_choice_stays_inside_its_sum(question, known):
    model = asking(question, {"a": 1}, {"inner": "sum(k, 0, 3: if(k > a, k, 1))"}, X=E)
    formula = model.derive().formula("y")
    assert formula.free_symbols == {sympy.Symbol("a")}
    assert float(answer(model)) == pytest.approx(known)
    assert airproof.lambdify("a", formula)(1) == pytest.approx(known)
