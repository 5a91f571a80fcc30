"""What an encounter's file can say: tables, trees, geometry and traffic, and its mistakes."""

import math
import pickle

import mpmath
import numpy as np
import pytest

import airproof
from support import DATA, assert_digits, loaded

EXAMPLE = (DATA / "encounter.toml").read_text()
HEAD = 'format = 1\nkind = "encounter"\ntime_unit = "min"\nstep = 0.5\n'
GEOMETRY = """
[geometry]
speeds = ["400 kt", "200 kt"]
headings = ["angle", 0]
along_track_errors = ["15 kt", "30 kt"]
cross_track_errors = ["1 NM", "2 NM"]
separation = "5 NM"
miss_distance = "miss"
[[layers]]
name = "radar"
start = 8
end = 0.5
range = "reach"
fails = "false"
detection = { geometry = "30%" }
[parameters]
angle = 180
miss = 0
reach = "30 NM"
"""
ROWS = """id,aircraftid,containerid,probabilityvalue,type,uniqueid,parent_id,name,pd
1,AC1,early,,1,a,,Early lost,
2,AC1,early,6,3,a.1,1,Radio,1
3,AC1,early,12,3,a.2,1,Glitch,0
4,AC1,late,,0,b,,Late lost,
5,AC1,late,30,3,b.1,4,Radio,1
6,AC1,late,18,3,b.2,4,Glitch,0
"""
TWO_LAYERS = """
[[layers]]
name = "early"
start = 3
end = 1.5
detection = 1
{}
[[layers]]
name = "late"
start = 1
end = 0
detection = 2
{}
"""
TABLED = HEAD + 'table = "rows.csv"\nrate_unit = "h"\n' + TWO_LAYERS.format("", "")
OWN_TREE = """
[[layers]]
name = "only"
start = 2
end = 0
fails = "A"
[layers.tree]
start = ["search", 2]
resolved = ["resolved"]
transitions = [
  ["search", "2 to 0.5 by 0.5", "alerted", "t - 0.5", "-expm1(-mu/2)"],
  ["search", "2 to 0.5 by 0.5", "search", "t - 0.5", "exp(-mu/2)"],
  ["alerted", "1.5 to 0.5 by 0.5", "resolved", "t - 0.5", "-expm1(-3/2)"],
  ["alerted", "1.5 to 0.5 by 0.5", "alerted", "t - 0.5", "exp(-3/2)"],
  ["alerted", 0, "collision", 0, 1],
  ["search", 0, "collision", 0, "1 - backup"],
  ["search", 0, "resolved", 0, "backup"],
]
[components]
A = 0.1
[parameters]
mu = 1
backup = 0
"""


def values(model, settings=None, outputs=None):
    found = airproof.evaluate(model, settings, outputs=outputs, digits=14)
    return {name: float(value) for name, value in found.items()}


def one(model, output, **settings):
    return values(model, settings, output)[output]


def test_a_table_gives_rates_by_phase_and_transient_components():
    inline = HEAD + TWO_LAYERS.format('fails = "Radio or Glitch"', 'fails = "Radio and Glitch"')
    inline += """[components]
    Radio = { rate = 0.1, during = { late = 0.5 } }
    Glitch = { rate = 0.2, during = { late = 0.3 }, transient = true }"""
    tabled = pickle.loads(pickle.dumps(loaded(TABLED, rows_csv=ROWS)))
    assert values(tabled) == values(loaded(inline))
    late_lost = -math.expm1(-(0.1 * 2 + 0.5)) * -math.expm1(-0.3)
    weights = values(tabled, outputs=["cdet_pms.10.weight", "cdet_pms.00.weight"])
    assert sum(weights.values()) == pytest.approx(late_lost, rel=1e-13)


def test_two_tables_share_their_components_and_the_model_overrides_them():
    header, *rows = ROWS.splitlines()
    files = {"a_csv": "\n".join([header, *rows[:3]]), "b_csv": "\n".join([header, *rows[3:]])}
    split = TABLED.replace('"rows.csv"', '["a.csv", "b.csv"]')
    assert values(loaded(split, **files)) == values(loaded(TABLED, rows_csv=ROWS))
    perfect = loaded(split + "[components]\nRadio = 0\nGlitch = 0", **files)
    assert one(perfect, "collision") == pytest.approx(math.exp(-3.5), rel=1e-13)


@pytest.mark.parametrize(
    ("text", "rows", "message"),
    [
        (TABLED.replace('"late"', '"lait"'), ROWS, "Did you mean 'late'"),
        (TABLED.replace('rate_unit = "h"', ""), ROWS, "'rate_unit' is missing"),
        (TABLED, ROWS.replace("4,Glitch,0", "4,Glitch,1"), "pd of 'Glitch' differs"),
        (TABLED, ROWS + "7,AC1,late,31,3,b.3,4,Radio,1", "both serve the layer 'late'"),
        (TABLED.replace("start = 1\n", "start = 2\n"), ROWS, "one rate at a time"),
    ],
)
def test_mistakes_with_a_table(text, rows, message):
    with pytest.raises(airproof.InputError, match=message):
        loaded(text, rows_csv=rows)


def test_a_table_of_detection_rates_holds_from_each_steps_start():
    layer = '[[layers]]\nname = "x"\nstart = 2\nend = 0\nfails = "false"\n'
    model = loaded(HEAD + layer + 'detection = [[3, 1], [1.25, "120 /h"], [0.5, "8*t"]]')
    assert [one(model, f"x.detection_at_{k}") for k in (4, 3, 2, 1)] == [1, 1, 2, 4]
    assert one(model, "collision") == pytest.approx(math.exp(-4), rel=1e-13)


@pytest.mark.parametrize("rate", ["t*8", "t/(7.5 s)/(1 min)", "mu*t/tau", "mu*sqrt(t/tau)^2"])
def test_t_is_a_time_or_a_bare_number(rate):
    layer = f'[[layers]]\nstart = 1\nend = 0\nfails = "false"\ndetection = "{rate}"\n'
    model = loaded(HEAD + layer + '[parameters]\nmu = "240 /h"\ntau = "30 s"')
    assert one(model, "collision") == pytest.approx(math.exp(-(8 + 4) / 2), rel=1e-13)


def test_only_the_stepped_methods_need_whole_steps():
    layer = '[[layers]]\nstart = "T"\nend = 0.1\nfails = "A"\ndetection = 2\n'
    model = loaded(HEAD + layer + "[components]\nA = 1\n[parameters]\nT = 0.3")
    assert one(model, "collision") == pytest.approx((1 + 2 * math.exp(-0.6)) / 3, rel=1e-13)
    assert one(model, "collision_pms_bdd") == pytest.approx(1 + math.expm1(-0.4) * math.exp(-0.2))
    with pytest.raises(airproof.LimitError, match=r"0\.4 steps long"):
        one(model, "collision_cdet")
    assert list(airproof.simulate(model, trials=100)) == ["collision", "collision_pms_bdd"]
    assert all(check.as_expected for check in airproof.verify(model))
    assert one(model, "collision_cdet", T=1.1) == pytest.approx(1 + math.expm1(-1) * math.exp(-1.1))


def test_a_transient_copy_has_the_rate_of_its_own_layer():
    layers = TWO_LAYERS.format('fails = "A"', 'fails = "false"').replace(
        "start = 1\n", "start = 3\n"
    )
    component = "[components]\nA = { rate = 1, during = { late = 9 }, transient = true }"
    expected = (1 + math.exp(-3)) / 2 * math.exp(-6)
    assert one(loaded(HEAD + layers + component), "collision") == pytest.approx(expected, rel=1e-13)


def test_a_diagram_past_the_small_store(monkeypatch):
    expected = one("noh/case-1", "collision_cdet")
    monkeypatch.setattr("airproof.symbolic.encounter.availability._SMALL_BUDGET", 30)
    assert one("noh/case-1", "collision_cdet") == expected


def test_a_layers_own_tree():
    model = loaded(HEAD + OWN_TREE)
    usual = (
        OWN_TREE.split("[layers.tree]")[0] + "detection = 1\nresponse = 3\n[components]\nA = 0.1"
    )
    found, reference = values(model), values(loaded(HEAD + usual))
    assert list(found) == ["collision_cdet", "collision_cdet_pms"]
    assert found == pytest.approx({name: reference[name] for name in found}, rel=1e-13)
    saved = found["collision_cdet"] - one(model, "collision_cdet", backup=0.5)
    assert saved == pytest.approx(0.5 * math.exp(-2 - 0.2), rel=1e-12)
    assert airproof.verify(model, {"backup": 0.5}).find("enumeration").status == "agrees"


def test_without_a_step_only_the_continuous_methods_apply():
    assert list(values(loaded(EXAMPLE.replace('step = "1 s"', "")))) == [
        "collision",
        "collision_pms_bdd",
    ]


def test_head_on_only_the_cross_track_errors_count():
    model = loaded(HEAD + GEOMETRY)
    clear = math.erfc(5 / math.sqrt(2 * 5))
    assert one(model, "geometry.conflict_probability_at_4") == pytest.approx(1 - clear, rel=1e-13)
    assert one(model, "radar.detection_at_4") == pytest.approx(-0.15 * math.log(clear), rel=1e-13)


def test_both_tails_of_the_conflict_probability_keep_their_digits():
    sharp = loaded(HEAD + GEOMETRY.replace('"5 NM"', '"500 NM"'))
    far = airproof.evaluate(loaded(HEAD + GEOMETRY), {"miss": 100})
    with mpmath.workdps(30):
        scale = mpmath.sqrt(10)
        rate = -mpmath.log(mpmath.erfc(500 / scale))
        chance = (mpmath.erfc(95 / scale) - mpmath.erfc(105 / scale)) / 2
    assert_digits(airproof.evaluate(sharp)["geometry.conflict_rate_at_2"], str(rate), 10)
    assert_digits(far["geometry.conflict_probability_at_2"], str(chance), 10)


@pytest.mark.parametrize(
    ("reach", "start"), [("30 NM", 3), ("29.999 NM", 2.5), ("900 NM", 8), ("1 NM", 0.5)]
)
def test_a_sensors_range_sets_the_start(reach, start):
    model = loaded(HEAD + GEOMETRY)
    assert one(model, "radar.start", reach=reach) == start
    if start == 0.5:
        assert set(values(model, {"reach": reach}).values()) == {1}


TRAFFIC = """[traffic]
aircraft = 21
area = "(100 NM)^2"
radius = "0.5 NM"
relative_speed = "300 kt"
target_per_hour = 1e-6
"""


def test_the_gas_model_gives_a_rate_per_flight_hour():
    found = values(loaded(EXAMPLE + TRAFFIC))
    assert found["encounter_rate"] == pytest.approx(0.6, rel=1e-13)
    assert found["collision_rate"] == pytest.approx(0.6 * found["collision"], rel=1e-13)
    assert found["target_ratio"] == pytest.approx(found["collision_rate"] / 1e-6, rel=1e-13)


def test_the_gas_model_against_counted_passes():
    """Points in a box around the cylinder's path, which is 3 NM long and climbs 1 NM."""
    x, y, z = np.random.default_rng(0).uniform([-1, -1, -1], [4, 1, 2], (400_000, 3)).T
    half_chord = np.sqrt(np.maximum(0.25 - y**2, 0))
    enters, leaves = (
        np.maximum((x - half_chord) / 3, z - 0.2),
        np.minimum((x + half_chord) / 3, z + 0.2),
    )
    swept = 30 * np.mean((enters < leaves) & (enters > 0) & (enters < 1))
    slab = TRAFFIC + 'depth = "2 NM"\nheight = "0.2 NM"\nvertical_speed = "100 kt"'
    assert one(loaded(EXAMPLE + slab), "encounter_rate") == pytest.approx(swept / 10, rel=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (EXAMPLE.replace("start = 8", "start = 2"), "make start the greater"),
        (EXAMPLE.replace("end = 0", "end = -1"), "cannot be negative"),
        (HEAD + GEOMETRY.replace("end = 0.5", "end = 0.6"), "1.2 steps, but the detection of"),
        (
            EXAMPLE.replace('time_unit = "min"', 'length_unit = "NM"'),
            "times and rates have no unit",
        ),
        (EXAMPLE.replace("start = 8", 'start = "sqrt(70)"'), "not an exact fraction"),
        (EXAMPLE.replace('"1 s"', "0"), "step must be over 0"),
        (EXAMPLE.replace('"1 s"', '"1 NM"'), "a time is needed"),
        (EXAMPLE.replace("gamma = 10", "gamma = -1"), "rate cannot be negative"),
        (EXAMPLE.replace('"mu3"', '"t - 0.5"'), "at t = 29/60"),
        (EXAMPLE.replace('"mu3"', '"5 s"'), "a rate is needed"),
        (EXAMPLE.replace('"mu3"', "[[0.5, 1]]"), "Give a rate from its start"),
        (EXAMPLE.replace('"mu3"', "[[1, 1], [2, 1]]"), "the greatest first"),
        (EXAMPLE.replace('"mu3"', "[1, 2]"), "a list"),
        (EXAMPLE.replace('"mu3"', "{ geometry = 1 }"), r"Add a \[geometry\]"),
        (EXAMPLE.replace('"mu3"', '"t"').replace('step = "1 s"', ""), "needs a time step"),
        (EXAMPLE.replace("D or E", "DD or E"), "DD"),
        (EXAMPLE.replace('"tactical"', '"strategic"'), "two layers are named"),
        (EXAMPLE.replace("response =", "reponse ="), "Did you mean 'response'"),
        (EXAMPLE.replace('G = "lambda"', "G = { rate = 1, during.tactcal = 2 }"), "'tactical'"),
        (EXAMPLE + "collision = 1", "an output has this name"),
        (EXAMPLE + TRAFFIC + "depth = 1", "'height' is missing"),
        (HEAD + "layers = []", "at least one layer"),
        (HEAD + GEOMETRY.replace("400 kt", "200 kt").replace("= 180", "= 0"), "must close"),
        (HEAD + GEOMETRY.replace("400 kt", "200 kt").replace("= 180", "= 360"), "close"),
        (HEAD + GEOMETRY.replace(', "2 NM"', ""), "each of the two aircraft"),
        (HEAD + OWN_TREE.replace("end = 0", "end = 1"), "outside the layer's window"),
        (HEAD + OWN_TREE.replace('"1 - backup"', "0.5"), "sum"),
        (HEAD + OWN_TREE.replace('fails = "A"', 'fails = "A"\nresponse = 1'), "its own tree"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_mistakes_are_named(text, message):
    with pytest.raises(airproof.InputError, match=message):
        loaded(text)


def test_too_many_varying_steps_are_refused():
    with pytest.raises(airproof.LimitError, match="100,000 steps"):
        loaded(EXAMPLE.replace('"mu3"', '"t"').replace('"1 s"', "1e-9"))
