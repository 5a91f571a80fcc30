"""SymPy functions for the binomial probabilities, which SymPy has only as sums."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy
from flint import arb, ctx, fmpq

from . import binomial_balls

_MAX_EXACT_TRIALS = 200


class _BinomialFunction(sympy.Function):  # type: ignore[misc]
    """A function of (k, m, p). `sympy.expand_func` writes it out when k is a number."""

    nargs = 3
    enclose: Any

    @classmethod
    def eval(cls, k: Any, m: Any, p: Any) -> Any:
        if k.is_Integer and m.is_Integer and 0 <= m <= _MAX_EXACT_TRIALS and p.is_Rational:
            return cls(k, m, p, evaluate=False)._eval_expand_func()
        return None

    def _eval_evalf(self, prec: int) -> Any:
        k, m, p = self.args
        if not (k.is_Integer and m.is_Integer and p.is_number):
            return None
        bits = 2 * prec + int(m).bit_length() + abs(int(k))
        chance = sympy.Rational(p._evalf(bits))
        with ctx.workprec(bits):
            ball = arb(self.enclose(fmpq(int(k)), fmpq(int(m)), fmpq(chance.p, chance.q)))
        if not ball.is_finite():
            return sympy.nan
        mantissa, exponent = ball.mid().man_exp()
        return sympy.Float(mpmath.libmp.from_man_exp(int(mantissa), int(exponent)), precision=prec)


class binomial_pmf(_BinomialFunction):
    """Pr{Bin(m, p) = k}."""

    enclose = staticmethod(binomial_balls.binomial_pmf)

    def _eval_expand_func(self, **hints: Any) -> Any:
        k, m, p = self.args
        if (k > m) is sympy.true or k.is_negative:
            return sympy.S.Zero
        return sympy.expand_func(sympy.binomial(m, k)) * p**k * (1 - p) ** (m - k)


class binomial_tail(_BinomialFunction):
    """Pr{Bin(m, p) >= k}."""

    enclose = staticmethod(binomial_balls.binomial_tail)

    def _eval_expand_func(self, **hints: Any) -> Any:
        k, m, p = self.args
        if not k.is_Integer:
            return self
        below = (binomial_pmf(j, m, p, evaluate=False)._eval_expand_func() for j in range(k))
        return 1 - sympy.Add(*below)
