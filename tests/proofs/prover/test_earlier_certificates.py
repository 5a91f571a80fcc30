"""A claim may name its certificate, which spares the search and can never change the verdict."""

import json

import pytest

import airproof
from airproof.proofs.certificates import certificate_files
from airproof.proofs.prover import attempts, decision
from support import loaded

HEAD = 'format = 1\nkind = "claim"\n'
TREE = """
format = 1
kind = "fault-tree"
events = { A = "p", B = "q" }
gates = { top = "A or B" }
parameters = { p = 0.1, q = 0.2 }
"""
UNIT = 'variables = { p = "[0, 1]", q = "[0, 1]" }\n'
COUNT = 'variables = { n = "integer [1, inf)" }\neventually = "n"\n'
# Each claim, and a twin with the opposite verdict.
CLAIMS = [
    (UNIT + 'claim = "p*q <= p"', UNIT + 'claim = "p*q <= p/2"'),
    (UNIT + 'claim = "1 - exp(-p*q) <= p*q"', UNIT + 'claim = "1 - exp(-p*q) <= 0.9*p*q"'),
    (UNIT + 'claim = "p + q <= 1"', UNIT + 'claim = "p + q <= 2"'),
    (UNIT + 'exists = true\nclaim = "p > q"', UNIT + 'exists = true\nclaim = "p > q + 1"'),
    (COUNT + 'claim = "n^2 > 20*n"', COUNT + 'claim = "n^2 < 20*n"'),
    (COUNT + 'claim = "n^2 < 20*n"', COUNT + 'claim = "n^2 > 20*n"'),
    (
        UNIT + 'model = "m.toml"\nclaim = "top <= p + q"',
        UNIT + 'model = "m.toml"\nclaim = "top <= p"',
    ),
    (
        UNIT + 'model = "m.toml"\nclaim = "at(top, p = p*q) <= top"',
        UNIT + 'model = "m.toml"\nclaim = "at(top, p = p*q) >= top"',
    ),
]


def decided(text, certificate=None):
    named = 'certificate = "c.json"\n' * bool(certificate)
    claim = loaded(HEAD + named + text, m_toml=TREE, c_json=certificate or "")
    return airproof.verify(claim)[0]


def stored(check):
    (text,) = certificate_files([check]).values()
    return text


def forbid_searches(monkeypatch):
    for method in ("_by_algebra", "_by_calculus", "_by_solver"):
        monkeypatch.setattr(attempts.Decision, method, None)
    monkeypatch.setattr(decision.Orders, "evidence", None)


@pytest.mark.parametrize(("text", "twin"), CLAIMS)
def test_it_gives_the_same_check_without_a_search(text, twin, monkeypatch):
    found = decided(text)
    forbid_searches(monkeypatch)
    assert decided(text, stored(found)) == found


@pytest.mark.filterwarnings("ignore:.*does not decide the claim")
@pytest.mark.parametrize(("text", "twin"), CLAIMS)
def test_that_of_another_claim_decides_nothing(text, twin):
    found, opposite = decided(text), decided(twin)
    assert {found.status, opposite.status} == {"proved", "refuted"}
    assert decided(twin, stored(found)).status == opposite.status


@pytest.mark.parametrize(
    "evidence", [{}, {"point": 3}, {"point": {"p": "x"}}, {"proofs": [None]}, {"from": []}]
)
def test_one_that_fails_gives_a_warning_and_a_search(evidence):
    with pytest.warns(airproof.AirproofWarning, match="certificate: it does not decide the claim"):
        assert decided(CLAIMS[0][0], json.dumps({"evidence": evidence})).status == "proved"


@pytest.mark.parametrize("text", ["{", "[]", '{"evidence": 1}'])
def test_a_file_that_is_no_certificate_is_refused(text):
    with pytest.raises(airproof.InputError, match=r"c\.json: not "):
        decided(CLAIMS[0][0], text)


@pytest.mark.filterwarnings("error")
def test_the_bundled_certificates_still_fit(monkeypatch):
    forbid_searches(monkeypatch)
    claims = airproof.load("shortle-zhang").claims
    stored = [x for x in claims if x.claim.earlier]
    assert stored
    for listed in stored:
        assert listed.check().certificate["evidence"] == listed.claim.earlier.raw["evidence"]
