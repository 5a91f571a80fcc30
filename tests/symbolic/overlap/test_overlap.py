"""Overlap models: reading, families, causes, calibration and reference values."""

import math
import pickle
from fractions import Fraction

import mpmath
import openpyxl
import pytest
from overlap_support import REICH, component, tracks

import airproof
from airproof.symbolic.base.errors import InputError, LimitError
from support import DATA, assert_digits, loaded

CORE = component("laplace", 0.5)
MIXED = [
    component("gaussian", 1, weight=0.9, cause="normal"),
    component("laplace", 3, weight=0.09, cause="drift"),
    component("gaussian", 2, "S", 0.01, "wrong route"),
]
FAMILY = """[
  {shape = "gaussian", weight = "1 - P", sigma = 1, cause = "normal"},
  {shape = "laplace", weight = "P/(2*N)", sigma = "k*s", mean = "side*k", cause = "blunder", \
   for = {k = {from = 1, to = "N"}, side = [-1, 1]}},
]"""
FIT = 'calibration.P = {cause = "blunder", count = 53, flights = 300000, beyond = 2.5}\n'


def value(model, output, values=None):
    return float(airproof.evaluate(model, values, digits=18)[output])


def test_the_reference_values():
    found = airproof.evaluate(airproof.load(DATA / "overlap.toml"), digits=25)
    assert_digits(found["overlap_density"], "6.43965897685172256507155e-6", 25)
    assert_digits(found["overlap_probability"], "3.863795615758884416190457e-7", 25)
    assert_digits(found["encroachment"], "6.175160194410065511531998e-4", 25)


@pytest.mark.parametrize(
    ("tail", "separation", "expected"),
    [
        ("1e-4", 0, "2.9977105571522e-2"),
        ("1e-4", 10, "2.2256907896967e-7"),
        ("0", 30, "1.6033715727451e-26"),
    ],
)
def test_a_laplace_core_with_a_laplace_tail(tail, separation, expected):
    errors = [
        component("laplace", 0.5, weight=f"1 - {tail}"),
        component("laplace", 10, weight=tail),
    ]
    found = airproof.evaluate(tracks(errors, separation=separation), digits=20)
    assert_digits(found["overlap_probability"], expected, 14)


@pytest.mark.parametrize("other", ["sqrt(2)", "2/sqrt(2)", "sqrt(2) + 1e-60"])
def test_equal_and_nearly_equal_laplace_scales(other):
    model = tracks([component("laplace", "sqrt(2)")], [component("laplace", other)])
    with mpmath.workdps(60):
        b = mpmath.sqrt(2)
        expected = mpmath.nstr((1 + 10 / b) * mpmath.exp(-10 / b) / (4 * b), 50)
    assert_digits(airproof.evaluate(model, digits=45)["overlap_density"], expected, 40)


def test_a_tail_far_below_the_floats():
    found = airproof.evaluate(tracks([component("gaussian", 1)], separation=2000, corridor=900))
    with mpmath.workdps(40):
        density = mpmath.exp(-(10**6)) / mpmath.sqrt(4 * mpmath.pi)
        assert_digits(found["overlap_density"], mpmath.nstr(density, 25), 10)
        outside = mpmath.erfc(900 / mpmath.sqrt(2))
        assert_digits(found["encroachment"], mpmath.nstr(outside, 25), 10)


def test_the_second_track_is_at_plus_the_separation():
    model = tracks([component("gaussian", 3, 4)], [component("gaussian", 4, -6)])
    assert value(model, "overlap_density") == pytest.approx(1 / math.sqrt(50 * math.pi), 1e-14)


def test_the_reich_rate():
    model = tracks(MIXED, more=REICH)
    length, span, height = (feet * 0.3048 / 1852 for feet in (200, 180, 55))
    same, opposite = (u / 2 / length + 80 / 2 / span + 1.5 / 2 / height for u in (13, 960))
    factor = 0.5 * length / 120 * (0.6 * same + 0.01 * opposite)
    expected = value(model, "overlap_probability") * factor
    assert value(model, "accident_rate") == pytest.approx(expected, 1e-13, 0)


@pytest.mark.parametrize("second", [None, [component("laplace", 2, 1, cause="other")]])
@pytest.mark.parametrize("group", ["overlap_probability.causes", "overlap_density.pairs"])
def test_the_parts_add_up_to_the_whole(second, group):
    model = tracks(MIXED, second)
    parts = airproof.evaluate(model, outputs=group, digits=18)
    assert len(parts) > 2
    whole = value(model, group.partition(".")[0])
    assert sum(map(float, parts.values())) == pytest.approx(whole, 1e-14, 0)


def test_a_pair_names_the_first_aircraft_first():
    model = tracks(MIXED)
    expected = 0.009 / math.sqrt(10 * math.pi)
    assert value(model, "overlap_density.wrong route.normal") == pytest.approx(expected, 1e-14)
    assert value(model, "overlap_density.normal.wrong route") < 1e-15


def test_weights_are_normalised_or_used_as_printed():
    errors = [component("gaussian", 4, weight=0.2), component("gaussian", 4, weight=0.3)]
    single = value(tracks([component("gaussian", 4)]), "overlap_density")
    for rule, factor in (("normalise", 1), ("as-printed", 0.25)):
        found = value(tracks(errors, more=f'weights = "{rule}"'), "overlap_density")
        assert found == pytest.approx(factor * single, 1e-14)


def test_a_family_is_its_components_and_follows_its_count():
    model = tracks(FAMILY, more="parameters.N = 1\nparameters.s = 3\nparameters.P = 0.1")
    listed = [component("gaussian", 1, weight=0.9)]
    listed += [component("laplace", f"{3 * abs(m)}/sqrt(2)", m, 0.025) for m in (-2, -1, 1, 2)]
    expected = value(tracks(listed), "overlap_probability")
    assert value(model, "overlap_probability", {"N": 2}) == pytest.approx(expected, 1e-14)
    evaluator = airproof.evaluator(model, "overlap_probability", ["N", "S"])
    assert evaluator([1, 2], 10)[1] == pytest.approx(expected, 1e-12)
    assert airproof.derive(model).structural() == {"N"}
    with pytest.raises(InputError, match="whole numbers"):
        model.with_values({"N": 1.5})
    with pytest.raises(LimitError, match="2,000 components"):
        model.with_values({"N": 10**9})


def test_a_copy_is_checked_whatever_was_checked_before():
    model = tracks(FAMILY, more='parameters.N = 2\nparameters.t = 3\nparameters.s = "t"\n' + FIT)
    model.with_values({"t": 4})
    with pytest.raises(InputError):
        model.with_values({"t": -4})


@pytest.mark.parametrize("values", [{}, {"s": 7}, {"N": 5}])
def test_a_calibrated_parameter_gives_the_count_and_follows_the_others(values):
    model = tracks(FAMILY, corridor=2.5, more='parameters.N = 3\nparameters.s = "3 NM"\n' + FIT)
    model = pickle.loads(pickle.dumps(model))
    assert value(model, "encroachment.blunder", values) == pytest.approx(53 / 300000, 1e-14, 0)
    found = airproof.evaluate(model, {**values, "P": 0.25}, digits=20)["total_weight.blunder"]
    assert Fraction(str(found)) == Fraction(1, 4)


def test_calibration_keeps_the_conditions_of_the_counts():
    more = 'parameters.N = 3\nparameters.t = 3\nparameters.s = "2*t"\n'
    model = tracks(FAMILY, more=more + FIT.replace("}", ", set = {t = 3}}"))
    weights = [value(model, "total_weight.blunder", {"t": t}) for t in (3, 9)]
    assert weights[0] == weights[1]


def test_components_come_from_csv_and_xlsx(tmp_path):
    rows = "Cause;Shape;Weight;Sigma;Scale;Mean\nnormal;Gaussian;90%;1;;\n"
    rows += "drift;Laplace;0,09;;3;\nwrong route;normal;0,01;2;;S\n"
    book = openpyxl.Workbook()
    for line in rows.splitlines():
        book.active.append([cell or None for cell in line.replace(",", ".").split(";")])
    book.save(tmp_path / "errors.xlsx")
    expected = value(tracks(MIXED), "overlap_probability.drift")
    for source in ('"errors.csv"', f"[{{table = '{tmp_path / 'errors.xlsx'}'}}]"):
        assert value(tracks(source, errors_csv=rows), "overlap_probability.drift") == expected


@pytest.mark.parametrize(
    ("errors", "more", "message"),
    [
        ([component("gaussian", 1, weight=0.5)], "", "must sum to 1"),
        ([component("laplace", 0)], "", "must be positive"),
        ([component("laplace", "3 kt")], "", "a length is needed"),
        ([component("cauchy", 1)], "", "'cauchy' is not known"),
        ([component("laplace", 1, cause="a.b")], "", "cannot name a cause"),
        ('[{shape = "gaussian", weight = 1, scale = 1}]', "", "a Gaussian component has no scale"),
        ('[{shape = "laplace", weight = 1, scale = 1, sigma = 1}]', "", "either sigma"),
        ('[{shape = "laplace", weight = 1, scale = 1, for.S = [1]}]', "", "name of a parameter"),
        ('[{shape = "laplace", weight = 1, scale = 1, when = 0}]', "", "no component"),
        ('[{shape = "laplace", weight = 1, scale = 1, when = 2}]', "", "Give 1 to keep"),
        ('{shape = "laplace", weight = 1, scale = 1}', "", "double brackets"),
        ([CORE], REICH.replace("window = 120", ""), "'window' is missing"),
        ([CORE], 'time_unit = "s"' + REICH, "per flight hour"),
        ([component("laplace", 1, 0, "P^2", "blunder")], FIT, "must be a factor"),
    ],
)
def test_bad_input_is_explained(errors, more, message):
    with pytest.raises(InputError, match=message):
        tracks(errors, more=more)


def test_a_length_with_a_unit_needs_the_unit_of_the_bare_ones():
    text = f'format = 1\nkind = "overlap"\nseparation = 5\nwidth = "180 ft"\nerrors = [{CORE}]'
    with pytest.raises(InputError, match="length_unit"):
        loaded(text)


def test_a_mean_in_an_accountants_brackets_is_refused():
    with pytest.raises(InputError, match="minus sign"):
        tracks('"errors.csv"', errors_csv="shape,weight,sigma,mean\ngaussian,1,2,(1.5)\n")
