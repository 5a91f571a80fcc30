import os
import subprocess
import sys
from fractions import Fraction

import pytest

from airproof.cli.main import COMMANDS
from support import DATA, run

REGION = DATA / "region.toml"


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command):
    code, out, _ = run(command, "--help")
    assert code == 0
    assert out.startswith(f"usage: airproof {command}")


@pytest.mark.parametrize(
    "words", [(), ("evl",), ("eval",), ("eval", "absent.toml"), ("eval", "shortle-zhang")]
)
def test_bad_usage_exits_2(words):
    code, out, err = run(*words)
    assert (code, out) == (2, "")
    assert "airproof" in err


def test_eval_json_encloses_the_value():
    found = run(
        "eval", REGION, "--json", "--digits", 5, "--output", "centralized.mean", "--set", "n=2"
    )
    assert found.json == {
        "outputs": {
            "centralized.mean": {"value": "1.0100e-5", "lower": "1.0099e-5", "upper": "1.0100e-5"}
        }
    }


def test_eval_gives_what_it_can_and_exits_3():
    found = run("eval", REGION, "--json", "--set", "n=1")
    assert found.code == 3
    assert Fraction(found.json["outputs"]["variance_gap"]["value"]) == 0
    assert list(found.json["errors"]) == ["variance_ratio"]


def test_verify_json_carries_the_counterexample(tmp_path):
    path = tmp_path / "false.toml"
    path.write_text((DATA / "claim.toml").read_text().replace('assume = ["x <= y"]', ""))
    found = run("verify", path, "--json")
    (check,) = found.json["checks"]
    assert (found.code, check["status"]) == (1, "refuted")
    assert check["counterexample"] == {"c": "0", "x": "1", "y": "0"}


@pytest.mark.parametrize("path", sorted(DATA.glob("*.toml")), ids=lambda path: path.stem)
def test_each_kinds_example_verifies(path):
    found = run("verify", path)
    assert found.code == 0, found.out


def test_derive_gives_steps_with_reasons():
    steps = run("derive", REGION, "--output", "centralized.mean", "--json").json["steps"]
    assert steps[0]["formula"] == "n*(n - 1)/2"
    assert all(step["reason"] for step in steps)
    assert r"\frac{n \left(n - 1\right)}{2}" in run("derive", REGION, "--format", "latex").out


def test_derive_gives_what_it_can_and_exits_3():
    code, out, err = run("derive", REGION, "--set", "n=1e9")
    assert code == 3
    assert "variance_ratio =" in out
    assert "distributed.p_multiple" in err


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "airproof", "--help"]
    imported = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "airproof.cli.main" in imported
    assert not any(name in imported for name in ("numpy", "sympy", "flint"))


@pytest.mark.skipif(os.name != "posix", reason="The caps need setrlimit.")
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1e-3", '"9^9^9^9"'),
        ("1e-3", "1e999999999"),
        ("1e-3", '"exp(exp(exp(100)))"'),
        ("1e-3", '"' + "(" * 10**5 + '"'),
        ("1e-3", "[" * 10**5),
        ("n = 100", "n = " + "9" * 10**5),
        ("n = 100", 'n = "10^9999"'),
    ],
    ids=lambda text: text[:20],
)
def test_past_a_limit_the_refusal_is_quick_and_small(tmp_path, old, new):
    import resource

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
        resource.setrlimit(resource.RLIMIT_CPU, (30, 30))

    path = tmp_path / "model.toml"
    path.write_text(REGION.read_text().replace(old, new))
    command = [sys.executable, "-m", "airproof", "eval", path, "--output", "distributed.p_multiple"]
    found = subprocess.run(command, capture_output=True, text=True, preexec_fn=cap)
    assert found.returncode in (2, 3)
    assert found.stderr.startswith("airproof: ") or "\nairproof: " in found.stderr
    assert len(found.stderr) < 1000
