import re

import pytest
import sympy
from formula_reader import read
from hypothesis import assume, example, given
from hypothesis import strategies as st
from sympy.codegen.cfunctions import expm1, log1p

from airproof.reports.content.formulas import Typesetter, printed_length
from airproof.reports.formats import mathml
from airproof.symbolic.sympy_bridge.function_classes import binomial_tail, exp_divided

a, b, p0, rate, window = NAMES = sympy.symbols("a b p0 failure_rate detection_window")
POINT = dict(zip(NAMES, map(sympy.Float, ("0.31", "0.77", "0.59", "1.3", "0.83")), strict=True))
NUMBERS = ("2", "-3", "1/2", "-2/3", "0.7", "-1.25e-7", "1e-5", "3e20", "1e9")


@st.composite
def formulas(draw, depth=3):
    if not depth or not draw(st.integers(0, 5)):
        return draw(st.sampled_from([*NAMES, *NAMES, *map(sympy.Rational, NUMBERS)]))
    x, y = draw(formulas(depth - 1)), draw(formulas(depth - 1))
    exponent = draw(st.sampled_from([2, -1, -2, sympy.S.Half, a, -b, a - b]))
    function = draw(st.sampled_from([sympy.log, log1p, sympy.Abs, sympy.exp, expm1]))
    shapes = [
        lambda: x + y + window,
        lambda: x - y,
        lambda: x * y,
        lambda: x / y,
        lambda: x**exponent * y,
        lambda: function(b / (1 + x**2)) - y,
    ]
    return draw(st.sampled_from(shapes))()


def shown(formula):
    return read(mathml.piece(piece).markup() for piece in Typesetter().pieces(formula))


@given(formulas())
@example(sympy.Integer(3 * 10**20) ** a)
@example((rate * window + rate**2 + window**2) / (3 * 10**20))
@example(-(rate + window * rate + b) / (window * (a - rate)) - sympy.Min(rate, window * rate, a))
@example(sympy.Mul(-1, rate * window - window**2, evaluate=False) + rate)
@example(sympy.Pow(sympy.UnevaluatedExpr(a / 2 + sympy.Rational(4, 5)), 2000))
def test_a_formula_read_back_from_the_page_has_the_same_value(formula):
    assume(not formula.has(sympy.zoo, sympy.nan, sympy.oo, sympy.I))
    expected = formula.doit().evalf(40, subs=POINT)
    assume(expected.is_finite and expected.is_real)
    assert abs(shown(formula).evalf(40, subs=POINT) - expected) <= 1e-12 * abs(expected)


def test_the_reader_notices_a_lost_bracket():
    formula = rate * (rate + window) * window
    pieces = Typesetter().pieces(formula)
    bare = [re.sub(r"\\left\(|\\right\)|[()]", "", piece) for piece in pieces]
    assert read(mathml.piece(piece).markup() for piece in bare) != formula
    assert shown(formula) == formula


def test_a_long_formula_comes_in_short_pieces():
    formula = sympy.exp(-sympy.expand((a + b + rate) ** 5)) / sympy.expand((window - a) ** 4)
    pieces = Typesetter().pieces(formula)
    assert len(pieces) > 20
    assert max(map(printed_length, pieces)) < 40


@pytest.mark.parametrize(
    ("formula", "latex"),
    [
        (sympy.Rational(7, 10) * a, r"0.7 \cdot a"),
        (a * b / 2, r"\frac{a b}{2}"),
        (sympy.Symbol("on") * sympy.Symbol("off"), r"\text{off} \cdot \text{on}"),
        (exp_divided(a, b) ** 2, r"\exp\left[a, b\right]^{2}"),
        (binomial_tail(2, a, b), r"\Pr\{\mathrm{Bin}(a, b) \geq 2\}"),
    ],
)
def test_notation(formula, latex):
    assert Typesetter().pieces(formula) == [latex]


def test_a_label_with_an_exponent_is_bracketed_under_a_power():
    assert Typesetter({"a": "e^{(0)}"}).pieces(a**2) == [r"\left(e^{(0)}\right)^{2}"]
