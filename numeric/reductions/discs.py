"""A Program on complex discs with real centres, in float64 arrays.

Each value is a centre and a radius. A finite radius shows that the function is holomorphic on the
disc, so that it bounds the error of a Gauss-Legendre rule.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np

from ...symbolic.arithmetic import floats
from ...symbolic.arithmetic.floats import UNDERFLOW, Bounded, Floats
from ...symbolic.functions import FUNCTIONS, Function
from ...symbolic.language.expression import names_in
from ...symbolic.language.grammar import record_formula
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction
from ..floats.tape import compile_tape
from ..kernel_choice import kernel

# Far more than the rounding of any rule here.
_SLACK = 2.0**-44
_INNER_DISCS = 8


class Disc(NamedTuple):
    """One that does not `move` with the variable is real, and its radius only a rounding."""

    centre: Floats
    radius: Floats
    moves: bool = False

    @property
    def size(self) -> Floats:
        return abs(self.centre) + self.radius


def run_discs(program: Program, inputs: Sequence[Disc]) -> Disc:
    """Its first output."""
    return program.walk(inputs, _constant, _applied)[0]


@lru_cache(maxsize=1024)
def _constant(x: Fraction) -> Disc:
    value = np.float64(x if abs(x) < 1e300 else math.nan)
    return Disc(value, 0.0 if x == float(value) else _SLACK * abs(value) + UNDERFLOW)


def _applied(operation: Function | Reduction, operands: list[Disc]) -> Disc:
    moves = any(x.moves for x in operands)
    if isinstance(operation, Reduction):
        return Disc(*_over_range(operation, *operands), moves)
    parts = [part for x in operands for part in x[:2]]
    if rule := _RULES.get(operation.name):
        centre, radius = rule(*parts)
    else:
        centre, radius = _along_slopes(operation, operands)
    slack = _SLACK * (radius + abs(centre))
    return Disc(centre, radius + slack, moves)


def _along_slopes(function: Function, operands: list[Disc]) -> Bounded:
    """From its value at the centres, it moves by at most each radius times the greatest slope."""
    centre, radius = in_floats(function)(
        [(x.centre, 0.0 if x.moves else x.radius) for x in operands]
    )
    for k, x in enumerate(operands):
        if x.moves:
            slope = _slope(function, k)
            radius = radius + x.radius * (run_discs(slope, operands).size if slope else math.inf)
    return centre, radius


@cache
def in_floats(function: Function) -> Callable[[list[Bounded]], Bounded]:
    """Its float rule, on the kernel."""
    builder = ProgramBuilder(function.arguments)
    runner = kernel().Runner(
        compile_tape(builder.finish([builder.apply(function.code, *builder.inputs)]))
    )
    return lambda inputs: runner.bounded(inputs)[0]


@cache
def _slope(function: Function, by: int) -> Program | None:
    """None where the record's slope says nothing of holomorphy, or needs the function itself."""
    text = function.slopes[by]
    if not text or function.switch or not function.complex_ball:
        return None
    if (
        "y" in names_in(record_formula(text, (*function.arguments, "y")))
        or f"{function.name}(" in text
    ):
        return None
    builder = ProgramBuilder(function.arguments)
    return builder.finish(
        [builder.formula(text, dict(zip(function.arguments, builder.inputs, strict=True)))]
    )


def _over_range(reduction: Reduction, low: Disc, high: Disc, *others: Disc) -> Bounded:
    """A finite integral, along the segment between its ends."""
    if reduction.kind != "integral" or any(reduction.infinite):
        return 0.0, math.inf
    length, mean, spread = Disc(*floats.sub(*high[:2], *low[:2])), 0.0, 0.0
    for k in range(_INNER_DISCS):
        share = (k + 0.5) / _INNER_DISCS
        centre = low.centre + share * length.centre
        radius = (1 - share) * low.radius + share * high.radius + length.size / (2 * _INNER_DISCS)
        at = Disc(centre, radius + _SLACK * (low.size + high.size), True)
        found = run_discs(reduction.term, [at, *others])
        mean, spread = mean + found.centre, spread + found.radius + _SLACK * found.size
    return _mul(*length[:2], mean / _INNER_DISCS, spread / _INNER_DISCS)


def _if(holds: Any, radius: Floats) -> Floats:
    return np.where(holds, radius, math.inf)


def _mul(a: Floats, ra: Floats, b: Floats, rb: Floats) -> Bounded:
    return a * b, ra * (abs(b) + rb) + abs(a) * rb + UNDERFLOW


def _div(a: Floats, ra: Floats, b: Floats, rb: Floats) -> Bounded:
    value = a / b
    return value, _if(
        rb < 0.99 * abs(b), (ra + abs(value) * rb + UNDERFLOW) / (abs(b) - rb) + UNDERFLOW
    )


def _exp(a: Floats, r: Floats) -> Bounded:
    return np.exp(a), np.exp(a + r + _SLACK * (abs(a) + r)) * -np.expm1(-r) + UNDERFLOW


def _log(a: Floats, r: Floats) -> Bounded:
    return np.log(a), _if(r < 0.99 * a, -np.log1p(-r / a))


def _sqrt(a: Floats, r: Floats) -> Bounded:
    value = np.sqrt(a)
    return value, _if(r < a, r / (value + np.sqrt(a - r)))


def _power(a: Floats, ra: Floats, b: Floats, rb: Floats) -> Bounded:
    logarithm, reach = _log(a, ra)
    exponent, radius = _mul(logarithm, reach + _SLACK * abs(logarithm), b, rb)
    return _exp(exponent, radius + _SLACK * abs(exponent))


def _wave(function: Callable[[Floats], Floats], a: Floats, r: Floats) -> Bounded:
    """Each derivative of a sine is at most 1 at a real point."""
    return function(a), np.expm1(r) + _SLACK


def _hyperbolic(function: Callable[[Floats], Floats], a: Floats, r: Floats) -> Bounded:
    return function(a), np.cosh(a) * np.expm1(r)


def _select(t: Floats, rt: Floats, a: Floats, ra: Floats, b: Floats, rb: Floats) -> Bounded:
    decided = (abs(t) > rt) | ((t == 0.0) & (rt == 0.0))
    return np.where(t > 0.0, a, b), _if(decided, np.where(t > 0.0, ra, rb))


def _formula(text: str) -> Callable[..., Bounded]:
    builder = ProgramBuilder("x")
    program = builder.finish([builder.formula(text, {"x": builder.inputs[0]})])
    return lambda a, r: run_discs(program, [Disc(a, r, True)])[:2]


def _level(name: str) -> Callable[..., Bounded]:
    rule = FUNCTIONS[name].floats
    assert rule
    return rule


_RULES: dict[str, Callable[..., Bounded]] = {
    "pi": lambda: (math.pi, 0.0),
    "add": lambda a, ra, b, rb: (a + b, ra + rb),
    "sub": lambda a, ra, b, rb: (a - b, ra + rb),
    "negate": lambda a, r: (-a, r),
    "mul": _mul,
    "dot": floats.dot,
    "div": _div,
    "exp": _exp,
    "log": _log,
    "sqrt": _sqrt,
    "power": _power,
    "sin": partial(_wave, np.sin),
    "cos": partial(_wave, np.cos),
    "sinh": partial(_hyperbolic, np.sinh),
    "cosh": partial(_hyperbolic, np.cosh),
    "tan": _formula("sin(x)/cos(x)"),
    "tanh": _formula("sinh(x)/cosh(x)"),
    "erfcx": _formula("exp(x*x)*erfc(x)"),
    # Each derivative is at most the function itself, at a real point.
    "exprel": lambda a, r: (value := np.where(a == 0.0, 1.0, np.expm1(a) / a), value * np.expm1(r)),
    "select": _select,
    "abs": lambda a, r: _select(a, r, a, r, -a, r),
    "min": lambda a, ra, b, rb: _select(a - b, ra + rb, b, rb, a, ra),
    "max": lambda a, ra, b, rb: _select(a - b, ra + rb, a, ra, b, rb),
    # These have a finite error only where they are constant.
    **{name: _level(name) for name in ("both", "floor", "ceil", "sign")},
}
