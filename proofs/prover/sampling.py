"""Draw rationals from a domain, with an eye to where claims break: ends, tiny and huge values."""

from __future__ import annotations

import math
import random
from fractions import Fraction

from ...symbolic.claim.statement import Domain


def draw(domain: Domain, source: random.Random, at_end: float, extreme: float) -> Fraction:
    """With these chances of an end, and of a value very near one or very far out."""
    if domain.is_point:
        return domain.middle
    for _ in range(8):
        value = _candidate(domain, source, _size(source, at_end, extreme))
        value = Fraction(math.floor(value)) if domain.integer else value
        if value in domain:
            return value
    return domain.middle


def _size(source: random.Random, at_end: float, extreme: float) -> Fraction:
    chance = source.random()
    if chance < at_end:
        return Fraction(0)
    if chance < at_end + extreme:
        return Fraction(1, 10 ** source.choice((1, 2, 3, 5, 8, 12, 20, 30, 45, 60, 100, 200)))
    parts = source.choice((2, 2, 3, 4, 4, 5, 10, 100))
    return Fraction(source.randrange(1, parts), parts)


def _candidate(domain: Domain, source: random.Random, size: Fraction) -> Fraction:
    lower, upper = domain.lower, domain.upper
    if lower is not None and upper is not None:
        return lower + (upper - lower) * source.choice((size, 1 - size))
    distance = size and source.choice((size, 1 / size, 10 * size))
    if lower is not None:
        return lower + distance
    return distance * source.choice((-1, 1)) if upper is None else upper - distance
