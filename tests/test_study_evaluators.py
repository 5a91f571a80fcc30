import doctest
import re

import pytest

import airproof
from airproof import studies
from airproof.proofs.subjects import bundled_studies

DEFAULTS = {
    "noh": ("noh/example", "collision", "mu1"),
    "rome_krishnan": ("rome-krishnan/north-atlantic", "overlap_density", "S"),
    "shortle_2012": ("shortle-2012/aac", "collision", "gps"),
    "shortle_zhang": ("shortle-zhang/five-miles", "variance_ratio", "p0"),
    "thipphavong": ("thipphavong/aac", "collision", "gps"),
}


def test_every_study_has_an_evaluator():
    assert {name.replace("-", "_") for name in bundled_studies()} <= set(studies.__all__)


def test_the_examples_hold():
    assert doctest.testmod(studies) == (0, 5)


@pytest.mark.parametrize("name", studies.__all__)
def test_an_evaluator_is_its_model_as_documented(name):
    function, (bundled, output, parameter) = getattr(studies, name), DEFAULTS[name]
    model = airproof.load(bundled)
    expected = float(airproof.evaluate(model, {parameter: 0.5}, digits=15)[output])
    assert function(**{parameter: [0.25, 0.5]})[1] == pytest.approx(expected, 1e-12, 0)
    outputs = {part for full in model.derive().outputs for part in full.split(".")}
    mentioned = {word.rstrip("_") for word in re.findall(r"`(\w+)`", function.__doc__)}
    assert mentioned <= {*outputs, *model.parameters, "model", "output", "parameters"}


def test_a_wrong_name_is_refused():
    with pytest.raises(airproof.InputError, match="case-1"):
        studies.noh(model="case1")
    with pytest.raises(airproof.InputError, match="mu1"):
        studies.noh(mu_1=2)
