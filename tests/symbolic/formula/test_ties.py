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


@pytest.mark.parametrize(
    ("subject", "known"),
    [("1 - X - 2*B", -1), ("X + 2*B - 2", -1), ("X + 2*B - 1", 0), ("2*B - X", 0), ("X - B", 0)],
)
def test_a_median_beside_a_gap_is_at_its_lower_end(subject, known):
    model = asking(f"quantile({subject}, 0.5)", X="uniform lower=0 upper=1", B="bernoulli p=0.5")
    assert float(answer(model, 10)) == known


def test_a_random_factor_counts_in_the_density_of_what_is_given():
    laws = {"B": "bernoulli p=0.5", "X": Z, "Y": "normal sigma=1+B"}
    for given in ("Y", "(1 + B)*X", "error"):
        model = asking(f"mean(B given {given} == 0)", {}, {"error": "(1 + B)*X"}, **laws)
        assert float(answer(model)) == pytest.approx(1 / 3)


@pytest.mark.parametrize("level", [0, 0.3])
def test_a_power_whose_base_may_have_any_sign(level):
    model = asking(f"probability(a^K > {level})", {"a": 0.5}, K="binomial n=5 p=0.4")
    bases = [0.5, 0, -1, -2, 1]
    known = [sum(stats.binom.pmf(k, 5, 0.4) for k in range(6) if a**k > level) for a in bases]
    assert airproof.evaluator(model, "y", ["a"])(bases) == pytest.approx(known)
    assert [float(airproof.evaluate(model, {"a": a})["y"]) for a in bases] == pytest.approx(known)


@pytest.mark.parametrize("event", ["exp(K*X) == exp(3*X)", "X^K == X^3", "sin((K - 3)*X) == 0"])
def test_an_identity_at_one_value_of_a_count_is_refused(event):
    with pytest.raises(airproof.LimitError):
        answer(asking(f"probability({event})", X=E, K="poisson mean=2"))


def test_an_identity_over_a_range_of_another_variable():
    assert float(answer(asking("probability(sin(X*max(Y, 0)) == 0)", X=E, Y=Z))) == 0.5


@pytest.mark.parametrize("product", ["S*X", "X*S"])
def test_a_scaled_error_at_0(product):
    laws = {"S": "uniform lower=low upper=2", "X": Z}
    for question, known in (
        (f"density({product}, a)", stats.norm.pdf(0) * math.log(2)),
        (f"mean(S given {product} == 0)", 1 / math.log(2)),
        (f"quantile({product}, 0.5)", 0),
    ):
        model = asking(question, {"a": 0, "low": 1}, **laws)
        assert float(answer(model, 10)) == pytest.approx(known)
