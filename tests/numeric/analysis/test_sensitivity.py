from fractions import Fraction

import mpmath
import pytest
from formula_model import KINDS, example, formula_model

import airproof
from airproof.analysis import sensitivity
from airproof.numeric.evaluate.precise import Evaluation
from support import assert_digits, loaded, run


def value_with(model, output, name, factor):
    setting = f"({factor})*({model.parameters[name].entry.text})"
    return Evaluation(model.with_values({name: setting}).derive(), output, 70)[output].value


def assert_matches_differences(model, output):
    found = sensitivity(model, output=output, digits=12)
    assert [e.parameter for e in found.effects if e.note] == []
    with mpmath.workdps(80):
        base = airproof.evaluate(model, digits=70)[output].value
        for effect in found.effects:
            if effect.parameter != "n":
                up, down = (
                    value_with(model, output, effect.parameter, f"1 {s} 1e-20") for s in "+-"
                )
                assert_digits(effect.elasticity, str((up - down) / base * 5 * 10**19), 12)
            less = value_with(model, output, effect.parameter, 0.9)
            assert_digits(effect.tenth_less.ratio, str(less / base), 12)
    sizes = [abs(float(effect.elasticity)) for effect in found.effects]
    assert sizes == sorted(sizes, reverse=True)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_matches_central_differences(kind):
    assert_matches_differences(airproof.load(example(kind)), KINDS[kind][0])


def test_equal_laplace_scales_have_their_true_slopes():
    text = example("overlap").read_text().replace("sigma = 4", 'sigma = "a"')
    model = loaded(text.replace("sigma = 73", 'sigma = "b"') + "a = 9\nb = 9\n")
    for output in ("overlap_density", "overlap_probability"):
        found = sensitivity(model, output=output, digits=12)
        assert float(found["alpha"].elasticity) == 0
        with mpmath.workdps(80):
            up, down = (value_with(model, output, "b", f"1 {s} 1e-20") for s in "+-")
            assert_digits(found["b"].elasticity, str((up - down) / (up + down) * 10**20), 12)


def test_a_derived_parameter_follows_and_has_its_own_elasticity():
    found = sensitivity(formula_model("r*q", q=0.1, r="q^2"))
    assert (found["q"].elasticity.exact, found["r"].elasticity.exact) == (3, 1)
    assert (float(found["q"].tenfold.ratio), float(found["r"].tenfold.ratio)) == (1000, 10)


def test_a_corner_has_no_derivative_and_spoils_no_other():
    found = sensitivity(formula_model("z*max(x, y0)", x=2, y0=2, z=3))
    assert [(e.parameter, e.elasticity and float(e.elasticity)) for e in found.effects] == [
        ("z", 1),
        ("x", None),
        ("y0", None),
    ]
    assert (float(found["x"].tenfold.ratio), float(found["x"].tenth_less.ratio)) == (10, 1)


def test_an_output_of_zero_has_derivatives_only():
    effect = sensitivity(formula_model("3*x - 3"))["x"]
    assert (effect.derivative.exact, effect.elasticity, effect.tenfold.ratio) == (3, None, None)


def test_a_probability_is_capped_at_one():
    change = sensitivity(example("event-tree"), output="nmac")["d"].tenfold
    capped = airproof.evaluate(example("event-tree"), {"d": 1}, digits=6)["nmac"]
    assert (change.setting.exact, str(change.value)) == (1, str(capped))


@pytest.mark.parametrize("system", ["centralized", "distributed"])
def test_a_count_has_finite_changes_only(system):
    output = f"{system}.p_multiple"
    effect = sensitivity(example("region"), {"n": 5}, output=output)["n"]
    assert effect.elasticity is None and effect.tenth_less.setting.exact == 4
    expected = airproof.evaluate(example("region"), {"n": 50}, digits=6)[output]
    assert str(effect.tenfold.value) == str(expected)


def test_a_share_that_cannot_change_alone_has_no_elasticity():
    text = example("region").read_text().replace('"1 - q"', '"up"') + "up = 0.999\n"
    found = sensitivity(loaded(text), output="distributed.mean")
    assert {e.parameter for e in found.effects if not e.elasticity} == {"q", "up"}
    assert found["up"].tenth_less.value is None


def test_the_command_lists_every_elasticity_and_changes_the_top_ones():
    found = run("sensitivity", example("fault-tree"), "--json", "--top", 2, "--set", "CON=0.5").json
    listed = found["outputs"]["unlocatable"]["parameters"]
    assert [("tenfold" in effect) for effect in listed] == [True] * 2 + [False] * 5
    assert (listed[0]["parameter"], Fraction(listed[0]["tenfold"]["value"])) == ("CON", 1)
    assert "5 more" in run("sensitivity", example("fault-tree"), "--top", 2).out
    assert run("sensitivity", example("fault-tree"), "--top", -1).code == 2
