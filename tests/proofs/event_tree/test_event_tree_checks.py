from dataclasses import replace
from fractions import Fraction
from itertools import product
from math import prod

import pytest
from flint import fmpq

import airproof
from airproof.proofs.event_tree import checks as module
from airproof.proofs.fault_tree import enumeration
from airproof.proofs.verdict import Status
from airproof.symbolic.event_tree.derivation import EventTreeDerivation
from airproof.symbolic.language.expression import Apply, Number
from support import DATA, loaded

OUTPUTS = ["nmac", "reached.search", "reached.last_chance@1", "tcas_down"]


class SlightlyWrong(EventTreeDerivation):
    def record(self, step):
        if step.names == ("nmac",):
            factor = Number(1 + Fraction(1, 10**20))
            step = replace(step, definition=Apply("product", (step.definition, factor)))
        super().record(step)


@pytest.fixture(scope="module")
def model():
    return airproof.load(DATA / "event-tree.toml")


@pytest.mark.parametrize("values", [None, {"d": "1 - exp(-3)", "tcas": "sqrt(1e-7)", "uplink": 1}])
def test_the_checks_pass_a_right_formula_and_fail_a_wrong_one(model, values):
    model = model.with_values(values)
    assert [c.status for c in module.checks(model.derive(), OUTPUTS)] == [Status.AGREES] * 2
    assert [c.status for c in module.checks(SlightlyWrong(model), OUTPUTS)] == [Status.DIFFERS] * 2


def test_components_past_the_budget_are_held_and_the_evidence_says_so(model, monkeypatch):
    monkeypatch.setattr(module, "_MAX_EVENTS", 2)
    right, wrong = (next(module.checks(d, OUTPUTS)) for d in (model.derive(), SlightlyWrong(model)))
    assert (right.status, wrong.status) == (Status.AGREES, Status.DIFFERS)
    assert "All 4 states" in right.evidence
    assert "likelier state" in right.evidence


@pytest.mark.parametrize("at_once", [0, 1, 16])
def test_enumeration_in_blocks_is_plain_enumeration(model, at_once, monkeypatch):
    monkeypatch.setattr(enumeration, "_EVENTS_AT_ONCE", at_once)
    chances = {"transponder": fmpq(1, 3), "uplink": fmpq(1, 5), "tcas": fmpq(1, 7)}
    expected = dict.fromkeys(product((False, True), repeat=2), 0)
    for a, b, c in product((False, True), repeat=3):
        failed = zip((a, b, c), chances.values(), strict=True)
        expected[a or b, a or c] += prod(p if state else 1 - p for state, p in failed)
    found = enumeration.joint_distribution(["resolver_down", "tcas_down"], model.gates, chances)
    assert {tuple(truths.values()): chance for truths, chance in found} == expected


@pytest.mark.filterwarnings("error")
def test_a_deep_tree_is_simulated_in_small_chunks():
    rows = """[
      ["a", "1100 to 1 by 1", "a", "t - 1", 1, "x"],
      ["a", "1100 to 1 by 1", "a", "t - 1", 0.999, "not x"],
      ["a", "1100 to 1 by 1", "ok", "t", 0.001, "not x"],
      ["a", 0, "bad", 0, 1, "x"],
      ["a", 0, "ok", 0, 1, "not x"],
    ]"""
    head = 'format = 1\nkind = "event-tree"\nstart = ["a", 1100]\nevents.x = 1e-9\n'
    found = airproof.simulate(loaded(f"{head}transitions = {rows}"), workers=1)
    assert found["bad"].value == pytest.approx(1e-9, rel=0.1, abs=0)
    assert found["ok"].trials < 10_000
