"""The causal model against a reconstruction that was made apart from it."""

import pytest
from scipy.optimize import brentq

import airproof
from airproof.reports.content.document import Table, plain
from airproof.reports.sections.claims import claim_parts
from airproof.reports.sections.comparisons import _comparison_parts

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


def test_the_pages_say_which_values_a_row_or_a_claim_sets():
    study = airproof.load("rome-krishnan")
    table = next(x for x in study.comparisons if x.id == "better-ins")
    checks = [None] * len(table.rows)
    (shown,) = (x for x in _comparison_parts(table, checks) if isinstance(x, Table))
    assert plain(shown.caption).endswith("Throughout, GYRBN=1, sampling=1.")
    assert plain(shown.rows[1][0]) == "With failure reports: failure_reports=1"
    assert list(map(plain, shown.header)) == ["Case", "Published", "As printed", "Recalibrated"]
    claim = next(x.claim for x in study.claims if x.id == "equation-49-mirrored")
    assert "with p = 0.5, m2 = -m1, s2 = s1" in plain(claim_parts(claim)[0].text)
