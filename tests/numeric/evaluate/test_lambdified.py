"""`lambdify` takes what SymPy's takes."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from sympy import stats

import airproof
from airproof.numeric.evaluate import evaluator

x, y = sympy.symbols("x y", positive=True)
u, k = sympy.Symbol("x"), sympy.Symbol("k", integer=True)


def assert_right(formula, *point):
    given = {s: sympy.Rational(point["xy".index(s.name)]) for s in formula.free_symbols}
    true = sympy.N(formula.subs(given).doit(), 30, maxn=1000)
    found = airproof.lambdify(["x", "y"], formula)(*point)
    assert found == pytest.approx(float(true), rel=1e-12, abs=0)


def test_results_keep_their_containers():
    formula = [x, (x * y, {"gap": x - y}), sympy.Matrix([[1, x], [y, 0]]), x > y]
    function = pickle.loads(pickle.dumps(airproof.lambdify((x, y), formula)))
    first, (product, named), matrix, above = function(np.array([1.0, 5.0]), 2)
    assert [first.tolist(), product.tolist(), named["gap"].tolist()] == [[1, 5], [2, 10], [-1, 3]]
    assert matrix[:, :, 1].tolist() == [[1, 5], [2, 0]]
    assert above.tolist() == [False, True]


def test_one_result_without_a_value_spoils_no_other():
    root, rare = airproof.lambdify(u, (sympy.sqrt(u), 1 - sympy.exp(u)))(np.full(20, -1e-20))
    assert np.isnan(root).all()
    assert rare == pytest.approx(1e-20, rel=1e-12, abs=0)
    missing, other = airproof.lambdify((x, y), [x, sympy.zeta(y)])(math.nan, 2)
    assert math.isnan(missing)
    assert other == pytest.approx(math.pi**2 / 6, rel=1e-14)


@pytest.mark.parametrize("connective", [sympy.Xor, sympy.Implies, sympy.Equivalent, sympy.Nand])
def test_conditions(connective):
    condition = connective(x > 1, sympy.Contains(y, sympy.Interval(1, sympy.oo)))
    function = airproof.lambdify((x, y), condition)
    for a, b in [(1, 1), (2, 1), (1, 0.5), (2, 0.5)]:
        assert function(a, b) == bool(connective(a > 1, b >= 1))


@pytest.mark.parametrize(
    "formula",
    [
        lambda: stats.P(stats.Normal("X", 0, x) > y),
        lambda: stats.P(stats.Binomial("X", 10, x / 10**9) > 2),
        lambda: stats.cdf(stats.StudentT("X", y))(x),
        lambda: stats.cdf(stats.Gamma("X", y, 2))(x),
        lambda: stats.density(stats.Triangular("X", 0, 2, 1))(x),
        lambda: sympy.Heaviside(x - y) + sympy.Piecewise((u, u < sympy.oo), (sympy.nan, True)),
        lambda: sympy.re(u) + sympy.im(u) + sympy.arg(-u) + sympy.ff(y, x) + sympy.asec(y),
        lambda: sympy.Sum(x**k / sympy.factorial(k), (k, 0, 5)) * sympy.Product(k + y, (k, 1, 4)),
    ],
)
def test_sympys_answers(formula):
    assert_right(formula(), 0.3, 2.5)


@pytest.mark.parametrize(
    ("formula", "name"),
    [
        (sympy.Derivative(sympy.sin(x), x), "Derivative"),
        (sympy.meijerg([[], []], [[0], []], x), "meijerg"),
        (sympy.hyper([1, 2, 3], [4, 5], x), "hyp3f2"),
        (sympy.Function("mine")(x), "mine"),
        (stats.Probability(stats.Normal("X", 0, 1) > x), "Probability"),
    ],
)
def test_what_is_refused_is_named(formula, name):
    with pytest.raises(airproof.InputError, match=name):
        airproof.lambdify(x, formula)


def test_digits_and_logarithms():
    tail, points = (1 - sympy.erf(x)) * y**3, np.geomspace(1, 1e6, 50)
    logarithms = airproof.lambdify((x, y), tail, log=True)(points, 1e-200)
    with mpmath.workdps(60):
        true = [mpmath.erfc(a) * mpmath.mpf(1e-200) ** 3 for a in points]
        assert logarithms == pytest.approx([float(mpmath.log(a)) for a in true], rel=1e-12)
        value = airproof.lambdify((x, y), tail, digits=40)(points[9], 1e-200)
        assert abs(mpmath.mpf(str(value)) / true[9] - 1) < 1e-39


@pytest.mark.parametrize(
    "formula",
    [
        1 - (1 - x) ** y - y * x * (1 - x) ** (y - 1),
        1 - (1 - sympy.exp(-x * y)) / (x * y),
        1 - sympy.exp(-x) * (1 + x + x**2 / 2 + x**3 / 6),
        sympy.erf(y / 9 + x) - sympy.erf(y / 9 - x),
    ],
    ids=str,
)
def test_rare_events_seldom_need_balls(formula, monkeypatch):
    counts, in_balls = [], evaluator.nearest_floats
    monkeypatch.setattr(evaluator, "nearest_floats", lambda *a: counts.append(a[2]) or in_balls(*a))
    monkeypatch.setattr(evaluator, "_POINTS_FOR_THREADS", 1)
    monkeypatch.setattr(evaluator, "_CHUNK_POINTS", 4096)
    random, function = np.random.default_rng(0), airproof.lambdify((x, y), formula)
    first, second = 10 ** random.uniform(-14, -3, 10**4), random.uniform(2, 90, 10**4)
    found, true = function(first, second), sympy.lambdify((x, y), formula, "mpmath")
    assert sum(counts) < 300
    with mpmath.workdps(200):
        for a, b, value in list(zip(first, second, found, strict=True))[::97]:
            assert math.isclose(value, true(mpmath.mpf(a), mpmath.mpf(b)), rel_tol=1e-12)
