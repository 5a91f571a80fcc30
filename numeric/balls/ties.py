"""Settle by algebra what no precision can: that log(1000)/log(10) is exactly 3."""

from __future__ import annotations

from typing import Any

import sympy
from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real, is_exact, is_finite
from ...symbolic.functions import ARITY, BY_CODE, Op
from ...symbolic.program.program import Program
from ...symbolic.sympy_bridge import Formula
from ...symbolic.sympy_bridge.function_classes import sympy_function

_MAX_ATTEMPTS, _MAX_SIZE, _MAX_BITS = 200, 300, 5000
# SymPy works out a power of a rational in full, so an exponent must have small terms.
_MAX_EXPONENT_TERM = 4096


class TieBreaker:
    """For `run_balls`: a ball that holds a whole number becomes it, if identities show it to be.

    A part that SymPy could stall on stays an unknown function of its operands.
    """

    def __init__(self, program: Program) -> None:
        self._code, self._attempts = program.code, _MAX_ATTEMPTS
        self._formulas: dict[int, tuple[Formula, int]] = {}

    def __call__(self, values: list[Real]) -> Real:
        ball = values[-1]
        if is_exact(ball) or not is_finite(ball) or ball.is_exact() or not self._attempts:
            return ball
        if (whole := _whole_number_in(ball)) is None:
            return ball
        self._attempts -= 1
        formula, _ = self._formula(len(values) - 1, values)
        return fmpq(whole) if _is_zero(formula - whole) else ball

    def _formula(self, node: int, values: list[Real], depth: int = 0) -> tuple[Formula, int]:
        """With its size as a tree."""
        value, (op, *operands) = values[node], self._code[node].tolist()
        if is_exact(value) and value.height_bits() <= _MAX_BITS:
            return sympy.Rational(int(value.p), int(value.q)), 1
        if node not in self._formulas:
            found = sympy.Dummy(real=True), 1
            if op in BY_CODE and depth < 40 and is_finite(value):
                used = operands[: ARITY[op]]
                parts = [self._formula(x, values, depth + 1) for x in used]
                if (size := 1 + sum(size for _, size in parts)) <= _MAX_SIZE:
                    found = _applied(op, [f for f, _ in parts], [values[x] for x in used]), size
            self._formulas[node] = found
        return self._formulas[node]


def _whole_number_in(ball: Real) -> int | None:
    if ball.contains(arb(0)):
        return 0
    # Arb ends the process if it is asked to round a ball with a vast exponent.
    moderate = ball.rad() < 1e-30 and 0.5 < abs(ball) < 2**_MAX_BITS
    return int(ball.mid().fmpq().round()) if moderate and ball.contains_integer() else None


def _applied(op: int, parts: list[Formula], values: list[Real]) -> Formula:
    """Branches are chosen by the balls, which are certain, and never by SymPy's own numerics."""
    test = values[0] - values[1] if op in (Op.MIN, Op.MAX) else values[0] if values else 0
    if op in (Op.SELECT, Op.ABS, Op.MIN, Op.MAX) and (test > 0 or test <= 0):
        branches: dict[int, Any] = {
            Op.SELECT: parts[1:],
            Op.ABS: (parts[0], -parts[0]),
            Op.MIN: parts[::-1],
            Op.MAX: parts,
        }
        return branches[op][0 if test > 0 else 1]
    if op in (Op.EXP, Op.EXPM1, Op.POWER) and not _is_tame(parts[-1], op == Op.POWER):
        return sympy.Function(f"op{op}", real=True)(*parts)
    if op in (Op.LOG, Op.LOG1P):
        return _log(parts[0] + int(op == Op.LOG1P))
    if op in (Op.EXPM1, Op.ERFC):
        return sympy.exp(*parts) - 1 if op == Op.EXPM1 else 1 - sympy.erf(*parts)
    function = BY_CODE[op]
    # SymPy is quick on the elementary functions, which are those with a series and no switch.
    elementary = function.series and not (function.switch or function.written_out)
    if elementary and not (op in (Op.GAMMA, Op.LOGGAMMA) and abs(values[0]) > 100):
        return sympy_function(function.name)(*parts)
    return sympy.Function(f"op{op}", real=True)(*parts)


def _is_tame(exponent: Formula, of_any_base: bool) -> bool:
    logarithms = exponent.atoms(sympy.log)
    rationals = exponent.xreplace({x: sympy.Dummy() for x in logarithms}).atoms(sympy.Rational)
    small = all(max(abs(x.p), x.q) <= _MAX_EXPONENT_TERM for x in rationals)
    return small or not (logarithms or of_any_base)


def _log(argument: Formula) -> Formula:
    """Over the small primes of a rational factor, so that equal logarithms look alike."""
    factor, rest = argument.as_coeff_Mul()
    if not factor.is_Rational or factor <= 0:
        return sympy.log(argument)
    exact = fmpq(factor.p, factor.q)
    parts = [(sign, *p) for sign, n in ((1, exact.p), (-1, exact.q)) for p in n.factor_smooth(20)]
    logarithms = (sign * int(power) * sympy.log(int(prime)) for sign, prime, power in parts)
    return sympy.Add(*logarithms, sympy.log(rest))


def _is_zero(gap: Formula) -> bool:
    above = sympy.expand(sympy.numer(sympy.together(gap)))
    if above.has(sympy.sin, sympy.cos):
        above = sympy.expand(above.rewrite([sympy.sin, sympy.cos], sympy.exp))
    return bool(above == 0)
