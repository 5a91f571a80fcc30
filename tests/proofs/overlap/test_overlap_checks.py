"""The closed forms against quadrature, and the checks against wrong formulas."""

import math
import sys
from dataclasses import replace

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from overlap_support import REICH, component, tracks

import airproof
from airproof.proofs.overlap.checks import checks
from airproof.proofs.overlap.references import References
from airproof.symbolic.overlap import calibration, closed_forms
from airproof.symbolic.overlap.mixture import GAUSSIAN

SHAPES = st.sampled_from(["gaussian", "laplace"])
OUTPUTS = ["overlap_density", "overlap_probability", "encroachment"]
MIXED = [component("gaussian", 1, weight=0.9), component("laplace", 3, 0.5, 0.1)]


def decades(low, high):
    return st.floats(low, high).map(lambda power: float(f"{10**power:.4g}"))


def statuses(model, outputs=None):
    derivation = model.derive()
    return {c.id: c.status for c in checks(derivation, outputs or list(derivation.outputs))}


@settings(max_examples=100, deadline=None)
@given(
    shapes=st.tuples(SHAPES, SHAPES),
    scale=decades(-3, 3),
    other=st.one_of(decades(-3, 3), st.sampled_from([0, 1e-13, 1e-7])),
    away=st.one_of(decades(-3, 2), st.just(0)),
    width=decades(-9, 1),
    offset=st.floats(-3, 3).map(lambda x: round(x, 2)),
)
def test_quadrature_agrees_over_six_orders_of_magnitude(shapes, scale, other, away, width, offset):
    other = other if other > 1e-6 else scale * (1 + other)
    reach = max(scale, other)
    model = tracks(
        [component(shapes[0], scale, offset * scale)],
        [component(shapes[1], other)],
        separation=away * reach,
        width=width * reach,
        corridor=away * scale,
    )
    references, values = References(model), airproof.evaluate(model, digits=14)
    for name in OUTPUTS:
        found = float(mpmath.log(values[name].value))
        assert abs(found - references.log_value(name)) <= references.tolerance(found) < 2e-6


@pytest.mark.parametrize(("sigma", "scale", "distance"), [(50, 0.01, 30), (1, 2, 40), (0.01, 9, 0)])
def test_a_gaussian_with_a_laplace_against_mpmath(sigma, scale, distance):
    """In the first case exp(sigma^2 / (2 b^2)) overflows, and erfc underflows."""
    model = tracks([component("gaussian", sigma)], [component("laplace", scale)])
    with mpmath.workdps(25):
        s, b = mpmath.mpf(str(sigma)), mpmath.mpf(str(scale))
        cuts = {
            c + k * size for c, size in ((0, s), (distance, b)) for k in (-60, -9, -2, 0, 2, 9, 60)
        }
        expected = mpmath.quad(
            lambda x: mpmath.npdf(x, 0, s) * mpmath.exp(-abs(x - distance) / b) / (2 * b),
            sorted(cuts),
        )
    found = airproof.evaluator(model, "overlap_density", "S")(distance)
    assert found == pytest.approx(float(expected), 1e-12, 0)


def test_every_check_passes_on_a_mixed_model():
    outputs = [*OUTPUTS, "accident_rate", "overlap_density.1", "overlap_density.2.1"]
    found = statuses(tracks(MIXED, more=REICH), [*outputs, "error_density", "total_weight.2"])
    assert len(found) == 8
    assert all(s == ("proved" if k.startswith("diff") else "agrees") for k, s in found.items())


@pytest.mark.parametrize("windowed", [False, True])
@pytest.mark.parametrize("shapes", closed_forms.PAIRINGS, ids=lambda s: f"{s[0].name}-{s[1].name}")
def test_every_check_fails_on_a_wrong_closed_form(monkeypatch, shapes, windowed):
    right = closed_forms.pair_form

    def wrong(*key):
        form = right(*key)
        if key != (shapes, windowed):
            return form
        scaled = sympy.piecewise_fold if shapes[0].name == "laplace" else lambda formula: formula
        return form._replace(formula=scaled(form.formula * sympy.Rational(100001, 100000)))

    monkeypatch.setattr(closed_forms, "pair_form", wrong)
    found = statuses(tracks([component(shapes[0].name, 2)], [component(shapes[1].name, 3)]))
    assert list(found.values()) == ["differs"] * 3


def test_the_calibration_check_fails_on_a_wrong_tail(monkeypatch):
    errors = [component("gaussian", 1, weight="1 - P"), component("laplace", 9, 2, "P", "blunder")]
    fit = 'calibration.P = {cause = "blunder", count = 5, flights = 1000, beyond = 30}'
    assert statuses(tracks(errors, more=fit), ["encroachment"])["calibration/P"] == "agrees"
    right = calibration._outside
    monkeypatch.setattr(
        calibration, "_outside", lambda part, *rest: right(replace(part, shape=GAUSSIAN), *rest)
    )
    fit = fit.replace("beyond = 30", "beyond = 9")
    assert statuses(tracks(errors, more=fit), ["encroachment"])["calibration/P"] == "differs"


def test_quadrature_follows_a_tail_below_the_floats_and_says_when_it_cannot():
    model = tracks([component("gaussian", 1)], separation=200)
    assert References(model).log_value("overlap_probability") < 10 * math.log(sys.float_info.min)
    assert statuses(model)["quadrature"] == "agrees"
    assert statuses(model.with_values({"S": 10**6}))["quadrature"] == "undecided"
