"""nan means that there is no value: ties, guarded conditions, infinities, masks and indexes."""

import math
import os
import subprocess
import sys
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
import sympy
from formula_model import example, formula_model
from overlap_support import component, tracks
from sympy import Eq, Piecewise, Rational, cos, erf, exp, log, pi, sin, sqrt

import airproof
from airproof.numeric.balls import refinement

pytestmark = pytest.mark.filterwarnings("error::airproof.AirproofWarning")
x, y = sympy.symbols("x y")
inf, nan = math.inf, math.nan


def either(condition):
    return Piecewise((1, condition), (2, True))


@pytest.mark.parametrize(
    ("formula", "point", "value"),
    [
        (either(log(x, 10) >= 3), (1000, 0), 1),
        (either(log(x, 10) > 3), (1000, 0), 2),
        (either(log(x, 2) <= y), (0.125, -3), 1),
        (exp(-sqrt(log(x) - log(y))), (2, 2), 1),
        (sqrt(log(x * y) - log(x) - log(y)), (0.1, 0.7), 0),
        (either(sin(x) ** 2 + cos(y) ** 2 >= 1), (0.3, 0.3), 1),
        (either(sin(pi * x) > 0), (3, 0), 2),
        (either(Eq(x ** Rational(1, 3), y)), (8, 2), 1),
        (either(sqrt(x) * sqrt(y) >= 4), (2, 8), 1),
        (either(x**0.1 >= y**0.1), (12, 12), 1),
        (either(exp(x) * exp(y) <= 1), (0.1, -0.1), 1),
        (either(exp(log(x) + y) < 3), (3, 0), 2),
        (exp(x) - exp(y), (1e6, 1e6), 0),
        (1 / (log(x) - log(y)), (3, 3), nan),
        (either(log(x, 10) >= 3), (1000 - Fraction(1, 10**3000), 0), 2),
        (either((x > 0) & (log(x) < 1)), (-1, 0), 2),
        (either((y > 0) & (log(x) < 1)), (-1, -1), 2),
        (either((y > 0) & (log(x) < 1)), (-1, 1), nan),
        (either((x < 0) | (log(x) > 1)), (-1, 0), 1),
        (either(~((x > 0) & (sqrt(x) < 1))), (-1, 0), 1),
        (log(1 - erf(x)), (310, 0), -96106.3089424433),
        (1 / (1 + exp(exp(x))), (1e6, 0), 0),
        (exp(exp(x)), (1e300, 0), inf),
        (sqrt(log(x * y) - log(x) - log(y)) + exp(-(x**400)), (10, 3), 0),
        (1 - exp(-x), (inf, 0), 1),
        (1 - exp(-x), (-inf, 0), -inf),
        (erf(x) - erf(y), (inf, -inf), 2),
        (1 / log(x), (inf, 0), 0),
        (sin(x) / x, (inf, 0), 0),
        (x * y, (inf, 0), 0),
        (either(exp(-x) >= y), (inf, -1), 1),
        (x / (y + x), (inf, 3), 1),
        (x * exp(-x), (inf, 0), 0),
        ((1 + y / x) ** x, (inf, 1), math.e),
        (x - sqrt(x), (inf, 0), inf),
        (sin(x), (inf, 0), nan),
        (log(x), (-inf, 0), nan),
        (x + y, (nan, inf), nan),
    ],
    ids=str,
)
def test_a_value_is_found_where_there_is_one(formula, point, value):
    found = airproof.lambdify((x, y), formula)(*point)
    assert found == pytest.approx(value, rel=1e-14, abs=0, nan_ok=True)


@pytest.mark.parametrize(
    ("formula", "point", "limit"),
    [
        (either(exp(-x) + y > 1), (1e6, 1), "131,072 bits"),
        (x - y, (inf, inf), "no limit is found"),
    ],
)
def test_a_limit_that_is_met_is_named(formula, point, limit):
    with pytest.warns(airproof.AirproofWarning, match=f"{limit}.* 1 more point"):
        assert np.isnan(airproof.lambdify((x, y), formula)([point[0]] * 2, point[1])).all()


def test_a_point_that_certainly_has_no_value_takes_no_ball_arithmetic(monkeypatch):
    function, passes, run = airproof.lambdify(x, sqrt(sin(x))), [], refinement.run_balls
    monkeypatch.setattr(refinement, "run_balls", lambda *a: passes.append(a) or run(*a))
    assert np.isnan(function(np.linspace(3.2, 6.2, 100))).all()
    assert not passes


def test_evaluate_settles_ties_and_tells_no_value_from_a_limit():
    def value(text):
        return airproof.evaluate(formula_model(text))["y"]

    assert value("sqrt(log(1000) - 3*log(10))").exact == 0
    with pytest.raises(airproof.UndefinedError):
        value("1/(log(1000) - 3*log(10))")
    with pytest.raises(airproof.LimitError):
        value("log(exp(exp(-1e6)) - 1 - exp(-1e6))")


def test_a_models_infinite_argument_is_a_limit_where_the_model_allows_it():
    assert airproof.evaluator(example("overlap"), "overlap_probability", "S")(inf) == 0
    with pytest.raises(airproof.InputError):
        airproof.evaluator(example("region"), "variance_gap", "q")(inf)


@pytest.mark.parametrize("output", ["overlap_density", "overlap_probability"])
@pytest.mark.parametrize(("count", "mean"), [(3, 0), (3, "S"), (9, "S")])
def test_a_mixed_overlap_at_an_infinite_separation(output, count, mean):
    """Only a component on the other track is left, and it is whole at any large distance."""
    parts = [component("laplace", k + 1, weight=0.01, mean=0 if k else mean) for k in range(count)]
    model = tracks([component("gaussian", 1, weight=f"1 - {count}/100"), *parts])
    function = airproof.evaluator(model, output, "S")
    assert function([inf, -inf]) == pytest.approx([function(1e4)] * 2, rel=1e-12, abs=0)
    assert (function(inf) > 0) == bool(mean)


def test_an_integral_at_an_infinite_argument():
    fading = sympy.Integral(exp(-x * y), (y, 1, 2))
    assert airproof.lambdify(x, 1 + fading)(inf) == 1
    with pytest.warns(airproof.AirproofWarning, match="no limit of its integrals"):
        assert math.isnan(airproof.lambdify(x, sympy.Integral(sin(x + y), (y, 0, 1)))(inf))


@pytest.mark.parametrize("digits", [None, 20])
def test_masked_points_stay_masked_and_are_not_judged(digits):
    function = airproof.evaluator(example("region"), "variance_gap", ["n", "q"], digits=digits)
    found = function(np.ma.masked_array([[5], [6]], [[0], [1]]), np.ma.masked_greater([0.1, 7], 1))
    assert found.mask.tolist() == [[False, True], [True, True]]
    assert found[0, 0] == function(5, 0.1)


def test_an_index_is_kept():
    function, series = airproof.lambdify((x, y), x * y), pd.Series([1, 2], ["a", "b"])
    assert function(series, 3).to_dict() == {"a": 3, "b": 6}
    assert function(2, pd.DataFrame({"c": series})).to_dict() == {"c": {"a": 2, "b": 4}}
    assert function(pd.Series([1, None], dtype="Int64"), 2).isna().tolist() == [False, True]
    with pytest.warns(airproof.AirproofWarning, match="different indexes"):
        assert function(series, series[::-1]).tolist() == [2, 2]


def test_numpy_serves_where_numba_is_switched_off():
    script = (
        "import airproof, sympy; x = sympy.Symbol('x');"
        "print(airproof.lambdify(x, sum(x**k for k in range(400)))([0.5] * 100)[-1])"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    found = subprocess.run(
        [sys.executable, "-P", "-c", script], env=environment, capture_output=True
    )
    assert float(found.stdout) == pytest.approx(2, rel=1e-12), found.stderr
