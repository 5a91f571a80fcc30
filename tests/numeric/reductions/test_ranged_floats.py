"""Integrals, sums and products over arrays, against ball arithmetic at each point."""

import pickle
import random

import numpy as np
import pytest
import sympy
from flint import acb, arb
from sympy import Abs, Integral, Product, Sum, erfc, exp, factorial, log, oo, sin, sqrt

import airproof
from airproof.numeric.evaluate import evaluator
from airproof.numeric.evaluate.last_resort import nearest_floats
from airproof.numeric.reductions.discs import Disc, run_discs
from airproof.symbolic.base.precision import working_precision
from airproof.symbolic.functions import FUNCTIONS
from airproof.symbolic.program.builder import ProgramBuilder

a, b, x, y = sympy.symbols("a b x y", real=True)
k = sympy.Symbol("k", integer=True)
CHORD = sqrt(b**2 - x**2)
CASES = [
    (
        Integral(exp(-(x**2) / 9) * (erfc(a - CHORD) - erfc(a + CHORD)), (x, -b, b)),
        (0, 15),
        (1e-4, 2),
    ),
    (
        Integral(exp(-((x - a) ** 2) / 50 - y * y / 18), (y, -CHORD, CHORD), (x, -b, b)),
        (0, 30),
        (1, 5),
    ),
    (Integral(exp(-a * x * x) / (1 + b * x * x), (x, -oo, oo)), (0.01, 100), (0.01, 100)),
    (Integral(x ** (a - 1) * exp(-x / b) / (1 + x), (x, 0, oo)), (0.5, 8), (0.1, 10)),
    (Integral(exp(-((x - a) ** 2) / 2 - Abs(x) / b), (x, -oo, oo)), (-20, 20), (0.1, 10)),
    (Integral(exp(-(((x - a) / b) ** 2)), (x, 0, 1000)), (1, 999), (1, 2)),
    (Integral(exp(-((log(x) - a) ** 2)) * (1 - exp(-b * x)) / x, (x, 0, oo)), (-20, 0), (1, 9)),
    (Integral(sqrt(Abs(x - a)) * exp(-(Abs(x / b) ** 1.5)), (x, -oo, oo)), (-5, 5), (0.5, 3)),
    (Integral(exp(a * sin(x)), (x, 0, b)), (-5, 5), (-10, 10)),
    (Integral(1 / (a + x * x) ** b, (x, 1, oo)), (0.1, 10), (1, 3)),
    (Sum(exp(-a) * a**k / factorial(k) / (1 + b * k), (k, 0, oo)), (0.01, 30), (0, 3)),
    (Sum(exp(-a * (k - b) ** 2), (k, -oo, oo)), (0.1, 3), (-2, 2)),
    (Sum(1 / (a + k) ** 2, (k, 1, sympy.floor(b))), (0, 3), (-2, 300)),
    (Product(a / (k + 1) + 3, (k, 1, sympy.floor(b))), (0, 1), (-2, 300)),
]


@pytest.fixture
def in_balls(monkeypatch):
    """How many points each call left to ball arithmetic."""
    counts = []

    def counted(program, columns, count, unsettled):
        counts.append(count)
        return nearest_floats(program, columns, count, unsettled)

    monkeypatch.setattr(evaluator, "nearest_floats", counted)
    return counts


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case[0])[:50])
def test_arrays_settle_the_points_to_twelve_digits(case, in_balls):
    formula, *ranges = case
    columns = [np.random.default_rng(n).uniform(*span, 300) for n, span in enumerate(ranges)]
    function = airproof.lambdify((a, b), formula)
    found = function(*columns)
    assert sum(in_balls) <= 6
    (expected,) = nearest_floats(function._results, [column[:8] for column in columns], 8, {})
    assert found[:8] == pytest.approx(expected, 1e-12, 0)


def test_what_has_no_value_is_nan_among_the_others():
    powers = np.array([-2, -1, -0.5, 0, 1, np.nan])
    function = pickle.loads(pickle.dumps(airproof.lambdify(a, Integral(x**a, (x, 0, 1)))))
    np.testing.assert_allclose(function(powers), [np.nan, np.nan, 2, 1, 0.5, np.nan], 1e-12)
    series = airproof.lambdify(a, [Sum(a**k, (k, 0, oo)), Sum(k ** (-2 * a), (k, 1, oo))])
    geometric, zeta = series(np.array([0.5, 0.25, 1, 2]))
    np.testing.assert_allclose(geometric, [2, 4 / 3, np.nan, np.nan], 1e-12)
    np.testing.assert_allclose(zeta, [np.nan, np.nan, np.pi**2 / 6, np.pi**4 / 90], 1e-12)


def test_cancellation_and_underflow_go_to_balls():
    wave = airproof.lambdify(a, Integral(sin(x), (x, 0, a)))
    ends = 2 * np.pi + np.array([1e-7, 1e-3, 1, 2])
    np.testing.assert_allclose(wave(ends), 2 * np.sin(ends / 2) ** 2, 1e-12)
    tail = airproof.lambdify(a, Integral(exp(-x), (x, a, oo)), log=True)
    np.testing.assert_allclose(
        tail(np.array([1.0, 700, 740, 5000])), [-1, -700, -740, -5000], 1e-12
    )


@pytest.mark.parametrize(
    "name", [n for n, f in FUNCTIONS.items() if f.complex_ball and f.arguments]
)
def test_a_disc_holds_the_values_on_its_rim(name):
    function, rng = FUNCTIONS[name], random.Random(1)
    builder = ProgramBuilder(function.arguments)
    program = builder.finish([builder.apply(function.code, *builder.inputs)])
    for _ in range(40):
        centres = [rng.choice([rng.uniform(0, 1), rng.uniform(-4, 6)]) for _ in function.arguments]
        radii = [rng.choice([0, 0.01, 0.3, 2]) for _ in centres]
        with np.errstate(all="ignore"):
            found = run_discs(
                program,
                [Disc(np.float64(c), r, r > 0) for c, r in zip(centres, radii, strict=True)],
            )
        for _ in range(6 * bool(found.size < np.inf)):
            with working_precision(100):
                rim = [
                    c + r * acb(rng.uniform(0, 2)).exp_pi_i()
                    for c, r in zip(centres, radii, strict=True)
                ]
                gap = abs(function.continued(*rim) - float(found.centre))
                assert not gap > arb(float(found.radius)), (centres, radii)
