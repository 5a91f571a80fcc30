"""Targets in any unit, for outputs that are per hour or in the model's own units."""

from fractions import Fraction

import pytest

import airproof
from airproof import InputError
from support import loaded

# With n aircraft, the gas model gives (n - 1)/10,000 * 2 * 0.05 * 100 = (n - 1)/1000 an hour.
TRAFFIC = """format = 1
kind = "encounter"
time_unit = "{unit}"
components.radar = "lam"
layers = [{{ name = "a", start = "lead", end = 0, fails = "radar", detection = "1 /min" }}]
[traffic]
aircraft = "n"
area = "(100 NM)^2"
radius = "0.05 NM"
relative_speed = "100 kt"
[parameters]
n = 20
lam = "0.003*{hours}"
lead = "0.25/({hours})"
level = 0.003
written = "0.003 /h"
share = "(30 min)/(1 h)"
"""
HOURS = {"h": "1", "min": "1/60", "s": "1/3600", "day": "24"}


@pytest.fixture(params=HOURS)
def traffic(request):
    return loaded(TRAFFIC.format(unit=request.param, hours=HOURS[request.param]))


@pytest.mark.parametrize(
    "target",
    [
        *("0.003", "0.003 /h", "0.072 /day", "level", "written", "2*written*share"),
        *("2*level*share", "lam", "3*lam/3", "0.00075/lead"),
    ],
)
def test_an_hourly_target_does_not_depend_on_the_models_time_unit(traffic, target):
    found = airproof.solve(traffic, "n", (2, 100), target, output="encounter_rate")
    assert Fraction(str(found.value)) == 4


def test_a_varied_target_has_the_unit_of_its_range(traffic):
    def status(low):
        ranges = {"level": (low, "1 /h")}
        return airproof.bounds(traffic, ranges, output="encounter_rate", target="level").status

    assert (status("0.0191 /h"), status("0.0189 /h")) == ("proved", "refuted")
    found = airproof.solve(traffic, "level", (0, "1 /h"), "level", output="encounter_rate")
    assert Fraction(found.as_json()["in_unit"]["value"]) == Fraction("0.019")


def test_an_hourly_output_is_not_multiplied_by_a_time_in_other_units():
    model = loaded(TRAFFIC.format(unit="min", hours="1/60"))
    with pytest.raises(InputError, match="bare number"):
        airproof.bounds(model, {"n": (2, 3)}, output="collision", target="encounter_rate*lead")
