import ast
import copy
import json
import sys
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import airproof
from airproof.proofs.checker.algebra import PastLimit, Rejected
from airproof.proofs.checker.certificate import check
from support import DATA, ROOT, run

UNIT, COUNT = "[0, 1]", "integer [0, inf)"
# Each is true with nothing to spare, and has a neighbour that is false.
TIGHT = [
    ("c + (1 - c)*x*y >= x^2", dict.fromkeys("cxy", UNIT), {"assume": ["x <= y"]}),
    ("a*b + b*c + c*a <= 1/3", dict.fromkeys("abc", UNIT), {"assume": ["a + b + c == 1"]}),
    ("1/x + 1/y >= 4/(x + y)", dict.fromkeys("xy", "(0, inf)"), {}),
    ("n^2 >= n", {"n": COUNT}, {}),
    ("exp(x + y) >= exp(x)*exp(y)", dict.fromkeys("xy", UNIT), {}),
    ("a*n^2 + n >= n", {"a": UNIT, "n": COUNT}, {"eventually": "n"}),
]


@cache
def _certificate(index):
    claim, variables, options = TIGHT[index]
    return airproof.prove(claim, variables, **options).certificate


def certificate(index):
    return copy.deepcopy(_certificate(index))


def places(part):
    """(container, key) for every value in a JSON document."""
    for key in part if isinstance(part, dict) else range(len(part)):
        yield part, key
        if isinstance(part[key], dict | list):
            yield from places(part[key])


def made_false(data, way):
    (claim,) = data["statement"]["claim"]
    data["statement"]["claim"] = [
        [
            claim.replace("= ", " "),
            claim + (" + 1e-40" if ">=" in claim else " - 1e-40"),
            claim.replace(">=", "<").replace("<=", ">"),
        ][way]
    ]
    return data


def test_the_checker_uses_the_standard_library_alone():
    for path in (ROOT / "proofs" / "checker").glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                assert {alias.name for alias in node.names} <= sys.stdlib_module_names
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 1 or node.module.split(".")[0] in sys.stdlib_module_names


@pytest.mark.parametrize("index", range(len(TIGHT)))
def test_a_proof_does_not_fit_a_false_claim(index):
    assert f"claim {TIGHT[index][0]}" in check(certificate(index))
    for way in range(3):
        with pytest.raises(Rejected):
            check(made_false(certificate(index), way))


@pytest.mark.parametrize(
    ("index", "change"),
    [
        (0, {"assume": []}),
        (0, {"variables": {"c": UNIT, "x": UNIT, "y": "[0, 2]"} | {"c": "[-1, 1]"}}),
        (1, {"assume": ["a + b + c >= 1"]}),
        (2, {"variables": {"x": "[0, inf)", "y": "(0, inf)"}}),
        (3, {"variables": {"n": "[0, inf)"}}),
        (5, {"variables": {"a": "[-1, 1]", "n": COUNT}}),
    ],
)
def test_a_proof_does_not_cover_a_wider_domain(index, change):
    data = certificate(index)
    data["statement"] |= change
    with pytest.raises(Rejected):
        check(data)


JUNK = [None, True, -1, 0, 1, 2, 10**30, 1.5, "", "x", "n", "<", ">=", "==", "1", "-1*x", [], {}]
JUNK += [{"rule": rule} for rule in ("clash", "empty", "identity")]
JUNK += [
    "clash",
    "bernstein",
    "cases",
    "solve",
    "between",
    "leading",
    "1*x^999999999",
    "1e999999999",
]


@settings(max_examples=400)
@given(st.integers(0, len(TIGHT) - 1), st.integers(0, 2), st.data())
def test_no_alteration_of_the_evidence_proves_a_false_claim(index, way, source):
    data = made_false(certificate(index), way)
    for _ in range(source.draw(st.integers(1, 3))):
        spots = list(places(data["evidence"]))
        container, key = source.draw(st.sampled_from(spots))
        others = [part[name] for part, name in spots]
        container[key] = copy.deepcopy(source.draw(st.sampled_from(JUNK) | st.sampled_from(others)))
    with pytest.raises((Rejected, PastLimit)):
        check(data)


@settings(max_examples=300)
@given(st.integers(0, len(TIGHT) - 1), st.data())
def test_fuzz_raises_nothing_but_the_checkers_own_errors(index, source):
    data = certificate(index)
    container, key = source.draw(st.sampled_from(list(places(data))))
    container[key] = source.draw(st.sampled_from(JUNK) | st.text("x0.e-^/(),= <", max_size=8))
    try:
        assert check(data)[0] == "proved:"
    except (Rejected, PastLimit) as error:
        assert str(error)


@pytest.mark.parametrize(
    "point", [{"x": "0", "y": "0"}, {"x": "1", "y": "0"}, {"x": "-1", "y": "2"}, {}]
)
def test_a_counterexample_must_be_one(point):
    found = airproof.prove("x == y", dict.fromkeys("xy", UNIT), assume=["x <= y"])
    data = copy.deepcopy(found.certificate)
    assert check(data)[-1] == "at x = 0, y = 1"
    data["evidence"]["point"] = point
    with pytest.raises(Rejected):
        check(data)


@pytest.mark.parametrize("start", ["100", "102"])
def test_a_threshold_must_be_the_smallest(start):
    data = airproof.prove("n^2 > 100*n + 3", {"n": COUNT}, eventually="n").certificate
    with pytest.raises(Rejected):
        check(data | {"evidence": data["evidence"] | {"from": start}})


@pytest.mark.parametrize("definitions", [[["a", "pi"], ["pi", "3"]], [["a", "b"], ["b", "1"]]])
def test_a_name_has_one_meaning(definitions):
    data = certificate(3)
    data["statement"]["definitions"] = definitions
    with pytest.raises(Rejected):
        check(data)


def test_the_command_prints_the_claim_and_rejects_a_changed_one(tmp_path):
    assert run("verify", DATA / "claim.toml", "--certificates", tmp_path).code == 0
    (path,) = tmp_path.iterdir()
    accepted = run("check", path)
    assert accepted.code == 0
    assert "assuming x <= y\n    claim c + (1 - c)*x*y >= x^2" in accepted.out
    path.write_text(json.dumps(json.loads(path.read_text()) | {"verdict": "refuted"}))
    assert run("check", path).code == 1
    path.write_text("[" * 100_000)
    assert run("check", path).code == 2


@pytest.mark.parametrize(
    "path", sorted((DATA / "certificates").glob("*.json")), ids=lambda p: p.stem
)
def test_stored_certificates_of_format_1_are_still_accepted(path):
    assert airproof.check(path)[0]
