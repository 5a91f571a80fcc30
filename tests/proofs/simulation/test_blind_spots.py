"""What a sample may fail to show: failure modes, rare values, and lost workers."""

import math
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np
import pytest
from awkward_trees import awkward_tree
from scipy import stats

import airproof
from airproof.proofs.simulation import against_formula as check
from airproof.proofs.simulation import importance, workers
from airproof.proofs.simulation.estimate import estimate
from airproof.proofs.simulation.modes import Modes
from airproof.proofs.simulation.sampler import Request, Sampler, samplers_of
from airproof.proofs.simulation.tally import Tally
from support import DATA, loaded, run

RARE, LIKELY = [f"r{i}" for i in range(4)], [f"c{i}" for i in range(18)]
HIDDEN = " and ".join(RARE + LIKELY)
SINGLE = 1e-8 * 0.6**18
EVENTS = "\n".join(
    [f"s = {SINGLE}", *(f"{r} = 0.01" for r in RARE), *(f"{c} = 0.6" for c in LIKELY)]
)
TREE = f'format = 1\nkind = "fault-tree"\ngates.top = "s or ({HIDDEN})"\n[events]\n{EVENTS}'
STEP = """
format = 1
kind = "fault-tree"
parameters.R = { distribution = "normal", mean = 200, sigma = 10 }
parameters.L = { distribution = "normal", mean = 100, sigma = 20 }
events = { e = "max(0, min(1, 1e9*(L - R)))", fixed = 0.25 }
gates = { top = "e", other = "fixed" }
"""


def assert_right(model, output):
    found = airproof.simulate(model, outputs=output, workers=1)[output]
    exact = float(airproof.evaluate(model, outputs=output)[output])
    assert found.stopped == "precision"
    assert abs(found.value - exact) < found.upper - found.lower


@pytest.mark.parametrize("seed", range(12))
def test_no_mode_of_an_awkward_tree_is_lost(seed):
    assert_right(loaded(awkward_tree(seed)), "top")


@pytest.mark.parametrize("likely", [6, 15, 18])
def test_a_mode_that_needs_likely_events(likely):
    text = TREE.replace(HIDDEN, " and ".join(RARE + LIKELY[:likely]))
    assert_right(loaded(text.replace(str(SINGLE), str(1e-8 * 0.6**likely))), "top")


def test_an_encounter_with_a_mode_that_needs_likely_failures():
    mode = " and ".join(RARE + LIKELY[:6])
    early = '{ name = "a", start = 2, end = 1, fails = "true", detection = 1 }'
    late = f'{{ name = "b", start = 1, end = 0, fails = "s or ({mode})", detection = 1000 }}'
    head = f'format = 1\nkind = "encounter"\ntime_unit = "min"\nlayers = [{early}, {late}]'
    # By the time that the late layer opens, a rate of 0.92 has failed with a chance of 0.6.
    rates = "\n".join(EVENTS.split("\n")[:11]).replace("= 0.6", "= 0.92")
    rates = rates.replace(str(SINGLE), "5e-10")
    assert_right(loaded(f"{head}\n[components]\n{rates}"), "collision")


def test_a_mode_that_the_stages_miss_is_warned_of():
    model = loaded(awkward_tree(44))
    with pytest.warns(airproof.AirproofWarning, match="stages seem to miss"):
        found = airproof.simulate(model, method="staged", trials=64, seed=44, workers=1)["top"]
    assert 1.5 * found.value < float(airproof.evaluate(model)["top"]) < found.upper


def status_of(model):
    (found,) = check.simulation_checks(model.derive(), ["top"])
    return found.status


@pytest.mark.parametrize(("factor", "status"), [(1, "agrees"), (1.1, "differs"), (0.9, "differs")])
def test_cut_sets_guide_a_blind_search_but_excuse_no_wrong_formula(monkeypatch, factor, status):
    model = loaded(TREE)
    monkeypatch.setattr("airproof.proofs.fault_tree.sampler._MAX_UNLUMPED", math.inf)
    monkeypatch.setattr(importance, "_FEW_EVENTS", math.inf)
    monkeypatch.setattr(Modes, "search", lambda self, size: self._grow(self._natural[None] < 0))
    assert airproof.simulate(model)["top"].upper < 1.5 * SINGLE
    monkeypatch.setattr(check, "formula_value", lambda *_: factor * 2 * SINGLE)
    assert status_of(model) == status


def test_a_proposal_that_misses_the_leads_warns(monkeypatch):
    monkeypatch.setattr(importance, "fitted", lambda p, *_: importance.Mixture.of(p, p[None]))
    monkeypatch.setattr(importance, "_learned", lambda *_: [])
    with pytest.warns(airproof.AirproofWarning, match="may be incomplete"):
        airproof.simulate(loaded(awkward_tree(1)), trials=1000)


def test_a_discarded_simulation_does_not_warn(monkeypatch):
    real = check.quiet_estimate

    def first_is_blind(model, output, plan):
        return real(model, output, plan if plan.effort > 1 else check.Plan("crude", trials=10))

    monkeypatch.setattr(check, "quiet_estimate", first_is_blind)
    with warnings.catch_warnings(action="error", category=airproof.AirproofWarning):
        assert status_of(loaded(TREE)) == "agrees"


def test_warnings_reach_standard_error_and_the_json_once():
    result = run("simulate", DATA / "two-modes.toml", "--method=crude", "--trials=100", "--json")
    (warning,) = result.json["outputs"]["top"]["warnings"]
    assert result.json["warnings"] == [f"top: {warning}"]
    assert result.err.count(warning) == 1


@pytest.mark.parametrize("odd", [0, 3])
def test_equal_trials_allow_for_a_score_that_none_met(odd):
    model = loaded(TREE)
    sampler: Sampler = samplers_of(model).sampler(model, Request("top", "crude", None))
    sampler.is_binomial = False
    found = estimate(sampler, Tally.of(np.where(np.arange(10_000) < odd, 2e-9, 1e-9)))
    assert found.upper > 3e-4
    assert "none of them met" in found.warnings[-1]


@pytest.mark.parametrize("mean", [100, 120, 300])
def test_nearly_equal_samples_give_an_honest_interval(mean):
    with pytest.warns(airproof.AirproofWarning, match="samples are equal"):
        found = airproof.uncertainty(
            loaded(STEP.replace("100", str(mean))), outputs="top", samples=20_000
        )["top"]
    assert 0 <= found.mean.lower < stats.norm.cdf((mean - 200) / 500**0.5) < found.mean.upper <= 1
    assert found.mean.upper - found.mean.lower < 1e-3
    assert all(q.lower < q.upper for q in found.quantiles.values())


@pytest.mark.parametrize(
    ("jump", "chance"), [("L - R", stats.norm.sf(100 / 500**0.5)), ("L - 200", stats.norm.sf(5))]
)
def test_a_jump_that_no_sample_met_is_found_behind_draws_that_vary(jump, chance):
    text = STEP.replace("L - R", jump).replace('top = "e"', 'top = "e or fixed"')
    varying = 'parameters.q = { distribution = "uniform", lower = 0, upper = 2e-8 }'
    model = loaded(text.replace("0.25", '"q"') + varying)
    with pytest.warns(airproof.AirproofWarning, match="no sample met"):
        found = airproof.uncertainty(model, outputs=["top", "other"], samples=20_000)
    assert found["top"].samples.max() < 2e-8
    assert found["top"].mean.lower < 1e-8 + chance < found["top"].mean.upper < 100 * chance
    assert not found["other"].warnings


def test_an_output_that_nothing_uncertain_reaches_is_exact():
    with pytest.warns(airproof.AirproofWarning, match="does not vary"):
        found = airproof.uncertainty(loaded(STEP), outputs="other", samples=100)["other"]
    assert found.mean.lower == found.mean.upper == 0.25


def test_the_pool_is_capped_on_windows(monkeypatch):
    sizes = []
    monkeypatch.setattr(
        workers, "ProcessPoolExecutor", lambda n, *_: sizes.append(n) or ThreadPoolExecutor(1)
    )
    monkeypatch.setattr(workers.sys, "platform", "win32")
    with workers.processes(128) as pool:
        assert sizes == [pool.count] == [61]


@pytest.mark.parametrize("dask", [False, True])
def test_lost_workers_leave_a_message_and_what_was_found(monkeypatch, dask):
    error = (
        pytest.importorskip("distributed").KilledWorker("t", None, 3)
        if dask
        else BrokenProcessPool()
    )

    class Dying(ThreadPoolExecutor):
        tasks = 0

        def submit(self, *task):
            self.tasks += 1
            (lost := Future()).set_exception(error)
            return super().submit(*task) if self.tasks == 1 else lost

    monkeypatch.setattr(workers, "processes", lambda count: workers.given(Dying(1), count))
    result = run("simulate", DATA / "two-modes.toml", "--trials=1e9", "--json")
    assert result.code == 3
    assert f"workers stopped before the simulation ended ({type(error).__name__})" in result.err
    assert float(result.json["outputs"]["top"]["value"]) == pytest.approx(2e-12, rel=0.1, abs=0)
