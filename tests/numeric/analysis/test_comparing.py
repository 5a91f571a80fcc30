from fractions import Fraction

import pytest
from formula_model import KINDS, example, formula_model

import airproof
from airproof.analysis import compare
from support import loaded, run

HEADER = 'format = 1\nkind = "fault-tree"\n'
SINGLE = HEADER + 'events = { a = "p", c = 1e-6 }\ngates.lost = "a or c"\nparameters.p = 0.001'
DOUBLE = SINGLE.replace('a = "p"', 'a = "p", b = "p"').replace('lost = "a', 'both = "(a and b)')


def test_a_redundant_design_against_the_exact_ratio():
    found = compare(loaded(SINGLE), loaded(DOUBLE), values={"p": 0.01}, digits=12)
    p, c = Fraction(1, 100), Fraction(1, 10**6)
    single, double = (x + c - x * c for x in (p, p * p))
    (contrast,) = found.outputs
    assert float(contrast.ratio) == pytest.approx(double / single, rel=1e-14)
    assert float(contrast.difference) == pytest.approx(double - single, rel=1e-14)
    assert ("b", "", "p") in found.changes


def test_a_tiny_difference_keeps_its_digits():
    found = compare(formula_model("exp(x)", x=0), changes={"x": 1e-50})["y"]
    assert (str(found.difference), found.figures()[2]) == ("1.00000e-50", "1.00000")


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_parameter_for_every_kind(kind):
    output, name, low, _ = KINDS[kind]
    words = ("compare", example(kind), "--change", f"{name}={low}", "--output", output, "--json")
    found = run(*words).json
    before, after = (float(airproof.evaluate(example(kind), v)[output]) for v in ({}, {name: low}))
    assert float(found["outputs"][output]["ratio"]["value"]) == pytest.approx(after / before, 1e-5)
    assert [change["name"] for change in found["changes"]] == [name]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "only one design"),
        ([example("overlap")], "no output in common"),
        (["--change", "nope=1"], "no parameter"),
        ([example("region"), "--set", "nope=1"], "no parameter"),
        ([example("region"), "--format", "pdf"], "-o DIR"),
    ],
)
def test_bad_requests_are_refused(words, message):
    found = run("compare", example("region"), *words)
    assert found.code == 2 and message in found.err


def test_outputs_in_different_units_are_not_compared():
    text = example("overlap").read_text()
    with pytest.raises(airproof.InputError, match="same units"):
        compare(loaded(text), loaded(text.replace('length_unit = "NM"', 'length_unit = "km"')))
