"""Dimensions, ranges and verdicts, against closed forms in mpmath with their own unit sizes."""

import os
import random
import re
from fractions import Fraction

import mpmath
import pytest
from overlap_support import REICH

import airproof
from airproof import InputError
from airproof.symbolic.base.warning import recording_warnings
from support import loaded, run

SEEDS = range(int(os.environ.get("AIRPROOF_EXAMPLES", "9")))
TIMES = {"s": 1, "min": 60, "h": 3600, "day": 86400}
LENGTHS = {"m": 1, "km": 1000, "ft": Fraction("0.3048"), "NM": 1852}


def tree(event, parameters, head=""):
    text = f'format = 1\nkind = "fault-tree"\n{head}\ngates.top = "a and b"\n'
    return loaded(
        f'{text}events = {{ a = "{event}", b = "{event}" }}\nparameters = {{ {parameters} }}'
    )


def square():
    return tree("p", "p = 1e-3")


def exposure(head=""):
    return tree("1 - exp(-lam*t)", 'lam = "1e-3 /h", t = "30 min"', head)


def test_a_range_cannot_depend_on_another_varied_parameter():
    for end in ("p", "a"):
        with pytest.raises(InputError, match="varied too"):
            airproof.bounds(square(), {"p": (0, 1), "b": (0, end)}, target=0.3)
        with pytest.raises(InputError, match="varied too"):
            airproof.sweep(square(), {"p": "0:1", "b": f"0,{end}"})


@pytest.mark.parametrize(
    ("target", "status"),
    [
        ("1e-5", "proved"),
        ("1e-5 - 1e-50", "undecided"),
        ("1e-5 - 1e-25", "refuted"),
        ("a/400", "refuted"),
    ],
)
def test_a_verdict_covers_an_irrational_end_and_no_more(target, status):
    found = airproof.bounds(square(), {"p": (0, "sqrt(1e-5)")}, target=target)
    assert found.status == status
    for point in filter(None, (found.highest.point, found.counterexample)):
        assert Fraction(point["p"]) ** 2 <= Fraction("1e-5")


@pytest.mark.parametrize("quantity", ["3 km", "1e-5 /year"])
def test_every_quantity_has_its_dimension_checked(quantity):
    for ask in (
        lambda: airproof.bounds(square(), {"p": (0, 0.5)}, target=quantity),
        lambda: airproof.solve(square(), "p", (0, 0.5), quantity),
        lambda: airproof.solve(square(), "p", (0, 0.5), 0.1, step=quantity),
        lambda: airproof.sweep(exposure(), {"t": ["1 s", quantity, "100 h"]}),
        lambda: tree("lam*t", 'lam = 1e-3, t = "1 h"', 'time_unit = "h"').with_values(
            {"t": quantity}
        ),
    ):
        with pytest.raises(InputError, match="Check its units"):
            ask()


@pytest.mark.parametrize(
    "event", ["k*r", "r/k", "1 - k*r", "r*t + k*r", "r*exp(-k)", "r*k", "n*r", "n*r + r*n"]
)
def test_a_rate_times_a_count_is_no_probability(event):
    with pytest.raises(InputError, match="is a rate"):
        tree(event, 'k = 2, n = 3, t = 30, r = "1e-5 /h"', 'time_unit = "min"')


@pytest.mark.parametrize(
    ("name", "warnings"), [("t", 0), ("test_interval", 0), ("x", 1), ("m", 1), ("n", 1)]
)
def test_a_rate_times_a_bare_time_is_a_probability(name, warnings):
    with recording_warnings(lambda _: None) as said:
        model = tree(f"lam*{name}", f'lam = "1e-3 /h", {name} = 30', 'time_unit = "min"')
    assert Fraction(str(airproof.evaluate(model)["top"])) == Fraction(1, 2000) ** 2
    assert bool(said) == bool(warnings)


@pytest.mark.parametrize("event", ["1/200 %", "10^-3 %"])
def test_a_percent_sign_must_belong_to_one_number(event):
    with pytest.raises(InputError, match="could belong"):
        tree(event, "")


@pytest.mark.parametrize(
    ("name", "value", "warns"),
    [("lam", "1e-6 h", True), ("t", "3 /h", True), ("lam", "1e-6 /h", False), ("t", "3 h", False)],
)
def test_a_lost_or_added_slash_is_warned_of_where_no_use_shows_it(name, value, warns):
    model = tree("1 - exp(-lam*t)", "lam = 1e-5, t = 30", 'time_unit = "min"')
    for ask in (model.with_values, lambda values: airproof.sweep(model, values)):
        with recording_warnings(lambda _: None) as said:
            ask({name: value})
        assert any("is named like" in text for text in said) == warns


@pytest.mark.parametrize(
    ("words", "shown"),
    [
        (["solve", "--vary", "s=50 ft:300 ft", "--target", "1e-9"], "from 50 ft to 300 ft"),
        (["bounds", "--vary", "s=50 ft:300 ft"], "Ranges: s from 50 ft to 300 ft."),
        (["sweep", "--vary", "s=50 ft:300 ft:3"], "\n175 "),
        (["sweep", "--vary", "s=50 ft:300 ft:3", "--csv"], "s (ft),overlap_probability\n50,"),
        (["derive", "--output", "accident_rate"], "height = 50 ft (about 0.008228941685 NM)"),
    ],
)
def test_commands_answer_in_the_users_unit(tmp_path, words, shown):
    (path := tmp_path / "vertical.toml").write_text(
        'format = 1\nkind = "overlap"\nlength_unit = "NM"\nseparation = "1000 ft"\n'
        'width = "50 ft"\nerrors = [{ shape = "gaussian", weight = 1, sigma = "s" }]\n'
        'parameters.s = "120 ft"\n' + re.sub("height = .*", 'height = "50 ft"', REICH)
    )
    assert shown in run(*words, path, "--output", "overlap_probability").out


def uncertain_exposure(value, law, head=""):
    entry = f'{{ value = "{value}", distribution = {law} }}'
    return tree("1 - exp(-lam*t)", f'lam = "1e-3 /h", t = {entry}', head)


@pytest.mark.parametrize(
    ("value", "law", "head"),
    [
        ("3 h", '"uniform", lower = "1 km", upper = "2 km"', ""),
        ("3 h", '"gamma", shape = 2, scale = "1 /h"', 'time_unit = "min"'),
        ("3", '"uniform", lower = "1 /h", upper = "2 /h"', 'time_unit = "min"'),
    ],
)
def test_a_distribution_has_the_dimension_of_its_parameter(value, law, head):
    with pytest.raises(InputError, match=r"the distribution gives .*, but t is a time"):
        uncertain_exposure(value, law, head)


@pytest.mark.filterwarnings("ignore::airproof.AirproofWarning")
def test_bare_draws_of_a_time_are_warned_of_unless_the_model_names_their_unit():
    law = '"uniform", lower = 20, upper = 40'
    assert "read as in h." in uncertain_exposure("30 min", law).warnings[0]
    assert not uncertain_exposure("30 min", law, 'time_unit = "min"').warnings
    assert not uncertain_exposure("30 min", '"uniform", lower = "20 min", upper = "1 h"').warnings


def test_a_speed_is_no_time_where_the_model_names_no_unit():
    def rate(speed):
        bare = re.sub(r'"(\d+) ft"', "0.03", REICH).replace("480 kt", speed)
        head = 'format = 1\nkind = "overlap"\nseparation = 3\nwidth = 0.03\n'
        errors = 'errors = [{ shape = "gaussian", weight = 1, sigma = 1 }]'
        return str(airproof.evaluate(loaded(head + errors + bare))["accident_rate"])

    assert rate("8 /min") == rate("480")
    with pytest.raises(InputError, match="is a time, but a speed is needed"):
        rate("480 h")


def _case(seed, draw):
    """A model, its output, the sizes of units, and the output from x in seconds or metres."""
    time, length = draw.choice(list(TIMES)), draw.choice(list(LENGTHS))
    if seed % 3 == 0:
        head = draw.choice(["", f'time_unit = "{time}"'])
        model = tree("1 - exp(-lam*x)", 'lam = "0.36 /h", x = "30 min"', head)
        return model, "top", TIMES, lambda x: mpmath.expm1(-x / 10000) ** 2
    if seed % 3 == 1:
        head = f'time_unit = "{time}"\nlength_unit = "{length}"'
        model = tree("erf(x/v/(1 min))", 'v = "360 km/h", x = "1 NM"', head)
        return model, "top", LENGTHS, lambda x: mpmath.erf(x / 6000) ** 2
    model = loaded(
        f'format = 1\nkind = "overlap"\nlength_unit = "{length}"\n'
        'separation = "20 km"\nwidth = "50 m"\n'
        'errors = [{ shape = "gaussian", weight = 1, sigma = "x" }]\nparameters.x = "1 NM"'
    )
    return (
        model,
        "overlap_probability",
        LENGTHS,
        lambda x: (mpmath.erfc(9975 / x) - mpmath.erfc(10025 / x)) / 2,
    )


@pytest.mark.parametrize("seed", SEEDS)
def test_analyses_in_mixed_units_agree_with_closed_forms(seed):
    draw = random.Random(seed)
    model, output, sizes, formula = _case(seed, draw)
    unit, other = draw.choices(list(sizes), k=2)
    low, high = (
        f"{draw.uniform(*span) / sizes[u]:.3g}"
        for span, u in (((2e3, 3e3), unit), ((6e3, 9e3), other))
    )
    ends = f"{low} {unit}", f"{high} {other}"

    def value(number, name=unit):
        exact = Fraction(number) * sizes[name]
        with mpmath.workdps(40):
            return float(formula(mpmath.mpf(exact.numerator) / exact.denominator))

    target = value(draw.uniform(3.5e3, 5.5e3) / sizes[unit])
    solution = airproof.solve(model, "x", ends, target, output=output, digits=12)
    answer = solution.as_json()["in_unit"]["value"]
    assert value(answer) == pytest.approx(target, rel=1e-9, abs=0)
    assert solution.unit == unit and f" {unit}: the only" in solution.headline()

    found = airproof.bounds(model, {"x": ends}, output=output, target=target)
    expected = pytest.approx((value(low), value(high, other)), rel=2e-5, abs=0)
    assert (float(found.lowest.bound), float(found.highest.bound)) == expected
    assert found.status == "refuted" and value(found.counterexample_in_unit["x"]) > target
    assert (
        Fraction(found.counterexample_in_unit["x"]) * sizes[unit] <= Fraction(high) * sizes[other]
    )
    assert (
        airproof.bounds(model, {"x": ends}, output=output, target=1.001 * value(high, other)).status
        == "proved"
    )

    rows = list(airproof.sweep(model, {"x": ":".join(ends) + ":4"}, outputs=output).in_units())
    assert Fraction(rows[0][0]) == Fraction(low)
    for x, y in rows:
        assert float(y) == pytest.approx(value(x), rel=1e-5, abs=0)
