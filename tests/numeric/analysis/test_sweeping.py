import csv
import io
from fractions import Fraction
from itertools import islice

import pytest
from formula_model import KINDS, example, formula_model

import airproof
from airproof.analysis import sweep
from airproof.numeric.analysis import sweeping
from airproof.reports.sweep_files import sweep_plot
from support import run


@pytest.fixture(params=["one by one", "compiled"])
def either_way(request, monkeypatch):
    if request.param == "compiled":
        monkeypatch.setattr(sweeping, "_FEW_POINTS", 0)
        monkeypatch.setattr(sweeping, "_CHUNK", 4)


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("kind", "output", "grid"),
    [
        *((kind, out, {name: f"{a}:{b}:5:log"}) for kind, (out, name, a, b) in KINDS.items()),
        ("region", "distributed.p_multiple", {"q": [0, 0.1], "n": "2:4:5"}),
    ],
)
def test_each_row_is_what_evaluation_gives(kind, output, grid):
    model = airproof.load(example(kind))
    rows = list(sweep(model, grid, outputs=output, digits=10))
    assert len(rows) == (5 if len(grid) == 1 else 6)
    for *point, value in rows:
        assert value == str(airproof.evaluate(model, dict(zip(grid, point, strict=True)))[output])


@pytest.mark.usefixtures("either_way")
@pytest.mark.parametrize(
    ("text", "values", "expected"),
    [
        ("10*x - 1", "0.1,0.1 + 1e-15", ["0", "1.00e-14"]),
        ("exp(-x)", "1,1000", ["3.68e-1", "5.08e-435"]),
        ("1/x", "0,1e-400", ["", "1.00e400"]),
        ("x", "0.1125,max(0.1135, 0)", ["1.12e-1", "1.14e-1"]),
    ],
)
def test_what_floats_alone_would_get_wrong(text, values, expected):
    assert [value for _, value in sweep(formula_model(text), {"x": values}, digits=3)] == expected


@pytest.mark.parametrize(
    ("grid", "expected"),
    [
        ("0:0.3:4", ["0", "0.1", "0.2", "0.3"]),
        ("1e-900:1e-300:3:log", ["1e-900", "1e-600", "1e-300"]),
        ("1:1 + 2e-20:3", ["1", "1.00000000000000000001", "1.00000000000000000002"]),
        ("1/3", ["0.33333333333333333"]),
    ],
)
def test_grids_are_clean_decimals(grid, expected):
    assert [x for x, _ in sweep(formula_model("x"), {"x": grid})] == expected


def test_a_huge_grid_is_read_lazily():
    found = sweep(formula_model("a + b", a=0, b=0), {"a": "1:10000:10000", "b": "1:1e5:100000"})
    assert len(found) == 10**9
    assert list(islice(found, 2)) == [("1", "1", "2.00000"), ("1", "2", "3.00000")]


@pytest.mark.usefixtures("either_way")
def test_a_point_that_the_model_refuses_is_named():
    words = ("--set", "r=4.1*q*(1 - q)", "--vary", "q=0:1:11", "--output", "centralized.mean")
    found = run("sweep", example("region"), *words)
    assert found.code == 2 and "q = 0.5" in found.err


def test_a_plot_has_a_curve_for_each_further_setting():
    plot = sweep_plot(sweep(formula_model("a^b", a=1, b=1), {"a": "1:100:3:log", "b": [1, 2]}))
    assert [(curve.label, curve.y) for curve in plot.curves] == [
        ("b = 1", pytest.approx([1, 10, 100])),
        ("b = 2", pytest.approx([1, 100, 10000])),
    ]
    assert plot.log == "xy"


def test_csv_json_and_files_agree(tmp_path):
    words = ("sweep", example("event-tree"), "--vary", "d=0.5,0.9", "--set", "tcas=0")
    table, listed = run(*words, "--csv").out, run(*words, "--json").json
    assert list(csv.reader(io.StringIO(table))) == [listed["columns"], *listed["rows"]]
    assert Fraction(listed["rows"][1][0]) == Fraction(9, 10)
    assert (
        run(*words, "-o", tmp_path / "a.csv").code
        == run(*words, "-o", tmp_path / "a.png").code
        == 0
    )
    assert (tmp_path / "a.csv").read_text() == table
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_a_name_cannot_become_a_spreadsheet_formula(tmp_path):
    path = tmp_path / "tree.toml"
    path.write_text(example("event-tree").read_text().replace('"nmac"', '"=1+1;@x"'))
    header = next(csv.reader(io.StringIO(run("sweep", path, "--vary", "d=1", "--csv").out)))
    assert "'=1+1 @x" in header


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ("--vary q=0:1:1", 2, "2 or more"),
        ("--vary q=0:1:x", 2, "not a grid"),
        ("--vary q=0:log", 2, "log"),
        ("--vary q=0:1:5:log", 2, "positive"),
        ("--vary q=0,2", 2, "from 0 to 1"),
        ("--vary n=2,2.5,3", 2, "whole"),
        ("--vary q=0:1:99999999999", 3, "limit"),
        ("--vary q=0:1:100000 --vary p0=0:1:100000", 3, "points"),
        ("--vary q=0:1 -o out.txt", 2, ".csv"),
        ("--vary q=0:1 -o no/such/out.csv", 2, "cannot be written"),
        ("--vary q=0:1 --csv --json", 2, "only one"),
    ],
)
def test_bad_requests_are_refused(words, code, message):
    found = run("sweep", example("region"), "--output", "variance_gap", *words.split())
    assert (found.code, found.out) == (code, "") and message in found.err
