"""`airproof fit`, the model that it writes, and that model's report."""

import hashlib
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest

import airproof
from airproof.reports.sections.fit import fit_sections
from airproof.reports.sections.record import Bibliography
from airproof.symbolic.base.warning import recording_warnings
from support import run

MODEL = """format = 1
kind = "overlap"  # A remark.
length_unit = "NM"
separation = "1000 ft"
width = "50 ft"
errors = [
  { shape = "gaussian", weight = "1 - p", sigma = "core" },
  { shape = "laplace", weight = "p", scale = "tail" },
]
[parameters]
core = { value = "50 ft", description = "Height keeping" }
tail = "100 ft"
p = 0.01
"""
OFFSETS = """format = 1
kind = "overlap"
separation = 30
errors = [
  { shape = "gaussian", for.o = "offsets", weight = "o.w*(1 - p)", mean = "o.at", sigma = "sigma" },
  { shape = "laplace", for.o = "offsets", weight = "o.w*p", mean = "o.at", scale = "scale" },
]
lists.offsets = [{ at = 0, w = "w0" }, { at = 100, w = "w1" }, { at = 200, w = "1 - w0 - w1" }]
parameters = { w0 = 0.3, w1 = 0.3, p = 0.2, sigma = 3, scale = 5 }
"""
FREE = ("--free", "core", "tail", "p")


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    random = np.random.default_rng(0)
    heights = np.append(random.normal(0, 30, 900), random.laplace(0, 80, 100))
    np.savetxt("heights.csv", heights, header="error (ft)", comments="")
    Path("model.toml").write_text(MODEL)
    Path("out").mkdir()
    return tmp_path


def test_the_fitted_model_and_its_report(folder):
    found = run("fit", "model.toml", "heights.csv", *FREE, "-o", "out/fit.toml", "--json").json
    core, risk = found["parameters"]["core"], found["outputs"]["overlap_probability"]
    assert float(core["in_unit"]["lower"]) < 30 < float(core["in_unit"]["upper"])
    assert float(core["value"]) == pytest.approx(float(core["in_unit"]["value"]) * 0.3048 / 1852)
    assert Path("model.toml").read_text() == MODEL
    text = Path("out/fit.toml").read_text()
    digest = hashlib.sha256(Path("heights.csv").read_bytes()).hexdigest()
    assert tomllib.loads(text)["fit"]["data"] == [{"file": "../heights.csv", "sha256": digest}]
    assert all(kept in text for kept in ("# A remark.", "Height keeping"))
    value = airproof.evaluate("out/fit.toml")["overlap_probability"]
    assert float(value) == pytest.approx(float(risk["value"]), rel=1e-6)
    again = run("fit", "out/fit.toml", "--json").json
    assert again["log_likelihood"] == found["log_likelihood"]
    assert "earlier fit gave core, tail" in run("fit", "out/fit.toml", "--free", "p").err

    report = airproof.report("out/fit.toml", "report", formats="md", outputs="overlap_density")
    text = Path("report/fit.md").read_text()
    assert not report.warnings
    assert all(x in text for x in ("With 95% confidence", "times as far", "Laplace + Laplace"))


def test_data_that_changed_or_are_gone(folder):
    def section():
        with recording_warnings(lambda _: None) as warnings:
            found = repr(list(fit_sections(airproof.load("fit.toml"), Bibliography(), "")))
        return found, " ".join(warnings)

    assert run("fit", "model.toml", "heights.csv", "--free", "core", "-o", "fit.toml").code == 0
    Path("heights.csv").write_text("error (ft)\n" + "\n".join(map(str, range(-90, 90, 3))))
    warnings = section()[1]
    assert all(x in warnings for x in ("has changed", "does not have the fitted value"))
    Path("heights.csv").unlink()
    text, warnings = section()
    assert "As recorded" in text
    assert "could not be made again" in warnings


@pytest.mark.filterwarnings("ignore::airproof.AirproofWarning")
def test_the_report_of_counts_with_no_event(folder):
    Path("counts.csv").write_text("beyond (ft),count,total\n300,0,100000\n")
    assert run("fit", "model.toml", "counts.csv", "--free", "p", "-o", "fit.toml").code == 0
    airproof.report("fit.toml", "report", formats="md")
    text = Path("report/fit.md").read_text()
    assert all(x in text for x in ("on a boundary", "None of the 100,000 values", "within 3.00"))


def test_an_array_is_kept_for_the_report_and_saved_as_its_digest(folder):
    heights = np.loadtxt("heights.csv", skiprows=1)
    found = airproof.fit("model.toml", heights, "core", unit="ft", values={"p": 0.1})
    found.save("fit.toml")
    saved = tomllib.loads(Path("fit.toml").read_text())
    assert (saved["parameters"]["p"], list(saved["fit"]["data"][0])) == (0.1, ["unit", "sha256"])
    report = airproof.report(found.model, "report", formats="md")
    assert "With 95% confidence" in report.index.read_text()


@pytest.mark.parametrize("name", ["model.toml", "out/../model.toml", "heights.csv"])
def test_no_input_is_written_over(folder, name):
    before = Path(name).read_bytes()
    assert run("fit", "model.toml", "heights.csv", "--free", "core", "-o", name).code == 2
    assert Path(name).read_bytes() == before


def test_the_published_fit(folder):
    """Fujita's offset estimation program, on its own data. It leaves out the first row."""
    path = Path(os.environ.get("AIRPROOF_BENCHMARKS", "")).parent / "data/offset-deviations.csv"
    if not path.is_file():
        pytest.skip("the data are not at hand")
    Path("offsets.toml").write_text(OFFSETS)
    values = np.loadtxt(path, delimiter=",")[1:, 0]
    found = airproof.fit("offsets.toml", values, ["w0", "w1", "p", "sigma", "scale"], outputs=[])
    assert found.log_likelihood == pytest.approx(-2534.2300410, abs=1e-6)
    assert [x.value for x in found.parameters.values()] == pytest.approx(
        [0.6156177, 0.2928637, 0.0460278, 0.9954606, 10.24478], rel=3e-4
    )
