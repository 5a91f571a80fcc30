"""What each operation of a Program means: in exact rationals, and in Arb's ball arithmetic.

A ball always holds the true value. One that is not finite says nothing, unless it is NO_VALUE.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any

from flint import arb, fmpq

from ..base.precision import current_bits, working_precision
from .binomial_balls import binomial_pmf, binomial_tail
from .divided_balls import exp_divided, exp_divided2
from .program import ARITY, Op, Program
from .special_balls import erf_window, erfcx, exprel

# python-flint's fmpq (exact) or arb (a ball); the two mix in arithmetic.
Real = Any

_UNDEFINED = arb("nan")
# This very object stands for an output that certainly has no value, such as 1/0.
NO_VALUE = arb("nan")


def rational(number: Fraction) -> Real:
    return fmpq(number.numerator, number.denominator)


def is_exact(number: Real) -> bool:
    return type(number) is fmpq


def is_finite(number: Real) -> bool:
    return is_exact(number) or bool(number.is_finite())


def as_fraction(number: Real) -> Fraction:
    """A rational, or the midpoint of a ball whose exponent is of moderate size."""
    exact = number if is_exact(number) else number.mid().fmpq()
    return Fraction(int(exact.p), int(exact.q))


def run_balls(
    program: Program,
    inputs: Sequence[Real],
    precision: int,
    exact_bits: int = 0,
    sharpen: Callable[[list[Real]], Real] | None = None,
) -> list[Real]:
    """Enclose the program's outputs, working with `precision` bits.

    A value stays an exact rational while it is one and fits in `exact_bits`. `sharpen` is then
    given the values so far, and may know the last one better.
    """
    with working_precision(precision):
        leaves = [list(inputs), [rational(value) for value in program.constants]]
        if not exact_bits:
            leaves = [[arb(value) for value in group] for group in leaves]
        values: list[Real] = []
        add, mul, dot, constant = int(Op.ADD), int(Op.MUL), int(Op.DOT), int(Op.CONSTANT)
        for op, a, b, c, d in program.rows():
            if op == dot:
                value = values[a] * values[b] + values[c] * values[d]
            elif op == mul:
                value = values[a] * values[b]
            elif op == add:
                value = values[a] + values[b]
            elif op <= constant:
                value = leaves[op][a]
            else:
                value = OPERATIONS[op](*[values[node] for node in (a, b, c)[: ARITY[op]]])
            values.append(value)
            if exact_bits:
                values[-1] = _tidied(sharpen(values) if sharpen else value, exact_bits)
        if not all(is_finite(values[node]) for node in program.outputs):
            _mark_missing(program, values)
        return [values[node] for node in program.outputs]


def _mark_missing(program: Program, values: list[Real]) -> None:
    for node, (op, *operands) in enumerate(program.rows()):
        if op > Op.CONSTANT and not is_finite(values[node]):
            missing = _has_no_value(op, [values[operand] for operand in operands[: ARITY[op]]])
            values[node] = NO_VALUE if missing else _UNDEFINED


def _has_no_value(op: int, operands: list[Real]) -> bool:
    missing = [operand is NO_VALUE for operand in operands]
    if op == Op.SELECT:
        test = operands[0]
        return missing[0] or ((missing[1] or test <= 0) and (missing[2] or test > 0))
    if op == Op.BOTH:
        return any(missing) and all(x is NO_VALUE or x > 0 for x in operands)
    return any(missing) or (op in _OUTSIDE_DOMAIN and bool(_OUTSIDE_DOMAIN[op](*operands)))


def _is_fractional(number: Real) -> bool:
    return bool(number.q != 1 if is_exact(number) else not number.contains_integer())


def _outside_binomial(count: Real, trials: Real, p: Real) -> bool:
    return _is_fractional(count) or _is_fractional(trials) or trials < 0 or p < 0 or p > 1


_OUTSIDE_DOMAIN: dict[int, Callable[..., Any]] = {
    Op.DIV: lambda a, b: b == 0,
    Op.SQRT: lambda a: a < 0,
    Op.LOG: lambda a: a <= 0,
    Op.LOG1P: lambda a: a <= -1,
    Op.POW: lambda a, b: (a == 0 and b < 0) or (a < 0 and _is_fractional(b)),
    Op.BINOMIAL_PMF: _outside_binomial,
    Op.BINOMIAL_TAIL: _outside_binomial,
}


def _tidied(value: Real, exact_bits: int) -> Real:
    if is_exact(value):
        return value if value.height_bits() <= exact_bits else arb(value)
    if value.is_exact() and value.is_finite() and abs(value.man_exp()[1]) <= exact_bits:
        return value.fmpq()
    return value


def _divide(a: Real, b: Real) -> Real:
    return _UNDEFINED if b == 0 else a / b


def _extreme(exact: Callable[[Real, Real], Real], ball: Callable[[Real, Real], Real]) -> Any:
    def extreme(a: Real, b: Real) -> Real:
        if not (is_finite(a) and is_finite(b)):
            return _UNDEFINED
        # Comparisons of balls are true only when they are certain.
        return exact(a, b) if a <= b or b <= a else ball(arb(a), arb(b))

    return extreme


def _select(test: Real, positive: Real, otherwise: Real) -> Real:
    if test > 0:
        return positive
    if test <= 0:
        return otherwise
    return arb(positive).union(arb(otherwise)) if is_finite(test) else _UNDEFINED


def _both(a: Real, b: Real) -> Real:
    if a <= 0 or b <= 0:
        return arb(0)
    if a > 0 and b > 0:
        return arb(1)
    return arb(0).union(arb(1)) if is_finite(a) and is_finite(b) else _UNDEFINED


def _sqrt(a: Real) -> Real:
    if is_exact(a) and a >= 0 and a.p.is_square() and a.q.is_square():
        return a.sqrt()
    return arb(a).sqrt()


def _power(base: Real, exponent: Real) -> Real:
    if not (is_finite(base) and is_finite(exponent)):
        return _UNDEFINED
    if base == 0:
        return arb(0) if exponent > 0 else arb(1) if exponent == 0 else _UNDEFINED
    whole_power = is_exact(base) and is_exact(exponent) and exponent.q == 1
    if whole_power and base.height_bits() * abs(exponent.p) <= 64 * current_bits():
        return base ** int(exponent.p)
    base, exponent = arb(base), arb(exponent)
    if exponent.is_integer() and exponent > 0 and base.contains(arb(0)):
        # Arb returns nan for a power of a ball around zero.
        return arb(0, (base.abs_upper() ** exponent).upper())
    return base**exponent


def _function(name: str) -> Callable[[Real], Real]:
    # Arb bounds sin(nan) by [-1, 1], which would give an undefined value an enclosure.
    return lambda a: getattr(arb(a), name)() if is_finite(a) else _UNDEFINED


OPERATIONS: dict[int, Callable[..., Real]] = {
    Op.PI: arb.pi,
    Op.SUB: lambda a, b: a - b,
    Op.DIV: _divide,
    Op.NEG: lambda a: -a,
    Op.ABS: abs,
    Op.MIN: _extreme(min, arb.min),
    Op.MAX: _extreme(max, arb.max),
    Op.SELECT: _select,
    Op.BOTH: _both,
    Op.SQRT: _sqrt,
    Op.POW: _power,
    Op.BINOMIAL_PMF: binomial_pmf,
    Op.BINOMIAL_TAIL: binomial_tail,
    Op.EXPREL: exprel,
    Op.ERFCX: erfcx,
    Op.ERF_WINDOW: erf_window,
    Op.EXP_DIVIDED: exp_divided,
    Op.EXP_DIVIDED2: exp_divided2,
    **{
        op: _function(op.name.lower())
        for op in (Op.EXP, Op.EXPM1, Op.LOG, Op.LOG1P, Op.ERF, Op.ERFC, Op.SIN, Op.COS)
    },
}
