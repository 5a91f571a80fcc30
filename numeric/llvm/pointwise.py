"""The float rules that loop or branch, compiled by numba when one is first needed."""

from __future__ import annotations

from functools import cache
from typing import Any

import numba
from numba.extending import register_jitable

from ...symbolic.functions import BY_CODE
from ...symbolic.functions.sources import helpers_of
from ..floats.jit import compiled
from .layout import LANES, source_digest


@cache
def _jitable(function: Any) -> None:
    # Division by zero gives inf or nan, which the error bounds catch, and raises nothing.
    register_jitable(error_model="numpy")(function)


@cache
def compiled_rule(op: int) -> Any:
    """A C function of the address of the operands' lanes. The result replaces the first."""
    function, stamp = BY_CODE[op], source_digest()
    rule, arity = function.floats, len(function.arguments)
    assert rule and arity <= 3
    for helper in helpers_of(rule):
        _jitable(helper)

    def one(pointer: Any) -> None:
        r = numba.carray(pointer, (2, LANES))
        # Reading the stamp ties numba's cache to the rules' files.
        for n in range(LANES if stamp else 0):
            r[0, n], r[1, n] = rule(r[0, n], r[1, n])

    def two(pointer: Any) -> None:
        r = numba.carray(pointer, (4, LANES))
        for n in range(LANES if stamp else 0):
            r[0, n], r[1, n] = rule(r[0, n], r[1, n], r[2, n], r[3, n])

    def three(pointer: Any) -> None:
        r = numba.carray(pointer, (6, LANES))
        for n in range(LANES if stamp else 0):
            r[0, n], r[1, n] = rule(r[0, n], r[1, n], r[2, n], r[3, n], r[4, n], r[5, n])

    return compiled((one, two, three)[arity - 1], numba.void(numba.types.CPointer(numba.float64)))
