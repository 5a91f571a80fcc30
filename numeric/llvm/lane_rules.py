"""The records' float rules on vectors, which also mark a result that certainly has no value."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from llvmlite import ir

from ...symbolic.arithmetic.floats import ROUNDOFF, UNDERFLOW, Bounded, pick
from ...symbolic.functions import Function, Op
from ...symbolic.functions.exponentials import exp_floats
from ..floats.acceptance import MISSING_BITS
from . import elementary
from .lanes import BITS, VECTOR, WORD, Lanes, as_vector, fused, read
from .layout import STEP


def bounded(function: Function, parts: list[Lanes], pointwise: Any = None) -> Bounded:
    """`parts` are each operand's value and error. `pointwise` is the address of such a rule."""
    first = parts[0]
    if function.pointwise:
        builder, held = first.builder, first.in_memory(parts)
        builder.call(
            builder.inttoptr(pointwise, ir.FunctionType(ir.VoidType(), [WORD]).as_pointer()), [held]
        )
        value, error = (Lanes(builder, read(builder, held, VECTOR, k * STEP)) for k in (0, 1))
    elif rule := _RULES.get(function.code, function.floats):
        value, error = rule(*parts)
    else:
        value = error = first.constant(math.nan)
    for k, span in function.spans:
        x, margin = parts[2 * k], 2.0 * parts[2 * k + 1]
        for side, end, is_open in ((-1, span.low, span.low_open), (1, span.high, span.high_open)):
            if end.is_finite():
                beyond = x + margin < float(end) if side < 0 else x - margin > float(end)
                at_end = (x == float(end)) & (margin == 0.0)
                value = marked(value, beyond | at_end if is_open else beyond)
    return value, error


def marked(value: Lanes, missing: Lanes) -> Lanes:
    return pick(missing, Lanes(value.builder, as_vector(MISSING_BITS, BITS)).floats(), value)  # type: ignore[no-any-return]


def is_missing(value: Lanes) -> Lanes:
    return abs(value).bits().has_bits(MISSING_BITS)  # type: ignore[no-any-return]


def _add(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value = a + b
    return value, fused(abs(value), ROUNDOFF, ea + eb)


def _mul(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value, size, reach = a * b, abs(a), abs(b) + eb
    underflow = pick((reach == 0.0) | (size + ea == 0.0), 0.0, UNDERFLOW)
    return value, fused(ea, reach, fused(size, eb, fused(abs(value), ROUNDOFF, underflow)))


def _div(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    value, size = a / b, abs(b)
    underflow = pick(abs(a) + ea == 0.0, 0.0, UNDERFLOW)
    moved = fused(abs(value) + underflow, eb, ea + pick(eb == 0.0, 0.0, underflow)) / (size - eb)
    error = fused(abs(value), ROUNDOFF, moved + underflow)
    return marked(value, size + eb == 0.0), pick(eb < 0.5 * size, error, math.inf)


def is_decided(test: Lanes, error: Lanes) -> Lanes:
    return (abs(test) > 2.0 * error) | ((test == 0.0) & (error == 0.0))  # type: ignore[no-any-return]


def _select(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes, c: Lanes, ec: Lanes) -> Bounded:
    """A branch's mark counts only if that branch is certainly taken."""
    certain, positive = is_decided(a, ea), a > 0.0
    value = pick(certain, pick(positive, b, c), a * math.inf * 0.0)
    return value, pick(certain, pick(positive, eb, ec), math.inf)


def sign_of_power(a: Lanes, b: Lanes, b_is_exact: Lanes) -> Lanes:
    """1 or -1; nan unless the base is positive or the exponent is whole."""
    odd = pick(np.rint(0.5 * b) == 0.5 * b, 1.0, -1.0)
    return pick(a < 0.0, pick(b_is_exact & (np.rint(b) == b), odd, math.nan), 1.0)  # type: ignore[no-any-return]


def _power(a: Lanes, ea: Lanes, b: Lanes, eb: Lanes) -> Bounded:
    """exp(b log |a|). Our logarithm is within 3 roundings, and the product adds one."""
    logarithm, size = elementary.log(abs(a)), abs(a)
    exponent = b * logarithm
    base_shift = pick(ea < 0.5 * size, ea / (size - ea), math.inf)
    shift = fused(
        abs(b) + eb, base_shift, fused(eb, abs(logarithm), 5.0 * ROUNDOFF * abs(exponent))
    )
    value, error = exp_floats(exponent, shift)
    value, zero = value * sign_of_power(a, b, eb == 0.0), (size + ea == 0.0) & (b > 2.0 * eb)
    missing = (a < -2.0 * ea) & (abs(b - np.rint(b)) > 2.0 * eb)
    return pick(zero, 0.0, marked(value, missing)), pick(zero, 0.0, error)


_RULES: dict[int, Any] = {
    Op.ADD: _add,
    Op.SUB: lambda a, ea, b, eb: _add(a, ea, -b, eb),
    Op.MUL: _mul,
    Op.DOT: lambda *parts: _add(*_mul(*parts[:4]), *_mul(*parts[4:])),
    Op.DIV: _div,
    Op.SELECT: _select,
    Op.POWER: _power,
}
