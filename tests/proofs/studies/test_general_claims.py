"""The claims that the studies make for all values of their parameters."""

import math

import pytest

import airproof


@pytest.mark.parametrize(
    ("study", "name", "status"),
    [
        ("rome-krishnan", "apart-gaussians", "proved"),
        ("rome-krishnan", "apart-gaussians-probability", "proved"),
        ("rome-krishnan", "apart-laplaces", "proved"),
        ("rome-krishnan", "apart-off-centre", "refuted"),
        ("noh", "cdet-above-pms", "proved"),
        ("noh", "rises-with-c", "proved"),
    ],
)
def test_the_verdict_and_its_certificate(study, name, status):
    (found,) = (claim.check() for claim in airproof.load(study).claims if claim.id == name)
    assert found.status == status
    assert found.certificate or found.counterexample


def test_with_a_negated_component_cdet_pms_can_be_too_low():
    layer = {"name": "standby", "start": 1, "end": 0, "fails": "not primary", "detection": 5}
    keys = {"time_unit": "min", "step": "1 s", "layers": [layer], "components": {"primary": 1}}
    model, true = airproof.model({"kind": "encounter", **keys}), 1.25 / math.e - math.exp(-5) / 4
    estimate = airproof.simulate(model, outputs="collision")["collision"]
    assert estimate.value == pytest.approx(true, rel=0.03)
    assert float(airproof.evaluate(model)["collision_cdet_pms"]) < 0.85 * true
