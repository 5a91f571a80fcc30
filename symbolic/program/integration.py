"""Enclose an integral, by Arb's Gauss-Legendre quadrature with Petras's bounds on its error.

F. Johansson, "Numerical integration in arbitrary-precision ball arithmetic", ICMS 2018. The bounds
need the integrand on complex balls. Where it is not holomorphic, Arb divides the range instead.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from flint import acb, arb

from ..arithmetic.balls import UNDEFINED, Real, is_finite, rational
from ..arithmetic.intervals import Interval
from ..base.precision import current_bits
from ..functions import Function
from .intervals import run_intervals
from .program import Program, Reduction

_SAMPLES, _PIECES = 17, 16
_MAX_TERMS = 2000


def integral(term: Program, arguments: Sequence[Real], at: Callable[[Real], Real]) -> Real:
    """`arguments` are those of the Reduction, and `at` gives the term on a real ball."""
    low, high, *others = map(arb, arguments)
    if not (low.is_finite() and high.is_finite()):
        return UNDEFINED
    bits, span = current_bits(), (min(low.lower(), high.lower()), max(low.upper(), high.upper()))

    def integrand(z: Real, analytic: bool) -> Real:
        if analytic:
            return continued(term, [z, *others])
        if z.real.rel_accuracy_bits() > bits // 2 and is_finite(found := at(z.real)):
            return acb(found)
        # A wide ball, or one that reaches past the edge of a function's domain at an end.
        box = [Interval.around(z.real).clipped(*span), *map(Interval.around, others)]
        (over,) = run_intervals(term, box, bits)
        return acb(over.low.union(over.high) if over.defined else UNDEFINED)

    # The tolerance follows the integrand's size, or a rare event's would be taken for 0.
    samples = (arb(at(low + (high - low) * (2 * k + 1) / (2 * _SAMPLES))) for k in range(_SAMPLES))
    size = max((x.abs_upper() for x in samples if x.is_finite()), default=arb(0))
    tolerance = (size * (high - low).abs_upper() if size > 0 else arb(2) ** (-16 * bits)) * arb(
        2
    ) ** -bits
    limits = {"eval_limit": 200 * bits, "depth_limit": 20 * bits, "use_heap": True}
    return acb.integral(integrand, low, high, abs_tol=tolerance.upper(), **limits).real


def continued(program: Program, inputs: Sequence[Real]) -> Real:
    """The first output on complex balls; not finite unless it is holomorphic on them."""

    def apply(operation: Function | Reduction, operands: list[Real]) -> Real:
        if isinstance(operation, Function):
            return operation.continued(*operands)
        return (
            acb(UNDEFINED)
            if operation.choices or any(operation.infinite)
            else _continued_range(operation, *operands)
        )

    return program.walk(list(map(acb, inputs)), lambda x: acb(rational(x)), apply)[0]


def _continued_range(reduction: Reduction, low: Real, high: Real, *others: Real) -> Real:
    """Only a bound is needed here, so an integral is enclosed piece by piece."""
    if reduction.kind == "integral":
        width = (high - low) / _PIECES
        pieces = (low + width * arb(k + 0.5, 0.5) for k in range(_PIECES))
        return width * sum(continued(reduction.term, [piece, *others]) for piece in pieces)
    whole = all(x.imag.is_zero() and x.real.is_integer() for x in (low, high))
    if not (whole and abs(high - low) < _MAX_TERMS):
        return acb(UNDEFINED)
    found = acb(int(reduction.kind == "product"))
    for k in range(int((high - low).real.unique_fmpz()) + 1):
        value = continued(reduction.term, [low + k, *others])
        found = found + value if reduction.kind == "sum" else found * value
    return found
