"""exprel, erfcx and erf_window in balls, floats and SymPy, against mpmath."""

import math

import mpmath
import numpy as np
import pytest
import sympy
from flint import arb, ctx
from hypothesis import given
from hypothesis import strategies as st

import airproof
from airproof.symbolic.functions import FUNCTIONS
from airproof.symbolic.sympy_bridge import function_classes as functions

REFERENCES = {
    "exprel": lambda x: mpmath.expm1(x) / x if x else mpmath.mpf(1),
    "erfcx": lambda x: mpmath.exp(x * x) * mpmath.erfc(x),
    "erf_window": lambda c, h: mpmath.erfc(abs(c) - h) - mpmath.erfc(abs(c) + h),
}
ARRAY_RULES = {
    "exprel": FUNCTIONS["exprel"].floats,
    "erfcx": FUNCTIONS["erfcx"].floats,
    "erf_window": FUNCTIONS["erf_window"].floats,
}
NUMBERS = st.one_of(
    st.floats(-30, 30).map(lambda x: round(x, 12)),
    st.builds(lambda s, e: s * 10**e, st.sampled_from([-1, 1]), st.floats(-20, 6)),
)
BLURS = st.sampled_from([0.0, 1e-15, 1e-9, 1e-2, 1.5])


def arguments(name, *numbers):
    return numbers if name == "erf_window" else numbers[:1]


def moved(point, blur, shift):
    return [mpmath.mpf(x) + mpmath.mpf(abs(x) * blur) * shift for x in point]


@pytest.mark.parametrize("name", REFERENCES)
@given(a=NUMBERS, b=NUMBERS, blur=BLURS, shift=st.floats(-1, 1))
def test_balls_and_float_bounds_hold_the_true_value(name, a, b, blur, shift):
    point = arguments(name, a, b)
    with mpmath.workdps(120), ctx.workprec(100), np.errstate(all="ignore"):
        true = REFERENCES[name](*moved(point, blur, shift))
        ball = FUNCTIONS[name].enclose(*(arb(x, abs(x) * blur) for x in point))
        assert ball.is_finite() or abs(true) > 1e300
        assert ball.overlaps(arb(mpmath.nstr(true, 60)))
        parts = [np.float64(part) for x in point for part in (x, abs(x) * blur)]
        value, error = map(float, ARRAY_RULES[name](*parts))
        if math.isfinite(value) and math.isfinite(error):
            assert abs(value - true) <= error * (1 + 1e-9)


@pytest.mark.parametrize(
    ("name", "point"),
    [
        *(("exprel", (x,)) for x in (0.0, 1e-300, -1e-9, -1e6, 3.0)),
        *(("erfcx", (x,)) for x in (-5.0, 0.0, 24.99, 25.0, 1e8)),
        *(("erf_window", p) for p in ((0.0, 0.25), (0.0, 0.26), (20.0, 1e-12), (-3.0, 50.0))),
    ],
)
def test_hard_points_need_no_fallback(name, point):
    symbols = sympy.symbols("a b")[: len(point)]
    formula = getattr(functions, name)(*symbols)
    with mpmath.workdps(400), np.errstate(all="ignore"):
        true = REFERENCES[name](*map(mpmath.mpf, point))
        value, error = ARRAY_RULES[name](*(np.float64(part) for x in point for part in (x, 0)))
        assert abs(float(value) - true) <= error <= 2e-13 * true
        assert abs(airproof.lambdify(symbols, formula)(*point) / true - 1) < 2e-13
        exact = formula.subs(dict(zip(symbols, map(sympy.Rational, point), strict=True)))
        assert abs(mpmath.mpf(exact.evalf(40)) / true - 1) < 1e-38


@pytest.mark.parametrize("name", REFERENCES)
def test_sympy_derivatives_are_those_of_the_written_out_form(name):
    symbols = arguments(name, *sympy.symbols("a b", positive=True))
    formula = getattr(functions, name)(*symbols)
    for symbol in symbols:
        gap = sympy.expand_func(formula.diff(symbol)) - sympy.expand_func(formula).diff(symbol)
        assert sympy.expand(gap) == 0
