"""Fits against likelihoods and profiles that are written out with SciPy."""

import math
import re
import warnings

import numpy as np
import pytest
from scipy import optimize, stats

import airproof
from airproof import InputError

DROP = stats.chi2.ppf(0.95, 1) / 2
CORE = {"shape": "gaussian", "weight": "1 - p", "sigma": "sigma"}
TAIL = {"shape": "laplace", "weight": "p", "scale": "scale"}
ALL = ["p", "sigma", "scale"]


def overlap(errors=(CORE, TAIL), **more):
    parameters = {"S": 20, "p": 0.01, "sigma": 2, "scale": 9} | more.pop("parameters", {})
    content = {"kind": "overlap", "length_unit": "NM", "separation": "S", "width": 0.03}
    return airproof.model(content | {"errors": errors, "parameters": parameters} | more)


def single(shape="gaussian", **keys):
    return overlap([{"shape": shape, "weight": 1, "sigma": "sigma"} | keys], parameters={"m": 0})


def drawn(count, p=0.05, scale=4, seed=1):
    random = np.random.default_rng(seed)
    tail = random.laplace(0, scale, count)
    return np.where(random.random(count) < p, tail, random.normal(0, 1, count))


def density(x, p, sigma, scale):
    return (1 - p) * stats.norm.pdf(x, 0, sigma) + p * stats.laplace.pdf(x, 0, scale)


def above(x, p, sigma, scale):
    return (1 - p) * stats.norm.sf(x, 0, sigma) + p * stats.laplace.sf(x, 0, scale)


def best(likelihood, start):
    options = {"xatol": 1e-6, "fatol": 1e-9}
    found = optimize.minimize(
        lambda u: -likelihood(*np.exp(u)), np.log(start), method="Nelder-Mead", options=options
    )
    return -found.fun, np.exp(found.x)


def fitted(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", airproof.AirproofWarning)
        return airproof.fit(*arguments, **options)


def values(found):
    return [x.value for x in found.parameters.values()]


@pytest.mark.filterwarnings("error")
def test_the_limits_are_where_the_profile_drops():
    x = drawn(800)
    found = airproof.fit(overlap(corridor=15), x, ALL)

    def likelihood(*theta):
        return np.log(density(x, *theta)).sum()

    top, at = best(likelihood, [0.05, 1, 4])
    assert found.log_likelihood == pytest.approx(top, abs=1e-6)
    assert values(found) == pytest.approx(at, rel=1e-4)
    for p in (found.parameters["p"].lower, found.parameters["p"].upper):
        assert best(lambda *rest, p=p: likelihood(p, *rest), at[1:])[0] == pytest.approx(
            top - DROP, abs=1e-3
        )
    for risk in (found.outputs["encroachment"].lower, found.outputs["encroachment"].upper):

        def at_risk(sigma, scale, risk=risk):
            core, tail = above(15, 0, sigma, scale), above(15, 1, sigma, scale)
            p = (risk / 2 - core) / (tail - core)
            return likelihood(p, sigma, scale) if 0 < p < 1 else -1e9

        assert best(at_risk, at[1:])[0] == pytest.approx(top - DROP, abs=1e-3)


X = drawn(3000)
EDGES = np.array([-np.inf, -6, -3, -1, 0, 1.5, 3, 8, np.inf])
BINNED = np.histogram(X, EDGES)[0]
SIZES = np.array([1, 2, 4, 8])
BEYOND = np.array([(abs(X) > size).sum() for size in SIZES])
LARGE, INNER = X[abs(X) >= 1.5], X[(X >= -2) & (X <= 9)]


def logs(chances, counts=1):
    return (counts * np.log(chances)).sum()


def between(low, high, *theta):
    near, far = np.where(low > 0, (low, high), (-high, -low))
    return above(near, *theta) - above(far, *theta)


@pytest.mark.parametrize(
    ("data", "likelihood"),
    [
        (
            {"lower": EDGES[:-1], "upper": EDGES[1:], "count": BINNED},
            lambda *t: logs(between(EDGES[:-1], EDGES[1:], *t), BINNED),
        ),
        (
            {"lower": EDGES[1:-2], "upper": EDGES[2:-1], "count": BINNED[1:-1], "total": 3000},
            lambda *t: (
                logs(between(EDGES[1:-2], EDGES[2:-1], *t), BINNED[1:-1])
                + logs(above(6, *t) + above(8, *t), BINNED[0] + BINNED[-1])
            ),
        ),
        (
            {"beyond": SIZES, "count": BEYOND, "total": 3000},
            lambda *t: logs(-np.diff([1, *2 * above(SIZES, *t), 0]), -np.diff([3000, *BEYOND, 0])),
        ),
        (
            {"values": X.round(), "rounded": 1},
            lambda *t: logs(between(X.round() - 0.5, X.round() + 0.5, *t)),
        ),
        (
            {"values": X.clip(-5, 7), "censored": [-5, 7]},
            lambda *t: logs(
                np.where(X < -5, above(5, *t), np.where(X > 7, above(7, *t), density(X, *t)))
            ),
        ),
        (
            {"values": INNER, "truncated": [-2, 9]},
            lambda *t: logs(density(INNER, *t) / between(-2, 9, *t)),
        ),
        (
            {"values": LARGE, "beyond": 1.5},
            lambda *t: logs(density(LARGE, *t) / (2 * above(1.5, *t))),
        ),
        (
            {"values": abs(LARGE), "absolute": True, "beyond": "2778 m", "total": 3000},
            lambda *t: (
                logs(2 * density(LARGE, *t)) + logs(1 - 2 * above(1.5, *t), 3000 - len(LARGE))
            ),
        ),
        (
            [{"values": X[:200] * 1.852, "unit": "km"}, {"above": 10, "count": 4e3, "total": 2e6}],
            lambda *t: (
                logs(density(X[:200], *t))
                + logs([above(10, *t), 1 - above(10, *t)], np.array([4e3, 2e6 - 4e3]))
            ),
        ),
    ],
    ids=[
        "bins",
        "total",
        "thresholds",
        "rounded",
        "censored",
        "truncated",
        "beyond",
        "sizes",
        "two",
    ],
)
def test_each_form_of_data(data, likelihood):
    found = fitted(overlap(), data, ALL, outputs=[])
    assert found.log_likelihood == pytest.approx(likelihood(*values(found)), abs=1e-6)
    assert found.log_likelihood > best(likelihood, [0.05, 1, 4])[0] - 1e-6


def test_free_weights_keep_their_sum():
    random, means = np.random.default_rng(2), (0, 100, 200)
    x = random.choice(means, 500, p=(0.6, 0.3, 0.1)) + random.normal(0, 1, 500)
    errors = [CORE | {"weight": f"w{k}", "mean": f"m{k}"} for k in range(3)]
    start = {"w0": 0.2, "w1": 0.3, "w2": 0.5, "m0": 10, "m1": 80, "m2": 230}
    found = fitted(overlap(errors, parameters=start), x, [*start, "sigma"], outputs=[])
    for k, mean in enumerate(means):
        own, weight = x[abs(x - mean) < 50], found.parameters[f"w{k}"]
        assert found.parameters[f"m{k}"].value == pytest.approx(own.mean(), abs=1e-4)
        assert weight.value == pytest.approx(len(own) / 500, rel=1e-5)
        heights = stats.binom.logpmf(len(own), 500, [weight.value, weight.lower, weight.upper])
        assert heights[0] - heights[1:] == pytest.approx([DROP, DROP], abs=2e-3)
    assert float(
        airproof.evaluate(found.model, outputs="total_weight")["total_weight"]
    ) == pytest.approx(1, abs=1e-15)


@pytest.mark.parametrize("events", [0, 1, 2, 3, 10])
def test_few_events_give_at_least_the_exact_upper_limit(events):
    model = overlap(corridor=20, parameters={"sigma": 1})
    found = fitted(model, {"beyond": 20, "count": events, "total": 10**8}, "p")
    exact = stats.gamma.ppf(0.95, events + 1) / 1e8
    risk = found.outputs["encroachment"]
    assert risk.value == pytest.approx(events / 1e8, rel=1e-4, abs=1e-80)
    assert risk.upper == pytest.approx(exact, rel=1e-3) if events < 3 else risk.upper > exact
    assert any("on a boundary: p is 0" in text for text in found.warnings) == (events == 0)


def test_with_no_tail_event_the_limit_spans_every_tail():
    found = fitted(
        overlap(parameters={"sigma": 1}), {"beyond": 8, "count": 0, "total": 1e6}, ["p", "scale"]
    )
    assert any("cannot identify scale" in text for text in found.warnings)
    scale = np.geomspace(0.7, 200, 4000)
    p = -math.expm1(math.log(0.05) / 1e6) / np.exp(-8 / scale)
    risk = airproof.evaluator(found.model, "overlap_probability", ["p", "scale"])(p, scale)
    assert found.outputs["overlap_probability"].upper == pytest.approx(risk.max(), rel=1e-3)
    with pytest.warns(airproof.AirproofWarning) as said:
        airproof.evaluate(found.model)
    assert any("on a boundary" in str(each.message) for each in said)


def test_a_risk_too_small_for_a_float_is_not_zero():
    x = np.random.default_rng(3).normal(0, 0.1, 500)
    risk = fitted(single(), x, "sigma").outputs["overlap_density"]
    sigma = np.sqrt(np.mean(x**2))
    exact = stats.norm.logpdf(20, 0, sigma * math.sqrt(2)) / math.log(10)
    assert 0 < risk.lower < risk.value < risk.upper
    assert int(risk.figures()[0].partition("e")[2]) == math.floor(exact)


def test_an_outlier_far_past_a_floats_range():
    x = np.append(np.random.default_rng(4).normal(0, 1, 20_000), 300)
    found = fitted(single(), x, "sigma")
    sigma = np.sqrt(np.mean(x**2))
    assert found.log_likelihood == pytest.approx(stats.norm.logpdf(x, 0, sigma).sum(), abs=1e-5)
    assert any("understates the tail: at 300 NM" in text for text in found.warnings)
    assert not found.is_sound
    assert "confidence," not in " ".join(found.conclusions())


def test_the_limits_of_an_integral():
    random = {"X": {"distribution": "normal", "mean": "a", "sigma": "b"}}
    outputs = {"closed": "exp(a + b)", "integral": "integral(t, -30, a + b: exp(t)) + exp(-30)"}
    model = airproof.model(
        {"kind": "formula", "parameters": {"a": 0, "b": 1}, "random": random, "outputs": outputs}
    )
    closed, integral = fitted(model, X[:100], ["a", "b"]).outputs.values()
    assert (integral.lower, integral.upper) == pytest.approx((closed.lower, closed.upper), rel=1e-3)


def test_a_large_sample_with_a_corner():
    x = np.random.default_rng(5).laplace(3, 2, 200_001)
    found = fitted(single("laplace", mean="m"), x, ["m", "sigma"], outputs=[])

    def profile(mean):
        return -len(x) * (np.log(2 * abs(x - mean).mean()) + 1)

    top, mean = profile(np.median(x)), found.parameters["m"]
    assert found.log_likelihood == pytest.approx(top, abs=0.01)
    assert [profile(mean.lower), profile(mean.upper)] == pytest.approx([top - DROP] * 2, abs=0.02)


@pytest.mark.parametrize(
    ("model", "data", "free", "message"),
    [
        (
            overlap,
            {"beyond": 20, "count": 30, "total": 1e6},
            ["p", "scale"],
            "identify p and scale",
        ),
        (overlap, np.append(X[:500], np.zeros(60)), ALL, "A component collapses"),
        (single, X.round(), "sigma", "give --rounded 1"),
        (single, abs(X), "sigma", "give --absolute"),
        (single, X[:9], "sigma", "under 30 values"),
        (single, [X, X], "sigma", "given twice"),
        (lambda: overlap(parameters={"sigma": "90 ft"}), X, "sigma", "read in NM.*--unit"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_what_is_doubtful_is_named(model, data, free, message):
    assert re.search(message, " | ".join(fitted(model(), data, free, outputs=[]).warnings))


@pytest.mark.parametrize(
    ("data", "free", "message"),
    [
        (X, [], "--free p sigma scale"),
        (X, "sgima", "Did you mean 'sigma'"),
        (X, "S", "does not depend on S"),
        (None, "p", "no data"),
        ([], "p", "no value to fit"),
        ([1, math.inf], "p", r"data\[1\]: the value is not finite"),
        (np.ones((4, 2)), "p", "shape"),
        ({"values": X, "rouned": 1}, "p", "Did you mean 'rounded'"),
        ({"values": X, "unit": "h"}, "p", "unit of a time"),
        ({"values": X, "total": 10}, "p", "needs beyond or truncated"),
        ({"values": X, "beyond": 3}, "p", "outside the range"),
        ({"values": LARGE, "beyond": 1, "total": 5}, "p", "total is less"),
        ({"values": X, "absolute": True}, "p", "negative"),
        ({"beyond": [1, 2], "count": [3, 4], "total": 9}, "p", "greater count than a nearer"),
        ({"beyond": [1], "count": [3]}, "p", "number of all observations"),
        ({"lower": [1], "upper": [0], "count": [3]}, "p", "lower end is above"),
        ({"lower": [0], "upper": [1], "count": [0.5]}, "p", "whole number"),
    ],
    ids=lambda x: x if isinstance(x, str) else "",
)
def test_bad_input(data, free, message):
    with pytest.raises(InputError, match=message):
        airproof.fit(overlap(), data, free)


def test_a_likelihood_without_a_maximum():
    with pytest.raises(airproof.UndefinedError, match=r"collapses.*sigma"):
        airproof.fit(single(), np.zeros(40), "sigma")


def test_one_free_weight_cannot_keep_the_sum():
    model = overlap([CORE | {"weight": 0.99}, TAIL])
    with pytest.raises(InputError, match="1 less the others"):
        airproof.fit(model, X, "p")


def test_the_least_separation_with_confidence():
    solve = {"parameter": "S", "range": [1, 200], "output": "overlap_probability", "target": 1e-9}
    model, x = overlap(solve=solve), drawn(800)
    found = fitted(model, x, ALL).assessment
    assert not found.is_met
    for place, end in ((found.value, "value"), (found.limit, "upper")):
        risk = fitted(model, x, ALL, values={"S": place}).outputs["overlap_probability"]
        assert getattr(risk, end) == pytest.approx(1e-9, rel=3e-3)
