"""Uncertain parameters as the random variables of a question."""

import math

import pytest
from scipy import stats

import airproof
from airproof import InputError
from support import loaded

HEAD = 'format = 1\nkind = "formula"\n'
TWO = """[parameters]
mu = 200
R = { distribution = "normal", mean = "mu", sigma = 10 }
L = { distribution = "normal", mean = 100, sigma = 20 }
margin = "R - L"
s = { distribution = "categorical", values = [1, 2], weights = [3, 1] }
"""
ASKED = HEAD + TWO + '[random]\nX = { distribution = "normal", sigma = "s" }\n[outputs]\n'
TAIL = stats.norm.sf


def value(model, output="x", **values):
    return float(airproof.evaluate(model, values, outputs=output, digits=13)[output])


@pytest.mark.parametrize(
    ("text", "exact"),
    [
        ("probability(L > R)", TAIL(100 / 500**0.5)),
        ("variance(margin) + margin", 600),
        ("mean(R - 230 given R > 230)", 10 * (stats.norm.pdf(3) / TAIL(3) - 3)),
        ("density(R, L + 100)", stats.norm.pdf(0, 0, 10)),
        ("covariance(R, margin)", 100),
        ("sum(R, 1, 3: R*variance(L))", 2400),
        ("probability(X > 3)", TAIL(3 / 1.25)),
        ("mean(probability(X > 3))", 0.75 * TAIL(3) + 0.25 * TAIL(1.5)),
        ("probability(X > 3*s)", TAIL(3)),
        ("probability(X > R - 170)", TAIL(30 / math.hypot(10, 1.25))),
    ],
)
def test_a_question_draws_what_it_names(text, exact):
    assert value(loaded(f'{ASKED}x = "{text}"')) == pytest.approx(exact, rel=1e-11)


def test_setting_or_varying_one_makes_it_certain():
    model = loaded(ASKED + 'x = "probability(margin < 0)"\ny = "margin"')
    assert value(model, R=200) == pytest.approx(TAIL(5))
    assert airproof.evaluator(model, "x", "R")([200, 160]) == pytest.approx(TAIL([5, 3]))
    assert airproof.evaluator(model, "x", "mu")(150) == pytest.approx(TAIL(50 / 500**0.5))
    assert airproof.sweep(model, {"R": [160]}).arrays()["x"] == pytest.approx(TAIL(3), rel=1e-5)
    assert list(airproof.uncertainty(model, samples=1000)) == ["y"]
    with pytest.raises(InputError, match=r"already takes . as random"):
        airproof.uncertainty(model, outputs="x")
    outer = loaded(
        HEAD + 'uses.m = "m.toml"\noutputs.x = "m.x"', m_toml=ASKED + 'x = "probability(L > R)"'
    )
    assert [value(outer), value(outer, **{"m.R": 200})] == pytest.approx(TAIL([20**0.5, 5]))


def test_through_a_used_tree_in_other_units():
    tree = """format = 1
    kind = "fault-tree"
    time_unit = "min"
    parameters.rate = { distribution = "gamma", shape = 2, scale = "1e-3 /min" }
    events = { a = "1 - exp(-rate*(1 h))", b = "1 - exp(-rate*(2 h))", c = 0.5 }
    gates.top = "a and b and c"
    """
    model = loaded(HEAD + 'uses.t = "t.toml"\noutputs.x = "mean(t.top)"', t_toml=tree)
    exact = (1 - 1.06**-2 - 1.12**-2 + 1.18**-2) / 2
    assert value(model) == pytest.approx(exact, rel=1e-11)
    assert airproof.evaluator(model, "x", "t.c")(0.25) == pytest.approx(exact / 2)
    assert airproof.verify(model)


def test_a_step_that_no_sample_meets():
    tree = 'format = 1\nkind = "fault-tree"\ngates.fails = "e"\n'
    tree += 'events.e = "max(0, min(1, 1e9*(L - R)))"\n' + TWO
    model = loaded(HEAD + 'uses.t = "t.toml"\noutputs.x = "mean(t.fails)"', t_toml=tree)
    assert value(model) == pytest.approx(TAIL((100 + 5e-10) / 500**0.5), rel=1e-11)
    with pytest.raises(InputError, match=r"Name this file in the \[uses\]"):
        loaded(tree + '[outputs]\nx = "mean(fails)"')


def test_the_spread_of_an_answer_is_left_to_sampling():
    with pytest.raises(InputError, match="run airproof uncertainty"):
        loaded(ASKED + 'p = "probability(X > 3)"\nx = "variance(p)"')
