"""The closed form for one component, or one pair, each integrated from the densities once.

Component i has weight p_i, mean mu_i, and standard deviation sigma_i (Gaussian) or scale b_i
(Laplace). Both shapes are symmetric, so a pair's forms depend on the distance d between its
centres, and neither on the sign of d nor on which aircraft has which component.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy
from sympy import Piecewise, Symbol, oo

from ..derivation import Formula
from .integrals import Term, X, gaussian, integral, laplace, laplace_window, product_integral
from .mixture import GAUSSIAN, LAPLACE

SEPARATION, MEAN_I, MEAN_J = sympy.symbols("S mu_i mu_j", real=True)
WIDTH, CORRIDOR, WEIGHT_I, WEIGHT_J = sympy.symbols("w c p_i p_j", positive=True)
SCALES_I = {GAUSSIAN: Symbol("sigma_i", positive=True), LAPLACE: Symbol("b_i", positive=True)}
SCALES_J = {GAUSSIAN: Symbol("sigma_j", positive=True), LAPLACE: Symbol("b_j", positive=True)}
PAIRINGS = ((GAUSSIAN, GAUSSIAN), (GAUSSIAN, LAPLACE), (LAPLACE, LAPLACE))

DISTANCE = Symbol("d_ij", real=True)
VARIANCE, RATE = sympy.symbols("v_ij alpha_ij", positive=True)
EXCESS = Symbol("delta_ij", nonnegative=True)
_SIGNED_DISTANCE = SEPARATION + MEAN_J - MEAN_I


class ClosedForm(NamedTuple):
    """`where` defines the formula's further symbols, each from the inputs and earlier ones."""

    formula: Formula
    where: tuple[tuple[Formula, Formula], ...] = ()


@cache
def pair_form(shapes: tuple[str, str], windowed: bool) -> ClosedForm:
    """The density of X_i - X_j at d; if `windowed`, the probability that it is within w of d."""
    first, second = SCALES_I[shapes[0]], SCALES_J[shapes[1]]
    if shapes == (GAUSSIAN, GAUSSIAN):
        where = ((DISTANCE, _SIGNED_DISTANCE), (VARIANCE, first**2 + second**2))
        return ClosedForm(_two_gaussians(first, second, windowed), where)
    if shapes == (GAUSSIAN, LAPLACE):
        other = laplace_window(1 / second, WIDTH) if windowed else laplace(1 / second)
        formula = product_integral(gaussian(first), other.shifted(DISTANCE))
        return ClosedForm(formula, ((DISTANCE, _SIGNED_DISTANCE),))
    # The rates 1/b are alpha and alpha + delta. Nothing divides by delta, so it may be 0.
    return ClosedForm(
        _two_laplaces(windowed),
        (
            (DISTANCE, abs(_SIGNED_DISTANCE)),
            (RATE, 2 / (first + second + abs(first - second))),
            (EXCESS, abs(first - second) / (first * second)),
        ),
    )


def _two_gaussians(first: Formula, second: Formula, windowed: bool) -> Formula:
    density = product_integral(gaussian(first), gaussian(second).shifted(DISTANCE))
    density = density.subs(first**2 + second**2, VARIANCE)
    if not windowed:
        return density
    factor, peak = density.as_independent(DISTANCE)
    term = Term(factor, peak.exp.subs(DISTANCE, X))
    return integral(term, DISTANCE - WIDTH, DISTANCE + WIDTH)


def _two_laplaces(windowed: bool) -> Formula:
    gap, near = sympy.symbols("gap near", positive=True)
    wide, narrow = laplace(RATE), RATE + EXCESS
    if not windowed:
        return product_integral(wide, laplace(narrow).shifted(gap)).subs(gap, DISTANCE)
    apart = product_integral(wide, laplace_window(narrow, WIDTH).shifted(WIDTH + gap))
    astride = product_integral(wide, laplace_window(narrow, near + gap).shifted(near))
    return Piecewise(
        (apart.subs(gap, DISTANCE - WIDTH), DISTANCE > WIDTH),
        (astride.subs({gap: WIDTH - DISTANCE, near: DISTANCE}), True),
    )


@cache
def outside_form(shape: str) -> ClosedForm:
    """Pr(|X_i| > c)."""
    if shape == GAUSSIAN:
        ((term,),) = gaussian(SCALES_I[shape]).sums
        tail = integral(term, DISTANCE, oo)
    else:
        (left,), (right,) = laplace(1 / SCALES_I[shape]).sums
        below = 1 - integral(left, -oo, DISTANCE)
        tail = Piecewise((integral(right, DISTANCE, oo), DISTANCE > 0), (below, True))
    return ClosedForm(sum(tail.subs(DISTANCE, CORRIDOR + side * MEAN_I) for side in (-1, 1)))


@cache
def density_form(shape: str) -> ClosedForm:
    """The density of X_i at c."""
    scale = SCALES_I[shape]
    (term,) = (gaussian(scale) if shape == GAUSSIAN else laplace(1 / scale)).sums[-1]
    return ClosedForm(term.formula.subs(X, abs(CORRIDOR - MEAN_I)))
