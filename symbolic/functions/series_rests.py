"""What is left of a function near 0 when the first terms of its series are taken away.

exp_from2(x) is exp(x) - 1 - x. A formula is rewritten with these where those terms cancel.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

from ..arithmetic.balls import Real, rational
from ..arithmetic.floats import ROUNDOFF, Bounded, Condition, Floats, either, pick, underflow_of
from ..base.precision import current_bits, working_precision
from .error_function import magnitude
from .record import define

# For each function, and each degree from which a rest is kept: the terms before it, and its code.
RESTS: dict[str, dict[int, tuple[list[Fraction], int]]] = {}


def _ball(name: str, leading: list[Fraction], x: Real) -> Real:
    with working_precision(current_bits() + len(leading) * min(4096, max(2, -magnitude(x)))):
        return (
            getattr(x, name)()
            - sum(rational(c) * x**n for n, c in enumerate(leading) if n)
            - int(leading[0])
        )


def _horner(x: Floats, terms: list[float]) -> tuple[Floats]:
    value = terms[-1]
    for coefficient in terms[-2::-1]:
        value = value * x + coefficient
    return (value,)


def _floats(
    degree: int, step: int, terms: list[float], reach: float, a: Floats, ea: Floats
) -> Bounded:
    """Within reach, the first term is over half of the sum of all, and those left out are 1e-17."""
    power = a * a if step == 2 else a
    short = partial(_horner, power, terms[: 8 // step])
    (value,) = either(abs(a) < reach / 32, short, partial(_horner, power, terms))
    for _ in range(degree):
        value = value * a
    moved = pick(ea == 0.0, 0.0, 1.1 * (degree + 1) * (ea / abs(a)))
    error = abs(value) * ((degree + 12) * ROUNDOFF + moved) + underflow_of(a, ea)
    return value, pick((abs(a) <= reach) & (moved < 0.01), error, math.inf)


def _is_near(reach: float, x: Floats, *_: Floats) -> Any:
    return abs(x) <= reach


def _formula(name: str, leading: list[Fraction], sympy: Any, x: Any) -> Any:
    whole = sympy.log(1 + x) if name == "log1p" else getattr(sympy, name)(x)
    return whole - sum(
        sympy.Rational(c.numerator, c.denominator) * x**n for n, c in enumerate(leading)
    )


def _rests(name: str, coefficient: Callable[[int], Fraction], degrees: range, reach: float) -> None:
    RESTS[name] = {}
    for degree in degrees:
        leading = list(map(coefficient, range(degree)))
        terms = [float(coefficient(n)) for n in range(degree, degree + 19, degrees.step)]
        record = define(
            f"{name}_from{degree}(x)",
            ball=partial(_ball, name, leading),
            domain={"x": "(-1, inf)"} if name == "log1p" else {},
            floats=partial(_floats, degree, degrees.step, terms, reach),
            condition=Condition(partial(_is_near, reach), degree + 2.0, (degree + 12) * ROUNDOFF),
            typed=False,
            written_out=partial(_formula, name, leading),
        )
        RESTS[name][degree] = leading, record.code


def _of_exp(parity: int, sign: int) -> Callable[[int], Fraction]:
    return lambda n: Fraction((n % 2 == parity) * sign ** (n // 2), math.factorial(n))


_rests("exp", lambda n: Fraction(1, math.factorial(n)), range(2, 6), 1.0)
_rests("log1p", lambda n: Fraction((-1) ** (n + 1), n) if n else Fraction(0), range(2, 6), 0.125)
_rests(
    "atan", lambda n: Fraction((-1) ** (n // 2), n) if n % 2 else Fraction(0), range(3, 6, 2), 0.125
)
for _name, _parity, _sign in (("sin", 1, -1), ("cos", 0, -1), ("sinh", 1, 1), ("cosh", 0, 1)):
    _rests(_name, _of_exp(_parity, _sign), range(2 + _parity, 7, 2), 1.0)
