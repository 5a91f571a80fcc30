"""Operations on FLINT's polynomials in several variables, under a budget of work."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

# python-flint's fmpq_mpoly. A variable is its position in the ring.
Polynomial = Any

_MAX_DEGREE = 400


class BudgetSpent(Exception):
    pass


class Budget:
    """Work is counted in terms handled, so a verdict is the same on every machine."""

    def __init__(self, work: int) -> None:
        self.left, self.refusals = work, 0

    def spend(self, work: int) -> None:
        if work > self.left:
            self.refusals += 1
            raise BudgetSpent
        self.left -= work

    @contextmanager
    def share(self, fraction: float) -> Iterator[None]:
        """Let one attempt use at most this part of what is left."""
        held = self.left - int(self.left * fraction)
        self.left -= held
        try:
            yield
        finally:
            self.left += held

    def times(self, a: Polynomial, b: Polynomial) -> Polynomial:
        lengths = [len(x) * (1 + x.leading_coefficient().height_bits() // 512) for x in (a, b) if x]
        self.spend(lengths[0] * lengths[1] if len(lengths) == 2 else 0)
        if a.total_degree() + b.total_degree() > _MAX_DEGREE:
            raise BudgetSpent
        return a * b

    def power(self, base: Polynomial, exponent: int) -> Polynomial:
        result = base.context().constant(1)
        for bit in f"{exponent:b}":
            result = self.times(result, result)
            result = self.times(result, base) if bit == "1" else result
        return result

    def substituted(
        self, p: Polynomial, x: int, above: Polynomial, below: Polynomial
    ) -> Polynomial:
        """below^degree times p at x = above / below."""
        *lower, result = coefficients(p, x)
        scale = below
        for coefficient in reversed(lower):
            result = self.times(result, above) + self.times(coefficient, scale)
            scale = self.times(scale, below)
        return result


def variables(p: Polynomial) -> list[int]:
    return [x for x, degree in enumerate(p.degrees()) if degree > 0]


def generator(p: Polynomial, x: int) -> Polynomial:
    """The variable x, in p's ring."""
    return p.context().gen(x)


def coefficients(p: Polynomial, x: int) -> list[Polynomial]:
    """Of the powers 0, 1, ... of x, up to its degree."""
    found: list[Polynomial] = []
    while p or not found:
        p, remainder = divmod(p, generator(p, x))
        found.append(remainder)
    return found


def sign(number: Any) -> int:
    return int(number > 0) - int(number < 0)
