"""Files that are legal but surely not what was meant, and every place that says so."""

import json
import math
import warnings

import pytest

import airproof
from airproof.proofs.subjects import bundled_models, bundled_studies
from airproof.reports import pages
from airproof.symbolic.base.warning import warn
from support import DATA, loaded, run

pytestmark = pytest.mark.filterwarnings("ignore::airproof.AirproofWarning")

ZERO_COUNT = """format = 1
kind = "overlap"
separation = "S"
width = 0.03
errors = [
 {cause="core", shape="gaussian", weight="1-a", sigma=1},
 {cause="tail", shape="laplace", weight="a", scale=10},
]
parameters = {S = 30, seen = 0}
calibration.a = {cause="tail", count="seen", flights=1000, beyond=15}
"""
REICH = """format = 1
kind = "overlap"
length_unit = "ft"
separation = "1000 ft"
width = "w"
errors = [{shape="gaussian", weight=1, sigma="s"}]
parameters = {s = 120, w = 50, v = "470 kt", l = 184}
[reich]
other_overlap = 0.5
length = "l"
span = 175
height = 50
window = "80 NM"
same_occupancy = 0.15
opposite_occupancy = 0.05
speed = "v"
along_speed = "20 kt"
across_speed = "42 kt"
vertical_speed = 0
"""
HISTOGRAM = """<opsa-mef><define-gate name="top"><basic-event name="a"/></define-gate>
<define-basic-event name="a"><mul><float value="1e-3"/><histogram><float value="0"/>
<bin><float value="0.25"/><float value="{}"/></bin><bin><float value="1"/><float value="{}"/></bin>
</histogram></mul></define-basic-event></opsa-mef>"""


@pytest.fixture
def write(tmp_path):
    def written(text, name="model.toml"):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return written


@pytest.mark.parametrize(
    "words",
    [
        "eval",
        "derive",
        "verify",
        "sensitivity --output overlap_probability",
        "sweep --vary s=100:200:50",
        "bounds --vary s=100:101 --output overlap_density",
        "solve --vary s=50:300 --output overlap_probability --target 1e-9",
        "compare --change s=100",
        "simulate --trials 2000 --workers 1",
    ],
)
def test_each_command_warns_once_of_a_value_that_was_set(write, words):
    command, *rest = words.split()
    found = run(command, write(REICH), *rest, "--set", "v=470", "--json")
    (message,) = [text for text in found.json["warnings"] if "reich.speed" in text]
    assert "0.07735 kt" in message
    assert found.err.count(f"airproof: warning: {message}") == 1


@pytest.mark.parametrize("words", ["eval", "verify", "compare --change s=100"])
def test_a_value_that_is_set_right_ends_the_warning(write, words):
    command, *rest = words.split()
    path = write(REICH.replace('"470 kt"', "470"))
    found = run(command, path, *rest, "--set", "v=470 kt", "--json")
    assert "warnings" not in found.json
    assert not found.err


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ({"w": "50 NM"}, "neither the span"),
        ({"w": 100}, "neither the span"),
        ({"l": "184 NM"}, "an aircraft's size"),
        ({"v": "470 km/min"}, "an aircraft's speed"),
    ],
)
def test_python_is_warned_at_the_line_of_the_caller(values, expected):
    model = loaded(REICH)
    assert not model.warnings
    assert not model.with_values({"w": "53 m"}).warnings
    with pytest.warns(airproof.AirproofWarning, match=expected) as caught:
        airproof.evaluate(model, values)
    assert [warning.filename for warning in caught] == [__file__]


def test_an_encounter_warns_of_speeds_per_minute(write):
    text = bundled_models()["noh/case-1"].read_text(encoding="utf-8")
    with pytest.warns(airproof.AirproofWarning, match="2.4e.04 kt.*NM/min"):
        airproof.load(write(text.replace('"400 kt"', "400")))


def test_a_count_of_zero_gives_the_result_at_the_upper_count():
    model = loaded(ZERO_COUNT)
    (message,) = model.warnings
    assert f"a is {3 / 1000 / math.exp(-1.5):.3g} and overlap_probability is 4.04e-6" in message
    assert not model.with_values({"seen": 1}).warnings
    assert not model.with_values({"a": 0}).warnings


def test_nothing_that_is_bundled_warns():
    with warnings.catch_warnings():
        warnings.simplefilter("error", airproof.AirproofWarning)
        starters = (DATA.parent.parent / "cli" / "starters").glob("[efor]*.toml")
        for name in [*bundled_studies(), *bundled_models(), *starters, *DATA.glob("*.toml")]:
            assert not airproof.load(name).warnings


@pytest.mark.parametrize("kind", ["model", "study", "claim"])
def test_a_report_of_what_is_already_loaded_has_the_warnings(write, tmp_path, kind):
    write(HISTOGRAM.format(10, 30), "tree.xml")
    path = write(ZERO_COUNT)
    if kind == "study":
        models = 'models = {m = {file = "model.toml", role = "brief"}, t = "tree.xml"}'
        path = write(f'format = 1\nkind = "study"\ntitle = "S"\n{models}', "own.toml")
    elif kind == "claim":
        path = write('format = 1\nkind = "claim"\nmodel = "tree.xml"\nclaim = "top < 1"', "c.toml")
    subject, out = airproof.load(path), tmp_path / "out"
    report = airproof.report(subject, out, formats="html,md,tex")
    assert len(subject.warnings) == 1 + (kind == "study")
    assert report.warnings == subject.warnings
    results = json.loads((out / "results.json").read_text())
    assert results["documents"][path.stem]["warnings"] == list(subject.warnings)
    phrase = "if its bins hold weights" if kind == "claim" else "could never happen"
    for name in (f"{stem}.{end}" for stem in ("index", path.stem) for end in ("html", "md", "tex")):
        assert phrase in " ".join((out / name).read_text(encoding="utf-8").split())


def test_a_warning_while_a_report_is_computed_is_in_it(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "model_checks", lambda *_: warn("Mind <this>.") or [])
    found = run("report", DATA / "region.toml", "-o", tmp_path, "--json")
    assert found.json["warnings"] == ["Mind <this>."]
    assert "Mind &lt;this&gt;." in (tmp_path / "region.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("numbers", "reading", "mean", "means"),
    [
        ((10, 30), None, 0.5, ("0.5 if", "25 if")),
        ((10, 30), "weights", 0.5, ()),
        ((10, 30), "values", 25, ()),
        ((0.25, 0.75), None, 0.5, ()),
        ((0.01, 0.03), None, 0.025, ("0.5 if", "0.025 if")),
        ((0.01, 0.03), "weights", 0.5, ()),
    ],
)
def test_both_readings_of_a_histogram(write, tmp_path, numbers, reading, mean, means):
    path = write(HISTOGRAM.format(*numbers), "tree.xml")
    flag = ["--histogram", reading] if reading else []
    found = run("eval", path, *flag, "--json")
    assert float(found.json["outputs"]["top"]["value"]) == pytest.approx(mean / 1000)
    assert ("warnings" in found.json) == bool(means)
    assert all(text in found.err for text in means)
    assert run("convert", path, *flag, "-o", tmp_path / "copy.xml").code == 0
    assert run("eval", tmp_path / "copy.xml", "--json").json == {"outputs": found.json["outputs"]}


def test_a_histogram_of_values_draws_only_those(write):
    model = airproof.load(write(HISTOGRAM.format(10, 30), "tree.xml"), histogram="values")
    spread = airproof.uncertainty(model, samples=20_000, quantiles=(0.22, 0.28))["top"]
    found = [float(entry["value"]) for entry in spread.as_json()["quantiles"].values()]
    assert found == pytest.approx([0.01, 0.03])


@pytest.mark.parametrize(("end", "count"), [("sequence", 2), ("branch", 0)])
def test_what_no_path_reaches_is_named(write, end, count):
    text = f"""<opsa-mef><define-rule name="r"><block/></define-rule><define-event-tree name="E">
    <define-sequence name="x"/><define-branch name="x"><rule name="r"/><sequence name="x"/>
    </define-branch><initial-state><{end} name="x"/></initial-state></define-event-tree>
    </opsa-mef>"""
    found = airproof.load(write(text, "tree.xml")).warnings
    assert ["not checked for loops" in message for message in found] == [True] * count


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        ("0.09151858574654309", "is under 1 by 1.2e-15."),
        ("0.0915186", "is over 1 by 1.4e-8."),
        ("sqrt(0.02)", "is over 1 by 0.050."),
    ],
)
def test_a_sum_says_how_far_it_is_from_one(last, expected):
    weights = ["0.6156177149926321", "0.2928636992608236", last]
    parts = ", ".join(f'{{shape="gaussian", weight="{w}", sigma=1}}' for w in weights)
    with pytest.raises(airproof.InputError) as caught:
        loaded(f'format = 1\nkind = "overlap"\nseparation = 3\nerrors = [{parts}]')
    assert expected in str(caught.value)
    assert "..." not in str(caught.value)
