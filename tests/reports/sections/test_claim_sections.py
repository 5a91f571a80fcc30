import json

import pytest
import sympy
from formula_reader import read
from readers import Page, squeezed

from airproof.reports.content.claim_latex import written_pieces
from airproof.reports.formats import mathml
from airproof.symbolic.base.errors import Place
from airproof.symbolic.language.grammar import Scope, parse_expression
from airproof.symbolic.sympy_bridge.to_sympy import as_formula
from support import DATA, run

STUDY = """
format = 1
kind = "study"
title = "Claims"

[[claims]]
title = "Squares"
variables = { x = "[0, 1]", n = "integer [2, inf)" }
definitions = { y = "1 - x" }
assume = ["x <= n"]

[[claims.rows]]
id = "strict"
title = "Lemma 1"
claim = "x*y > 0"
expect = "refuted"
reason = "The ends were forgotten."
correction = "It holds inside the interval."

[[claims.rows]]
id = "weak"
title = "Lemma 2"
assume = ["n >= 3"]
claim = "x*y >= 0"
"""


@pytest.mark.parametrize(
    "text",
    [
        "a/2*(b - 1)*c",
        "a/-b*c - -c",
        "sqrt(a + b)^3*c/sqrt(2)*sqrt(a)",
        "a^b^2*c + a**-(b + c) + (a^b)^2 - a^(b*c)",
        "a/2e-3 + 1e-3^b + 2*3*a + a*1e5",
        "-a^2 + exp(-a*b)^2*min(a, b - c, 2)",
        "rate*a*(rate*rate + rate*a*b*c - rate/(a + b + c + rate*rate + rate^2))^2/(b*c)",
    ],
)
def test_a_claim_is_set_to_mean_what_its_text_means(text):
    names = ("a", "b", "c", "rate")
    meant = as_formula(parse_expression(text, Scope(names), Place("")))
    shown = read(mathml.piece(piece).markup() for piece in written_pieces(text))
    point = dict(zip(sympy.symbols(names), (0.3, 0.7, 1.9, 2.3), strict=True))
    assert float(shown.subs(point)) == pytest.approx(float(meant.subs(point)), rel=1e-12)


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        ("1 - 1 + 2*a - a == a", "1 - 1 + 2 a - a = a"),
        ("0 < a <= 5% and a != 1", r"0 < a \leq 5\% \quad \text{and}\quad a \neq 1"),
        ("sum(i, j: q[i]*p[i,j])^2", r"(\sum_{i, j}({q}_{i} {p}_{i, j}))^{2}"),
    ],
)
def test_nothing_is_collected_or_reordered(text, latex):
    assert " ".join(written_pieces(text)) == latex


def shown(path):
    return squeezed(Page(path.read_text(encoding="utf-8")).text)


def test_a_claims_page_comes_with_a_certificate_that_the_checker_accepts(tmp_path):
    assert run("report", DATA / "claim.toml", "-o", tmp_path).code == 0
    (certificate,) = (tmp_path / "certificates").iterdir()
    page = shown(tmp_path / "claim.html")
    assert "Verdict:proved" in page
    assert "c,x,y∈[0,1]andx≤y,c+(1−c)xy≥x2" in page
    assert f"Certificate:{certificate.name}" in page
    assert run("check", certificate).code == 0
    certificate.write_text("{}")
    assert "edited" in run("report", DATA / "claim.toml", "-o", tmp_path, "--check").out


def test_a_study_gives_each_claim_its_verdict_and_correction(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY)
    assert run("report", tmp_path / "s.toml", "-o", tmp_path).code == 0
    page = shown(tmp_path / "s.html")
    expected = [
        "Throughout, x ∈ [0, 1]; n ∈ Z ∩ [2, ∞) and x ≤ n.",
        "Write y = 1 − x. Lemma 1. x y > 0 Verdict: refuted.",
        "Counterexample: x = ",
        "The ends were forgotten. Certificate: s-strict.json.",
        "Corrected statement. It holds inside the interval.",
        "Lemma 2. Whenever n ≥ 3, x y ≥ 0 Verdict: proved.",
    ]
    assert [text for text in expected if squeezed(text) not in page] == []
    assert "Lemma1refutedFailsatx=" in shown(tmp_path / "index.html")


def test_certificates_of_two_documents_never_share_a_name(tmp_path):
    (tmp_path / "s.toml").write_text(STUDY.replace('"weak"', '"t-strict"'))
    (tmp_path / "s-t.toml").write_text(STUDY)
    run("report", tmp_path / "s.toml", tmp_path / "s-t.toml", "-o", tmp_path)
    ids = [json.loads(path.read_text())["id"] for path in (tmp_path / "certificates").iterdir()]
    assert sorted(ids) == ["s-t/strict", "s-t/weak", "s/strict", "s/t-strict"]
    assert "s-t-strict-2.json" in shown(tmp_path / "s-t.html")
