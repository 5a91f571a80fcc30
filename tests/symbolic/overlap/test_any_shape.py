"""Errors of any continuous distribution, against SciPy's quadrature and closed forms."""

from itertools import pairwise

import pytest
from overlap_support import REICH, component, tracks
from scipy import integrate, stats

import airproof
from airproof.numeric.evaluate import evaluator
from airproof.proofs.overlap.checks import checks

SHAPES = {
    'shape = "uniform", lower = -3, upper = 12': stats.uniform(-3, 15),
    'shape = "student", degrees = 3.5, scale = "1852 m", mean = 1': stats.t(3.5, 1),
    'distribution = "generalised-normal", shape = 1.5, scale = 2': stats.gennorm(1.5, 0, 2),
    'distribution = "gamma", shape = 0.7, scale = 2': stats.gamma(0.7, scale=2),
    'shape = "lognormal", mu = 0, sigma = 0.8': stats.lognorm(0.8),
    'shape = "histogram", edges = [-4, 0, 9], weights = [1, 3]': stats.rv_histogram(
        ([1, 3], [-4, 0, 9]), density=False
    ),
}


def area(function):
    cuts = [-1e4, -100, -10.03, -9.97, -4, -3, 0, 1, 6, 7, 9, 9.97, 10, 10.03, 11, 12, 100, 1e4]
    parts = pairwise(cuts)
    return sum(integrate.quad(function, *ends, epsabs=0, epsrel=1e-9)[0] for ends in parts)


@pytest.mark.filterwarnings("ignore::scipy.integrate.IntegrationWarning")
@pytest.mark.parametrize("keys", SHAPES)
def test_a_shape_against_itself_and_a_gaussian(keys):
    own, law = f"{{{keys}, weight = 0.25}}", SHAPES[keys]
    model = tracks([own, component("gaussian", 2, weight=0.75)])
    values = {name: float(value) for name, value in airproof.evaluate(model).items()}

    def density(x):
        return law.pdf(x) / 4 + 0.75 * stats.norm.pdf(x, 0, 2)

    assert values["overlap_density"] == pytest.approx(
        area(lambda x: density(x) * density(x - 10)), 1e-7
    )
    outside = (law.sf(5) + law.cdf(-5)) / 4 + 1.5 * stats.norm.sf(2.5)
    assert values["encroachment"] == pytest.approx(outside, 1e-9)
    found = {check.id: check.status for check in checks(model.derive(), list(values))}
    assert found["quadrature"] == "agrees"


@pytest.mark.parametrize(("shape", "usual"), [(1, ("laplace", 1)), (2, ("gaussian", "sqrt(1/2)"))])
def test_a_generalised_normal_has_the_closed_forms_as_cases(shape, usual):
    general = f'{{distribution = "generalised-normal", shape = {shape}, scale = 1, weight = 1}}'
    models = (tracks([part], more=REICH) for part in (general, component(*usual)))
    first, second = (
        {k: str(v) for k, v in airproof.evaluate(m, digits=12).items()} for m in models
    )
    assert first == second


def test_a_lopsided_shape_is_mirrored_and_runs_in_a_family():
    errors = '[{shape = "exponential", for.k = [1, 2], rate = "k", weight = 0.5}]'
    model = tracks(errors, more='opposite_errors = "mirrored"' + REICH)
    found = airproof.evaluate(model)
    expected = sum(
        a
        * b
        * area(
            lambda x, a=a, b=b: (0 < x < 10) * 2.718281828459045 ** min(0, -a * x - b * (10 - x))
        )
        / 4
        for a in (1, 2)
        for b in (1, 2)
    )
    assert float(found["opposite_overlap_probability"]) == pytest.approx(0.06 * expected, 1e-3)
    assert "differs" not in {check.status for check in checks(model.derive(), list(found))}
    estimate = airproof.simulate(model, outputs="accident_rate", seed=1, trials=20_000)
    assert float(estimate["accident_rate"]) == pytest.approx(float(found["accident_rate"]), 0.05, 0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('shape = "poisson", mean = 3', "not continuous"),
        ('shape = "gamma", scale = 3', 'Write distribution = "gamma"'),
        ('shape = "student", degrees = 0, scale = 1', "must be above 0"),
        ('shape = "student", degrees = 3, scale = "1 h"', "time"),
        ('shape = "studnet"', "Did you mean 'student'"),
    ],
)
def test_bad_input(keys, message):
    with pytest.raises(airproof.InputError, match=message):
        tracks([f"{{{keys}, weight = 1}}"])


@pytest.mark.parametrize("output", ["overlap_density", "overlap_probability"])
def test_a_cusp_is_integrated_in_floats(output, monkeypatch):
    keys = 'distribution = "generalised-normal", shape = 1.5, scale = 1, weight = 1'
    function = airproof.evaluator(tracks([f"{{{keys}}}"], width=0.5), output, "S")
    monkeypatch.setattr(evaluator, "nearest_floats", None)
    peer, places = stats.gennorm(1.5), [0, 0.2, 0.7, 3]

    def known(s):
        def term(x):
            window = peer.cdf(x - s + 0.5) - peer.cdf(x - s - 0.5)
            return peer.pdf(x) * (window if "prob" in output else peer.pdf(x - s))

        return integrate.quad(term, -15, 15, points=[0, s - 0.5, s, s + 0.5], epsabs=1e-11)[0]

    assert function(places) == pytest.approx(list(map(known, places)), rel=1e-8)
