"""Formulas as people type them, on a first call. A row is that of the formula at its rank."""

import contextlib
import math
from pathlib import Path

import numpy as np
import sympy
from flint import arb, ctx

import airproof
from airproof.numeric.evaluate.last_resort import nearest_floats
from cases._typed import Formula, first_calls, formulas, shared
from cases.variance import NAMES, printed_formula
from harness import Result, best_times

SYMPY = "lambdify with cse"


def ranked(work, peer, times, targets):
    """`targets` gives the greatest ratio of our time to the peer's, by the share of formulas."""
    times = sorted(times, key=lambda pair: pair[0] / pair[1])
    for share, most in targets.items() if times else ():
        rank = {0.5: "median", 1: "worst"}.get(share, f"{share:.0%} point")
        pair = times[math.ceil(share * len(times)) - 1]
        yield Result(f"{work}: {rank} of {len(times)}", peer, *pair, most and 1 / most)


def beside_numexpr(chosen, logarithmic):
    """On those formulas that it takes."""
    for formula in chosen:
        with contextlib.suppress(TypeError, KeyError, ValueError, OverflowError, MemoryError):
            yield first_calls(formula, 10**6, logarithmic, modules="numexpr")[1]


def scalar_calls(formula):
    point = [float(column[0]) for column in formula.columns(1, True)]
    given = formula.symbols, formula.expression
    both = airproof.lambdify(*given), sympy.lambdify(*given, cse=True)
    with np.errstate(all="ignore"):
        times = best_times(*(lambda f=f: [f(*point) for _ in range(1000)] for f in both))
    return [time / 1000 for time in times]


def last_resort():
    x, y = symbols = sympy.symbols("x y")
    program = airproof.lambdify(symbols, sympy.log(1 + x) - sympy.exp(-x * y))._results
    columns = list(np.random.default_rng(0).uniform(0, 1, (2, 20_000)))

    def bare():
        with ctx.workprec(192):
            points = zip(*(map(arb, column.tolist()) for column in columns), strict=True)
            return [float((1 + a).log() - (-a * b).exp()) for a, b in points]

    def ours():
        return nearest_floats(program, columns, 20_000, {})[0]

    np.testing.assert_allclose(ours(), bare(), rtol=1e-15)
    return Result(
        "The last resort, 2e4 points", "A bare python-flint loop", *best_times(ours, bare), 0.5
    )


def run():
    own = list(formulas(Path(__file__).with_name("rare-events.csv")))
    rare, fpbench, builds = shared("rare-events.csv") + own, shared("fpbench.csv"), []
    for name, chosen, logarithmic, targets in (
        ("Rare events", rare, True, {0.5: 1, 1: 10}),
        ("FPBench, uniform", fpbench, False, {0.5: 1, 0.95: 10}),
        ("FPBench, log-uniform", fpbench, True, {0.5: 1.5, 0.85: 30, 1: None}),
    ):
        for power in (5, 6):
            times = [first_calls(formula, 10**power, logarithmic) for formula in chosen]
            builds += [pair[0] for pair in times] * (power == 5 and logarithmic)
            yield from ranked(f"{name}, 1e{power} points", SYMPY, [x[1] for x in times], targets)
        times = list(beside_numexpr(chosen, logarithmic))
        yield from ranked(f"{name}, 1e6 points", "numexpr", times, {0.5: None})
    renamed = dict(zip(sympy.symbols(NAMES), sympy.symbols("v:4"), strict=True))
    for form, rewrite in (("as printed", sympy.sympify), ("multiplied out", sympy.expand)):
        expression = rewrite(printed_formula()).xreplace(renamed)
        variance = Formula("variance", expression, [(3, 300), *[(1e-8, 1e-3)] * 3])
        for power in (5, 6):
            build, call = first_calls(variance, 10**power, True)
            yield Result(f"The paper's variance {form}, 1e{power} points", SYMPY, *call, 3)
        builds.append(build)
    yield from ranked("Building", SYMPY, builds, {0.5: 5, 1: 5})
    yield from ranked("A scalar call", SYMPY, list(map(scalar_calls, rare)), {0.5: 25, 1: 25})
    yield last_resort()
