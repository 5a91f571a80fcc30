"""SymPy functions for the operations of a Program that SymPy lacks."""

from __future__ import annotations

from typing import Any

import mpmath
import sympy
from flint import arb, fmpq

from ..base.precision import working_precision
from ..program import binomial_balls, divided_balls, special_balls

_MAX_EXACT_TRIALS = 200


def _as_float(ball: Any, precision: int) -> Any:
    if not ball.is_finite():
        return sympy.nan
    mantissa, exponent = ball.mid().man_exp()
    binary = mpmath.libmp.from_man_exp(int(mantissa), int(exponent))
    return sympy.Float(binary, precision=precision)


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
        with working_precision(bits):
            ball = arb(self.enclose(fmpq(int(k)), fmpq(int(m)), fmpq(chance.p, chance.q)))
        return _as_float(ball, prec)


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


class _SpecialFunction(sympy.Function):  # type: ignore[misc]
    """A real function that `sympy.expand_func` writes in exp and erfc."""

    enclose: Any

    def _eval_is_real(self) -> bool | None:
        return all(argument.is_real for argument in self.args) or None

    def _eval_evalf(self, prec: int) -> Any:
        bits = 2 * prec + 64
        numbers = [argument._evalf(bits) for argument in self.args]
        if not all(number.is_Float or number.is_Rational for number in numbers):
            return None
        with working_precision(bits):
            exact = (fmpq(number.p, number.q) for number in map(sympy.Rational, numbers))
            return _as_float(self.enclose(*exact), prec)

    def _latex(self, printer: Any, exp: str = "") -> str:
        name = type(self).__name__.replace("_", r"\_")
        power = f"^{{{exp}}}" if exp else ""
        listed = ", ".join(map(printer._print, self.args))
        return rf"\operatorname{{{name}}}{power}\left({listed}\right)"


class exprel(_SpecialFunction):
    """(exp(x) - 1)/x, and 1 at 0."""

    nargs = 1
    enclose = staticmethod(special_balls.exprel)

    @classmethod
    def eval(cls, x: Any) -> Any:
        return sympy.S.One if x.is_zero else None

    def fdiff(self, argindex: int = 1) -> Any:
        (x,) = self.args
        return sympy.Piecewise((sympy.S.Half, sympy.Eq(x, 0)), ((sympy.exp(x) - self) / x, True))

    def _eval_expand_func(self, **hints: Any) -> Any:
        (x,) = self.args
        return (sympy.exp(x) - 1) / x


class erfcx(_SpecialFunction):
    """exp(x^2) erfc(x)."""

    nargs = 1
    enclose = staticmethod(special_balls.erfcx)

    def fdiff(self, argindex: int = 1) -> Any:
        return 2 * self.args[0] * self - 2 / sympy.sqrt(sympy.pi)

    def _eval_expand_func(self, **hints: Any) -> Any:
        (x,) = self.args
        return sympy.exp(x**2) * sympy.erfc(x)


class erf_window(_SpecialFunction):
    """erf(c + h) - erf(c - h)."""

    nargs = 2
    enclose = staticmethod(special_balls.erf_window)

    def fdiff(self, argindex: int = 1) -> Any:
        c, h = self.args
        far, near = sympy.exp(-((c + h) ** 2)), sympy.exp(-((c - h) ** 2))
        return 2 * (far - near if argindex == 1 else far + near) / sympy.sqrt(sympy.pi)

    def _eval_expand_func(self, **hints: Any) -> Any:
        c, h = self.args
        return sympy.erfc(c - h) - sympy.erfc(c + h)


class exp_divided(_SpecialFunction):
    """(exp(a) - exp(b))/(a - b), and exp(a) at a = b."""

    nargs = 2
    enclose = staticmethod(divided_balls.exp_divided)

    def fdiff(self, argindex: int = 1) -> Any:
        return exp_divided2(*self.args, self.args[argindex - 1])

    def _eval_expand_func(self, **hints: Any) -> Any:
        return _divided_difference(*self.args)


class exp_divided2(_SpecialFunction):
    """The second divided difference of exp, or its limit where points coincide."""

    nargs = 3
    enclose = staticmethod(divided_balls.exp_divided2)

    def _eval_expand_func(self, **hints: Any) -> Any:
        return _divided_difference(*self.args)


def _divided_difference(*points: Any) -> Any:
    ordered = sorted(points, key=sympy.default_sort_key)
    if ordered[0] == ordered[-1]:
        return sympy.exp(ordered[0]) / sympy.factorial(len(points) - 1)
    change = _divided_difference(*ordered[:-1]) - _divided_difference(*ordered[1:])
    return change / (ordered[0] - ordered[-1])


# Each has the name of its operation, in lower case.
OPERATION_FUNCTIONS = {
    function.__name__: function
    for function in (
        binomial_pmf,
        binomial_tail,
        exprel,
        erfcx,
        erf_window,
        exp_divided,
        exp_divided2,
    )
}
