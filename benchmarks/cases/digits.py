"""The variance of separation losses to 50 digits. Ours are certain; the peer's are not checked."""

import mpmath
import numpy as np
import sympy

import airproof
from cases.variance import NAMES, OUTPUT, printed_formula, random_columns
from harness import Result, best_times


def run():
    model, columns = airproof.load("shortle-zhang/five-miles"), random_columns(2000)
    ours = airproof.evaluator(model, OUTPUT, NAMES, digits=50)
    points = np.transpose(columns).tolist()
    formulas = {"the paper's": printed_formula(), "our": airproof.derive(model).formula(OUTPUT)}
    for form, formula in formulas.items():
        function = sympy.lambdify(sympy.symbols(NAMES), formula, "mpmath", cse=True)

        def peer(function=function):
            return [function(*map(mpmath.mpf, point)) for point in points]

        with mpmath.workdps(50):
            pairs = zip(ours(*columns), peer(), strict=True)
            assert all(abs(found.value / other - 1) < 1e-44 for found, other in pairs)
            times = best_times(lambda: ours(*columns), peer)
        yield Result("50 digits, 2,000 points", f"lambdify on mpmath, {form} formula", *times, 5)
