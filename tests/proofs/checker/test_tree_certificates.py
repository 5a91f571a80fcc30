"""Certificates that hold a tree's gates, against enumeration and against alteration."""

import copy
import itertools
import math
import random
from fractions import Fraction

import pytest

import airproof
from airproof.proofs.checker.algebra import PastLimit, Rejected
from airproof.proofs.checker.certificate import check
from airproof.proofs.checker.trees import Differs
from airproof.proofs.fault_tree import checks
from support import loaded, run

TREE = """format = 1
kind = "fault-tree"
parameters = { rate = 0.01, p = 0.2 }
events = { a = "-expm1(-rate)", b = "p", c = "1/3", d = 0.05, e = 1e-80, off = 0 }
[gates]
pair = "d and not e"
left = "a or c or off"
right = "b xor c"
top = "atleast(2, left, right, pair)"
"""


def certified(model=None):
    derivation = (model or loaded(TREE)).derive()
    return list(checks.checks(derivation, list(derivation.outputs)))[-1]


def test_verify_writes_the_gates_and_check_prints_them(tmp_path):
    (tmp_path / "tree.toml").write_text(TREE)
    assert run("verify", tmp_path / "tree.toml", "--certificates", tmp_path).code == 0
    shown = run("check", tmp_path)
    assert shown.code == 0
    assert "gate right = xor(b, c)" in shown.out
    assert "event c is independent, with probability 1/3" in shown.out
    assert f"= {airproof.evaluate(loaded(TREE), digits=12)['top']}, to a relative" in shown.out


@pytest.mark.parametrize(
    "change",
    [
        lambda s: s["events"].update(b="0.2000001"),
        lambda s: s["events"].update(b=s["events"]["d"], d=s["events"]["b"]),
        lambda s: s["events"].update(off="0.001"),
        lambda s: s["gates"][-1][1].__setitem__(1, 3),
        lambda s: s["gates"][0][1].__setitem__(0, "and"),
        lambda s: s["outputs"]["top"]["terms"][0].__setitem__(0, "1.000001"),
        lambda s: s["outputs"]["top"].update(
            value=repr(float(s["outputs"]["top"]["value"]) * (1 + 1e-10))
        ),
    ],
)
def test_another_tree_or_value_is_rejected(change):
    data = copy.deepcopy(certified().certificate)
    change(data["statement"])
    with pytest.raises(Differs):
        check(data)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda s: s["events"].update(b="1.5"), "over 1"),
        (lambda s: s["events"].update(b="[0.3, 0.1]"), "negative or empty"),
        (lambda s: s["events"].update(b="[0.1, 0.3]"), "only known to lie"),
        (lambda s: s["gates"].append(["a", "b"]), "not its own"),
        (lambda s: s["gates"].reverse(), "earlier gates"),
        (lambda s: s["gates"].append(["g", ["nand", "a", "b"]]), "not a formula"),
        (lambda s: s["outputs"].clear(), "nothing is claimed"),
    ],
)
def test_a_malformed_statement_is_refused(change, fault):
    data = copy.deepcopy(certified().certificate)
    change(data["statement"])
    with pytest.raises((Rejected, PastLimit), match=fault):
        check(data)


def _truth(formula, known):
    if not isinstance(formula, list):
        return known.get(formula, formula)
    count = sum(_truth(part, known) for part in formula[1 + (formula[0] == "atleast") :])
    needed = {"and": len(formula) - 1, "or": 1}.get(formula[0], formula[1])
    return (
        {"xor": count % 2, "not": not count}.get(formula[0])
        if formula[0] in ("xor", "not")
        else count >= needed
    )


@pytest.mark.parametrize("seed", range(150))
def test_no_hint_leads_to_a_value_other_than_that_of_enumeration(seed):
    source = random.Random(seed)
    events = {name: Fraction(source.randint(0, 7), 7) for name in "abcdef"}
    names, gates = list(events), []
    for k in range(5):
        operator = source.choice(["and", "or", "xor", "not", "atleast"])
        parts = source.choices([*names, True, False], k=1 if operator == "not" else 3)
        gates.append(
            [f"g{k}", [operator, *[source.randint(0, 4)] * (operator == "atleast"), *parts]]
        )
        names.append(f"g{k}")
    exact = Fraction(0)
    for states in itertools.product((0, 1), repeat=6):
        known = dict(zip(events, states, strict=True))
        for name, formula in gates:
            known[name] = _truth(formula, known)
        exact += known["g4"] * math.prod(p if known[x] else 1 - p for x, p in events.items())

    def certificate(value, modules):
        statement = {"events": {x: str(p) for x, p in events.items()}, "gates": gates}
        statement |= {"outputs": {"top": {"terms": [["1", "g4"]], "value": str(value)}}}
        hint = {"order": source.sample(names, len(names)), "modules": modules}
        evidence = {"hints": {"top": [hint]}}
        return {
            "format": 2,
            "verdict": "proved",
            "statement": statement | {"tolerance": "1e-40"},
            "evidence": evidence,
        }

    assert check(certificate(exact, []))
    with pytest.raises(Differs):
        check(certificate(exact + Fraction(1, 10**30), []))
    try:
        check(certificate(exact, source.sample(names, 4)))
    except Rejected as error:
        assert "a module shares" in str(error)


def test_a_wrong_formula_differs(monkeypatch):
    other = airproof.evaluate(loaded(TREE.replace("xor", "or")), digits=12)
    monkeypatch.setattr(checks, "Evaluation", lambda *_: other)
    assert (certified().id, certified().status) == ("gates", "differs")
    monkeypatch.setattr(checks, "MAX_CERTIFIED_NODES", 0)
    assert (certified().id, certified().status) == ("second-route", "differs")


def test_past_the_checkers_limit_a_second_diagram_agrees(monkeypatch):
    monkeypatch.setattr("airproof.proofs.checker.algebra.MAX_WORK", 10)
    assert (certified().id, certified().status) == ("second-route", "agrees")


@pytest.mark.parametrize(
    ("claim", "variables", "status"),
    [
        ("top <= 0.4 + rate", {"p": "[0, 1]", "rate": "[0, inf)"}, "proved"),
        ("top + pair < 0.3", {"p": "[0, 1]", "a": "[0, 1]"}, "refuted"),
    ],
)
def test_a_claim_speaks_of_the_gates(claim, variables, status):
    found = airproof.prove(claim, variables, model=loaded(TREE))
    data = copy.deepcopy(found.certificate)
    assert found.status == status
    assert "gate top = atleast(2, left, right, pair)" in check(data)
    assert "where top = Pr(top)" in check(data)
    data["statement"]["tree"]["gates"][-1][1][1] = 1 if status == "proved" else 3
    with pytest.raises(Rejected):
        check(data)


@pytest.mark.parametrize("claim", ["twice >= top", "at(top, p = 0)*top <= top*(1 + top)"])
def test_the_gates_stand_behind_a_users_output_and_other_values(claim):
    model = loaded(f'{TREE}[outputs]\ntwice = "2*top"')
    found = airproof.prove(claim, {"p": "[0, 1]", "a": "[0, 1]"}, model=model)
    assert "where top = Pr(top)" in check(found.certificate)


def test_gates_do_not_vouch_for_a_bound_beside_them():
    found = airproof.prove("top.upper + left >= 0", {"a": "[0, 1]"}, model=loaded(TREE))
    assert "tree" not in found.certificate["statement"]


@pytest.mark.parametrize(("claim", "status"), [("left >= a", "proved"), ("left <= a", "refuted")])
def test_an_event_whose_formula_is_no_probability_is_rejected(claim, status):
    data = copy.deepcopy(airproof.prove(claim, {"a": "[0, 1]"}, model=loaded(TREE)).certificate)
    assert check(data)[0] == f"{status}:" and "hints" in data["evidence"]
    # The gate ignores it, so the proof of the claim itself still fits.
    data["statement"]["tree"]["events"]["spare"] = "2 + a"
    data["evidence"].get("conditions", []).extend([None, None])
    with pytest.raises(Rejected, match=r"clash|not in \[0, 1\]"):
        check(data)
