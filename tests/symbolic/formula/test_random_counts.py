"""Families of random size, against sums over the size."""

import numpy as np
import pytest
from random_models import answer, asking
from scipy import special, stats

import airproof
from airproof.proofs.formula.checks import checks

SIZES = np.arange(60)
CHANCES = stats.poisson.pmf(SIZES, 2)
LATER = np.maximum(SIZES - 1, 0)


def asked(question, member="exponential rate=1"):
    laws = {"N": "poisson mean=2", "M": "binomial n=N p=0.5", "X": f"{member}; i in 1..N"}
    return float(answer(asking(question, **laws), 12))


@pytest.mark.parametrize(
    ("question", "by_size"),
    [
        ("mean(sum(i, 2, N: X[i]))", LATER),
        ("mean(sum(i, 2, N: X[i])^2)", LATER * (LATER + 1)),
        ("mean(sum(i, 2, N - 1: i*X[i]))", np.maximum(SIZES * LATER / 2 - 1, 0)),
        ("probability(sum(i, 2, N: X[i]) > 1)", stats.poisson.cdf(LATER - 1, 1)),
        ("mean(product(i, 2, N: X[i]/2))", 0.5**LATER),
        ("mean(sum(i, 1, min(N, 3): X[i]))", np.minimum(SIZES, 3)),
        ("mean(sum(i, 1, M: X[i]))", SIZES / 2),
        ("mean(N*X[2] given N > 1)", SIZES * (SIZES > 1) / CHANCES[2:].sum()),
    ],
)
def test_some_of_the_members(question, by_size):
    assert asked(question) == pytest.approx(CHANCES @ by_size, rel=1e-10)


@pytest.mark.parametrize(
    "question",
    [
        "mean(sum(i, 1, N + 1: X[i]))",
        "mean(sum(i, 0, N: X[i]))",
        "mean(X[1])",
        "mean(X[2] given N > 0)",
        "mean(X[1] given X[1] == 2)",
    ],
)
def test_a_member_that_may_be_missing(question):
    with pytest.raises(airproof.InputError, match="has no member"):
        asked(question)


@pytest.mark.parametrize("word", ["max", "min"])
@pytest.mark.parametrize(
    ("member", "peer"),
    [("poisson mean=1", stats.poisson(1)), ("binomial n=4 p=0.3", stats.binom(4, 0.3))],
)
@pytest.mark.parametrize("least", [1, 2])
def test_the_mean_extreme_of_counts_given_some(word, member, peer, least):
    below, sizes = peer.cdf(np.arange(40))[:, None], SIZES[least:]
    means = np.sum(1 - below**sizes if word == "max" else (1 - below) ** sizes, axis=0)
    known = np.average(means, weights=CHANCES[least:])
    assert asked(f"mean({word}(X) given N >= {least})", member) == pytest.approx(known, rel=1e-10)


@pytest.mark.parametrize(
    ("question", "by_size"),
    [
        ("probability(max(X) <= min(Y))", 1 / special.comb(2 * SIZES, SIZES)),
        ("probability(max(X) <= Z)", 1 / (SIZES + 1)),
        ("probability(floor(min(X)) <= Z)", -np.expm1(-SIZES) / -np.expm1(-SIZES - 1)),
        ("mean(exp(-min(X)))", SIZES / (SIZES + 1)),
        ("mean(min(X^a - 1) given N > 0)", (SIZES > 0) * (1 / (LATER + 1) - 1) * 8 / 7),
    ],
)
def test_an_extreme_that_may_have_no_members(question, by_size):
    family = "exponential rate=1; i in 1..N"
    laws = {"N": "binomial n=3 p=0.5", "X": family, "Y": family, "Z": "exponential rate=1"}
    known = stats.binom.pmf(SIZES, 3, 0.5) @ by_size
    assert float(answer(asking(question, {"a": 1}, **laws), 12)) == pytest.approx(known)


@pytest.mark.parametrize(
    "question",
    ["probability(M/N >= 0.5)", "probability(1/(N - 1) > 0)", "mean(M/N)", "mean(sum(X)*N^-1)"],
)
def test_a_divisor_that_may_be_0(question):
    with pytest.raises(airproof.UndefinedError):
        asked(question)


@pytest.mark.parametrize(
    ("question", "by_size"),
    [
        ("probability(M/N >= 0.5 given N > 0)", stats.binom.sf(np.ceil(SIZES / 2) - 1, SIZES, 0.5)),
        ("mean(M/N given N >= 1)", 0.5 + 0 * SIZES),
        ("mean(if(N > 0, sum(X)/N, 5) given N > 0)", 1 + 0 * SIZES),
        ("probability(sum(X)/N > 1 given N > 0)", stats.poisson.cdf(SIZES - 1, SIZES)),
    ],
)
def test_a_share_of_some(question, by_size):
    assert asked(question) == pytest.approx(np.average(by_size[1:], weights=CHANCES[1:]))


@pytest.mark.parametrize("mark", [">", ">=", "=="])
def test_two_extremes_of_no_members_are_not_compared(mark):
    family = "exponential rate=1; i in 1..N"
    laws = {"N": "binomial n=2 p=0.5", "X": family, "Y": family}
    with pytest.raises(airproof.UndefinedError):
        answer(asking(f"probability(max(X) {mark} max(Y))", **laws), 10)
    found = answer(asking(f"probability(max(X) {mark} max(Y) given N > 0)", **laws), 10)
    assert float(found) == (0 if mark == "==" else 0.5)


def test_a_random_end_must_be_whole():
    laws = {"M": "categorical values=1,1.5 weights=1,1", "X": "exponential rate=1; i in 1..3"}
    with pytest.raises(airproof.InputError, match="whole numbers"):
        answer(asking("mean(sum(i, 1, M: X[i]))", **laws))


def test_enumeration_allows_for_a_count_that_its_key_takes_far():
    model = asking("probability(2*M >= N given N > 0)", N="poisson mean=2", M="binomial n=N p=0.5")
    (check,) = checks(model.derive(), ["y"])
    assert check.status == "agrees"


@pytest.mark.parametrize("event", ["n/sum(X) > n", "log(sum(X)) < 0"])
def test_a_sum_that_has_no_value_as_a_divisor_only_when_empty(event):
    model = asking(f"probability({event})", {"n": 2}, X="exponential rate=1; i in 1..n")
    known = [np.nan, *stats.gamma.cdf(1, [2, 5])]
    assert airproof.evaluator(model, "y", ["n"])([0, 2, 5]) == pytest.approx(known, nan_ok=True)
