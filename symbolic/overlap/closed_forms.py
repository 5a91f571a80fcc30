"""The closed form for one component, or one pair, each integrated from the densities once.

Component i has weight p_i, mean mu_i, and standard deviation sigma_i (Gaussian) or scale b_i
(Laplace). Both records are symmetric, so a pair's forms depend on the distance d between its
centres, and neither on the sign of d nor on which aircraft has which component.
"""

from __future__ import annotations

from functools import cache
from typing import NamedTuple

import sympy
from sympy import Piecewise, Symbol

from ..base.errors import LimitError
from ..language.expression import ZERO, Name
from ..sympy_bridge import Formula
from ..sympy_bridge.to_sympy import as_formula
from .integrals import Pieces, Term, X, density_pieces, integral, product_integral, window_pieces
from .mixture import GAUSSIAN, LAPLACE, Shape

SEPARATION, MEAN_I, MEAN_J = sympy.symbols("S mu_i mu_j", real=True)
WIDTH, CORRIDOR, WEIGHT_I, WEIGHT_J = sympy.symbols("w c p_i p_j", positive=True)
PAIRINGS = ((GAUSSIAN, GAUSSIAN), (GAUSSIAN, LAPLACE), (LAPLACE, LAPLACE))

DISTANCE = Symbol("d_ij", real=True)
VARIANCE, RATE = sympy.symbols("v_ij alpha_ij", positive=True)
EXCESS = Symbol("delta_ij", nonnegative=True)
_SIGNED_DISTANCE = SEPARATION + MEAN_J - MEAN_I


class ClosedForm(NamedTuple):
    """`where` defines the formula's further symbols, each from the inputs and earlier ones."""

    formula: Formula
    where: tuple[tuple[Formula, Formula], ...] = ()


def scale_symbol(shape: Shape, index: str) -> Formula:
    return Symbol(f"{'b' if shape.sigma else 'sigma'}_{index}", positive=True)


def _from_record(shape: Shape, question: str, x: Formula, scale: Formula) -> Formula:
    """The density or a tail of the shape about 0."""
    formula = as_formula(getattr(shape.at(ZERO, Name("scale")), question)(Name("x")))
    return formula.xreplace({Symbol("x"): x, Symbol("scale"): scale})


def _pieces(shape: Shape, scale: Formula) -> Pieces:
    return density_pieces(_from_record(shape, "density", X, scale))


@cache
def pair_form(shapes: tuple[Shape, Shape], windowed: bool) -> ClosedForm:
    """The density of X_i - X_j at d; if `windowed`, the probability that it is within w of d."""
    if shapes not in PAIRINGS:
        raise LimitError(
            f"there is no closed form for the overlap of a {shapes[0].name} and a {shapes[1].name} "
            "error. Use gaussian and laplace components."
        )
    first, second = map(scale_symbol, shapes, "ij")
    if shapes == (GAUSSIAN, GAUSSIAN):
        where = ((DISTANCE, _SIGNED_DISTANCE), (VARIANCE, first**2 + second**2))
        return ClosedForm(_two_gaussians(first, second, windowed), where)
    if shapes == (GAUSSIAN, LAPLACE):
        other = _pieces(LAPLACE, second)
        other = window_pieces(other, WIDTH) if windowed else other
        formula = product_integral(_pieces(GAUSSIAN, first), other.shifted(DISTANCE))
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
    density = product_integral(
        _pieces(GAUSSIAN, first), _pieces(GAUSSIAN, second).shifted(DISTANCE)
    )
    density = density.subs(first**2 + second**2, VARIANCE)
    if not windowed:
        return density
    factor, peak = density.as_independent(DISTANCE)
    term = Term(factor, peak.exp.subs(DISTANCE, X))
    return integral(term, DISTANCE - WIDTH, DISTANCE + WIDTH)


def _two_laplaces(windowed: bool) -> Formula:
    gap, near = sympy.symbols("gap near", positive=True)
    wide, narrow = (_pieces(LAPLACE, 1 / rate) for rate in (RATE, RATE + EXCESS))
    if not windowed:
        return product_integral(wide, narrow.shifted(gap)).subs(gap, DISTANCE)
    apart = product_integral(wide, window_pieces(narrow, WIDTH).shifted(WIDTH + gap))
    astride = product_integral(wide, window_pieces(narrow, near + gap).shifted(near))
    return Piecewise(
        (apart.subs(gap, DISTANCE - WIDTH), DISTANCE > WIDTH),
        (astride.subs({gap: WIDTH - DISTANCE, near: DISTANCE}), True),
    )


@cache
def outside_form(shape: Shape) -> ClosedForm:
    """Pr(|X_i| > c)."""
    scale = scale_symbol(shape, "i")
    above = _from_record(shape, "above", DISTANCE, scale).subs(DISTANCE, CORRIDOR - MEAN_I)
    below = _from_record(shape, "below", -DISTANCE, scale).subs(DISTANCE, CORRIDOR + MEAN_I)
    return ClosedForm(above + below)


@cache
def density_form(shape: Shape) -> ClosedForm:
    """The density of X_i at c."""
    return ClosedForm(_from_record(shape, "density", CORRIDOR - MEAN_I, scale_symbol(shape, "i")))
