"""Fits of a formula model's variables, against SciPy's."""

import numpy as np
import pytest
from scipy import stats

import airproof
from airproof import InputError

pytestmark = pytest.mark.filterwarnings("ignore::airproof.AirproofWarning")


def formula(parameters, random, **more):
    content = {"kind": "formula", "parameters": parameters, "random": random, "outputs": {"one": 1}}
    return airproof.model(content | more)


@pytest.mark.parametrize(
    ("name", "keys", "peer", "true"),
    [
        ("normal", "mean sigma", stats.norm, (1e4, 0.02)),
        ("lognormal", "mu sigma", lambda m, s: stats.lognorm(s, 0, np.exp(m)), (-14, 0.7)),
        ("exponential", "rate", lambda rate: stats.expon(0, 1 / rate), (1e-5,)),
        ("gamma", "shape scale", lambda a, b: stats.gamma(a, 0, b), (0.6, 300)),
        ("weibull", "shape scale", lambda a, b: stats.weibull_min(a, 0, b), (3, 0.01)),
        ("beta", "alpha beta", stats.beta, (2, 5000)),
        ("student", "degrees mean scale", stats.t, (3, -40, 7)),
        ("generalised-normal", "shape mean scale", stats.gennorm, (1.4, 2, 5)),
        ("poisson", "mean", stats.poisson, (260,)),
        ("bernoulli", "p", stats.bernoulli, (0.1,)),
    ],
)
@pytest.mark.parametrize("censored", [False, True])
def test_each_distribution_from_a_poor_start(name, keys, peer, true, censored):
    keys, x = keys.split(), peer(*true).rvs(300, random_state=1)
    end = np.quantile(x, 0.93) if censored else np.inf
    model = formula(
        {f"a{k}": 0.5 for k in range(len(keys))},
        {"X": {"distribution": name} | {key: f"a{k}" for k, key in enumerate(keys)}},
    )
    found = airproof.fit(model, x, list(model.parameters), censored=["-inf", str(end)])

    def likelihood(values):
        law = peer(*values)
        if hasattr(law, "logpdf"):
            return np.where(x < end, law.logpdf(x), law.logsf(end)).sum()
        return np.where(x < end, law.logpmf(x), law.logsf(np.ceil(end) - 1)).sum()

    at = np.array([each.value for each in found.parameters.values()])
    widths = np.diag([each.upper - each.lower for each in found.parameters.values()]) / 300
    assert found.log_likelihood == pytest.approx(likelihood(at), abs=1e-5)
    assert found.log_likelihood >= max(map(likelihood, [true, *(at + widths), *(at - widths)]))


def test_the_end_of_a_range_has_its_exact_limit():
    x = np.random.default_rng(1).uniform(0, 7, 50)
    model = formula({"b": 1}, {"X": {"distribution": "uniform", "lower": 0, "upper": "b"}})
    found = airproof.fit(model, x, "b")
    end = found.parameters["b"]
    exact = (x.max(), x.max(), x.max() * 0.05 ** (-1 / 50))
    assert (end.lower, end.value, end.upper) == pytest.approx(exact, rel=1e-4)
    assert any("on a boundary" in text for text in found.warnings)


def test_a_sum_of_two_errors():
    random = np.random.default_rng(2)
    x = random.normal(0, 30, 400) + random.exponential(60, 400)
    model = formula(
        {"sigma": "10 ft", "scale": "10 ft"},
        {
            "A": {"distribution": "normal", "sigma": "sigma"},
            "B": {"distribution": "exponential", "rate": "1/scale"},
        },
        definitions={"total": "A + B"},
        outputs={"high": "probability(total > 1000 ft)"},
        length_unit="ft",
    )
    found = airproof.fit(model, x, ["sigma", "scale"], variable="total")
    ratio, _, sigma = stats.exponnorm.fit(x, floc=0)
    fitted = [each.value for each in found.parameters.values()]
    assert fitted == pytest.approx([sigma, ratio * sigma], rel=1e-4)
    assert found.outputs["high"].value == pytest.approx(
        stats.exponnorm.sf(1000, ratio, 0, sigma), rel=1e-2
    )
    with pytest.raises(InputError, match="--variable"):
        airproof.fit(model, x, "sigma")


def test_a_count_whose_mean_is_random():
    x = stats.nbinom(2, 0.3).rvs(500, random_state=3)
    model = formula(
        {"shape": 1, "scale": 1},
        {
            "rate": {"distribution": "gamma", "shape": "shape", "scale": "scale"},
            "N": {"distribution": "poisson", "mean": "rate"},
        },
    )
    found = airproof.fit(model, x, ["shape", "scale"], variable="N")
    shape, scale = (each.value for each in found.parameters.values())
    assert shape * scale == pytest.approx(x.mean(), rel=1e-5)
    assert found.log_likelihood == pytest.approx(
        stats.nbinom.logpmf(x, shape, 1 / (1 + scale)).sum()
    )


def test_candidates_find_the_family():
    x = stats.weibull_min(2.5, 0, 40).rvs(2000, random_state=4)
    model = formula(
        {"rate": "0.1 /s"},
        {"T": {"distribution": "exponential", "rate": "rate"}},
        outputs={"late": "probability(T > 100 s)"},
    )
    found = airproof.fit(model, x, "rate", unit="s")
    assert float(found.texts["rate"].removesuffix(" /s")) == pytest.approx(1 / x.mean())
    assert [rival.title for rival in found.candidates] == [
        "Weibull",
        "Gamma",
        "Lognormal",
        "Exponential",
    ]
    shape, _, scale = stats.weibull_min.fit(x, floc=0)
    assert found.candidates[0].risk.value == pytest.approx(
        np.exp(-((100 / scale) ** shape)), rel=1e-2
    )
