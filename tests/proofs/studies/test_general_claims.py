"""The claims that the studies make for all values of their parameters."""

import math
from functools import cache

import pytest

import airproof
from airproof.proofs.checker.certificate import check

load = cache(airproof.load)


@pytest.mark.parametrize(
    ("study", "name", "status"),
    [
        ("rome-krishnan", "apart-density", "proved"),
        ("rome-krishnan", "apart-probability", "proved"),
        ("rome-krishnan", "apart-off-centre", "refuted"),
        *(
            ("noh", name + pilot, "proved")
            for name in ("rises", "cdet-above-pms", "pms-on-the-safe-side")
            for pilot in ("", "-no-pilot")
        ),
        ("noh", "pms-on-the-safe-side-negated", "refuted"),
    ],
)
def test_the_verdict_and_its_certificate(study, name, status):
    (found,) = (claim.check() for claim in load(study).claims if claim.id == name)
    assert found.status == status
    assert check(found.certificate)[0] == f"{status}:"


def test_the_standby_layers_true_risk_is_that_of_its_encounter():
    true = 1.25 / math.e - math.exp(-5) / 4
    estimate = airproof.simulate(airproof.load("noh/standby"), outputs="collision")["collision"]
    assert estimate.value == pytest.approx(true, rel=0.03)
    derived = airproof.evaluate(airproof.load("noh/standby-risk"))["collision"]
    assert float(derived) == pytest.approx(true)


def test_a_part_of_the_breakdown_is_ordered_through_its_formula():
    rates = {f"lambda_{x}": "[0, inf)" for x in "ABCDG"}
    claim, model = "cdet.000.weight >= cdet_pms.000.weight", load("noh/example-own-rates")
    assert check(airproof.prove(claim, rates, model=model).certificate)[0] == "proved:"
