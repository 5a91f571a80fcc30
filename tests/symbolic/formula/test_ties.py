"""Values that have a probability although the variables are continuous."""

import math

import pytest
from random_models import answer, asking
from scipy import stats

import airproof

Z, E = "normal sigma=1", "exponential rate=1"


@pytest.mark.parametrize(
    ("event", "known"),
    [
        ("X >= 1 given X == 1", 1),
        ("X < 1 given X == 1", 0),
        ("X == 1 given X == 1", 1),
        ("floor(X) == 1 given X == 1", 1),
        ("X + Y >= 1 given X + Y == 1", 1),
        ("X >= 1 given X^2 == 1", 0.5),
        ("X == 1 given max(X, Y) == 1", 0.5),
        ("X < 1 or Y > X given X == 1", stats.norm.sf(1)),
        ("(X + 1)/(2*X + 2) == 0.5", 1),
        ("exp(X) == Y", 0),
        ("abs(floor(X)) == 0", stats.norm.cdf(1) - 0.5),
        ("sqrt(floor(abs(X))) > 0", 2 * stats.norm.sf(1)),
        ("sin(X) == X/2", 0),
    ],
)
def test_an_event_at_its_edge(event, known):
    assert float(answer(asking(f"probability({event})", X=Z, Y=Z))) == pytest.approx(known)


@pytest.mark.parametrize(
    ("event", "law"),
    [
        ("max(a*X) >= 0", f"{Z}; i in 1..3"),
        ("max(X^a) >= 1", f"{E}; i in 1..3"),
        ("X^a == 1", E),
        ("(a + 1)*X == X", "lognormal mu=0 sigma=1"),
    ],
)
def test_a_parameter_that_makes_a_quantity_constant(event, law):
    model = asking(f"probability({event})", {"a": 2}, X=law)
    assert float(airproof.evaluate(model, {"a": 0})["y"]) == 1
    assert airproof.evaluator(model, "y", ["a"])(0) == 1


@pytest.mark.parametrize("event", ["sin(X)^2 + cos(X)^2 == 1", "log(X*Y) == log(X) + log(Y)"])
def test_an_identity_is_not_given_the_probability_0(event):
    try:
        assert float(answer(asking(f"probability({event})", X=E, Y=E))) == 1
    except airproof.AirproofError as error:
        assert not isinstance(error, airproof.InputError)


def test_a_condition_that_has_a_probability_only_at_other_values():
    model = asking("mean(X given max(X, a) == 1)", {"a": 0}, X=Z)
    assert float(answer(model)) == pytest.approx(1)
    at_tie = airproof.evaluate(model, {"a": 1})["y"]
    assert float(at_tie) == pytest.approx(-stats.norm.pdf(1) / stats.norm.cdf(1))


@pytest.mark.parametrize("law", ["uniform lower=0 upper=1", "histogram edges=0,0.5,1 weights=1,1"])
def test_ranges_that_meet_count_once_in_a_density(law):
    model = asking("density(X + B, a)", {"a": 1}, X=law, B="bernoulli p=0.5")
    assert airproof.evaluator(model, "y", ["a"])([0.5, 1, 1.5]).tolist() == [0.5] * 3


def test_a_condition_under_a_sum():
    model = asking("sum(k, 0, 5: probability(N == 0 given N <= k))", N="poisson mean=2")
    known = sum(math.exp(-2) / stats.poisson.cdf(range(6), 2))
    assert float(answer(model)) == pytest.approx(known)
