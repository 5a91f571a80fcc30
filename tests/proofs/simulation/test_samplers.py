"""Each kind's samplers against its exact values, which they never see."""

import math

import pytest

import airproof
from support import DATA, loaded

BUSY = {"n": 10, "q": 0.1, "p1": 0.002}
WORN = {"lambda": 0.01, "mu1": 0.5, "mu2": 1, "mu3": 2.5}

COMMON_FUNCTIONS = """
format = 1
kind = "region"
aircraft = 5
ground = [0.1, 0.3, 0.6]
air = [0.2, 0, 0.8]
common_ground = [0.25, 0.75]
common_air = [0.1, 0.9]
loss = [[0.3, 0.1, 0.05], [0.1, 0.02, 0.01], [0.05, 0.01, 0]]
[[cases]]
common_ground = 0
common_air = [0, 1]
loss = [[1, 0.9, 0.6], [0.2, 0.1, 0.1], [0, 0.1, 0.2]]
"""
# Overlapping windows, a rate that varies, a transient, and a rate by window.
TANGLED = """
format = 1
kind = "encounter"
time_unit = "min"
step = 0.25
[components]
A = { rate = "f", during = { near = "3*f" } }
B = { rate = "2*f", transient = true }
C = "f"
[[layers]]
name = "far"
start = 4
end = 1
fails = "(A and C) or B"
detection = "mu*(1 + 1/t)"
response = 3
[[layers]]
name = "near"
start = 2
end = 0.5
fails = "A or B"
detection = "2*mu"
[parameters]
f = 0.1
mu = 0.7
"""
UNEVEN = """
format = 1
kind = "overlap"
separation = "S"
width = "w"
corridor = "S"
weights = "as-printed"
errors = [
  { shape = "gaussian", weight = 0.9, sigma = 1, mean = 0.5 },
  { shape = "gaussian", weight = 0.3, sigma = 0.1, mean = -2 },
]
other_errors = [
  { shape = "laplace", weight = "a", sigma = 0.7, mean = -1 },
  { shape = "gaussian", weight = 0.8, sigma = 2 },
]
[reich]
other_overlap = 0.5
length = 0.03
span = 0.02
height = 0.01
window = 120
same_occupancy = 0.6
opposite_occupancy = 0.01
speed = 480
along_speed = 13
across_speed = 80
vertical_speed = 1.5
[parameters]
S = 2
w = 0.2
a = 0.1
"""


def example(name, values=None):
    return airproof.load(DATA / f"{name}.toml").with_values(values)


def assert_right(model, method="importance", outputs=None, rel_error=0.05):
    """Within twice the 95% interval, which a right sampler leaves once in 10,000 runs."""
    estimates = airproof.simulate(
        model, outputs=outputs, method=method, rel_error=rel_error, workers=1
    )
    exact = airproof.evaluate(model, outputs=list(estimates))
    assert estimates
    for name, found in estimates.items():
        assert found.stopped == "precision", name
        assert abs(found.value - float(exact[name])) <= found.upper - found.lower, name


@pytest.mark.parametrize("method", ["crude", "importance"])
def test_region_with_common_functions(method):
    outputs = [f"centralized.{name}" for name in ("p_exactly_0", "skewness", "kurtosis")]
    outputs += [f"distributed.{name}" for name in ("mean", "p_at_least_6", "third_central_moment")]
    assert_right(loaded(COMMON_FUNCTIONS), method, [*outputs, "variance_ratio"])


@pytest.mark.parametrize(
    ("values", "outputs"),
    [
        ({}, ["centralized.variance", "distributed.p_at_least_10", "variance_gap"]),
        ({"n": 10, "q": 1e-7, "p0": 1e-5, "p1": 1e-8}, ["distributed.p_multiple"]),
        ({"n": 30, "q": 1e-40, "p1": 0}, ["distributed.mean", "centralized.p_multiple"]),
        ({"n": 10**5, "p1": 0.01}, ["distributed.variance"]),
        ({"n": 50, "q": 0.5, "p1": 0.05}, ["centralized.p_exactly_1"]),
    ],
)
def test_rare_region_outputs(values, outputs):
    assert_right(example("region", values), outputs=outputs)


def test_crude_variance_is_not_trusted_before_it_can_meet_the_rare_state():
    name = "centralized.variance"
    found = airproof.simulate(example("region"), outputs=name, method="crude", trials=10**5)[name]
    assert not found.is_reliable
    assert "trials are needed" in found.warnings[0]


@pytest.mark.parametrize("method", ["crude", "staged", "importance"])
@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("fault-tree", {"transponder": 0.002}),
        ("event-tree", {"d": 0.85}),
        ("two-modes", {"p": 0.4}),
    ],
)
def test_trees(name, values, method):
    assert_right(example(name, values), method)


@pytest.mark.parametrize("p", [1e-2, 1e-30])
def test_neither_of_two_competing_modes_is_lost(p):
    assert_right(example("two-modes", {"p": p}), rel_error=0.02)


def test_staged_sampling_says_when_a_mode_is_too_rare_for_it():
    found = airproof.simulate(example("two-modes"), method="staged", trials=32)["top"]
    assert any("chance of 1e-12" in warning for warning in found.warnings)


def test_a_tree_with_a_billion_cut_sets_and_a_shared_event():
    groups = [[f"e{i}_{j}" for j in range(10)] for i in range(9)]
    events = "\n".join(f"{name} = 2e-3" for group in groups for name in group)
    top = " and ".join(f"(common or {' or '.join(group)})" for group in groups)
    text = f'format = 1\nkind = "fault-tree"\n[events]\ncommon = 3e-16\nrepair = 0.999\n{events}'
    assert_right(loaded(f'{text}\n[gates]\ntop = "{top} and not repair"'))


def test_modes_of_the_advanced_airspace_concept():
    model = airproof.load("thipphavong/aac")
    assert_right(model, outputs=["reached.nmac_2", "reached.nmac_4", "needs_3"])
    assert_right(model, "staged", "reached.nmac_2")


@pytest.mark.parametrize(
    ("method", "values"),
    [("crude", {}), ("staged", {}), ("importance", {"f": 1e-5, "mu": 4}), ("importance", {"f": 0})],
)
def test_tangled_encounter(method, values):
    outputs = "collision" if method == "staged" else None
    assert_right(loaded(TANGLED).with_values(values), method, outputs, 0.02)


@pytest.mark.parametrize(("method", "mu"), [("crude", 1), ("importance", 2000)])
def test_a_layer_that_a_failure_brings_up(method, mu):
    layer = f'{{ name = "a", start = 1, end = 0, fails = "not A", detection = {mu} }}'
    model = loaded(
        f'format = 1\nkind = "encounter"\ntime_unit = "min"\ncomponents.A = 5\nlayers = [{layer}]'
    )
    found = airproof.simulate(model, outputs="collision", method=method, rel_error=0.02)[
        "collision"
    ]
    exact = math.exp(-5) + 5 * (math.exp(-5) - math.exp(-mu)) / (mu - 5)
    assert abs(found.value - exact) < found.upper - found.lower


@pytest.mark.parametrize("mu", [1, 1000])
def test_failures_are_forced_to_the_start_of_a_fast_layer(mu):
    values = {"lambda": 1e-7, "mu1": mu, "mu2": mu, "mu3": mu, "gamma": 2 * mu}
    assert_right(example("encounter", values), outputs="collision")


def test_an_encounter_whose_modes_lie_between_harmless_and_fatal():
    assert_right(airproof.load("noh/separate-ads-b"), outputs="collision_pms_bdd", rel_error=0.02)


@pytest.mark.parametrize(
    ("method", "values"),
    [
        ("crude", {}),
        ("importance", {}),
        ("importance", {"S": 30, "a": 0, "w": 1e-9}),
        ("importance", {"S": 25, "w": 10}),
    ],
)
def test_uneven_overlap(method, values):
    assert_right(loaded(UNEVEN).with_values(values), method, rel_error=0.02)


@pytest.mark.parametrize("name", ["region", "overlap"])
def test_a_kind_without_stages_says_so(name):
    with pytest.raises(airproof.InputError, match="has no stages"):
        airproof.simulate(example(name), method="staged")


def test_a_value_past_float64_is_refused_and_not_taken_for_zero():
    with pytest.raises(airproof.LimitError, match="past the range"):
        airproof.simulate(example("two-modes", {"p": "1e-50"}))


@pytest.mark.parametrize(
    ("name", "output", "method", "values", "trials"),
    [
        ("region", "centralized.variance", "importance", {}, 1000),
        ("region", "distributed.p_multiple", "crude", BUSY, 5000),
        ("two-modes", "top", "importance", {}, 1000),
        ("two-modes", "top", "crude", {"p": 0.4}, 10000),
        ("event-tree", "nmac", "staged", {}, 32),
        ("encounter", "collision", "importance", {}, 1000),
        ("encounter", "collision", "crude", WORN, 5000),
        ("overlap", "overlap_probability", "importance", {}, 500),
    ],
)
def test_intervals_cover_about_95_times_in_100(name, output, method, values, trials):
    """The quick form of benchmarks/calibration.py: one tuning, and many runs from it."""
    from airproof.proofs.simulation.chunks import Streams, draw_chunks
    from airproof.proofs.simulation.estimate import estimate
    from airproof.proofs.simulation.sampler import Request, samplers_of

    model, streams = example(name, values), Streams(1, output)
    exact = float(airproof.evaluate(model, outputs=output, digits=15)[output])
    sampler = samplers_of(model).sampler(model, Request(output, method, streams.tuning()))
    runs = 40 if method == "staged" else 200
    tallies = draw_chunks(sampler, streams, [(index, trials) for index in range(runs)])
    found = [estimate(sampler, tally) for tally in tallies]
    misses = sum(not each.lower <= exact <= each.upper for each in found)
    assert abs(misses - 0.05 * runs) <= 2.6 * math.sqrt(0.05 * 0.95 * runs)
