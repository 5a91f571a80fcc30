"""Three entire functions that keep integrals free of 0/0, overflow and cancellation.

Each is monotonic, so a wide ball is enclosed by the values at its ends.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from flint import arb

from ..base.precision import current_bits, working_precision

_UNDEFINED = arb("nan")
_GUARD_BITS = 10
# Past this, exp(x^2) is out of Arb's reach, and two terms of the asymptotic series will do.
_HUGE = arb(2) ** 64
_MAX_EXTRA_BITS = 2**14


def exprel(x: Any) -> Any:
    """(exp(x) - 1)/x, and 1 at 0."""
    return _monotonic(lambda x: arb(1) if x.is_zero() else x.expm1() / x, arb(x))


def erfcx(x: Any) -> Any:
    """exp(x^2) erfc(x)."""
    return _monotonic(_narrow_erfcx, arb(x))


def erf_window(centre: Any, reach: Any) -> Any:
    """erf(centre + reach) - erf(centre - reach). It is even in centre, and rises with reach."""
    centre, reach = arb(centre), arb(reach)
    if not (centre.is_finite() and reach.is_finite()):
        return _UNDEFINED
    if _is_narrow(centre) and _is_narrow(reach):
        found = _narrow_window(abs(centre), reach)
        if _is_narrow(found):
            return found
    first, *others = (
        _narrow_window(distance, end)
        for distance in (centre.abs_lower(), centre.abs_upper())
        for end in (reach.lower(), reach.upper())
    )
    for other in others:
        first = first.union(other)
    return first


def _is_narrow(x: Any) -> bool:
    return bool(x.is_exact() or x.rel_accuracy_bits() >= current_bits() // 2)


def _monotonic(function: Callable[[Any], Any], x: Any) -> Any:
    if not x.is_finite():
        return _UNDEFINED
    if _is_narrow(x) and _is_narrow(found := function(x)):
        return found
    return function(x.lower()).union(function(x.upper()))


def _narrow_erfcx(x: Any) -> Any:
    if x > _HUGE:
        # The series alternates: x sqrt(pi) erfcx(x) is between 1 - 1/(2x^2) and 1.
        return (1 - 1 / (2 * x * x)).union(arb(1)) / (x * arb.pi().sqrt())
    with working_precision(current_bits() + _GUARD_BITS + 2 * min(64, max(0, _magnitude(x)))):
        return (x * x).exp() * x.erfc()


def _narrow_window(distance: Any, reach: Any) -> Any:
    if reach.is_zero():
        return arb(0)
    cancelled = min(_MAX_EXTRA_BITS, max(0, -_magnitude(reach)))
    with working_precision(current_bits() + _GUARD_BITS + cancelled):
        return (distance - reach).erfc() - (distance + reach).erfc()


def _magnitude(x: Any) -> int:
    """About log2 |x|."""
    mantissa, exponent = x.mid().man_exp()
    return int(exponent) + int(mantissa.bit_length())
