"""Fault trees as a user meets them: files, tables, commands, checks, reports and limits."""

import math
import random
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import pytest
import sympy
from hypothesis import given
from trees import Tree, floats, run_capped, tangle, trees

import airproof
from airproof import InputError, LimitError
from airproof.cli import outputs_in_turn
from airproof.proofs.fault_tree.checks import checks
from airproof.reports.content.document import Figure, Table, plain
from airproof.reports.kinds.fault_tree import sections
from airproof.symbolic.boolean import bounding, manager
from airproof.symbolic.boolean.formula import Connective, all_of, any_of
from support import DATA, assert_digits, loaded, run

EXAMPLE = DATA / "fault-tree.toml"
HEAD = 'format = 1\nkind = "fault-tree"\n'
TABLED = HEAD + 'table = "tree.csv"\n'
RATES = TABLED + 'values = "rate"\nrate_unit = "min"\nexposure = "2 h"\n'
ROWS = """id,aircraftid,containerid,probabilityvalue,type,uniqueid,parent_id,name,pd
1,AC1,S,,1,s,,S unavailable,
2,AC1,S,,0,s.1,1,Alerting failure,
3,AC1,S,1.04E-03,3,s.1.1,2,Display 1,1
4,AC1,S,2E-03,3,s.1.2,2,Speaker,1
5,AC1,S,1E-05,3,s.2,1,GPS,1
6,AC1,T,,0E+00,t,,T unavailable,
7,AC1,T,,1,t.1,6.0,Alerting failure,
8,AC1,T,1.04E-03,3,t.1.1,7,Display 1,1
9,AC1,T,1E-05,3,t.2,6,GPS,0
"""


def test_the_example():
    value = airproof.evaluate(EXAMPLE, digits=30)["unlocatable"]
    assert_digits(value, "2.208035471636570391882469e-4", 25)
    assert floats(airproof.load(EXAMPLE), {"transponder": 0, "CON": 0, "SSR": 1, "GPS1": 0}) == {
        "unlocatable": 5e-4
    }
    inner = airproof.evaluate(EXAMPLE, outputs="lost1")["lost1"]
    assert float(inner) == pytest.approx(9.7e-5 + (1 - 9.7e-5) * 5e-4 * 6.82e-3)
    with pytest.raises(InputError, match="from 0 to 1"):
        airproof.evaluator(EXAMPLE, "unlocatable", "CON")([0.5, 1.5])


def test_a_small_tree_has_a_closed_form_and_leading_terms():
    con, ssr, one, two, gps1, gps2 = sympy.symbols("CON SSR TRN1 TRN2 GPS1 GPS2")
    works = (1 - con) * (1 - one) * (1 - two) * (1 - ssr * (1 - (1 - gps1) * (1 - gps2)))
    formula = airproof.derive(EXAMPLE).formula("unlocatable", follow=False)
    assert sympy.expand(formula + works) == 1
    assert "CON + TRN1 + TRN2 + SSR*GPS1 + SSR*GPS2." in " ".join(
        run("derive", EXAMPLE).out.replace("#", "").split()
    )


@given(trees())
def test_any_tree_is_exact_down_to_1e_300_and_passes_its_check(tree):
    derivation, true = tree.model.derive(), tree.weight(tree.failing_states())
    value = airproof.evaluate(tree.model, digits=25, outputs="top")["top"]
    assert abs(Fraction(value.as_json()["value"]) - true) <= true / 10**24
    assert [check.status for check in checks(derivation, ["top"])] == ["agrees", "proved"]


def test_the_check_fails_on_a_wrong_formula():
    model = airproof.load(EXAMPLE)
    derivation = replace(model, tops={"unlocatable": any_of(["CON", "lost1", "TRN2"])}).derive()
    derivation.steps()
    derivation.model = model
    assert [check.status for check in checks(derivation, ["unlocatable"])] == ["differs"] * 2


def test_a_large_tree_is_checked_by_sampling():
    found = airproof.verify(tangle(random.Random(2), 40, 40).model)
    assert {check.id.split("/")[-1]: check.status for check in found} == {
        "gates": "proved",
        "float64": "agrees",
        "top": "agrees",
    }


@pytest.mark.parametrize(
    "rows", [ROWS, "Trees\n\n" + ROWS.replace(",", ";").replace(".04", ",04").replace("\n", "\r\n")]
)
def test_a_table_of_probabilities_or_rates(rows):
    def expected(display, speaker, gps):
        either = 1 - (1 - display * speaker) * (1 - gps)
        return pytest.approx({"S unavailable": either, "T unavailable": display * gps}, rel=1e-10)

    values = (1.04e-3, 2e-3, 1e-5)
    assert floats(loaded(TABLED + 'values = "probability"', tree_csv=rows)) == expected(*values)
    rated = loaded(RATES, tree_csv=rows)
    assert floats(rated) == expected(*(-math.expm1(-120 * rate) for rate in values))
    assert floats(rated, {"GPS.rate": "0 /h"})["T unavailable"] == 0
    joined = loaded(RATES + "gates.both = \"'S unavailable' and 'T unavailable'\"", tree_csv=rows)
    assert floats(joined) == {"both": floats(rated)["T unavailable"]}


@pytest.mark.parametrize(
    ("text", "rows", "message"),
    [
        (TABLED, ROWS, "does not say what its probabilityvalue column holds"),
        (TABLED + 'values = "rate"\nexposure = "1 h"', ROWS, "'rate_unit' is missing"),
        (TABLED + 'values = "probability"\nexposure = "1 h"', ROWS, "applies only to"),
        (RATES.replace('"2 h"', "2"), ROWS, "exposure: 2 has no unit"),
        (RATES, ROWS.replace("2E-03", "-2E-03"), "cannot be negative"),
        (
            RATES,
            ROWS.replace("T,1E-05", "T,2E-05"),
            "row 10.*'GPS' is 2E-05 here, but 1E-05 in row 6",
        ),
        (RATES, ROWS.replace("s.2,1", "s.2,77"), "no rows have the id '77'"),
        (RATES, ROWS.replace("s.2,1", "s.2,4"), "is a basic event"),
        (RATES, ROWS.replace("S,,0", "S,,2"), "0 for an AND gate"),
        (RATES, ROWS.replace("S,,0", "S,0.1,0"), "a gate has the value"),
        (RATES, ROWS.replace("t.1.1,7", "t.1.1,6"), "has no inputs"),
        (RATES, ROWS.replace("s,,", "s,2,"), r"S unavailable -> Alerting failure \(2\) -> S"),
        (RATES, ROWS.replace("\n4,", "\n3,"), "'3' is repeated"),
        (HEAD + 'gates = {a = "b", b = "not a"}', "", "circular: a -> b -> a"),
        (HEAD + 'events.a = 0.1\ngates = {t = "a or c"}', "", "gates.t: .*no event or gate 'c'"),
        (
            HEAD + 'events.a = 0.1\ngates = {y = "a or c", t = "\'x 1\' or d", "x 1" = "a and y"}',
            "",
            "no event or gate 'c'.* The path is t -> x 1 -> y",
        ),
        (HEAD + 'events.a = 0.1\ngates.a = "a"', "", "both a gate and an event"),
        (HEAD + "events.a = 0.1", "", "there is no gate"),
    ],
)
def test_refusals(text, rows, message):
    with pytest.raises(InputError, match=message):
        loaded(text, tree_csv=rows)


def test_gates_of_one_name_and_id_are_told_apart_by_aircraft():
    rows = ROWS + ROWS.partition("\n")[2].replace("AC1", "AC2")
    assert "S unavailable (AC2 S 1)" in floats(loaded(RATES, tree_csv=rows))


def test_a_probability_may_be_any_event_s_name():
    events = 'events = {pump-a = 0.1, pump = 0.5, a = 0.2, spare = "pump-a"}'
    model = loaded(f'{HEAD}{events}\ngates.top = "spare and pump-a"')
    assert floats(model) == {"top": 0.01}


def test_a_comparison_shows_the_gates_that_differ():
    designs = (
        loaded(f'{HEAD}events = {{a = 0.1, b = 0.2}}\ngates.top = "a {word} b"')
        for word in ("or", "and")
    )
    assert airproof.compare(*designs).changes == (("gate top", "a or b", "a and b"),)


def test_the_commands(tmp_path):
    sets = run("cutsets", EXAMPLE, "--top", 3, "--json").json["outputs"]["unlocatable"]
    assert (sets["count"], sets["by_order"], sets["coherent"]) == ("5", {"1": "3", "2": "2"}, True)
    assert [cut["events"] for cut in sets["most_probable"]] == [["TRN1"], ["TRN2"], ["CON"]]
    assert sets["approximations"]["rare-event sum"]["value"] == "2.20820e-4"
    path = tmp_path / "tree.toml"
    path.write_text(HEAD + 'events = {a = 0.1, b = 0.2}\ngates.top = "a and not b"')
    assert "not coherent" in run("cutsets", path).out
    events = run("importance", path, "--json").json["outputs"]["top"]["events"]
    assert (events["a"]["rrw"], events["b"]["birnbaum"], events["b"]["raw"]) == (
        "inf",
        "-1.00000e-1",
        "0",
    )
    assert run("importance", path, "--set", "a=0").code == 3
    target = tmp_path / "tree.xml"
    assert run("convert", path, "--set", "b=0.5", "-o", target).code == 0
    assert floats(airproof.load(target)) == {"top": 0.05}
    assert run("convert", path, "-o", target).code == 2
    for command in ("cutsets", "importance", "convert"):
        assert "Name a fault tree" in run(command, DATA / "region.toml").err
    for flag in ("--top", "--digits", "--max-failures"):
        assert run("cutsets", path, flag, -1).code == 2


def test_the_report_draws_the_tree_and_its_diagram():
    (analysis,) = sections(airproof.evaluate(EXAMPLE))
    tree, bdd = (part.drawing for part in analysis.parts if isinstance(part, Figure))
    assert [part.label for part in tree.inputs] == ["CON", "lost1", "lost2"]
    assert {node.label for node in bdd.nodes} == {
        "0",
        "1",
        "CON",
        "SSR",
        "TRN1",
        "TRN2",
        "GPS1",
        "GPS2",
    }
    tables = [part for part in analysis.parts if isinstance(part, Table)]
    assert [plain(table.rows[0][0]) for table in tables] == ["TRN1", "Exact", "TRN1"]


def test_eval_of_open_psa_imports_neither_sympy_nor_numba(tmp_path):
    run("convert", EXAMPLE, "-o", tmp_path / "tree.xml")
    command = [sys.executable, "-X", "importtime", "-m", "airproof", "eval", tmp_path / "tree.xml"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "2.208035472e-4" in done.stdout
    assert not {"sympy", "numba", "scipy"} & set(done.stderr.split())


def chain(depth, shared):
    gates = {"g0": "e0"}
    for i in range(1, depth):
        extra = [f"e{(7 * i) % depth}"] * shared
        gates[f"g{i}"] = (any_of, all_of)[i % 2]([f"g{i - 1}", f"e{i}", *extra])
    return Tree({f"e{i}": "0.5" for i in range(depth)}, gates).model


def test_a_deep_chain_is_solved_or_refused(monkeypatch):
    assert floats(chain(3000, False)) == {"g2999": pytest.approx(1 / 3)}
    monkeypatch.setattr(manager, "MAX_LEVELS", 100)
    with pytest.raises(LimitError, match="tied together by shared gates"):
        floats(chain(1000, True))


def test_past_the_budget_there_are_still_bounds(monkeypatch):
    source = random.Random(4)
    for operators in [("and", "or"), ("and", "or", "atleast", "xor")] * 2:
        model = tangle(source, 30, 70, operators).model
        (exact,) = floats(model).values()
        with monkeypatch.context() as patch:
            patch.setattr(manager, "MAX_NODES", 300)
            patch.setattr(bounding, "MAX_BOUND_NODES", 300)
            with pytest.raises(LimitError, match=r"top\.bounds"):
                floats(model)
            lower, upper = map(float, airproof.evaluate(model, outputs="top.bounds").values())
        assert 0 < lower <= exact <= upper


@given(trees())
def test_bounds_hold_on_any_tree(tree):
    lower, upper = airproof.evaluate(tree.model, outputs="top.bounds", digits=20).values()
    true = tree.weight(tree.failing_states())
    assert Fraction(lower.as_json()["lower"]) <= true <= Fraction(upper.as_json()["upper"])


def test_a_memory_cap_gives_a_message_and_no_abort(tmp_path):
    source, events = random.Random(1), {f"e{i}": "0.5" for i in range(150)}
    clauses = tuple(all_of(source.sample(list(events), 3)) for _ in range(400))
    (tmp_path / "hard.toml").write_text(repr(Tree(events, {"top": Connective("or", clauses)})))
    found = run_capped(500 * 2**20, "eval", tmp_path / "hard.toml")
    assert found.code == 3
    assert "Raise its memory limit" in found.err


def hard_and_easy(path):
    tree = tangle(random.Random(2), 60, 90, ("and", "or"))
    gates = {"hard": "top", **tree.gates, "easy": all_of(["e0", "e1"])}
    path.write_text(repr(Tree(tree.texts, gates)), encoding="utf-8")
    return path


def test_a_hard_output_comes_last_and_gets_bounds(tmp_path, monkeypatch):
    path = hard_and_easy(tmp_path / "tree.toml")
    exact = run("eval", path, "--json").json["outputs"]
    monkeypatch.setattr(outputs_in_turn, "_QUICK_NODES", 1024)
    assert run("eval", path).out.split()[2::2] == ["easy", "hard"]
    assert list(run("eval", path, "--json").json["outputs"].items()) == list(exact.items())
    short = run("eval", path, "--json", "--max-nodes", 1024)
    assert (short.code, list(short.json["errors"])) == (3, ["hard"])
    lower, upper, easy = (float(x["value"]) for x in short.json["outputs"].values())
    assert 0 < lower <= float(exact["hard"]["value"]) <= upper
    assert easy == float(exact["easy"]["value"])


def test_each_file_is_a_model_on_any_workers(tmp_path, monkeypatch):
    files = [EXAMPLE, tmp_path / "absent.xml", hard_and_easy(tmp_path / "tree.toml")]
    alone = run("eval", "--each", *files, "--json", "--workers", 1)
    assert alone.code == 2
    assert [list(x["outputs"]) for x in alone.json["models"].values()] == [
        ["unlocatable"],
        [],
        ["hard", "easy"],
    ]
    monkeypatch.setattr(outputs_in_turn, "_HEAD_START", 0)
    assert run("eval", "--each", *files, "--json", "--workers", 2).json == alone.json
    distributed = pytest.importorskip("distributed")
    quiet = {"processes": False, "dashboard_address": None, "host": "127.0.0.1"}
    with distributed.LocalCluster(n_workers=1, protocol="tcp", **quiet) as cluster:
        there = ("--json", "--scheduler", cluster.scheduler_address)
        assert run("eval", "--each", *files, *there).json == alone.json
        for command in ("cutsets", "importance"):
            assert run(command, EXAMPLE, *there).json == run(command, EXAMPLE, "--json").json
