"""A closed form that is altered is not proved, even by a solution of its own equation."""

import copy

import pytest
from sympy import Piecewise, cosh, exp, sinh

from airproof.proofs.checker.algebra import Rejected
from airproof.proofs.checker.certificate import check
from airproof.proofs.overlap.identities import differentiation_check
from airproof.symbolic.overlap import closed_forms as forms

GG, GL, LL = forms.PAIRINGS
d, w, b = forms.DISTANCE, forms.WIDTH, forms.scale_symbol(GL[1], "j")
narrow = forms.RATE + forms.EXCESS


def status(monkeypatch, shapes, windowed, alter):
    right = {kind: forms.pair_form(shapes, kind) for kind in (False, True)}
    altered = right | {windowed: alter(right[windowed])}
    monkeypatch.setattr(forms, "pair_form", lambda _, kind: altered[kind])
    return differentiation_check(shapes, windowed).status


@pytest.mark.parametrize(
    ("shapes", "windowed", "extra"),
    [
        (GL, False, 7 * exp(d / b)),
        (GL, False, 7 * exp(-d / b)),
        (GL, False, cosh(d / b).rewrite(exp)),
        (GL, False, sinh(d / b).rewrite(exp)),
        (LL, False, cosh(d * narrow).rewrite(exp)),
        (LL, False, sinh(d * narrow).rewrite(exp)),
        (GG, False, exp(-(d**2) / (2 * forms.VARIANCE))),
        (GG, True, d),
        (GG, True, Piecewise((1, d > 100), (0, True))),
        (GG, False, Piecewise((0, d > 100))),
        (GL, True, w),
    ],
)
def test_an_added_term_differs(monkeypatch, shapes, windowed, extra):
    def alter(form):
        return form._replace(formula=form.formula + extra)

    assert status(monkeypatch, shapes, windowed, alter) == "differs"


@pytest.mark.parametrize(
    ("shapes", "symbol"), [(GG, forms.VARIANCE), (GL, d), (LL, forms.RATE), (LL, forms.EXCESS)]
)
def test_a_wrong_definition_differs(monkeypatch, shapes, symbol):
    def alter(form):
        return form._replace(where=tuple((k, 2 * v if k == symbol else v) for k, v in form.where))

    assert status(monkeypatch, shapes, False, alter) == "differs"


@pytest.mark.parametrize("shapes", forms.PAIRINGS)
def test_the_right_forms_are_proved(shapes):
    assert differentiation_check(shapes, True).status == "proved"


@pytest.mark.parametrize("shapes", forms.PAIRINGS)
def test_the_certificate_fits_no_other_formula(shapes):
    data = copy.deepcopy(differentiation_check(shapes, False).certificate)
    assert any("diff(g, d_ij)" in line for line in check(data))
    data["statement"]["definitions"][0][1] += " + d_ij"
    with pytest.raises(Rejected):
        check(data)
