"""Enclose the derivative of a holomorphic function from its values alone."""

from __future__ import annotations

from collections.abc import Callable

from flint import acb, arb

from ..base.precision import current_bits, working_precision
from .balls import UNDEFINED, Real


def partial_derivative(function: Callable[..., Real], index: int, *point: Real) -> Real:
    """By a central difference at the balls' midpoints, with Cauchy's estimate of its error.

    If |f| <= M within r of the balls, a difference over h <= r/2 is off by at most 2 M h^2/r^3,
    and each second derivative is at most 2 M/r^2.
    """
    bits = current_bits()
    for shrink in (4, 8, 16, 32, bits // 2, 2 * bits):
        reach = arb(2) ** -shrink
        disc = acb(arb(0, reach), arb(0, reach))
        moved = [x + disc if k == index or not x.is_exact() else x for k, x in enumerate(point)]
        if (most := function(*moved)).is_finite():
            break
    else:
        return UNDEFINED
    with working_precision(2 * bits + 2 * shrink + 32):
        step = reach * arb(2) ** -(bits // 2 + shrink)
        above, below = (
            function(*(x.mid() + side * (k == index) for k, x in enumerate(point))).real
            for side in (step, -step)
        )
        spread = step * step / reach + sum(x.rad() for x in point)
        return (above - below) / (2 * step) + arb(
            0, (2 * most.abs_upper() * spread / reach**2).upper()
        )
