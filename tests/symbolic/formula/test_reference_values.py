"""The example models, against values from closed forms and from quadrature at 40 digits."""

import pytest

import airproof
from support import DATA, assert_digits, loaded

ROWS = """
tails overload 3.872108215522042e-6 15
tails excess 0.1584826045445989 15
tails two_counts 10.4 30
tails many_alerts 2.164467298149864e-42 15
tails gamma_rate 1.5999999808e-8 15
tails lognormal_rate 1.096750920464001e-5 15
tails late 6.000790097600435e-10 15
tails race 9.99990000099999e-6 15
tails burst 8.608797209176064e-11 15
tails burst_variance 1.00979802019798e-2 15
vertical vertical 1.532276819329392e-14 15
disc disc 3.21855823273096e-27 15
disc disc 9.74151156e-3 9 xm=0 ym=10 sx=25 sy=50 R=5
disc disc 1.9001993e-3 8 xm=84.875546 ym=60.583685 sx=57.918666 sy=152.8814468 R=10.3
disc disc 4.450985952292013e-2 15 xm=-1.2217895 ym=2.1230067 sx=0.0373279 sy=177.8109003 R=10
pairs losses 4.99949505e-2 30
pairs spread 5.0004135911137222485e-2 30
composed blind_encounters 4.41607094327314e-6 14
"""


@pytest.mark.parametrize("row", ROWS.strip().splitlines())
def test_reference_row(row):
    file, output, reference, digits, *settings = row.split()
    model = airproof.load(DATA / "formula" / f"{file}.toml")
    model = model.with_values(dict(setting.split("=") for setting in settings))
    assert_digits(airproof.evaluate(model, digits=30)[output], reference, int(digits))


def test_ground_impact_area():
    """JARUS's casex, example 1."""
    model = loaded("""
format = 1
kind = "formula"
[parameters]
span = 2.2
mass = 5
speed = 45
angle = "35*pi/180"
restitution = 0.7375
friction = 0.7
g = 9.81
lethal = 290
overlap = 0.6
[definitions]
r = "0.3 + span/2"
glide = "1.8/tan(angle)"
slide = "((restitution*speed*cos(angle))^2 - 2*lethal/mass)/(2*friction*g)"
[outputs]
area = "overlap*(2*r*glide + pi*r^2/2) + overlap*(2*r*slide + pi*r^2/2)"
""")
    assert_digits(airproof.evaluate(model)["area"], "84.228194", 8)


def test_pairs_match_the_region_kind_with_n_as_a_symbol():
    text = (DATA / "formula" / "pairs.toml").read_text(encoding="utf-8")
    model = loaded(
        text + 'p_multiple = "probability(sum(loss) >= 2)"\n'
        'third_central_moment = "mean((sum(loss) - losses)^3)"\n'
    )
    region = loaded("""
format = 1
kind = "region"
aircraft = "n"
ground = ["q", "1 - q"]
air = ["q", "1 - q"]
loss = [[0.1, 1e-5], [1e-5, 1e-5]]
parameters = { n = 100, q = 1e-3 }
""")
    assert model.derive().structural() == frozenset()
    for n in (2, 30):
        own = airproof.evaluate(model.with_values({"n": n}), digits=25)
        other = airproof.evaluate(region.with_values({"n": n}), digits=25)
        for name in ("p_multiple", "third_central_moment"):
            assert str(own[name]) == str(other[f"distributed.{name}"])
