"""The grammar's functions on arrays of trials, by NumPy and SciPy where those have them."""

from __future__ import annotations

import operator
from collections.abc import Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np
from scipy import special

from ...symbolic.language.conditions import COMPARISONS
from ...symbolic.language.expression import (
    Apply,
    Expression,
    Name,
)
from ...symbolic.program.builder import ProgramBuilder

_IN_NUMPY = "exp expm1 log log1p log10 sqrt abs sign floor ceil sin cos tan sinh cosh tanh power"
_IN_SCIPY = "erf erfc erfcx erfinv erfcinv gamma gammainc gammaincc betainc betaincc beta exprel"
_COMPARE = dict(
    zip(
        COMPARISONS,
        (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal),
        strict=True,
    )
)
_FUNCTIONS: dict[str, Any] = {
    **{x: getattr(np, x) for x in _IN_NUMPY.split()},
    **{x: getattr(special, x) for x in _IN_SCIPY.split()},
    **{
        x: getattr(np, f"arc{x[1:]}")
        for x in ["asin", "acos", "atan", "atan2", "asinh", "acosh", "atanh"]
    },
    "sum": lambda *x: reduce(operator.add, x),
    "product": lambda *x: reduce(operator.mul, x),
    "max": lambda *x: reduce(np.maximum, x),
    "min": lambda *x: reduce(np.minimum, x),
    "negate": np.negative,
    "reciprocal": lambda x: np.divide(1.0, x),
    "pi": lambda: np.pi,
    "measured": lambda x, _: x,
    "factorial": lambda x: special.gamma(x + 1),
    "binomial": special.binom,
    "if": lambda test, a, b: np.where(test != 0, a, b),
    "select": lambda test, a, b: np.where(test > 0, a, b),
    "not": lambda x: 1.0 * (x == 0),
    "and": lambda *x: 1.0 * reduce(np.logical_and, x),
    "or": lambda *x: 1.0 * reduce(np.logical_or, x),
}


def applied(word: Any, parts: Sequence[Any]) -> Any:
    if word in _COMPARE:
        return np.where(np.isnan(parts[0]) | np.isnan(parts[1]), np.nan, _COMPARE[word](*parts))
    if word in _FUNCTIONS:
        return _FUNCTIONS[word](*parts)
    inputs = [f"x{k}" for k in range(len(parts))]
    return by_program(Apply(word, tuple(map(Name, inputs))), dict(zip(inputs, parts, strict=True)))


def by_program(expression: Expression, values: Mapping[str, Any]) -> Any:
    """For what NumPy and SciPy lack."""
    from ...numeric.evaluate.evaluator import ProgramEvaluator

    builder = ProgramBuilder(list(values))
    node = builder.expression(expression, dict(zip(values, builder.inputs, strict=True)))
    return np.asarray(ProgramEvaluator(builder.finish([node]))(*values.values()))
