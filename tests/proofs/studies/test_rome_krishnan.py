"""The causal model against a reconstruction that was made apart from it."""

import pytest
from scipy.optimize import brentq

import airproof

FITTED = {"P_waypoint": "P_waypoint_fit", "P_autopilot": "P_autopilot_fit"}
LEVELS = ("sampling", "failure_reports", "degradation_reports")


@pytest.mark.parametrize(
    ("values", "overlap", "separations"),
    [({}, 8.0e-6, (39.5, 34.8, 32.1)), (FITTED, 6.3e-6, (42.3, 36.1, 32.7))],
)
def test_the_equal_risk_separations(values, overlap, separations):
    model = airproof.load("rome-krishnan/north-atlantic").with_values(values)
    today = float(airproof.evaluate(model)["overlap_density"])
    assert today == pytest.approx(overlap, abs=0.05e-6)
    for count, expected in enumerate(separations, 1):
        watched = model.with_values(dict.fromkeys(LEVELS[:count], 1))
        risk = airproof.evaluator(watched, "overlap_density", "S")
        found = brentq(lambda s, risk=risk: risk(s) - today, 20, 60)
        assert found == pytest.approx(expected, abs=0.1)


def test_the_conditional_encroachments():
    found = airproof.evaluate(
        airproof.load("rome-krishnan/blunders"), outputs="encroachment.causes"
    )
    assert [round(float(value), 3) for value in found.values()] == [0.262, 0.085, 0.430]
