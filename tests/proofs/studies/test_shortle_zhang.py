from fractions import Fraction

import pytest

import airproof
from airproof.proofs.checker.certificate import check
from support import DATA, assert_digits, loaded, run


@pytest.fixture(scope="module")
def checks():
    return airproof.verify("shortle-zhang")


def test_every_verdict_is_the_one_on_record(checks):
    assert [found.id for found in checks if not found.as_expected] == []


def test_theorem_3_is_proved_and_theorem_6_refuted_with_certificates(checks):
    assert check(checks.find("theorem-3").certificate)[0] == "proved:"
    assert check(checks.find("theorem-6").certificate)[0] == "refuted:"
    assert check(checks.find("theorem-6-corrected").certificate)[0] == "proved:"
    assert checks.find("theorem-7-threshold").witness == {"n*": "5"}


@pytest.mark.parametrize("name", ["theorem-7", "theorem-6-either-proviso"])
def test_the_points_found_hold_up_in_the_model_itself(checks, name):
    found = checks.find(name)
    values = {"n": 1000, **(found.witness or found.counterexample)}
    evaluation = airproof.evaluate("shortle-zhang/four-states", values, digits=40)
    assert str(evaluation["centralized.mean"]) == str(evaluation["distributed.mean"])
    assert evaluation["variance_gap"].upper < 0


def test_a_gap_that_is_negative_for_every_n():
    values = {"n": 7, "r0": 0, "r1": 0.5, "r2": 0.5, "q0": 0.5, "q2": 0}
    values |= {"p00": 0.9, "p22": 0.5, "p33": 0.1, "p03": 0.5}
    gap = airproof.evaluate("shortle-zhang/four-states", values)["variance_gap"]
    assert Fraction(str(gap)) == Fraction(-7 * 6 * 5, 25)


def test_a_common_function_and_large_bursts():
    common = airproof.evaluate("shortle-zhang/common-ground")
    assert [Fraction(str(common[f"{s}.variance"])) for s in ("centralized", "distributed")] == [
        Fraction(3, 2),
        Fraction(639, 400),
    ]
    bursts = airproof.evaluate("shortle-zhang/five-miles")
    assert_digits(bursts["distributed.p_at_least_4"], "2.70e-7", 3)
    assert_digits(bursts["distributed.p_at_least_10"], "7.7e-16", 2)


STUDY = """
format = 1
kind = "study"
title = "Mine"
models.m = { file = "m.toml", role = "auxiliary" }
[[claims]]
id = "square"
claim = "x^2 > 0"
variables.x = "[0, 1]"
expect = "refuted"
reason = "Zero."
[[comparisons]]
id = "ratio"
title = "Ratio"
model = "m"
value = "variance_ratio/base"
with.base = { value = "variance_ratio", set = { n = 2 } }
published = "5.90"
"""


@pytest.mark.parametrize(
    ("old", "new", "code"),
    [
        ("", "", 0),
        ("x^2 > 0", "x^2 >= 0", 1),
        ('"5.90"', '"5.89"', 1),
        ('"5.90"', '"5.89"\nrounding = "truncated"', 0),
    ],
)
def test_an_unexpected_verdict_fails_a_users_study(tmp_path, old, new, code):
    (tmp_path / "m.toml").write_text((DATA / "region.toml").read_text())
    (tmp_path / "study.toml").write_text(STUDY.replace(old, new))
    assert run("verify", tmp_path).code == code


def test_a_contrary_expectation_needs_a_reason():
    with pytest.raises(airproof.InputError, match="without a reason"):
        loaded(STUDY.replace('reason = "Zero."', ""), m_toml=(DATA / "region.toml").read_text())
