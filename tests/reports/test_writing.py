import hashlib
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from readers import Page, pdf_pages, squeezed

import airproof
from airproof.reports import writing
from airproof.reports.results import differences
from airproof.reports.sections.checks import written_like
from support import run

MODEL = """
format = 1
kind = "region"
title = "Six aircraft <b>&</b>"
description = "A small region."
aircraft = "n"
ground = ["r", "1 - r"]
air = ["q", "1 - q"]
loss = [[0.5, 0.125], [0.125, 0.125]]

[parameters]
n = { value = 6, description = "Aircraft", source = "Counted on Monday" }
q = 0.5
r = "q^2"
"""
STUDY = """
format = 1
kind = "study"
title = "A study"
findings = ["The mean is not 4."]

[models]
six = { file = "six.toml", outputs = ["centralized.mean"] }
seven = { file = "six.toml", set = { n = 7 }, role = "auxiliary", title = "Seven aircraft" }

[[comparisons]]
id = "mean"
title = "The mean"
model = "six"
value = "centralized.mean"
rows = [
  { label = "Right", published = "3.3" },
  { label = "Wrong", published = "4.0", expect = "differs", reason = "It was rounded up." },
]

[[figures]]
caption = "The mean against q."
model = "six"
value = "centralized.mean"
x = "q"
at = [0, 0.5, 1]
"""
ONE_OUTPUT = ("--output", "centralized.mean")


@pytest.fixture
def model(tmp_path):
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "six.toml").write_text(MODEL)
    return tmp_path / "six.toml"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("written")
    (folder / "six.toml").write_text(MODEL)
    assert run("report", folder / "six.toml", "-o", folder / "out", *ONE_OUTPUT).code == 0
    return folder / "out"


@pytest.fixture
def out(model, written):
    return shutil.copytree(written, model.parent / "out")


def contents(folder):
    return {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


def text_of(path):
    return Page(path.read_text(encoding="utf-8")).text


def test_results_come_first_and_the_record_last(model, out):
    source = (out / "six.html").read_text(encoding="utf-8")
    titles = re.findall(r"<h2 .*?</span> (.*?)</h2>", source)
    assert titles[:4] == ["Results", "Inputs", "Derivation", "Checks"]
    assert titles[-2:] == ["Record", "References"]
    digest = hashlib.sha256(model.read_bytes()).hexdigest()
    # 15 pairs, each lost with probability 0.25 * 0.5 + 0.75 * 0.125.
    facts = ["3.281250000", "Counted on Monday", digest, f"airproof {airproof.__version__}"]
    assert all(fact in Page(source).text for fact in [*facts, "Seeds. ", "Shortle and Y. Zhang"])
    assert "3.281250000" in text_of(out / "index.html")


def test_the_html_loads_nothing(out):
    source = (out / "six.html").read_text(encoding="utf-8")
    targets = [value for key, value in Page(source).attributes if key in ("src", "href")]
    assert all(
        t.startswith(("#", "data:")) for t in [*targets, *re.findall(r"url\((.{5})", source)]
    )


def test_results_json(out):
    found = json.loads((out / "results.json").read_text())
    document = found["documents"]["six"]
    assert found["format"] == 1
    assert document["models"]["six"]["outputs"]["centralized.mean"]["value"] == "3.281250000"
    assert {check["status"] for check in document["checks"]} == {"agrees"}
    assert found["files"]["six.html"] == hashlib.sha256((out / "six.html").read_bytes()).hexdigest()


def test_a_study_and_its_index(model):
    out = model.parent / "out"
    assert run("report", model.with_name("study.toml"), "-o", out).code == 0
    page = text_of(out / f"{model.parent.name}.html")
    assert "differs (a)" in page
    assert "(a) It was rounded up." in page
    assert "It is as “Six aircraft <b>&</b>”, with " in page
    assert "Wrong4.03.2812522% higher" in text_of(out / "index.html")
    (document,) = json.loads((out / "results.json").read_text())["documents"].values()
    assert [row[2] for row in document["figures"][0]["rows"]] == ["1.875", "3.28125", "7.5"]


def test_the_index_pdf_holds_every_document(model, out):
    pytest.importorskip("typst")
    run("report", model, "-o", out, "--format", "pdf", *ONE_OUTPUT)
    index, own = (pdf_pages((out / name).read_bytes()) for name in ("index.pdf", "six.pdf"))
    assert len(index) == 1 + len(own)
    assert "CountedonMonday" in squeezed("".join(page.extract_text() for page in index))
    assert (out / "six.html").exists()


def test_same_bytes_whatever_the_folder_hash_seed_or_time(tmp_path):
    pytest.importorskip("typst")
    for name in ("one", "another place"):
        (tmp_path / name / "s").mkdir(parents=True)
        (tmp_path / name / "s" / "six.toml").write_text(MODEL)
        (tmp_path / name / "s" / "study.toml").write_text(STUDY)
    formats = ["--format", "html,pdf,md,tex"]
    run("report", tmp_path / "one" / "s", "-o", tmp_path / "first", *formats)
    elsewhere = {"PYTHONHASHSEED": "7", "TZ": "Asia/Tokyo", "SOURCE_DATE_EPOCH": "86400"}
    subprocess.run(
        [sys.executable, "-m", "airproof", "report", "s", "-o", "../second", *formats],
        cwd=tmp_path / "another place",
        env=os.environ | elsewhere | {"LC_ALL": "C"},
        capture_output=True,
        check=True,
    )
    first = contents(tmp_path / "first")
    assert {path.suffix for path in first} == {".html", ".pdf", ".md", ".tex", ".svg", ".json"}
    assert first == contents(tmp_path / "second")


def test_check_names_what_differs_and_writes_nothing(model, out):
    before = contents(out)
    done = run("report", model, "-o", out, "--check", "--set", "n=5", *ONE_OUTPUT)
    assert done.code == 1
    assert "six: parameter n: was 6, is now 5" in done.out
    assert "six: output centralized.mean: was 3.281250000, is now 2.187500000" in done.out
    assert "six: table in “The shape of the distribution”: 6 of 6 rows differ" in done.out
    assert contents(out) == before


def test_check_passes_a_change_that_moves_no_result(model, out):
    model.write_text(MODEL + "# A comment.\n")
    (out / "six.html").write_bytes((out / "six.html").read_bytes().replace(b"\n", b"\r\n"))
    done = run("report", model, "-o", out, "--check", "--json", *ONE_OUTPUT)
    assert (done.code, done.json["differences"]) == (0, [])
    assert done.json["remarks"] == ["six.toml has changed since the report was written."]


def test_check_notices_a_changed_verdict_and_edited_files(model, out):
    results = out / "results.json"
    results.write_text(results.read_text().replace('"agrees"', '"differs"', 1))
    (out / "six.html").write_text("All is well.")
    (out / "index.html").unlink()
    done = run("report", model, "-o", out, "--check", "--json", *ONE_OUTPUT)
    verdict, *files = done.json["differences"]
    assert (done.code, files) == (1, ["index.html: missing", "six.html: edited"])
    assert verdict.endswith("status: was differs, is now agrees")


def test_a_run_that_fails_leaves_the_earlier_report(model, out, monkeypatch):
    def interrupt(documents):
        raise KeyboardInterrupt

    before = contents(out)
    monkeypatch.setattr(writing._renderer("md"), "files", interrupt)
    done = run("report", model, "-o", out, "--set", "n=5", "--format", "html,md", *ONE_OUTPUT)
    assert done.code == 130
    assert contents(out) == before


def test_an_output_without_a_value_is_reported_without_the_models_path(model):
    out = model.parent / "out"
    done = run("report", model, "-o", out, "--set", "n=1", "--output", "variance_ratio")
    assert done.code == 3
    assert "No value: it has no finite value" in text_of(out / "six.html")
    assert "Set for this run. n = 1." in text_of(out / "six.html")
    assert not any(str(model.parent).encode() in data for data in contents(out).values())


def test_analysis_past_a_limit_is_left_out_and_the_rest_is_written(model, monkeypatch):
    def too_large(evaluation):
        yield from ()
        raise airproof.LimitError(f"{model}: too many terms.")

    monkeypatch.setattr("airproof.reports.kinds.region.sections", too_large)
    assert run("report", model, "-o", model.parent, *ONE_OUTPUT).code == 0
    assert "left out: too many terms." in text_of(model.with_suffix(".html"))


def test_a_model_named_index_keeps_its_own_file(model):
    out = model.parent / "out"
    run("report", model.rename(model.with_name("Index.toml")), "-o", out, *ONE_OUTPUT)
    assert sorted(path.name for path in out.glob("*.html")) == ["Index-2.html", "index.html"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (
            ["-o", "out", "--format", "html,pfd"],
            "'pfd' is not a report format. Did you mean 'pdf'?",
        ),
        (["-o", "out", "--check"], "there is no report to check"),
        (["-o", "six.toml"], "this is not a folder"),
        (["-o", "six.toml/out", *ONE_OUTPUT], "the report cannot be written"),
    ],
)
def test_bad_arguments(model, monkeypatch, words, message):
    monkeypatch.chdir(model.parent)
    done = run("report", model, *words)
    assert (done.code, message in done.err) == (2, True)
    assert not (model.parent / "out").exists()


def test_the_pdf_extra_is_named_when_it_is_missing(model, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    monkeypatch.delitem(sys.modules, "airproof.reports.formats.pdf", raising=False)
    done = run("report", model, "-o", model.parent / "out", "--format", "pdf")
    assert (done.code, "airproof[pdf]" in done.err) == (2, True)


@pytest.mark.parametrize(
    ("published", "computed", "shown"),
    [
        ("30%", "3.07329e-1", "30.7329%"),
        ("0.044", "4.37100e-2", "0.0437100"),
        ("4.4e-2", "4.37100e-2", "4.37100e-2"),
        ("12", "1.23456e7", "1.23456e7"),
        ("0.1", "1.00000e-30", "1.00000e-30"),
        ("0", "0 (within [-1e-9, 1e-9])", "0 (within [-1e-9, 1e-9])"),
    ],
)
def test_a_computed_figure_is_written_like_the_published_one(published, computed, shown):
    assert written_like(published, computed) == shown


def test_check_against_an_earlier_layout_minds_the_numbers_and_not_their_labels():
    def report(layout, *row):
        table = {"section": "Cut sets", "header": ["Events", "Probability"], "rows": [list(row)]}
        page = {"kind": "fault-tree", "models": {}, "checks": [], "tables": [table], "figures": []}
        return {"layout": layout, "documents": {"tree": page}}

    earlier = report(1, "leak", "2e-6")
    assert not list(differences(earlier, report(2, "leak (A line bursts)", "2e-6")))
    assert list(differences(earlier, report(2, "leak", "3e-6")))
