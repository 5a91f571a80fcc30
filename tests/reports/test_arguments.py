"""Proofs in words: what is printed is true, and what cannot be told gets an outline."""

import copy
import json

import pytest

import airproof
from airproof.proofs.checker import analysis, rules
from airproof.reports.arguments import algebra, telling
from airproof.reports.content.claim_latex import written_pieces
from airproof.reports.content.document import Equation, plain
from airproof.reports.formats import mathml
from airproof.reports.pages import jobs_of, page_of
from airproof.reports.sections.claims import Verdicts, claims_section
from airproof.reports.sections.record import Bibliography
from support import DATA, loaded

THEOREM_3 = json.loads((DATA / "certificates" / "theorem-3.json").read_text())
LINE = "(-inf, inf)"


def words(parts):
    text = ""
    for part in parts:
        text += " ".join(part.pieces) if isinstance(part, Equation) else plain(part.text)
        assert all(mathml.piece(x) for x in getattr(part, "pieces", ()))
    return text.replace(r"\left", "").replace(r"\right", "").replace("  ", " ")


def test_theorem_3_has_the_substitution_the_factors_and_their_signs():
    text = words(telling.proof_parts(THEOREM_3))
    assert "Write p_{01} = p_{1} + a (p_{0} - p_{1})" in text
    assert "r = q (2 a + q - 2 a q)" in text
    assert "(n - 2)" in text and "by the ranges" in text and text.endswith(r"So D \geq 0.")


@pytest.mark.parametrize(
    ("claim", "variables", "expected"),
    [
        ("3*p^2*(1 - p) + p^3 <= p", {"p": "[0, 1/2]"}, "D = - p (1 - p) (1 - 2 p)"),
        ("(x + y)^2 == x^2 + 2*x*y + y^2", {"x": LINE, "y": LINE}, "two sides are the same"),
        ("x/y + y/x >= 2", {"x": "(0, inf)", "y": "(0, inf)"}, "(x - y)^{2}"),
        ("sin(x) >= 0.6*x", {"x": "[0.5, 1.5]"}, "Taylor polynomial"),
        ("1 - exp(-x) >= x - x^2/2", {"x": "[0, inf)"}, "rises from 0"),
    ],
)
def test_a_short_proof_is_written_out(claim, variables, expected):
    text = words(telling.proof_parts(airproof.prove(claim, variables).certificate))
    assert text.startswith("Proof.") and expected in text


def test_an_equation_that_is_false_is_never_printed(monkeypatch):
    right = algebra.factored
    monkeypatch.setattr(algebra, "factored", lambda p: (2 * right(p)[0], right(p)[1]))
    assert words(telling.proof_parts(THEOREM_3)).startswith("Outline")


def test_an_unknown_rule_is_named_in_an_outline():
    certificate = copy.deepcopy(THEOREM_3)
    certificate["evidence"]["proofs"][0]["rule"] = "novel"
    assert "the checker’s rule novel" in words(telling.proof_parts(certificate))
    assert set(telling._RULES) <= {*rules.RULES, *analysis.RULES}


def test_a_refutation_shows_both_sides():
    claim = loaded(
        'format = 1\nkind = "claim"\nclaim = "0 <= x*(1 - x) < 0.25"\nvariables.x = "[0, 1]"'
    )
    page = page_of(*jobs_of({"c": claim}, None, 6))
    assert words(page.document.parts[1].parts[-1:]) == (
        "The two sides. There the left side of relation 2 is 2.5e-1 and the right is 2.5e-1."
    )


@pytest.mark.parametrize(
    ("model", "claim", "expected"),
    [
        ("noh/example", "at(collision, lambda = 2*lambda) >= collision", "fails no later"),
        ("noh/example", "collision_cdet >= collision", "steps only put off a detection"),
        ("noh/standby", "at(collision_cdet, lambda = 0) >= collision_cdet", "negated everywhere"),
        ("rome-krishnan/centred", "at(overlap_density, S = 2*S) <= overlap_density", "one peak"),
    ],
)
def test_an_order_of_risks_is_told_for_its_case(model, claim, expected):
    variables = {"lambda" if "noh" in model else "S": "[0, inf)"}
    found = airproof.prove(claim, variables, model=airproof.load(model))
    text = words(telling.proof_parts(found.certificate))
    assert text.startswith("Proof.") and expected in text


def test_another_value_is_no_equation_and_a_proof_is_told_once():
    study = airproof.load("noh")
    verdicts = Verdicts({x.id: x.check() for x in study.claims}, {}, Bibliography())
    shown = repr(claims_section(study.claim_groups, verdicts))
    assert shown.count("Word for word") == shown.count("Draw once") == 3
    assert " ".join(written_pieces("at(f, x = x + 1) = 2")).endswith(r"x \mapsto x + 1) = 2")


def test_an_equation_that_no_point_meets_is_not_called_an_identity(monkeypatch):
    line = dict.fromkeys("xy", LINE)
    found = airproof.prove("(x - y)^2 + 1 == 0", line, exists=True)
    assert found.status == "refuted"
    certificate = copy.deepcopy(found.certificate)
    certificate["evidence"]["proofs"] = [{"rule": "identity"}]
    monkeypatch.setattr(telling, "_MAX_STEPS", 0)
    assert "leads to a contradiction" in words(telling.proof_parts(certificate))
