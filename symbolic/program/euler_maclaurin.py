"""The difference between the tail of a series and its integral: DLMF 2.10.1.

It is f(N)/2 less the sum of B_2j f^(2j-1)(N)/(2j)! for j up to m, and a remainder of at most
4/(2 pi)^2m times the integral of |f^(2m)|. Cauchy's estimates give the derivatives and the bound.
"""

from __future__ import annotations

from flint import acb, arb, fmpq

from ..arithmetic.balls import Real
from ..arithmetic.growth import NoBound, Tail, disc
from .pieces import Piece
from .term_bounds import TermBounds

# Of the distance: the radius of the discs on which the term is bounded.
_REACH = fmpq(1, 8)


def corrections(bounds: TermBounds, piece: Piece, allowed: Real, goal: int) -> Real | None:
    """None unless the term is holomorphic about the tail, and the error is no more than allowed."""
    start, order = piece.low, goal // 6 + 2
    tail = Tail(start)
    try:
        around = tail.power(1, c=1 + disc(_REACH, real=False)) * piece.leg.step + piece.leg.anchor
        if (growth := bounds.growth(around)) is None:
            return None
        integral = (growth * tail.power(-2 * order)).total().abs_upper()
    except NoBound:
        return None
    error = 4 * arb.fac_ui(2 * order) * integral / (2 * arb.pi() * _REACH) ** (2 * order)
    most = bounds.continued(acb(piece.at(start * (1 + disc(_REACH, real=False))))).abs_upper()
    # The mean over a circle gives each Taylor coefficient, plus those a multiple of `count` higher.
    count, radius = max(2 * order, goal // 3 + 8), start * _REACH / 8
    aliased = 2 * most / arb(8) ** count
    if not error + aliased <= allowed:
        return None
    turns = (acb(fmpq(2 * k, count)).exp_pi_i() for k in range(count))
    sums = acb.dft([bounds.continued(acb(piece.at(start + radius * turn))) for turn in turns])
    terms = [(sums[k].real / count + arb(0, aliased.upper())) / radius**k for k in range(2 * order)]
    total = terms[0] / 2 - sum(
        arb.bernoulli(2 * j) / (2 * j) * terms[2 * j - 1] for j in range(1, order + 1)
    )
    return total + arb(0, error.upper())
