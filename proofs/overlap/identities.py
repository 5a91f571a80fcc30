"""Each pair's closed forms against the differential equations that determine them.

An equation has one solution only with as many initial values as its order. For a density g these
are g(0), the integral of the product of the two densities, and g'(0) = 0, since g is even.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from functools import cache
from itertools import chain, pairwise
from typing import Any

import sympy
from sympy import Piecewise, erf, exp, pi, sqrt

from ...symbolic.claim.statement import Domain, Relation, Statement
from ...symbolic.language.expression import ZERO, Apply, Expression, Name, Number
from ...symbolic.overlap import closed_forms as forms
from ...symbolic.overlap.closed_forms import DISTANCE, EXCESS, RATE, VARIANCE, WIDTH
from ...symbolic.overlap.mixture import GAUSSIAN, LAPLACE, Shape
from ...symbolic.sympy_bridge import Formula
from ..prover.attempts import certificate_by_calculus
from ..verdict import Check, Status

# What must be zero, by what it shows.
Residuals = Iterator[tuple[str, Formula]]

# These stay as they are written, for the checker to work out.
_diff, _at = sympy.Function("diff"), sympy.Function("at")
_G, _APART, _ASTRIDE = sympy.symbols("g P P_astride")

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
    "The checker differentiates for itself, and accepts each identity, on every branch, and the "
    "initial values that make the solution unique."
)


def differentiation_check(shapes: tuple[Shape, Shape], windowed: bool) -> Check:
    first, second = (shape.name for shape in shapes)
    check_id = f"differentiation/{first}-{second}"
    title = f"The closed forms for a {first.title()} and a {second.title()}, differentiated"
    found = [forms.pair_form(shapes, kind) for kind in (False, True)[: 1 + windowed]]
    status, evidence, certificate = _verdict(shapes, *found)
    statement = _STATEMENTS[shapes] + _WINDOW * windowed + "."
    return Check(check_id, title, status, evidence, statement=statement, certificate=certificate)


@cache
def _verdict(
    shapes: tuple[Shape, Shape], *found: forms.ClosedForm
) -> tuple[Status, str, dict[str, Any] | None]:
    named = dict[Formula, Formula]()
    definitions = (part for form in found for part in _definition_residuals(shapes, form))
    residuals = list(chain(_residuals(shapes, named, *(f.formula for f in found)), definitions))
    if certificate := certificate_by_calculus(_statement(named, [x for _, x in residuals])):
        return Status.PROVED, _PROVED, certificate
    for subject, residual in residuals:
        worked = residual.xreplace(named).replace(_diff, sympy.diff)
        worked = worked.replace(_at, lambda f, x, value: f.subs(x, value))
        symbols = sorted(worked.free_symbols, key=str)
        point = {symbol: sympy.Rational(n + 2, 3) for n, symbol in enumerate(symbols)}
        if abs(value := worked.evalf(30, subs=point)) > 1e-20:
            return Status.DIFFERS, f"{subject} fails by {value:.3g} at {point}.", None
    return Status.UNDECIDED, "No proof of the identities was found.", None


def _statement(named: dict[Formula, Formula], residuals: list[Formula]) -> Statement:
    """A symbol that is not negative is taken as positive: the two scales differ."""
    goals = [residual for residual in dict.fromkeys(residuals) if residual != 0]
    symbols = {x for part in (*goals, *named.values()) for x in part.free_symbols} - {*named}
    return Statement(
        {
            x.name: Domain(Fraction(0) if x.is_nonnegative else None)
            for x in sorted(symbols, key=str)
        },
        {name.name: _expression(formula) for name, formula in named.items()},
        (),
        tuple(Relation(_expression(goal), "==", ZERO) for goal in goals),
    )


def _expression(formula: Formula) -> Expression:
    """Part for part, so that the certificate shows the formula as it was derived."""
    if formula.is_Rational:
        return Number(Fraction(formula.p, formula.q))
    if formula.is_Symbol:
        return Name(formula.name)
    name = type(formula).__name__.lower()
    function = {"add": "sum", "mul": "product", "pow": "power"}.get(name, name)
    return Apply(function, tuple(map(_expression, formula.args)))


def _residuals(
    shapes: tuple[Shape, Shape],
    named: dict[Formula, Formula],
    density: Formula,
    window: Formula = None,
) -> Residuals:
    """`named` learns the formulas that their symbols stand for."""
    d, w = DISTANCE, WIDTH
    is_joined = window is not None and shapes == (LAPLACE, LAPLACE)
    pieces = [] if window is None else [case for case, _ in window.args] if is_joined else [window]
    for choice in (choice for part in (density, *pieces) for choice in part.atoms(Piecewise)):
        if choice.args[-1].cond != sympy.true:
            yield "The cover of all cases", sympy.S.One
        for (first, _), (second, _) in pairwise(choice.args):
            yield "The equality of two branches", _plain(first - second)
    named[_G] = _plain(density)
    subjects = ("The density's equation", "The value at d = 0", "The slope at d = 0")
    yield from zip(subjects, _density_residuals(shapes, _G), strict=False)
    if window is None:
        return
    named[_APART], branches = _plain(pieces[0]), [(_APART, d - w)]
    if is_joined:
        named[_ASTRIDE], condition = _plain(pieces[1]), window.args[0].cond
        branches.append((_ASTRIDE, w - d))
        yield "The place of the join", condition.gts - condition.lts - (d - w)
        yield "The join at w = d", _at(_APART - _ASTRIDE, w, d)
    yield "The value at w = 0", _at(_APART, w, 0)
    for branch, near in branches:
        yield "The derivative in w", _diff(branch, w) - _at(_G, d, d + w) - _at(_G, d, near)


def _density_residuals(shapes: tuple[Shape, Shape], g: Formula) -> list[Formula]:
    d, sigma, b = DISTANCE, *map(forms.scale_symbol, shapes, "ij")
    if shapes == (GAUSSIAN, GAUSSIAN):
        return [VARIANCE * _diff(g, d) + d * g, _at(g, d, 0) - 1 / sqrt(2 * pi * VARIANCE)]
    if shapes == (GAUSSIAN, LAPLACE):
        gaussian = exp(-(d**2) / (2 * sigma**2)) / (sqrt(2 * pi) * sigma)
        at_zero = exp(sigma**2 / (2 * b**2)) * (1 - erf(sigma / (sqrt(2) * b))) / (2 * b)
        equation = g - b**2 * _diff(_diff(g, d), d) - gaussian
    else:
        narrow = RATE + EXCESS
        at_zero = RATE * narrow / (2 * (RATE + narrow))
        equation = g - _diff(_diff(g, d), d) / narrow**2 - RATE * exp(-RATE * d) / 2
    return [equation, _at(g, d, 0) - at_zero, _at(_diff(g, d), d, 0)]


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
