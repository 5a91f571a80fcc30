import random
from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from formula_model import KINDS, example, formula_model

import airproof
from airproof.analysis import bounds
from airproof.numeric.enclosure import ranges
from support import loaded, run


def ends(found):
    return Fraction(found.lowest.bound), Fraction(found.highest.bound)


def assert_bounds_the_corners(kind, output, box):
    found = bounds(example(kind), box, output=output)
    model = airproof.load(example(kind))
    corners = [
        airproof.evaluate(model, dict(zip(box, corner, strict=True)), digits=6)[output]
        for corner in product(*box.values())
    ]
    least, most = (pick(corners, key=float) for pick in (min, max))
    assert found.lowest.tight and found.highest.tight
    assert (str(found.lowest.value), str(found.highest.value)) == (str(least), str(most))
    assert (
        ends(found)[0] <= float(least) * (1 + 1e-15) and float(most) * (1 - 1e-15) <= ends(found)[1]
    )
    assert ends(found) == pytest.approx((float(least), float(most)), rel=1e-5, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_monotonic_output_is_bounded_by_its_ends(kind):
    output, name, low, high = KINDS[kind]
    assert_bounds_the_corners(kind, output, {name: (low, high)})


@pytest.mark.parametrize(
    ("kind", "output", "box"),
    [
        ("fault-tree", "unlocatable", dict.fromkeys(["CON", "SSR", "GPS1", "TRN2"], (1e-6, 0.1))),
        ("encounter", "collision", {"lambda": (1e-5, 1e-3), "mu1": (0.5, 2), "gamma": (3, 20)}),
        ("overlap", "overlap_probability", {"S": (50, 70), "alpha": (1e-4, 1e-2)}),
        ("region", "centralized.p_multiple", {"n": (10, 200), "p1": (1e-6, 1e-4)}),
        ("region", "distributed.p_multiple", {"n": (2, 6), "q": (1e-4, 1e-2)}),
    ],
)
def test_several_ranges(kind, output, box):
    assert_bounds_the_corners(kind, output, box)


def test_a_peak_inside_the_box_is_found():
    model = formula_model("a*(1 - a)*exp(-(b - 0.3)^2)", a=0, b=0)
    found = bounds(model, {"a": (0, 1), "b": (-5, 5)}, digits=4)
    assert ends(found) == (0, pytest.approx(0.25, abs=1.1e-4)) and ends(found)[1] >= 0.25
    assert float(found.highest.point["b"]) == pytest.approx(0.3, abs=0.01)


def test_bounds_hold_when_the_budget_runs_out(monkeypatch):
    monkeypatch.setattr(ranges, "MAX_BOXES", 30)
    model = formula_model("sin(9*a*b) + a*cos(7*b) - a/2", a=0, b=0)
    found = bounds(model, {"a": (0, 3), "b": (0, 3)}, target=2.6)
    assert not found.highest.tight and found.status != "refuted"
    draw = random.Random(0)
    for _ in range(100):
        point = {"a": draw.uniform(0, 3), "b": draw.uniform(0, 3)}
        assert ends(found)[0] < float(airproof.evaluate(model, point)["y"]) < ends(found)[1]


def test_a_narrow_breach_of_the_target_is_found():
    model = formula_model("exp(-((x - 0.61803)/1e-6)^2)")
    found = bounds(model, {"x": (0, 1)}, target=0.5)
    assert found.status == "refuted"
    assert float(airproof.evaluate(model, found.counterexample)["y"]) > 0.5


@pytest.mark.parametrize(("target", "status"), [("0.01", "proved"), ("0.01 - 1e-30", "refuted")])
def test_a_target_that_is_just_reached(target, status):
    assert bounds(formula_model("x^2"), {"x": (0, 0.1)}, target=target).status == status


def test_a_pole_is_unbounded_and_said_to_be_undefined():
    found = bounds(formula_model("1/x"), {"x": (0, 1)}, digits=2)
    assert (found.lowest.bound, found.highest.bound, found.defined) == ("1.0", "inf", False)


@pytest.mark.parametrize(
    ("words", "code", "text"),
    [
        ("--vary CON=0:1e-4 --target 1e-3", 0, "Proved"),
        ("--vary CON=0:1e-2 --target 1e-3", 1, "at CON = 0.01"),
        ("--vary CON=CON/2:2*CON", 0, "at CON = 4e-5"),
        ("--vary CON=0:2", 2, "from 0 to 1"),
        ("--vary CON=0:1 --vary CON=0:1", 2, "twice"),
    ],
)
def test_the_command(words, code, text):
    found = run("bounds", example("fault-tree"), *words.split())
    assert found.code == code and text in found.out + found.err


def tree(gates, events, parameters=""):
    head = 'format = 1\nkind = "fault-tree"\n'
    return loaded(f"{head}gates = {{ {gates} }}\nevents = {{ {events} }}\n{parameters}")


def test_a_coherent_tree_is_bounded_tightly_over_all_its_events():
    names = [f"e{k}" for k in range(30)]
    pairs = " or ".join(f"({names[k]} and {names[(7 * k + 3) % 30]})" for k in range(30))
    events = ", ".join(f'{name} = "-expm1(-{name}_rate*t)"' for name in names)
    rates = "".join(f"{name}_rate = 0.01\n" for name in names)
    model = tree(f'top = "{pairs}"', events, f"[parameters]\nt = 1\n{rates}")
    box = {"t": (1, 2), **{f"{name}_rate": (0.001, 0.1) for name in names}}
    found = bounds(model, box, target=0.9)
    assert found.lowest.tight and found.highest.tight and found.status == "proved"
    for side, extreme in enumerate((found.lowest, found.highest)):
        corner = {name: span[side] for name, span in box.items()}
        assert str(extreme.value) == str(airproof.evaluate(model, corner, digits=6)["top"])


@pytest.mark.parametrize(
    "formula",
    ["a and not b", "a xor b", "(a and not c) or (b and c)", "not atleast(2, a, not b, c)"],
)
def test_negation_turns_a_trend(formula):
    model = tree(f'top = "{formula}"', 'a = 0.5, b = "1 - x", c = "x^2"', "parameters.x = 0.5")
    lowest, highest = ends(bounds(model, {"a": (0.1, 0.8), "x": (0.2, 0.9)}, digits=4))
    function = airproof.evaluator(model, "top", ["a", "x"])
    values = function(np.linspace(0.1, 0.8, 50)[:, None], np.linspace(0.2, 0.9, 500))
    assert (lowest, highest) == pytest.approx((values.min(), values.max()), rel=2e-3)
