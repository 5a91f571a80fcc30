"""The Reich model and its bundled forms, against outside values and simulated traffic."""

import numpy as np
import pytest
import sympy
from overlap_support import REICH, component, tracks
from scipy import integrate

import airproof
from airproof.proofs.overlap.checks import checks
from airproof.symbolic.overlap import entry_rate

FEET = 0.3048 / 1852
SLIPS = [
    component("gaussian", 0.5, weight=0.9, cause="technical"),
    component("laplace", 2, weight=0.06, cause="waypoint"),
    component("gaussian", 0.5, mean="S", weight=0.02, cause="route"),
    component("gaussian", 0.5, mean="-S", weight=0.02, cause="route"),
]
OFFSETS = '[{shape = "laplace", for.k = [0, 1, 2], mean = "k", weight = "1/3", scale = 0.3}]'
MIRRORED = 'opposite_errors = "mirrored"'


def numbers(model, *outputs, **values):
    found = airproof.evaluate(model, values, outputs=outputs or None, digits=14)
    return {name: float(value) for name, value in found.items()}


def verdicts(model, *outputs):
    derivation = model.derive()
    names = [output.name for output in derivation.select(outputs)]
    return {check.id: check.status for check in checks(derivation, names)}


@pytest.mark.parametrize("name", ["reich/parallel", "reich/passings"])
def test_the_vertical_risk_of_a_given_overlap(name):
    assert list(numbers(name).values()) == [3.26625e-10, 1.546375e-9, 1.873e-9]


def test_each_direction_has_its_own_overlap():
    model = tracks(OFFSETS, separation=7, more=MIRRORED + REICH)
    overlaps = numbers(model, "overlap_probability", "opposite_overlap_probability")
    assert [f"{x:.5e}" for x in overlaps.values()] == ["6.19149e-09", "3.05406e-06"]
    given = dict(zip(("overlap", "opposite_overlap"), overlaps.values(), strict=True))
    given |= {"length": "200 ft", "span": "180 ft", "height": "55 ft", "window": 120, "speed": 480}
    given |= {"same_occupancy": 0.6, "opposite_occupancy": 0.01}
    expected = numbers("reich/parallel", along_speed=13, across_speed=80, **given)
    parts = [f"accident_rate.{way}_direction" for way in ("same", "opposite")]
    found = numbers(model, *parts, "accident_rate")
    assert list(found.values()) == pytest.approx(list(expected.values()), 1e-12, 0)
    assert "differs" not in verdicts(model, *found, "opposite_overlap_probability.1").values()
    estimate = airproof.simulate(model, outputs="accident_rate", seed=1, trials=20_000)
    assert float(estimate["accident_rate"]) == pytest.approx(found["accident_rate"], 0.05, 0)


def test_offsets_that_are_not_mirrored_are_doubted():
    assert any("mirrored" in text for text in tracks(OFFSETS, more=REICH).warnings)
    for model in (tracks(SLIPS, more=REICH), tracks(OFFSETS, more=MIRRORED + REICH)):
        assert not model.warnings


def test_technical_risk_is_that_of_the_technical_pair_alone():
    model = tracks(SLIPS, more=REICH)
    usual, causes = numbers(model), numbers(model, "accident_rate.causes")
    pairs = numbers(model, "accident_rate.pairs")
    alone = numbers(tracks([component("gaussian", 0.5)], more=REICH))["accident_rate"]
    assert usual["accident_rate.technical"] == pytest.approx(0.81 * alone, 1e-12, 0)
    assert usual["accident_rate.technical"] < 1e-40 * usual["accident_rate.operational"]
    for group in (causes, pairs):
        assert sum(group.values()) == pytest.approx(usual["accident_rate"], 1e-12, 0)
    assert verdicts(model, *usual, *causes, *pairs)["quadrature"] == "agrees"
    wider = tracks(SLIPS, more=REICH + 'technical = "technical"')
    assert numbers(wider) == usual


def test_passings_stand_for_occupancies():
    passings = REICH.replace("same_occupancy = 0.6", 'same_passings = "0.0325 /h"')
    passings = passings.replace("opposite_occupancy = 0.01", "opposite_passings = 0.04")
    model = tracks(SLIPS, more=passings.replace("window = 120", ""))
    assert numbers(model) == numbers(tracks(SLIPS, more=REICH))
    assert "differs" not in verdicts(model, "accident_rate").values()


@pytest.mark.parametrize(
    ("more", "message"),
    [
        (REICH + "same_passings = 1", "either same_occupancy or same_passings"),
        (REICH.replace("same_occupancy", "same_passings").replace("= 13", "= 0"), "have a speed"),
        (REICH + 'technical = ["routes"]', "Did you mean 'route'"),
        (REICH + 'technical = ["technical", "route"]', "both a cause and a group"),
    ],
)
def test_bad_input(more, message):
    with pytest.raises(airproof.InputError, match=message):
        tracks(SLIPS, more=more)


def test_moving_boxes_catch_a_wrong_rate(monkeypatch):
    assert verdicts(tracks(SLIPS, more=REICH), "accident_rate")["moving-boxes"] == "agrees"
    wrong = sympy.Add(*sorted(entry_rate._flux().args, key=str)[:2])
    monkeypatch.setattr(entry_rate, "_flux", lambda: wrong)
    assert verdicts(tracks(SLIPS, more=REICH), "accident_rate")["moving-boxes"] == "differs"


def test_the_usual_form_is_proved():
    assert [check.status for check in airproof.verify("reich/usual-form")] == ["proved"]


def entries(starts, velocities, sizes, duration):
    """How many relative paths come into the box within the duration."""
    times = [(side * np.array(sizes) - starts) / velocities for side in (-1, 1)]
    begins, ends = np.minimum(*times).max(axis=-1), np.maximum(*times).min(axis=-1)
    return np.count_nonzero((begins > 0) & (begins < np.minimum(ends, duration)))


def test_a_fleet_on_two_ring_routes():
    """Occupancies are counted as an agency would, and each collision is two accidents."""
    random, ring, window, hours = np.random.default_rng(1), 4000, 80, 0.002
    sizes, count, rounds = (0.5, 0.4, 0.1), 300, 250
    near, touched = 0, 0
    for _ in range(rounds):
        places = random.uniform(0, 1, (2, count, 3)) * (ring, 8, 2)
        speeds = random.normal(0, (40, 150, 30), (2, count, 3))
        spans = np.array([ring, 8, 2])
        gaps = (places[0][:, None] - places[1] + spans / 2) % spans - spans / 2
        close = abs(gaps[..., 0]) < window
        near += close.sum()
        touched += entries(gaps[close], (speeds[0][:, None] - speeds[1])[close], sizes, 5 * hours)
    relative = np.array([40, 150, 30]) * 2 / np.sqrt(np.pi)
    given = dict(zip(("along_speed", "across_speed", "vertical_speed"), relative, strict=True))
    given |= dict(zip(("length", "span", "height"), sizes, strict=True))
    flying = 2 * count * rounds
    given |= {"same_occupancy": 2 * near / flying, "overlap": 0.1, "other_overlap": 0.1}
    expected = numbers("reich/parallel", **given)["same_direction"]
    assert touched > 150
    assert 2 * touched / (flying * 5 * hours) == pytest.approx(expected, 4 / np.sqrt(touched))


@pytest.mark.parametrize("angle", [20, 90, 150])
def test_crossing_tracks_against_moving_cylinders(angle):
    """Each pair passes the crossing at times a random lag apart, and at a random height apart."""
    random, trials, lags, heights, size, tall = np.random.default_rng(2), 400_000, 0.02, 6, 1, 0.1
    first, second = (
        470 * np.array([1, 0]),
        450 * np.array([np.cos(np.radians(angle)), np.sin(np.radians(angle))]),
    )
    start, motion = np.outer(random.uniform(-lags, lags, trials), second), second - first
    nearest = -start @ motion / (motion @ motion)
    spare = size**2 - ((start + np.outer(nearest, motion)) ** 2).sum(axis=1)
    half = np.sqrt(np.maximum(spare, 0) / (motion @ motion))
    climb = random.uniform(-2, 2, trials) * 50
    apart = random.uniform(-heights, heights, trials)
    hits = np.count_nonzero((spare > 0) & (abs(apart) < tall + abs(climb) * half))
    given = {"diameter": size, "height": tall, "vertical_speed": 50, "overlap": tall / heights}
    expected = numbers("reich/crossing", angle=angle, **given)["collisions"]
    assert 6 * 4 * 2 * lags * hits / trials == pytest.approx(expected, 4 / np.sqrt(hits))


def test_aircraft_in_trail_against_moving_boxes():
    random, trials, sizes, room = np.random.default_rng(3), 1_000_000, (0.5, 2, 0.1), (20, 1.5)
    velocities = np.column_stack(
        [-random.laplace(0, 6, trials), random.uniform(-2, 2, (trials, 2)) * (20, 1.5)]
    )
    starts = np.column_stack([np.full(trials, 3), random.uniform(-1, 1, (trials, 2)) * room])
    hits = entries(starts, velocities, sizes, 1 / 3)
    given = dict(zip(("length", "span", "height"), sizes, strict=True))
    given |= {"gap": 3, "lateral_overlap": 2 / 20, "vertical_overlap": 0.1 / 1.5}
    expected = numbers("reich/in-trail", **given)["collisions"]
    assert hits / trials == pytest.approx(expected, 4 / np.sqrt(hits))


def test_operational_risk():
    found = numbers("reich/vertical")
    assert found["wrong_level_risk"] == pytest.approx(0.45 / 60e6 * 0.1873, 1e-12, 0)
    # A climber is one of the two in each pair: over its climb, it sweeps the level's traffic.
    sizes, per_length = np.array([184, 175, 50]) * FEET, np.array([0.15, 0.05]) / 160 * 0.5
    swept = [
        integrate.quad(
            lambda z, u=u: sum((u, 42, 15) / sizes) * sizes[0] / 15, -sizes[2], sizes[2]
        )[0]
        for u in (20, 940)
    ]
    assert found["levels_crossed_risk"] == pytest.approx(10 * per_length @ swept / 1e6, 1e-12, 0)
    parts = ("technical_risk", "wrong_level_risk", "levels_crossed_risk")
    assert found["total_risk"] == pytest.approx(sum(map(found.get, parts)), 1e-12, 0)
