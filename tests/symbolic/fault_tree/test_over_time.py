"""Failure laws in TOML, and means and frequencies against closed forms and Markov chains."""

import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.linalg import expm
from trees import floats, from_xml, needs_scram, scram, scram_values

import airproof
from airproof import AirproofWarning, InputError, LimitError
from airproof.proofs.fault_tree.quadrature import quadrature_mean
from airproof.symbolic.open_psa.writer import open_psa_text
from support import loaded


def tree(events, top, more="", time='"1000 h"', head=""):
    return loaded(
        f'format = 1\nkind = "fault-tree"\n{head}\nparameters.mission_time = {time}\n'
        f'gates.top = "{top}"\n{more}\n[events]\n{events}'
    )


def value(model, word, values=None):
    return float(airproof.evaluate(model, values, digits=13)[f"top.{word}"])


MIXED = """
a = { rate = "2e-4 /h", test_interval = "300 h", first_test = "70.1 h" }
b = { rate = "1e-3 /h", repair_rate = "0.05 /h", test_interval = "0.1 year", first_test = "0 h" }
c = { rate = "3e-4 /h", repair_rate = "0.01 /h", on_demand = 0.02 }
d = { weibull_scale = "900 h", weibull_shape = 2, weibull_shift = "250 h" }
e = 0.1
"""


def test_two_tested_channels():
    events = 'a = { rate = "2e-6 /h", test_interval = "4380 h" }\n'
    model, x = tree(events + events.replace("a =", "b ="), "a and b", time='"8760 h"'), 0.00876
    assert value(model, "mean") == pytest.approx(2.541182952e-5, rel=1e-9)
    assert value(model, "mean_frequency") == pytest.approx(math.expm1(-x) ** 2 / 4380, rel=1e-12)
    assert value(model, "frequency") == pytest.approx(-4e-6 * math.expm1(-x) * math.exp(-x))
    staggered = {"b.first_test": "2190 h"}
    reference = quadrature_mean(model.with_values(staggered), "top")[0]
    assert value(model, "mean", staggered) == pytest.approx(reference, rel=1e-10)
    assert reference < 0.7 * value(model, "mean")


def test_the_mean_across_unlike_schedules_is_verified():
    model = tree(MIXED, "atleast(2, a, b, c) or d and e")
    assert value(model, "mean") == pytest.approx(quadrature_mean(model, "top")[0], rel=1e-10)
    checks = {check.id: check.status for check in airproof.verify(model, outputs="top.mean")}
    assert checks["quadrature/top.mean"] == "agrees"


def test_the_mean_of_a_test_that_takes_time():
    numbers = (7e-4, 6e-4, 0.04, 120, 50, 0.01, 4, 0, 0.9, 0.05)
    law = "".join(f'<float value="{x}"/>' for x in numbers)
    model = from_xml(
        '<define-gate name="top"><basic-event name="a"/></define-gate><define-basic-event name="a">'
        f"<periodic-test>{law}<system-mission-time/></periodic-test></define-basic-event>"
    ).with_values({"mission_time": 292})
    assert value(model, "mean") == pytest.approx(quadrature_mean(model, "top")[0], rel=1e-10)
    with pytest.raises(LimitError, match="no failure frequency at an instant"):
        value(model, "frequency")


@pytest.mark.parametrize(
    ("top", "holds"),
    [
        ("a and b or c", lambda a, b, c: (a and b) or c),
        ("a and not b or c and b", lambda a, b, c: c if b else a),
        ("a and not c", lambda a, b, c: a and not c),
        ("a xor b xor c", lambda a, b, c: (a + b + c) % 2),
    ],
)
def test_the_frequency_is_the_flow_of_the_markov_chain(top, holds):
    rates = {"a": (2e-3, 0.01), "b": (1e-3, 0), "c": (5e-4, 0.02)}
    events = (f"{x} = {{ rate = {up}, repair_rate = {down} }}\n" for x, (up, down) in rates.items())
    model = tree("".join(events), top, time=1000, head='time_unit = "h"')
    states = list(itertools.product((0, 1), repeat=3))
    moves = np.zeros((8, 8))
    for row, state in enumerate(states):
        for bit, pair in enumerate(rates.values()):
            moves[row, row ^ 4 >> bit] = pair[state[bit]]
    down = np.array([bool(holds(*state)) for state in states])

    def flow(time):
        return expm((moves - np.diag(moves.sum(axis=1))) * time)[0] * ~down @ moves @ down

    assert value(model, "frequency") == pytest.approx(flow(1000), rel=1e-10)
    assert value(model, "mean_frequency") == pytest.approx(quad(flow, 0, 1000)[0] / 1000, rel=1e-9)


def test_wear_and_a_formula_of_the_time():
    model = tree('a = { weibull_scale = "900 h", weibull_shape = 0.5 }', "a")
    age = (10 / 9) ** 0.5
    assert value(model, "mean_frequency") == pytest.approx(-math.expm1(-age) / 1000)
    assert value(model, "frequency") == pytest.approx(age * math.exp(-age) / 2000)
    typed = tree('a = "1 - exp(-mission_time/(500 h))"', "a")
    assert value(typed, "mean") == pytest.approx(1 + math.expm1(-2) / 2)
    with pytest.warns(AirproofWarning, match="no failure law"):
        assert value(typed, "frequency") == pytest.approx(math.exp(-2) / 500)
    with pytest.warns(AirproofWarning, match="nothing changes over time"):
        assert value(tree("a = 0.25", "a"), "frequency") == 0


GROUP = """[common_causes.pumps]
members = ["A", "B", "C"]
model = "{}"
factors = {}
rate = "1e-4 /h"
test_interval = "400 h"
"""


def test_a_common_cause_has_its_share_of_the_frequency():
    model = tree("", "A and B and C", GROUP.format("beta-factor", 0.1))
    q = -math.expm1(-0.02)
    w, alone = 1e-4 * (1 - q), 0.9 * q
    assert floats(model) == {"top": pytest.approx(0.1 * q + (1 - 0.1 * q) * alone**3)}
    expected = 0.1 * w * (1 - alone**3) + (1 - 0.1 * q) * 3 * alone**2 * 0.9 * w
    assert value(model, "frequency") == pytest.approx(expected, rel=1e-12)


def test_a_test_interval_is_swept_and_a_schedule_stays_fixed():
    model = tree(
        'a = { rate = "1e-4 /h", test_interval = "mission_time/4" }', "a", head='time_unit = "h"'
    )
    assert value(model, "mean") == pytest.approx(1 + math.expm1(-0.025) / 0.025, rel=1e-10)
    means = airproof.evaluator(model, "top.mean", "a.test_interval")([100.0, 500.0])
    assert means == pytest.approx([1 + math.expm1(-x) / x for x in (0.01, 0.05)], rel=1e-10)


@needs_scram
def test_toml_laws_and_groups_are_those_of_scram():
    model = tree(MIXED, "atleast(2, a, b, c) or d and e", time='"8760 h"')
    text = open_psa_text(model, ["top"])
    assert scram_values(text) == pytest.approx(floats(model), rel=1e-5)
    report = scram(text, "--sil", "true", "--time-step", "0.25")
    stepped = float(next(report.iter("safety-integrity-levels")).get("PFD-avg"))
    assert value(model, "mean") == pytest.approx(stepped, rel=1e-3)


@pytest.mark.parametrize(
    ("events", "more", "message"),
    [
        ('A = { rate = "1e-3 /h", value = 0.1 }', "", "value: it has no place in this failure law"),
        ('A = { repair_rate = "1 /h" }', "", "the key 'rate' is missing"),
        ('A = { rate = "1 km" }', "", "a rate is needed"),
        ('A = { rate = "-1 /h" }', "", "The rate must be 0 or more"),
        ('A = { rates = "1 /h" }', "", "Did you mean 'rate'"),
        ("A = 0.1", GROUP.format("MGL", [0.1]), "'A' is already defined"),
        ("", GROUP.format("MGL", [0.1, 0.2, 0.3]), "there are 3, and this group takes 1 to 2"),
        ("", GROUP.format("alpha-factor", [0.9]), "takes 2 to 3"),
    ],
)
def test_refusals(events, more, message):
    with pytest.raises(InputError, match=message):
        tree(events, "A", more)


def test_the_report_has_the_curve(tmp_path):
    model = tree('a = { rate = "1e-4 /h", test_interval = "500 h", description = "Valve" }', "a")
    airproof.report(model, tmp_path, formats="md")
    text = "".join(page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.md"))
    assert "top over the mission" in text
    assert "top.mean_frequency" in text
    assert "a (Valve)" in text


def test_many_schedules_with_tests_that_coincide():
    events = "".join(
        f'e{k} = {{ rate = "{k}e-5 /h", test_interval = "{k}00.2 h", first_test = "100.1 h" }}\n'
        for k in (1, 2, 3, 4, 5, 6)
    ).replace("300.2", "200.4")
    model = tree(events, "atleast(3, e1, e2, e3, e4, e5, e6)", time='"701.3 h"')
    assert value(model, "mean") == pytest.approx(quadrature_mean(model, "top")[0], rel=1e-10)
