"""The numerical, Boolean and conditional operations of the format. False is 0 and true is 1."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from ..fault_tree.laws import call
from ..language.expression import (
    ONE,
    ZERO,
    Expression,
    Number,
    difference,
    quotient,
    select,
    times,
    total,
)

_Make = Callable[..., Expression]


def choose(test: Expression, then: Expression, otherwise: Expression) -> Expression:
    return select(call("abs", test), then, otherwise)


def _extreme(function: str, *parts: Expression) -> Expression:
    return call(function, *parts) if len(parts) > 1 else parts[0]


_SAME: tuple[str, ...] = ("abs", "cos", "exp", "log", "sin", "sqrt", "floor", "ceil", "log10")
_SAME += ("tan", "acos", "asin", "atan", "sinh", "cosh", "tanh")
_UNARY: dict[str, _Make] = {
    **{name: partial(call, name) for name in _SAME},
    "neg": partial(call, "negate"),
    "not": lambda a: choose(a, ZERO, ONE),
}
_BINARY: dict[str, _Make] = {
    "pow": partial(call, "power"),
    "mod": lambda a, b: difference(a, times(b, call("floor", quotient(a, b)))),
    "eq": lambda a, b: choose(difference(a, b), ZERO, ONE),
    "df": lambda a, b: choose(difference(a, b), ONE, ZERO),
    "gt": lambda a, b: select(difference(a, b), ONE, ZERO),
    "lt": lambda a, b: select(difference(b, a), ONE, ZERO),
    "leq": lambda a, b: select(difference(a, b), ZERO, ONE),
    "geq": lambda a, b: select(difference(b, a), ZERO, ONE),
}
_ANY_NUMBER: dict[str, _Make] = {
    "add": total,
    "sub": lambda first, *rest: total(first, *(call("negate", part) for part in rest)),
    "mul": times,
    "div": lambda first, *rest: times(first, *(call("reciprocal", part) for part in rest)),
    "min": partial(_extreme, "min"),
    "max": partial(_extreme, "max"),
    "mean": lambda *parts: quotient(total(*parts), Number(Fraction(len(parts)))),
    "and": lambda *parts: choose(times(*parts), ONE, ZERO),
    "or": lambda *parts: select(total(*(call("abs", part) for part in parts)), ONE, ZERO),
}

# The functions that the format has by the same name.
SAME_NAMES = (*_SAME, "min", "max", "pi")
# Each tag's function, and the least and the most arguments that it takes.
OPERATIONS: dict[str, tuple[_Make, int, int | None]] = {
    "pi": (partial(call, "pi"), 0, 0),
    "ite": (choose, 3, 3),
    **{tag: (make, 1, 1) for tag, make in _UNARY.items()},
    **{tag: (make, 2, 2) for tag, make in _BINARY.items()},
    **{tag: (make, 1, None) for tag, make in _ANY_NUMBER.items()},
    **{tag: (_ANY_NUMBER[tag], 2, None) for tag in ("sub", "div")},
}
# It uses an argument twice, so nesting it would double the formula's size each time.
REPEATING = ("mod",)
