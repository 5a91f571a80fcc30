"""The `[outputs]` table, in every kind."""

from fractions import Fraction

import pytest
import sympy

import airproof
from airproof import InputError
from support import ROOT, loaded, run

TREE = """format = 1
kind = "fault-tree"
parameters.demands = "2 /day"
events = { a = 0.1, b = 0.2, c = 0.3 }
gates = { both = "a and b", top = "both or c" }
[outputs]
"""


def starter(kind, outputs):
    return (ROOT / "cli" / "starters" / f"{kind}.toml").read_text() + f"\n[outputs]\n{outputs}\n"


@pytest.mark.parametrize(
    ("kind", "output"),
    [
        ("fault-tree", "no_pressure"),
        ("event-tree", "collision"),
        ("encounter", "collision"),
        ("overlap", "accident_rate"),
        ("region", "distributed.variance"),
    ],
)
def test_every_kind_takes_the_table(kind, output):
    model = loaded(starter(kind, f'mine = "3*{output}"\nratio = "mine/{output}"'))
    found = airproof.evaluate(model)
    assert list(found)[-2:] == ["mine", "ratio"]
    assert float(found["mine"]) == pytest.approx(3 * float(found[output]), rel=1e-9)
    assert float(found["ratio"]) == 3


def test_units():
    model = loaded(
        TREE
        + """hourly = "demands*top"
        yearly = { value = "hourly", unit = "failures per year", description = "Expected" }
        back = "yearly*(1 h)"
        share = { value = "both/top", unit = "%" }
        named = { value = "top", unit = "of all demands" }"""
    )
    top = 1 - (1 - 0.02) * 0.7
    found, derivation = airproof.evaluate(model), airproof.derive(model)
    expected = {"hourly": top / 12, "yearly": top * 730, "back": top / 12, "share": 2 / top}
    assert {name: float(found[name]) for name in expected} == pytest.approx(expected)
    units = [output.unit for output in derivation.select()]
    assert units == ["", "per h", "failures per year", "", "%", "of all demands"]


def test_a_name_may_be_that_of_an_inner_step():
    steps = airproof.derive(loaded(starter("fault-tree", ""))).steps()
    name = steps[0].names[0]
    found = airproof.evaluate(loaded(starter("fault-tree", f'{name} = "2*no_pressure"')))
    assert float(found[name]) == pytest.approx(2 * 1.549859949e-4)


def test_every_command_reaches_through(tmp_path):
    model = loaded(TREE + 'odds = "top/(1 - top)"')
    a, b, c = sympy.symbols("a b c")
    exact = 1 / ((1 - a * b) * (1 - c)) - 1
    assert sympy.simplify(airproof.derive(model).formula("odds") - exact) == 0
    assert airproof.evaluator(model, "odds", ["c"])(0.5) == pytest.approx(1 / 0.49 - 1)
    assert airproof.prove("odds >= c", {"c": "[0, 1)"}, model=model).status == "proved"
    assert "odds" in airproof.export(model, "python")
    assert airproof.verify(model)
    estimate = airproof.simulate(model, outputs="odds")["odds"]
    assert estimate.lower < float(Fraction(1000, 686) - 1) < estimate.upper
    assert estimate.rel_error <= 0.05
    assert airproof.cutsets(model).most_probable
    with pytest.raises(InputError, match="odds is a formula"):
        airproof.cutsets(model, output="odds")
    path = tmp_path / "tree.toml"
    path.write_text(TREE + 'odds = "top/(1 - top)"')
    for command in ("derive", "sensitivity", "importance", "cutsets"):
        assert run(command, path).code == 0
    assert run("bounds", path, "--output", "odds", "--vary", "c=0:0.5").code == 0
    assert "odds" in airproof.report(model, tmp_path / "report").index.read_text()


@pytest.mark.parametrize(
    ("outputs", "message"),
    [
        ('x = "y"\ny = "x"', r"outputs\.x: the outputs are circular"),
        ('top = "a"', "already has an output"),
        ('a = "top"', "already has a parameter"),
        ('x = "tpo"', "Did you mean 'top'"),
        ('x = "top + demands"', "a pure number is combined with a rate"),
        ('x = { value = "demands", unit = "ft" }', "a rate, which cannot be given in 'ft'"),
        ('x = { value = "demands", unit = "per million hours" }', "cannot be given in"),
        ('x = { value = "top", units = "h" }', "Did you mean 'unit'"),
    ],
)
def test_bad_tables(outputs, message):
    with pytest.raises(InputError, match=message):
        loaded(TREE + outputs)
