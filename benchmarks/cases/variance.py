"""The variance of separation losses at a million points in float64."""

import numpy as np
import sympy

import airproof
from harness import Result, best_times

NAMES = ("n", "q", "p0", "p1")
OUTPUT = "distributed.variance"


def printed_formula():
    """Equation (3) of Shortle and Zhang, as an analyst would type it, with p01 = p1."""
    n, q, p0, p1 = sympy.symbols(NAMES)
    p01 = p1
    mean = n * (n - 1) / 2 * (q**2 * p0 + 2 * q * (1 - q) * p01 + (1 - q) ** 2 * p1)
    c = q**3 * p0**2 + 2 * q**2 * (1 - q) * p0 * p01 + q * (1 - q) * p01**2
    c += 2 * q * (1 - q) ** 2 * p01 * p1 + (1 - q) ** 3 * p1**2
    disjoint = (n - 2) * (n - 3) / (n * (n - 1)) * mean**2
    return mean - mean**2 + disjoint + n * (n - 1) * (n - 2) * c


def random_columns(size):
    random = np.random.default_rng(0)
    aircraft = random.integers(3, 1000, size).astype(float)
    return [aircraft, *(10 ** random.uniform(*s, size) for s in ((-7, -2), (-4, -1), (-9, -5)))]


def run():
    model, symbols = airproof.load("shortle-zhang/five-miles"), sympy.symbols(NAMES)
    columns = random_columns(10**6)
    factored = airproof.derive(model).formula(OUTPUT)
    ours = airproof.evaluator(model, OUTPUT, NAMES)
    for form, formula in (("the paper's", printed_formula()), ("our factored", factored)):
        peer = sympy.lambdify(symbols, formula, cse=True)
        np.testing.assert_allclose(ours(*columns), peer(*columns), rtol=1e-9)
        times = best_times(lambda: ours(*columns), lambda f=peer: f(*columns), repeats=9)
        yield Result("Variance, 1e6 points", f"lambdify with cse, on {form} formula", *times, 5)
    times = best_times(
        lambda: airproof.lambdify(symbols, factored)(*columns),
        lambda: sympy.lambdify(symbols, factored, cse=True)(*columns),
    )
    yield Result("The same, compiling included", "lambdify with cse, on our formula", *times)
