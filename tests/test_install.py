"""The wheel holds everything, and works from outside the checkout without the extras."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import DATA, ROOT

FOLDERS = ("cli", "numeric", "proofs", "reports", "symbolic")
SCRIPT = """
import sys
sys.modules.update(dict.fromkeys(["distributed", "typst", "z3"]))
import airproof
assert airproof.__file__.startswith(sys.argv[1])
model = airproof.load("shortle-zhang/five-miles")
print(airproof.evaluate(model)["variance_ratio"])
print(airproof.report(sys.argv[2], "out").verification.summary())
for needs_extra in (
    lambda: airproof.report(sys.argv[2], "out", formats="pdf"),
    lambda: airproof.simulate(model, scheduler="tcp://127.0.0.1:1"),
):
    try:
        needs_extra()
    except airproof.AirproofError as error:
        print(error)
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    # Built from a copy, so that no stale build folder can supply a missing file.
    copy = tmp_path_factory.mktemp("source") / "airproof"
    ignored = shutil.ignore_patterns(".*", "build", "out", "__pycache__", "*.egg-info")
    shutil.copytree(ROOT, copy, ignore=ignored)
    command = "from setuptools import build_meta; build_meta.build_wheel('dist')"
    subprocess.run([sys.executable, "-c", command], cwd=copy, check=True, capture_output=True)
    return next((copy / "dist").glob("*.whl"))


def test_the_wheel_holds_every_source_and_data_file(wheel):
    paths = [*ROOT.glob("*.py"), ROOT / "py.typed"]
    paths += [path for name in FOLDERS for path in (ROOT / name).rglob("*.*") if path.is_file()]
    wanted = {
        f"airproof/{p.relative_to(ROOT).as_posix()}" for p in paths if "__pycache__" not in p.parts
    }
    held = {name for name in zipfile.ZipFile(wheel).namelist() if name.startswith("airproof/")}
    assert held == wanted


def test_it_runs_from_the_wheel_and_names_each_missing_extra(wheel, tmp_path):
    zipfile.ZipFile(wheel).extractall(tmp_path / "site")
    found = subprocess.run(
        [sys.executable, "-c", SCRIPT, str(tmp_path), str(DATA / "claim.toml")],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path / "site")},
        capture_output=True,
        text=True,
    )
    assert found.stdout.startswith("5.897926294\n1 proved; all as expected.\n"), found.stderr
    assert "airproof[pdf]" in found.stdout
    assert "airproof[cluster]" in found.stdout
