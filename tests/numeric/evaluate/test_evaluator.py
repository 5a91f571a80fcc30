import math
import pickle
import sys
from fractions import Fraction
from itertools import product

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from sympy.codegen.cfunctions import expm1, log1p

import airproof
from airproof.numeric import kernel_choice
from airproof.numeric.evaluate import evaluator, tiers
from airproof.numeric.floats import numpy_kernel
from airproof.proofs.float_check import float_check
from airproof.proofs.verdict import Status
from airproof.symbolic.arithmetic import floats as float_rules
from airproof.symbolic.functions import Op
from airproof.symbolic.program.builder import ProgramBuilder
from support import DATA

REGION = DATA / "region.toml"
x, y = sympy.symbols("x y")


@pytest.fixture(params=["compiled", "numpy"])
def kernel(request, monkeypatch):
    if request.param == "numpy":
        monkeypatch.setitem(sys.modules, "numba", None)
    kernel_choice.kernel.cache_clear()
    assert (kernel_choice.kernel() is numpy_kernel) == (request.param == "numpy")
    yield
    kernel_choice.kernel.cache_clear()


def assert_accurate(formula, first, second):
    """Against mpmath, with enough digits for any cancellation between floats."""
    true_value = sympy.lambdify((x, y), formula, "mpmath")
    found = airproof.lambdify((x, y), formula)(first, second)
    with mpmath.workdps(700):
        for result, a, b in zip(found, first, second, strict=True):
            true = true_value(mpmath.mpf(a), mpmath.mpf(b))
            if sys.float_info.min < abs(true) < sys.float_info.max:
                assert abs(result / true - 1) <= 1e-12, (a, b)


@pytest.mark.parametrize(
    "formula",
    [
        1 - (1 - x) * (1 - y),
        (1 - sympy.cos(x)) / y**2,
        sympy.exp(x) - 1 - x + y,
        sympy.sqrt(1 + x) - sympy.sqrt(1 + y),
        1 - sympy.erf(1 / (x + sympy.Rational(1, 20))) + y**3,
        sympy.exp(800 + x) * sympy.erfc(28 + y),
        sympy.log(1 + x) - sympy.sin(y),
        (x * y) ** 4 / x**5,
        (1 - x) ** (1 / y) - sympy.Max(x, y),
        sympy.Piecewise((x - y, x > y), (sympy.tanh(x), True)),
    ],
    ids=str,
)
def test_relative_error_where_float64_fails(kernel, formula):
    first, second = 10 ** np.random.default_rng(1).uniform(-90, 0, (2, 40))
    second[:10] = first[:10] * (1 + 1e-13)
    assert_accurate(formula, first, second)


def formulas():
    leaves = st.sampled_from([x, y, sympy.S.One, sympy.Rational(1, 3), x + y, 1 - x])
    unary = [
        sympy.sin,
        sympy.cos,
        sympy.erf,
        sympy.Abs,
        lambda a: expm1(-(a**2)),
        lambda a: log1p(a**2),
    ]
    binary = [sympy.Add, sympy.Mul, lambda a, b: a - b, lambda a, b: a / (1 + b**2)]
    return st.recursive(
        leaves,
        lambda inner: (
            st.builds(lambda f, a: f(a), st.sampled_from(unary), inner)
            | st.builds(lambda f, a, b: f(a, b), st.sampled_from(binary), inner, inner)
        ),
        max_leaves=8,
    )


@given(formulas(), st.integers(0, 2**32))
def test_random_formulas(formula, seed):
    source = np.random.default_rng(seed)
    assert_accurate(
        formula, *(10 ** source.uniform(-12, 1, (2, 8)) * source.choice((-1, 1), (2, 8)))
    )


def test_broadcasting_names_and_constants(kernel):
    function = airproof.lambdify((x, y), x * y)
    assert function(np.ones((3, 1)), [1, 2]).tolist() == [[1, 2]] * 3
    assert function(y=2, x=3) == 6
    assert function([], 1).shape == (0,)
    assert airproof.lambdify(x, sympy.Integer(2))(np.zeros((2, 2))).tolist() == [[2, 2], [2, 2]]


def test_integers_neither_overflow_nor_round(kernel):
    assert airproof.lambdify(x, x**4)(np.array([10**9], dtype=np.int64)).tolist() == [1e36]
    assert airproof.lambdify((x, y), x - y)(np.int64(2**62 + 1), 2**62) == 1
    assert airproof.lambdify((x, y), x - y)(10**30 + 1, Fraction(10**30)) == 1


def test_zero_has_no_sign(kernel):
    function = airproof.lambdify(x, 1 - sympy.exp(x))
    assert not np.signbit([function(0.0), *function(np.zeros(40))]).any()


def test_no_value_is_nan(kernel):
    found = airproof.lambdify(x, sympy.log(x) / (x - 1))([-1, 1, math.nan, math.e])
    assert np.isnan(found).tolist() == [True, True, True, False]


def test_depth_is_no_limit(kernel):
    formula, exact = x, Fraction(1, 2)
    for _ in range(3000):
        formula = sympy.Mul(sympy.Add(formula, 1, evaluate=False), x, evaluate=False)
        exact = (exact + 1) / 2
    assert airproof.lambdify(x, formula)(0.5) == pytest.approx(float(exact), rel=1e-12)


def test_a_models_evaluator_pickles_and_follows_derived_parameters(kernel):
    function = pickle.loads(
        pickle.dumps(airproof.evaluator(REGION, "distributed.p_multiple", ["n", "q"]))
    )
    for n, found in zip((5, 30), function([5, 30], 0.25), strict=True):
        true = airproof.evaluate(REGION, {"n": n, "q": 0.25}, digits=20)["distributed.p_multiple"]
        assert found == pytest.approx(float(true), rel=1e-12, abs=0)


@pytest.mark.parametrize(("n", "q"), [(10, 1.5), (10, -1e-300), (2.5, 0.1), (0, 0.1)])
def test_arguments_are_held_to_the_models_requirements(kernel, n, q):
    with pytest.raises(airproof.InputError):
        airproof.evaluator(REGION, "variance_gap", ["n", "q"])([10] * 50 + [n], [0.1] * 50 + [q])


def test_sums_of_products_with_zeros_negatives_and_underflow(kernel):
    builder = ProgramBuilder("abcd")
    a, b, c, d = builder.inputs
    inner = builder.dot([a, c], [b, d])
    function = evaluator.ProgramEvaluator(builder.finish([builder.dot([inner, a], [d, c])]))
    sizes = [0, 1e-200, 0.1, 0.3, -0.1, -0.3, 1e150]
    for point in product(sizes, repeat=4):
        a, b, c, d = map(Fraction, point)
        exact = (a * b + c * d) * d + a * c
        if sys.float_info.min < abs(exact) < sys.float_info.max:
            assert abs(Fraction(function(*point)) / exact - 1) <= 1e-12, point


def test_the_float_check_exposes_a_wrong_kernel(monkeypatch):
    derivation = airproof.derive(REGION)
    assert float_check(derivation, ["variance_gap"]).status is Status.AGREES
    monkeypatch.setattr(tiers, "kernel", lambda: numpy_kernel)
    monkeypatch.setitem(
        numpy_kernel.RULES, Op.MUL, lambda a, *r: float_rules.mul(a * (1 + 1e-11), *r)
    )
    assert float_check(derivation, ["variance_gap"]).status is Status.DIFFERS
