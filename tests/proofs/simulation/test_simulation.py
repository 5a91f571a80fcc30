"""Intervals, stopping, workers, and the checks that rest on simulation."""

import os
import signal
import subprocess
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import stats

import airproof
from airproof.proofs.simulation import against_formula as check
from airproof.proofs.simulation.tally import Tally
from support import DATA, loaded, run

TREE, TWO_MODES = DATA / "fault-tree.toml", DATA / "two-modes.toml"
CRUDE = {"method": "crude", "trials": 3_000_000, "seed": 5}


def test_tallies_add_up_to_the_moments_of_all_scores_however_small():
    scores = np.random.default_rng(0).lognormal(size=(2, 900)) * (np.arange(900) % 3 == 0)
    scores[:, :100] = 0
    first, second, third = map(Tally.of, np.split(scores * 1e-200, [100, 250], axis=1))
    total = first + second + third
    scale = total.largest * 1e200
    assert total.means * 1e200 == pytest.approx(scores.mean(axis=1))
    assert total.products * np.outer(scale, scale) / 899 == pytest.approx(np.cov(scores))
    assert total.cubes * scale**3 / 900 == pytest.approx(stats.moment(scores, 3, axis=1))


def test_no_hits_give_an_upper_bound():
    found = airproof.simulate(TWO_MODES, method="crude", trials=10_000)["top"]
    assert (found.value, found.lower, found.hits) == (0, 0, 0)
    assert found.upper == pytest.approx(1 - 0.025 ** (1 / 10_000))


def test_a_run_stops_at_the_relative_error_or_at_the_budget():
    found = airproof.simulate(TREE, rel_error=0.004)["unlocatable"]
    assert found.stopped == "precision"
    assert 0.003 < found.rel_error <= 0.004
    assert airproof.simulate(TREE, trials=12_345)["unlocatable"].trials == 12_345


def test_the_result_depends_on_the_seed_and_not_on_the_workers():
    alone = airproof.simulate(TREE, workers=1, **CRUDE)
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert airproof.simulate(TREE, executor=threads, workers=3, **CRUDE) == alone
        assert airproof.simulate(TREE, executor=pool, **CRUDE) == alone
        stopping = airproof.simulate(TREE, executor=threads, rel_error=0.003)
    assert stopping == airproof.simulate(TREE, workers=1, rel_error=0.003)
    assert airproof.simulate(TREE, **CRUDE | {"seed": 6}) != alone


def test_a_dask_cluster_that_loses_a_worker_gives_the_same_result(monkeypatch):
    distributed = pytest.importorskip("distributed")
    options = CRUDE | {"trials": 10_000_000}
    alone = airproof.simulate(TREE, workers=1, **options)
    with distributed.LocalCluster(
        n_workers=0, host="127.0.0.1", dashboard_address=None, processes=False, protocol="tcp"
    ) as cluster:
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--no-nanny", "--no-dashboard", "--host", "127.0.0.1", "--nthreads", "1"]
        doomed = subprocess.Popen(command, stderr=subprocess.DEVNULL)

        def lose_the_only_worker(message):
            if "after" in message and doomed.poll() is None:
                doomed.kill()
                doomed.wait()
                cluster.scale(1)

        monkeypatch.setattr("airproof.proofs.simulation.running.progress", lose_the_only_worker)
        try:
            cluster.wait_for_workers(1, timeout=120)
            found = airproof.simulate(TREE, scheduler=cluster.scheduler_address, **options)
            assert doomed.poll() is not None
        finally:
            doomed.kill()
    assert found == alone


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_ctrl_c_prints_the_partial_result():
    words = ["simulate", TREE, "--method", "crude", "--trials", "1e12", "--workers", "2"]
    with subprocess.Popen(
        [sys.executable, "-m", "airproof", *words],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
    ) as process:
        next(line for line in process.stderr if "after" in line)
        os.killpg(process.pid, signal.SIGINT)
        out, err = process.communicate(timeout=120)
    assert process.returncode == 130
    assert float(out.splitlines()[1].split()[1]) == pytest.approx(2.2e-4, rel=0.9)
    assert "Traceback" not in err


def test_the_command_prints_decimal_strings():
    result = run("simulate", TWO_MODES, "--json", "--seed", 3, "--workers", 1)
    found = result.json["outputs"]["top"]
    assert result.code == 0
    assert 1.9e-12 < float(found["lower"]) < float(found["value"]) < float(found["upper"]) < 2.1e-12


def test_a_budget_that_runs_out_exits_3():
    result = run("simulate", TWO_MODES, "--method=crude", "--trials=1e4", "--rel-error=0.1")
    assert result.code == 3
    assert "[0, 3.69e-4]" in result.out
    assert "only a bound" in result.err


@pytest.mark.parametrize(
    "words",
    [
        "--rel-error=0",
        "--rel-error=nan",
        "--trials=1.5",
        "--trials=inf",
        "--seed=-1",
        "--workers=0",
        "--output=tops",
        "--scheduler=nothing://127.0.0.1:1",
    ],
)
def test_bad_options_exit_2(words):
    result = run("simulate", TWO_MODES, words)
    assert (result.code, result.out) == (2, "")
    assert result.err.startswith("airproof: ")


def statuses(model, output):
    return [found.status for found in check.simulation_checks(model.derive(), [output])]


@pytest.mark.parametrize(("factor", "status"), [(1, "agrees"), (0.9, "differs"), (1.1, "differs")])
@pytest.mark.parametrize(
    ("name", "output", "values"),
    [
        ("two-modes", "top", {}),
        ("region", "distributed.p_multiple", {"n": 10, "q": 1e-7, "p1": 3e-8}),
        ("event-tree", "nmac", {"transponder": 1e-12, "uplink": 1e-12, "d": "1 - 1e-6"}),
        ("encounter", "collision", {"lambda": 1e-7, "mu1": 3, "mu2": 6, "mu3": 20, "gamma": 30}),
        ("overlap", "overlap_probability", {"S": 800}),
    ],
)
def test_a_formula_made_ten_percent_wrong_is_caught(
    monkeypatch, name, output, values, factor, status
):
    model = airproof.load(DATA / f"{name}.toml").with_values(values)
    exact = check.formula_value(model.derive(), output)
    assert exact < 1e-11
    monkeypatch.setattr(check, "formula_value", lambda *_: factor * exact)
    assert statuses(model, output) == [status]


def test_a_wide_interval_is_undecided(monkeypatch):
    monkeypatch.setattr(check, "_CHUNKS", 1)
    model = airproof.load(DATA / "region.toml")
    assert statuses(model, "distributed.p_at_least_30") == ["undecided"]


def test_seeing_nothing_never_agrees_but_a_hit_refutes_zero(monkeypatch):
    assert statuses(airproof.load(TWO_MODES).with_values({"p": 0}), "top") == []
    monkeypatch.setattr(check, "formula_value", lambda *_: 0.0)
    assert statuses(airproof.load(TWO_MODES), "top") == ["differs"]


STUDY = """
format = 1
kind = "study"
title = "Samplers"
models.m = { file = "m.toml", role = "auxiliary" }
[[simulations]]
id = "s"
title = "Samplers"
model = "m"
output = "top"
rows = [
  { label = "right", published = "2.0e-12" },
  { label = "high", published = "2.5e-18", set = { p = 1e-3 }, expect = "differs", reason = "r" },
  { label = "crude", method = "crude", trials = 1000, expect = "undecided", reason = "r" },
]
"""


def test_a_study_judges_samplers_and_published_figures():
    checks = airproof.verify(loaded(STUDY, m_toml=TWO_MODES.read_text()))
    assert checks.exit_code == 0
    assert {found.id: found.status for found in checks} == {
        "s/right": "agrees",
        "s/right-published": "agrees",
        "s/high": "agrees",
        "s/high-published": "differs",
        "s/crude": "undecided",
    }


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ('"top"', '"2*top"', "no output"),
        ('method = "crude"', 'method = "crud"', "Did you mean 'crude'"),
        ("trials = 1000", "rel_error = 5", r"rows\[2\].rel_error"),
    ],
)
def test_a_bad_simulation_is_refused(right, wrong, message):
    with pytest.raises(airproof.InputError, match=message):
        loaded(STUDY.replace(right, wrong), m_toml=TWO_MODES.read_text())
