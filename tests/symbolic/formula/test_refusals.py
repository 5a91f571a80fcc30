"""Bad input, means that do not exist, and questions past the rules."""

import numpy as np
import pytest
from random_models import answer, asking

import airproof
from airproof.symbolic.base.errors import InputError, LimitError, UndefinedError

VARIABLES = {
    "X": "normal sigma=1",
    "Y": "normal sigma=1",
    "U": "uniform lower=0 upper=1",
    "E": "exponential rate=1",
    "C": "student degrees=1 scale=1",
    "B": "bernoulli p=0.5",
    "N": "poisson mean=1",
    "F": "bernoulli p=0.5; i in 1..3",
}


@pytest.mark.parametrize(
    ("question", "more", "message"),
    [
        ("mean(X) + Y", {}, "outputs.y: the output is still random, through Y"),
        ("quantile(X, U)", {}, "still random, through U"),
        ("probability(X)", {}, "X is a number, where a condition is needed"),
        ("mean(X given X > 1 and X < 0)", {}, "outputs.y: the condition .* is impossible"),
        ("mean(U given U == 2)", {}, "U == 2 is impossible"),
        ("mean(X given N < 0)", {}, "the condition is impossible"),
        ("mean(A)", {"A": "poisson mean=K", "K": "poisson mean=A"}, "in a loop: A -> K -> A"),
        ("mean(A)", {"A": "normal sigma=-1"}, "random.A.sigma: .* must be above 0"),
        ("mean(A)", {"A": "normal sigma=X"}, "random.A.sigma: X can be -"),
        ("mean(A)", {"A": "bernoulli p=2*U"}, "random.A.p: 2.U is 2 when U is 1"),
        ("mean(A)", {"A": "bernoulli p=sum(F)"}, "random.A.p: sum.F. can be out of range"),
        ("mean(A)", {"A": "bernoulli p=2*mean(E)"}, "random.A.p: .* out of range"),
        ("mean(A)", {"A": "binomial n=U p=0.5"}, "must be a whole number"),
        ("mean(sum(A))", {"A": "bernoulli p=i/3; i in 1..5"}, "when i is 5"),
        (
            "mean(A + T)",
            {"A": "normal sigma=3ft", "T": "exponential rate=1/h"},
            "a length is combined with a time",
        ),
        ("probability(A > 2 s)", {"A": "normal sigma=3ft"}, "a length is combined with a time"),
        ("quantile(X, 1)", {}, "above 0 and below 1"),
        ("P(X > 1)", {}, "Did you mean 'probability'"),
        ("mean(X | X > 1)", {}, "Write given"),
        ("covariance(X)", {}, r"as in covariance\(X, Y\)"),
        ("mean(X[1])", {}, "X is no family"),
        ("mean(sum(i, 1, 2.5: F[i]))", {}, "i must run between whole numbers"),
        ("mean(F)", {}, "F is a family"),
        ("mean(F[4])", {}, r"F has no member \[4\]"),
        ("mean(sum(i, 1, N: F[i]))", {}, "F has no member from 1 to N"),
        ("mean(sum(F*A))", {"A": "normal sigma=1; i in 1..4"}, "different indices"),
        (
            "mean(sum(A))",
            {"A": "normal sigma=1; i from 1 to 3"},
            "random.A.each: .* not understood",
        ),
        ("mean(max(A))", {"A": "normal sigma=1; i in 1..0"}, "no members"),
    ],
)
def test_bad_input(question, more, message):
    with pytest.raises(InputError, match=message):
        answer(asking(question, **VARIABLES, **more))


@pytest.mark.parametrize(
    ("question", "more"),
    [
        *((x, {}) for x in ("mean(C)", "mean(C*X)", "mean(abs(C))", "mean(C given C > 0)")),
        *((x, {}) for x in ("mean(1/X)", "mean(1/U)", "mean(1/B)", "mean(X/E)", "mean(X/Y)")),
        *(
            (x, {})
            for x in ("mean(exp(E))", "mean(exp(X^2))", "covariance(C, X)", "mean(X*log(Y))")
        ),
        *((x, {}) for x in ("probability(sqrt(X) < 1)", "density(max(X, 0), 0)")),
        ("mean(C - A)", {"A": VARIABLES["C"]}),
        ("mean(log(X) - log(Y))", {}),
        ("variance(A)", {"A": "student degrees=2 scale=1"}),
        ("mean(A)", {"A": "normal sigma=1/E"}),
        ("mean(A)", {"A": "exponential rate=E"}),
        ("mean(max(A))", {"A": "exponential rate=1; i in 1..N"}),
    ],
)
def test_what_does_not_exist_is_no_number(question, more):
    with pytest.raises(UndefinedError):
        answer(asking(question, **VARIABLES, **more), 10)


def test_a_condition_guards_what_has_no_value_outside_it():
    assert str(answer(asking("mean(1/B given B)", **VARIABLES), 3)) == "1.00"
    guarded = answer(asking("probability(X > 0 and log(X) > 0)", **VARIABLES))
    assert str(guarded) == str(answer(asking("probability(X > 1)", **VARIABLES)))


def test_past_the_rules_it_points_to_simulation_which_answers():
    model = asking("probability(sum(L) > 2)", L="lognormal mu=-1 sigma=1; i in 1..5")
    with pytest.raises(
        LimitError, match=r"y: no formula can be derived: .* Estimate it with simulate\.$"
    ):
        answer(model)
    found = airproof.simulate(model, rel_error=0.01, workers=1)["y"]
    drawn = np.random.default_rng(0).lognormal(-1, 1, (10**6, 5)).sum(axis=1) > 2
    assert found.value == pytest.approx(drawn.mean(), rel=0.02)


@pytest.mark.parametrize("question", ["probability(max(A) == 0)", "probability(min(A > 0) == 1)"])
def test_an_extreme_of_events_that_may_be_none(question):
    with pytest.raises(LimitError, match="may run over no members"):
        answer(asking(question, N="poisson mean=1", A="bernoulli p=0.5; i in 1..N"))


def test_the_range_of_no_events():
    with pytest.raises(InputError, match="no members"):
        answer(asking("mean(max(A) - min(A))", A="bernoulli p=0.5; i in 1..0"))


@pytest.mark.parametrize("word", ["max", "min"])
def test_an_extreme_of_counts_that_may_be_none_has_no_mean(word):
    model = asking(f"mean({word}(A))", N="binomial n=3 p=0.25", A="binomial n=2 p=0.5; i in 1..N")
    with pytest.raises(UndefinedError, match="does not exist"):
        answer(model)


def test_an_extreme_has_a_mean_given_some_members():
    laws = {"N": "binomial n=2 p=0.5", "A": "normal sigma=1; i in 1..N"}
    found = answer(asking("mean(max(A) given N > 0)", **laws))
    assert float(found) == pytest.approx(1 / (3 * np.sqrt(np.pi)))
