"""Uncertain parameters against SciPy's distributions."""

import math

import pytest
from scipy import stats

import airproof
from support import loaded, run

SIGMA = math.log(3) / stats.norm.ppf(0.95)


def tree(law, more="", top="A"):
    events = 'A = "x"\nB = "x"'
    head = f'format = 1\nkind = "fault-tree"\n[events]\n{events}\n[gates]\ntop = "{top}"'
    return f"{head}\n[parameters]\nx = {{ distribution = {law} }}\n{more}"


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        ('"lognormal", median = 1e-4, error_factor = 3', stats.lognorm(SIGMA, scale=1e-4)),
        (
            '"lognormal", value = 1e-4, error_factor = 3',
            stats.lognorm(SIGMA, scale=1e-4 * math.exp(-(SIGMA**2) / 2)),
        ),
        (
            '"lognormal", median = 1e-4, error_factor = 3, level = 0.99',
            stats.lognorm(math.log(3) / stats.norm.ppf(0.99), scale=1e-4),
        ),
        ('"lognormal", mu = -9, sigma = 0.5', stats.lognorm(0.5, scale=math.exp(-9))),
        ('"normal", mean = 0.3, sigma = 0.01', stats.norm(0.3, 0.01)),
        ('"uniform", lower = 0.1, upper = 0.4', stats.uniform(0.1, 0.3)),
        ('"beta", alpha = 2, beta = 30', stats.beta(2, 30)),
        ('"gamma", shape = 3, scale = 1e-3', stats.gamma(3, scale=1e-3)),
        (
            '"histogram", edges = [0, 0.1, 0.5], weights = [3, 1]',
            stats.rv_histogram(([3, 1], [0, 0.1, 0.5]), density=False),
        ),
    ],
)
def test_each_family(law, peer):
    spread = airproof.uncertainty(loaded(tree(law)), samples=20_000)["top"]
    assert spread.point == pytest.approx(peer.mean(), rel=1e-10)
    assert stats.kstest(spread.samples, peer.cdf).pvalue > 1e-3
    assert spread.standard_deviation == pytest.approx(peer.std(), rel=0.05)
    pairs = [(found, peer.ppf(level)) for level, found in spread.quantiles.items()]
    for found, exact in [(spread.mean, peer.mean()), *pairs]:
        assert abs(found.value - exact) < found.upper - found.lower < 0.2 * exact


def test_events_that_share_a_parameter_move_together():
    model = loaded(tree('"uniform", lower = 0, upper = 1', top="A and B"))
    spread = airproof.uncertainty(model)["top"]
    assert (spread.point, spread.mean.value) == (0.25, pytest.approx(1 / 3, rel=0.01))


def test_a_distribution_may_follow_another_unless_that_is_set():
    more = 'y = "z/2"\nz = { distribution = "uniform", lower = 0, upper = 2 }'
    model = loaded(tree('"uniform", lower = 0, upper = "y"', more))
    assert airproof.uncertainty(model)["top"].samples.var() == pytest.approx(7 / 144, rel=0.03)
    assert airproof.uncertainty(model, {"z": 2})["top"].samples.var() == pytest.approx(1 / 12, 0.03)


def test_draws_out_of_range_are_drawn_again_with_a_warning():
    spread = airproof.uncertainty(loaded(tree('"uniform", lower = -1, upper = 1')))["top"]
    assert stats.kstest(spread.samples, stats.uniform.cdf).pvalue > 1e-3
    assert "truncated" in spread.warnings[0]


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ('"lognorm"', "Did you mean 'lognormal'"),
        ('"lognormal", mean = 0.1', "'error_factor' is missing"),
        ('"lognormal", mean = 0.1, error_factor = 0.5', "at least 1"),
        ('"lognormal", mean = 0.1, error_factor = 2, level = 95', "below 1"),
        ('"lognormal", mean = 0.1, median = 0.1, error_factor = 2', "do not go together"),
        ('"uniform", lower = 0.2, upper = 0.1', "above 0"),
        ('"beta", alpha = 0, beta = 1', "above 0"),
        ('"gamma", shape = 1, rate = 1', "unknown key 'rate'"),
        ('"histogram", edges = [0, 1], weights = [1, 1]', "one edge more"),
        ('"uniform", lower = 2, upper = 3, value = 0.5', "out of range"),
        ('"normal", mean = "x", sigma = 0.1, value = 0.5', "circular"),
    ],
)
def test_bad_distributions_are_refused(law, message):
    with pytest.raises(airproof.InputError, match=message):
        airproof.uncertainty(loaded(tree(law)))


def test_the_command(tmp_path):
    path = tmp_path / "tree.toml"
    path.write_text(tree('"uniform", lower = 0, upper = 1'))
    found = run("uncertainty", path, "--quantile", 0.9, "--json").json["outputs"]["top"]
    assert float(found["quantiles"]["0.9"]["value"]) == pytest.approx(0.9, rel=0.01)
    assert "quantile 0.95" in run("uncertainty", path).out
    assert "no parameter has a distribution" in run("uncertainty", path, "--set", "x=0.1").err


@pytest.mark.parametrize("value", [math.nan, -math.inf])
def test_a_parameter_cannot_be_set_to_what_is_not_finite(value):
    with pytest.raises(airproof.InputError, match="not a finite number"):
        loaded(tree('"uniform", lower = 0, upper = 1')).with_values({"x": value})
