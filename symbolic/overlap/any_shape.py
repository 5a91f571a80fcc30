"""The overlap of two errors of any continuous distributions, as an integral."""

from __future__ import annotations

from collections.abc import Collection

from ..language.expression import (
    INFINITE_ENDS,
    Apply,
    Expression,
    Name,
    difference,
    over,
    select,
    times,
    total,
    unused_name,
)
from .mixture import AnyComponent, Distributed

MAX_INTEGRALS = 400
# The tails of these are elementary, and so quick to enclose.
_EASY_TAILS = ("uniform", "histogram", "laplace", "gaussian", "normal", "exponential", "weibull")


def negated(x: Expression) -> Expression:
    return Apply("negate", (x,))


def density(part: AnyComponent, x: Expression) -> Expression:
    return part.distribution.density(negated(x) if _is_mirrored(part) else x)


def outside(part: AnyComponent, corridor: Expression) -> Expression:
    """Pr(|X| > corridor)."""
    return total(part.distribution.above(corridor), part.distribution.below(negated(corridor)))


def within(part: AnyComponent, x: Expression, width: Expression) -> Expression:
    """Pr(|X - x| < width), from the tail on the side of x."""
    law, x = part.distribution, negated(x) if _is_mirrored(part) else x
    low, high = difference(x, width), total(x, width)
    return select(
        difference(x, law.mean()),
        difference(law.above(low), law.above(high)),
        difference(law.below(high), law.below(low)),
    )


def pair_integral(
    first: AnyComponent,
    second: AnyComponent,
    separation: Expression,
    width: Expression | None,
    taken: Collection[str],
) -> Expression:
    """The density of X1 - X2 at the separation, or the probability of being within the width."""
    if first.name in _EASY_TAILS and second.name not in _EASY_TAILS:
        first, second, separation = second, first, negated(separation)
    law, x = first.distribution, Name(unused_name("x", taken))
    gap = difference(negated(x) if _is_mirrored(first) else x, separation)
    meets = density(second, gap) if width is None else within(second, gap, width)
    low, high = (end or far for end, far in zip(law.support(), INFINITE_ENDS, strict=True))
    return over("integral", x.name, low, high, times(law.density(x), meets))


def _is_mirrored(part: AnyComponent) -> bool:
    return isinstance(part, Distributed) and part.is_mirrored
