"""The float rules that numba runs one point at a time, most of them through the C library."""

from __future__ import annotations

import hashlib
import math
from pathlib import Path
from typing import Any

from numba.extending import overload, register_jitable

from ...symbolic.program.program import Op
from ..floats import float_binomial, float_divided, float_special
from ..floats import float_rules as rules

# Division by zero gives inf or nan, which the error bounds catch, and raises nothing.
jitable = register_jitable(error_model="numpy")

overload(rules.pick)(lambda condition, chosen, otherwise: _scalar_pick)
overload(rules.erf_of)(lambda a: lambda a: math.erf(a))
overload(rules.erfc_of)(lambda a: lambda a: math.erfc(a))
for _module in (rules, float_binomial, float_divided, float_special):
    for _function in (*_module.HELPERS, *_module.RULES.values()):
        jitable(_function)


def rules_stamp() -> int:
    """A digest of the rules' files, for a closure to hold: numba's cache does not watch them."""
    here = Path(__file__)
    files = [
        here,
        here.parents[2] / "symbolic/program/program.py",
        *sorted(here.parents[1].glob("floats/float_*.py")),
    ]
    return int(hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:8], 16)


def _scalar_pick(condition, chosen, otherwise):  # type: ignore[no-untyped-def]
    return chosen if condition else otherwise


def scalar_step(op: int, a: float, ea: float, b: float, eb: float, c: float, ec: float) -> Any:
    if op == Op.NEG:
        return rules.neg(a, ea)
    if op == Op.ABS:
        return rules.absolute(a, ea)
    if op == Op.MIN:
        return rules.minimum(a, ea, b, eb)
    if op == Op.MAX:
        return rules.maximum(a, ea, b, eb)
    if op == Op.SELECT:
        return rules.select(a, ea, b, eb, c, ec)
    if op == Op.BOTH:
        return rules.both(a, ea, b, eb)
    if op == Op.SQRT:
        return rules.sqrt(a, ea)
    if op == Op.POW:
        return rules.power(a, ea, b, eb)
    if op == Op.EXP:
        return rules.exp(a, ea)
    if op == Op.EXPM1:
        return rules.expm1(a, ea)
    if op == Op.LOG:
        return rules.log(a, ea)
    if op == Op.LOG1P:
        return rules.log1p(a, ea)
    if op == Op.ERF:
        return rules.erf(a, ea)
    if op == Op.ERFC:
        return rules.erfc(a, ea)
    if op == Op.SIN:
        return rules.sin(a, ea)
    if op == Op.COS:
        return rules.cos(a, ea)
    if op == Op.BINOMIAL_PMF:
        return float_binomial.pmf(a, ea, b, eb, c, ec)
    if op == Op.BINOMIAL_TAIL:
        return float_binomial.tail(a, ea, b, eb, c, ec)
    if op == Op.EXPREL:
        return float_special.exprel(a, ea)
    if op == Op.ERFCX:
        return float_special.erfcx(a, ea)
    if op == Op.ERF_WINDOW:
        return float_special.erf_window(a, ea, b, eb)
    if op == Op.EXP_DIVIDED:
        return float_divided.first(a, ea, b, eb)
    if op == Op.EXP_DIVIDED2:
        return float_divided.second(a, ea, b, eb, c, ec)
    return math.nan, math.nan


jitable(scalar_step)
