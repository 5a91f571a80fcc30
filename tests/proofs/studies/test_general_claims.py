"""The claims that the studies make for all values of their parameters."""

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
