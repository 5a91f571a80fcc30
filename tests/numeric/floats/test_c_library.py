"""The error bounds, and some proofs, trust these functions to so many units in the last place."""

import math

import numpy as np
import pytest
from flint import arb, ctx
from formula_model import single

from airproof.numeric.floats.tape import compile_tape
from airproof.numeric.kernel_choice import kernel
from airproof.symbolic.arithmetic import floats as float_rules
from airproof.symbolic.functions import FUNCTIONS


def sizes(lowest, highest, signs=(1,)):
    random = np.random.default_rng(0)
    spread = 10 ** random.uniform(lowest, math.log10(highest), 1500)
    points = np.concatenate([spread, random.uniform(0, min(highest, 30), 1500)])
    return points * random.choice(signs, len(points))


BOTH = (-1, 1)
ARGUMENTS = {
    "exp": [sizes(-20, 700, BOTH)],
    "expm1": [sizes(-300, 700, BOTH)],
    "log": [np.concatenate([sizes(-300, 1e300), 1 + sizes(-15, 0.9, BOTH)])],
    "log1p": [np.concatenate([sizes(-300, 1e300), -sizes(-300, 0.999)])],
    "sin": [np.concatenate([sizes(-300, 1e300, BOTH), np.arange(1, 500) * math.pi])],
    "cos": [np.concatenate([sizes(-300, 1e300, BOTH), np.arange(1, 500) * math.pi / 2])],
    "pow": [sizes(-8, 1e8), sizes(-5, 30, BOTH)[::-1]],
    "erf": [sizes(-300, 6, BOTH)],
    "erfc": [sizes(-20, 26, BOTH)],
    "tan": [np.concatenate([sizes(-300, 1e300, BOTH), np.arange(1, 500) * math.pi / 2])],
    **{
        name: [np.concatenate([sizes(-300, 0.99, BOTH), 1 - sizes(-15, 0.5)])]
        for name in ("asin", "acos", "atanh")
    },
    **{name: [sizes(-300, 1e300, BOTH)] for name in ("atan", "asinh")},
    **{name: [sizes(-20, 700, BOTH)] for name in ("sinh", "cosh", "tanh")},
    "acosh": [1 + sizes(-15, 1e300)],
    "atan2": [sizes(-100, 1e100, BOTH), sizes(-100, 1e100, BOTH)[::-1]],
    "gamma": [sizes(-10, 170, BOTH)],
    "lgamma": [sizes(-300, 1e300)],
}


def implementations(name, columns):
    """Python's, and those that the two kernels call."""
    function = getattr(math, name)
    yield list(map(function, *columns))
    if hasattr(np, name):
        yield getattr(np, name)(*columns).tolist()
    numba = pytest.importorskip("numba")
    calls = {1: lambda a: function(a), 2: lambda a, b: function(a, b)}
    yield list(map(numba.njit(calls[len(columns)]), *columns))
    # The compiled power has a bound of its own.
    if name != "pow":
        program = single(FUNCTIONS["loggamma" if name == "lgamma" else name].code)
        ((values, _),) = kernel().Runner(compile_tape(program)).bounded([(x, 0) for x in columns])
        yield values.tolist()


@pytest.mark.parametrize("name", ARGUMENTS)
def test_the_library_is_as_accurate_as_is_assumed(name):
    allowed = float_rules.SPECIAL if "erf" in name or "gamma" in name else float_rules.LIBRARY
    exact = getattr(arb, "__pow__" if name == "pow" else name)
    with ctx.workprec(1200):
        truths = [exact(*map(arb, point)) for point in zip(*ARGUMENTS[name], strict=True)]
        for found in implementations(name, ARGUMENTS[name]):
            for x, true in zip(found, truths, strict=True):
                assert abs(x - true) < allowed * (abs(true) + 2 * (name == "lgamma"))
