"""Each pair's closed forms against the differential equations that determine them.

An equation has one solution only with as many initial values as its order. For a density g these
are g(0), the integral of the product of the two densities, and g'(0) = 0, since g is even.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from itertools import chain, pairwise

import sympy
from sympy import Piecewise, erf, exp, pi, sqrt

from ...symbolic.overlap import closed_forms as forms
from ...symbolic.overlap.closed_forms import DISTANCE, EXCESS, RATE, VARIANCE, WIDTH
from ...symbolic.overlap.mixture import GAUSSIAN, LAPLACE, Shape
from ...symbolic.sympy_bridge import Formula
from ..verdict import Check, Status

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
_PROVED = (
    "Each identity expands to 0 = 0 in exact arithmetic, on every branch, as do the initial values "
    "that make the solution unique."
)


def differentiation_check(shapes: tuple[Shape, Shape], windowed: bool) -> Check:
    first, second = (shape.name for shape in shapes)
    check_id = f"differentiation/{first}-{second}"
    title = f"The closed forms for a {first.title()} and a {second.title()}, differentiated"
    found = [forms.pair_form(shapes, kind) for kind in (False, True)[: 1 + windowed]]
    status, evidence = _verdict(shapes, *found)
    statement = _STATEMENTS[shapes] + _WINDOW * windowed + "."
    return Check(check_id, title, status, evidence, statement=statement, solver="SymPy")


@cache
def _verdict(shapes: tuple[Shape, Shape], *found: forms.ClosedForm) -> tuple[Status, str]:
    definitions = (part for form in found for part in _definition_residuals(shapes, form))
    for subject, residual in chain(_residuals(shapes, *(f.formula for f in found)), definitions):
        if not _is_zero(residual):
            symbols = sorted(residual.free_symbols, key=str)
            point = {symbol: sympy.Rational(n + 2, 3) for n, symbol in enumerate(symbols)}
            if abs(value := residual.evalf(30, subs=point)) > 1e-20:
                return Status.DIFFERS, f"{subject} fails by {value:.3g} at {point}."
            return Status.UNDECIDED, f"{subject} did not reduce to 0 = 0."
    return Status.PROVED, _PROVED


def _residuals(shapes: tuple[Shape, Shape], density: Formula, window: Formula = None) -> Residuals:
    d, w = DISTANCE, WIDTH
    is_joined = window is not None and shapes == (LAPLACE, LAPLACE)
    pieces = [] if window is None else [case for case, _ in window.args] if is_joined else [window]
    for choice in (choice for part in (density, *pieces) for choice in part.atoms(Piecewise)):
        if choice.args[-1].cond != sympy.true:
            yield "The cover of all cases", sympy.S.One
        for (first, _), (second, _) in pairwise(choice.args):
            yield "The equality of two branches", _plain(first - second)
    g = _plain(density)
    subjects = ("The density's equation", "The value at d = 0", "The slope at d = 0")
    yield from zip(subjects, _density_residuals(shapes, g), strict=False)
    if window is None:
        return
    branches = [(_plain(window), d - w)]
    if is_joined:
        (apart, condition), (astride, _) = window.args
        branches = [(_plain(apart), d - w), (_plain(astride), w - d)]
        yield "The place of the join", condition.gts - condition.lts - (d - w)
        yield "The join at w = d", (branches[0][0] - branches[1][0]).subs(w, d)
    yield "The value at w = 0", branches[0][0].subs(w, 0)
    for branch, near in branches:
        yield "The derivative in w", branch.diff(w) - g.subs(d, d + w) - g.subs(d, near)


def _density_residuals(shapes: tuple[Shape, Shape], g: Formula) -> list[Formula]:
    d, sigma, b = DISTANCE, *map(forms.scale_symbol, shapes, "ij")
    if shapes == (GAUSSIAN, GAUSSIAN):
        return [VARIANCE * g.diff(d) + d * g, g.subs(d, 0) - 1 / sqrt(2 * pi * VARIANCE)]
    if shapes == (GAUSSIAN, LAPLACE):
        gaussian = exp(-(d**2) / (2 * sigma**2)) / (sqrt(2 * pi) * sigma)
        at_zero = exp(sigma**2 / (2 * b**2)) * (1 - erf(sigma / (sqrt(2) * b))) / (2 * b)
        equation = g - b**2 * g.diff(d, 2) - gaussian
    else:
        narrow = RATE + EXCESS
        at_zero = RATE * narrow / (2 * (RATE + narrow))
        equation = g - g.diff(d, 2) / narrow**2 - RATE * exp(-RATE * d) / 2
    return [equation, g.subs(d, 0) - at_zero, g.diff(d).subs(d, 0)]


def _definition_residuals(shapes: tuple[Shape, Shape], form: forms.ClosedForm) -> Residuals:
    """The symbols of the equations must be what the components make them."""
    where, first, second = dict(form.where), *map(forms.scale_symbol, shapes, "ij")
    distance = forms.SEPARATION + forms.MEAN_J - forms.MEAN_I
    # The form for two Laplace components holds only for d >= 0.
    is_folded = shapes == (LAPLACE, LAPLACE)
    yield "The definition of d", where[DISTANCE] - (abs(distance) if is_folded else distance)
    if shapes == (GAUSSIAN, GAUSSIAN):
        yield "The definition of v", where[VARIANCE] - first**2 - second**2
    for wider, narrower in ((first, second), (second, first)) if is_folded else ():
        order = {wider: narrower + sympy.Symbol("gap", nonnegative=True)}
        yield "The wider one's rate", (where[RATE] - 1 / wider).subs(order)
        yield "The narrower one's rate", (where[RATE] + where[EXCESS] - 1 / narrower).subs(order)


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
