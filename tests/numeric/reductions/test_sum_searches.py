"""Solving, bounding and differentiating sums taken as arrays, against quadrature and balls."""

import random
from fractions import Fraction
from itertools import pairwise

import mpmath
import pytest
from flint import arb
from overlap_support import REICH, component, tracks

import airproof
from airproof.numeric.enclosure.ranges import ProgramFunction
from airproof.numeric.method_choice import SHORT_UP_TO
from airproof.numeric.reductions.long_sums import LongSums
from airproof.numeric.reductions.sum_ranges import SumFunction
from support import run

PARAMETERS = 'weights = "normalise"\nparameters.g = 1\nparameters.m = 2\nparameters.p = 0.01\n'
FIRST = [
    component("gaussian", "g"),
    component("laplace", 1.5, mean="m", weight="p"),
    component("laplace", "g/sqrt(2)", mean=-7.3, weight=0.1),
    component("gaussian", 0.7, mean="S", weight=1e-3),
    component("laplace", 0.4, mean="S^2/9 - m", weight=1e-3),
]
SECOND = [component("laplace", 1.5, mean="-S/3"), component("gaussian", 3, mean=4, weight="p")]


@pytest.fixture
def as_arrays(monkeypatch):
    """Small models are treated as those too long to write out."""
    for job in ("search", "repeated search", "slopes", "any"):
        monkeypatch.setitem(SHORT_UP_TO, job, 0)


@pytest.mark.parametrize("second", [None, SECOND])
@pytest.mark.parametrize("name", ["S", "m", "g", "w", "p"])
def test_enclosures_hold_every_value_and_every_difference_quotient(name, second):
    derivation, draw = tracks(FIRST, second, width=0.5, more=PARAMETERS).derive(), random.Random(1)
    arrays = SumFunction(LongSums.of(derivation, "overlap_probability", [name], pairs_only=True))
    written, sloped = ProgramFunction(derivation.program(["overlap_probability"], [name])), 0
    for size in (30, 4, 1, Fraction(1, 10), Fraction(1, 1000)):
        low = Fraction(draw.randint(-150 if name in "Sm" else 1, 150), 10)
        box = [(low, low + size)]
        value, slopes = arrays.survey(box, arrays.over(box))
        heights = [written.at([low + Fraction(size * k, 4)], 80) for k in range(5)]
        assert all(value.low <= height <= value.high for height in heights)
        for before, after in pairwise(heights) if slopes else ():
            quotient = (after - before) / arb(float(size) / 4)
            assert not (quotient < slopes[0].low or quotient > slopes[0].high)
            sloped += slopes[0].low > 0 or slopes[0].high < 0
    assert sloped


def density(parts, x):
    return sum(
        w * (mpmath.npdf(x, m, s) if shape == "gaussian" else mpmath.exp(-abs(x - m) / s) / 2 / s)
        for shape, s, m, w in parts
    )


BUMP = [("gaussian", 1, 0, 0.9375), ("laplace", 2, 40, 0.0625)]
PLAIN = [("laplace", 0.5, 0.25, 0.5), ("gaussian", 2, 0, 0.5)]


def bump():
    return tracks(*([component(*part) for part in parts] for parts in (BUMP, PLAIN)))


def test_every_crossing_of_a_bump_is_found(as_arrays):
    found = airproof.solve(bump(), "S", (0, 100), 1e-4, output="overlap_density")
    assert found.status == "several"
    assert [c.direction for c in found.crossings] == ["falling", "rising", "falling"]
    for crossing in found.crossings:
        s = float(crossing.value)
        cuts = sorted([-60, 0, 40, s, s + 0.25, 160])
        integral = mpmath.quad(lambda x, s=s: density(BUMP, x) * density(PLAIN, x - s), cuts)
        assert integral == pytest.approx(1e-4, rel=1e-7)


def test_a_graze_is_never_passed_over(as_arrays):
    top = airproof.bounds(bump(), {"S": (39.7, 39.9)}, output="overlap_density").highest
    for shift, count in ((-1e-4, 3), (1e-4, 1)):
        target = float(top.value) * (1 + shift)
        found = airproof.solve(bump(), "S", (0, 100), target, output="overlap_density")
        assert (len(found.crossings), found.status != "undecided") == (count, True)


def test_without_a_budget_a_bracket_is_given_but_not_as_the_only_one(as_arrays, monkeypatch):
    monkeypatch.setattr("airproof.numeric.reductions.sum_ranges._MAX_WORK", 0)
    model = tracks([component("gaussian", "g")], more=PARAMETERS)
    found = airproof.solve(model, "g", (1, 30), 1e-2, output="overlap_density")
    assert (found.status, found.value, len(found.crossings)) == ("undecided", None, 2)
    assert "Other crossings for g from 1 NM to 30 NM are not ruled out." in found.headline()
    for crossing in found.crossings:
        ends = [mpmath.npdf(10, 0, 2**0.5 * float(g)) for g in (crossing.lower, crossing.upper)]
        assert min(ends) - 1e-17 < 1e-2 < max(ends) + 1e-17


def test_floats_give_only_the_digits_that_they_can(as_arrays):
    model = tracks([component("gaussian", 2)])
    found = airproof.solve(model, "S", (0, 99), 1e-9, output="overlap_density", digits=30)
    true = mpmath.sqrt(-16 * mpmath.log(1e-9 * 4 * mpmath.sqrt(mpmath.pi)))
    assert 9 < found.value.digits < 14
    assert found.crossings[0].lower < float(true) < found.crossings[0].upper


@pytest.mark.parametrize(("digits", "step"), [(10, None), (22, None), (10, 5)])
def test_arrays_and_the_written_out_sum_give_one_answer(monkeypatch, digits, step):
    model = tracks(FIRST[:1], FIRST[:2], more=PARAMETERS + REICH)
    monkeypatch.setitem(SHORT_UP_TO, "search", 10**9)
    ask = {"output": "accident_rate", "digits": digits, "step": step}
    expected = airproof.solve(model, "S", (-80, 80), 5e-9, **ask).summary()
    for job in ("search", "repeated search"):
        monkeypatch.setitem(SHORT_UP_TO, job, 0)
    assert airproof.solve(model, "S", (-80, 80), 5e-9, **ask).summary() == expected


def test_a_wrong_route_makes_a_target_unreachable(as_arrays):
    model = tracks([FIRST[0], FIRST[3]], more=PARAMETERS)
    found = airproof.solve(model, "S", (0, 100), 1e-9, output="overlap_density")
    assert (found.status, found.levels_off, found.unreachable) == ("none", True, True)


@pytest.mark.parametrize("second", [None, SECOND])
def test_sensitivity_in_arrays_is_that_in_balls(request, second):
    def table():
        model = tracks(FIRST, second, more=PARAMETERS + REICH)
        found = airproof.sensitivity(model, output="accident_rate")
        return [(effect.parameter, *effect.figures()) for effect in found.effects]

    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(SHORT_UP_TO, "slopes", 10**9)
        expected = table()
    request.getfixturevalue("as_arrays")
    assert table() == expected


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ('parameter = "Z", target = 1', "solve.parameter: there is no parameter 'Z'"),
        ('parameter = "S", target = 1, output = "overlap"', "solve.output: there is no output"),
        ('parameter = "S", target = "tls"', "solve.target: in 'tls'"),
    ],
)
def test_a_misspelt_name_in_a_solve_table_stops_every_command(tmp_path, table, words):
    path = tmp_path / "tracks.toml"
    path.write_text(
        f'format = 1\nkind = "overlap"\nseparation = "S"\nparameters.S = 3\n'
        f"errors = [{component('gaussian', 1)}]\nsolve = {{range = [1, 9], {table}}}"
    )
    for command in ("eval", "verify"):
        done = run(command, path)
        assert done.code == 2
        assert words in done.err
