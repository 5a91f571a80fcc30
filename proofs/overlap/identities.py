"""Each pair's closed forms against the differential equations that determine them."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache

import sympy
from sympy import Piecewise, exp, pi, sqrt

from ...symbolic.derivation import Formula
from ...symbolic.overlap import closed_forms as forms
from ...symbolic.overlap.closed_forms import DISTANCE, EXCESS, RATE, VARIANCE, WIDTH
from ...symbolic.overlap.mixture import GAUSSIAN, LAPLACE
from ..check import Check, Status

# What must be zero, by what it shows.
Residuals = Iterator[tuple[str, Formula]]

_STATEMENTS = {
    (GAUSSIAN, GAUSSIAN): "The density g solves v g' = -d g, with g(0) = 1/sqrt(2 pi v)",
    (GAUSSIAN, LAPLACE): "The density g solves g - b^2 g'' = the Gaussian's density",
    (LAPLACE, LAPLACE): (
        "The density g solves g - b^2 g'' = the wider component's density, with g'(0) = 0, for the "
        "narrower one's b and unequal scales"
    ),
}
_WINDOW = "; the probability is 0 at w = 0, and its derivative in w is g(d + w) + g(d - w)"


def differentiation_check(shapes: tuple[str, str], windowed: bool) -> Check:
    check_id = f"differentiation/{'-'.join(shapes)}"
    title = f"The closed forms for a {shapes[0].title()} and a {shapes[1].title()}, differentiated"
    found = [forms.pair_form(shapes, kind).formula for kind in (False, True)[: 1 + windowed]]
    status, evidence = _verdict(shapes, *found)
    statement = _STATEMENTS[shapes] + _WINDOW * windowed + "."
    return Check(check_id, title, status, evidence, statement=statement, solver="SymPy")


@cache
def _verdict(shapes: tuple[str, str], *formulas: Formula) -> tuple[Status, str]:
    for subject, residual in _residuals(shapes, *formulas):
        if not _is_zero(residual):
            symbols = sorted(residual.free_symbols, key=str)
            point = {symbol: sympy.Rational(n + 2, 3) for n, symbol in enumerate(symbols)}
            if abs(value := residual.evalf(30, subs=point)) > 1e-20:
                return Status.DIFFERS, f"{subject} fails by {value:.3g} at {point}."
            return Status.UNDECIDED, f"{subject} did not reduce to 0 = 0."
    return Status.PROVED, "Each identity expands to 0 = 0 in exact arithmetic, on every branch."


def _residuals(shapes: tuple[str, str], density: Formula, window: Formula = None) -> Residuals:
    d, w = DISTANCE, WIDTH
    for formula in (density, window) if window and shapes == (GAUSSIAN, LAPLACE) else (density,):
        for (first, _), (second, _) in (cases.args for cases in formula.atoms(Piecewise)):
            yield "The equality of two branches", _plain(first - second)
    g = _plain(density)
    yield from (("The density's equation", part) for part in _density_residuals(shapes, g))
    if window is None:
        return
    branches = [(_plain(window), d - w)]
    if shapes == (LAPLACE, LAPLACE):
        (apart, condition), (astride, _) = window.args
        branches = [(_plain(apart), d - w), (_plain(astride), w - d)]
        yield "The place of the join", condition.gts - condition.lts - (d - w)
        yield "The join at w = d", (branches[0][0] - branches[1][0]).subs(w, d)
    yield "The value at w = 0", branches[0][0].subs(w, 0)
    for branch, near in branches:
        yield "The derivative in w", branch.diff(w) - g.subs(d, d + w) - g.subs(d, near)


def _density_residuals(shapes: tuple[str, str], g: Formula) -> list[Formula]:
    d, sigma, b = DISTANCE, forms.SCALES_I[GAUSSIAN], forms.SCALES_J[LAPLACE]
    if shapes == (GAUSSIAN, GAUSSIAN):
        return [VARIANCE * g.diff(d) + d * g, g.subs(d, 0) - 1 / sqrt(2 * pi * VARIANCE)]
    if shapes == (GAUSSIAN, LAPLACE):
        return [g - b**2 * g.diff(d, 2) - exp(-(d**2) / (2 * sigma**2)) / (sqrt(2 * pi) * sigma)]
    wider = RATE * exp(-RATE * d) / 2
    return [g - g.diff(d, 2) / (RATE + EXCESS) ** 2 - wider, g.diff(d).subs(d, 0)]


def _plain(formula: Formula) -> Formula:
    """The last branch of each choice, in exp and erf."""
    chosen = formula.replace(Piecewise, lambda *cases: cases[-1][0])
    written = sympy.expand_func(chosen).replace(sympy.erfc, lambda x: 1 - sympy.erf(x))
    return written.replace(sympy.codegen.cfunctions.expm1, lambda x: exp(x) - 1)


def _is_zero(formula: Formula) -> bool:
    """As a rational function of the symbols, the roots, and the values of exp and erf."""
    tidy = formula.replace(sympy.erf, lambda x: sympy.erf(sympy.expand(x)))
    tidy = tidy.replace(exp, lambda x: sympy.expand_power_exp(exp(sympy.expand(x))))
    return bool(sympy.expand(tidy.as_numer_denom()[0]) == 0)
