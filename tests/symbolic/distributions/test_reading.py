"""Distributions in model files: their keys, units and refusals."""

from dataclasses import replace

import pytest
from overlap_support import component, tracks
from scipy import stats

import airproof
from airproof.proofs.overlap.checks import checks
from airproof.symbolic.distributions import continuous
from airproof.symbolic.overlap import reading
from airproof.symbolic.overlap.mixture import Shape
from support import loaded, run

NORMAL = '{ distribution = "normal", mean = 0.5, sigma = 0.01, weight = 1 }'


def tree(law, event="x", more=""):
    head = f'format = 1\nkind = "fault-tree"\n[events]\nA = "{event}"\n[gates]\ntop = "A"'
    return f"{head}\n[parameters]\nx = {{ distribution = {law} }}\n{more}"


@pytest.mark.parametrize(
    ("law", "event", "peer"),
    [
        ('"laplace", scale = "1 ft"', "0.5 + x/(100 ft)", stats.laplace(0.5, 0.01)),
        ('"laplace", scale = "b"', "0.5 + x/(100 ft)", stats.laplace(0.5, 0.02)),
        ('"laplace", value = 0.3, scale = 0.01', "x", stats.laplace(0.3, 0.01)),
        ('"exponential", rate = "2 /min"', "x/(1 h)", stats.expon(scale=1 / 120)),
        ('"weibull", shape = 2, scale = "3 min"', "x/(1 h)", stats.weibull_min(2, scale=0.05)),
        ('"student", degrees = 9, mean = 0.5, scale = 0.01', "x", stats.t(9, 0.5, 0.01)),
        ('"generalised-normal", shape = 500, scale = 0.1', "x + 0.5", stats.gennorm(500, 0.5, 0.1)),
        ('"poisson", mean = 4', "x/100", stats.norm(0.04, 0.02)),
        ('"bernoulli", p = 0.25', "x", stats.bernoulli(0.25)),
        ('"binomial", n = 8, p = "share"', "x/8", None),
        ('"categorical", values = [0, 1], weights = [3, 1]', "x", stats.bernoulli(0.25)),
        (f'"mixture", components = [{NORMAL}, {NORMAL}]', "x", stats.norm(0.5, 0.01)),
    ],
)
def test_as_an_uncertain_parameter(law, event, peer):
    more = 'b = "2 ft"\nshare = { distribution = "beta", alpha = 2, beta = 3 }'
    spread = airproof.uncertainty(loaded(tree(law, event, more)), samples=20_000)["top"]
    mean, deviation = (peer.mean(), peer.std()) if peer else (0.4, stats.betabinom.std(8, 2, 3) / 8)
    assert spread.point == pytest.approx(mean, rel=1e-10)
    assert spread.mean.value == pytest.approx(mean, abs=0.03 * deviation)
    assert spread.standard_deviation == pytest.approx(deviation, rel=0.04)


def test_a_component_may_follow_an_uncertain_parameter():
    law = f'"mixture", components = [{NORMAL}]'.replace("0.5", '"y"')
    model = loaded(tree(law, more='y = { distribution = "uniform", lower = 0.2, upper = 0.8 }'))
    assert airproof.uncertainty(model)["top"].samples.var() == pytest.approx(0.0301, rel=0.02)


def test_a_rare_value_that_was_never_drawn_is_allowed_for():
    spread = airproof.uncertainty(loaded(tree('"bernoulli", p = 1e-9')), samples=1000)["top"]
    assert spread.mean.lower <= 1e-9 <= spread.mean.upper < 0.01


def test_a_component_that_the_draws_would_miss_is_warned_of():
    rare = '{ distribution = "uniform", lower = 0.9, upper = 1, weight = 1e-7 }'
    for parts, count in ((NORMAL, 0), (f"{NORMAL}, {rare}", 1)):
        spread = airproof.uncertainty(loaded(tree(f'"mixture", components = [{parts}]')))["top"]
        assert sum("a chance of 1e-07" in text for text in spread.warnings) == count


def test_a_missing_variance_is_warned_of():
    model = loaded(tree('"student", degrees = 1, scale = 1, value = 0', "1/(1 + x^2)"))
    assert "x may have no variance" in airproof.uncertainty(model)["top"].warnings[0]


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ('"generalized-normal"', "Did you mean 'generalised-normal'"),
        ('"laplace", sigma = 1', "unknown key 'sigma'"),
        ('"laplace", mean = "1 s", scale = "1 ft"', "is combined with"),
        ('"exponential", rate = 0', "A rate must be above 0"),
        ('"exponential", rate = "1 /h", value = "1 ft"', "is combined with"),
        ('"weibull", shape = "2 h", scale = 1', "x.shape: .* a pure number is needed"),
        ('"student", scale = 1', "'degrees' is missing"),
        ('"student", degrees = 1, scale = 1', "give a point value"),
        ('"bernoulli", p = 1.5', "from 0 to 1"),
        ('"binomial", n = 2.5, p = 0.1', "whole number"),
        ('"binomial", n = "y", p = 0.1', "over 90%.*whole number"),
        ('"poisson", mean = -1', "cannot be negative"),
        ('"poisson", mean = "1 /h"', "a pure number is needed"),
        ('"categorical", values = [1], weights = [1, 2]', "a weight for each"),
        ('"categorical", values = [1, "1 s"], weights = [1, 2]', "is combined with"),
        ('"categorical", values = [1], weights = [0]', "Give a weight above 0"),
        ('"mixture", components = []', "no component"),
        ('"mixture", components = [3]', r"components\[0\]: found 3"),
        ('"mixture", components = [{ distribution = "poisson", mean = 1 }]', "'weight' is missing"),
        (
            f'"mixture", components = [{NORMAL.replace("0.01", "0")}]',
            r"components\[0\].sigma: the value is 0",
        ),
    ],
)
def test_bad_keys_are_refused(law, message):
    more = 'y = { distribution = "uniform", lower = 1, upper = 3 }'
    with pytest.raises(airproof.InputError, match=message):
        airproof.uncertainty(loaded(tree(law, "0.5", more)))


@pytest.mark.parametrize("law", ['"poisson", mean = 1e30', '"binomial", n = 1e30, p = 0.5'])
def test_a_count_too_large_to_draw_is_a_limit(law):
    with pytest.raises(airproof.LimitError, match="too large to draw"):
        airproof.uncertainty(loaded(tree(law, "1/x")))


def test_the_report_shows_it_and_convert_refuses_it_by_name(tmp_path):
    path = tmp_path / "tree.toml"
    path.write_text(tree('"laplace", mean = 0.5, scale = 0.01'))
    assert run("report", path, "-o", tmp_path / "out", "--format", "md").code == 0
    pages = "".join(page.read_text("utf-8") for page in (tmp_path / "out").rglob("*.md"))
    assert "laplace(mean = 0.5, scale = 0.01)" in pages.replace("\\", "")
    refused = run("convert", path)
    assert refused.code == 2 and "Open-PSA has no laplace distribution" in refused.err
    assert run("convert", path, "--set", "x=0.5").code == 0


def test_a_third_shape_is_never_taken_for_another(monkeypatch):
    flat = replace(
        continuous.LAPLACE, name="flat", density=("scale - abs(x - mean)", "1/(2*scale)", "0")
    )
    monkeypatch.setitem(reading._SHAPES, "flat", Shape("flat", flat))
    model = tracks([component("gaussian", 1, weight=0.5), component("flat", 8, weight=0.5)])
    with pytest.raises(airproof.LimitError, match=r"no closed form .* flat"):
        airproof.evaluate(model)["overlap_density"]
    with pytest.raises(airproof.LimitError, match="flat"):
        airproof.simulate(model, outputs="encroachment", workers=1)
    density = airproof.evaluate(model, outputs="error_density")["error_density"]
    assert float(density) == pytest.approx((stats.norm.pdf(5) + 1 / 16) / 2)
    (check,) = checks(model.derive(), ["error_density"])
    assert check.status == "undecided" and "flat" in check.evidence
