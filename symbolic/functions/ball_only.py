"""Functions that SymPy's answers hold, and that have no float rule: each point takes balls."""

from __future__ import annotations

from typing import Any

from flint import arb

from ..arithmetic.balls import Real, is_fractional, persistent
from .record import define

define(
    "expint(v, x)",
    complex_ball=True,
    domain={"x": "[0, inf)"},
    ball=persistent(lambda v, x: x.expint(v)),
    outside=lambda v, x: x == 0 and v <= 1,
    image="(0, inf)",
    trends=(-1, -1),
    sympy="expint",
)
define("ei(x)", ball=arb.ei, outside=lambda x: x == 0, slopes=("exp(x)/x",), sympy="Ei")
define(
    "lambertw(x)",
    ball=arb.lambertw,
    outside=lambda x: x < -(arb(-1).exp()),
    slopes=("exp(-y)/(1 + y)",),
    sympy="LambertW",
)
define(
    "zeta(x)", ball=lambda x: x.zeta(), complex_ball=True, outside=lambda x: x == 1, sympy="zeta"
)
define(
    "erfi(x)",
    ball=lambda x: x.erfi(),
    complex_ball=True,
    slopes=("2*exp(x^2)/sqrt(pi)",),
    sympy="erfi",
)
define("si(x)", ball=lambda x: x.si(), complex_ball=True, typed=False, sympy="Si")
define(
    "rising(x, n)",
    ball=persistent(lambda x, n: x.rising(n)),
    typed=False,
    sympy="RisingFactorial",
    reads={"FallingFactorial(x, n)": "rising(x - n + 1, n)"},
)


def _hypergeometric(name: str, above: int, **facts: Any) -> None:
    """The sum over k of the rising factorials of the first `above`, over c's, times x^k/k!."""

    def formula(sympy: Any, *parts: Any) -> Any:
        return sympy.hyper(parts[:above], parts[above:-1], parts[-1])

    ball = persistent(lambda *parts: getattr(parts[-1], f"hypgeom_{above}f1")(*parts[:-1]))
    define(name, ball=ball, typed=False, sympy=formula, **facts)


def _is_past_the_cut(a: Real, b: Real, c: Real, x: Real) -> bool:
    """Unless its series ends, or a pole stands in for the branch point."""
    return x > 1 and all(map(is_fractional, (a, b, c - a, c - b)))


_hypergeometric("hyp0f1(c, x)", 0)
_hypergeometric("hyp1f1(a, c, x)", 1)
_hypergeometric("hyp2f1(a, b, c, x)", 2, outside=_is_past_the_cut)
