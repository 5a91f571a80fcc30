"""A Program along a line: all variables but one fixed, so that it is a rational function."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any

from flint import fmpq_poly

from ...symbolic.arithmetic.balls import as_fraction, rational
from ...symbolic.base.precision import working_precision
from ...symbolic.functions import ARITY, Op
from ...symbolic.program.program import Program
from .polynomials import Budget, sign

_MAX_DEGREE = 400
_MAX_BITS = 20_000


class NotRational(Exception):
    """The program is not a rational function of moderate size."""


class Quotient:
    """In lowest terms. `holes` vanishes wherever a divisor does, even one that cancelled."""

    def __init__(self, above: Any, below: Any, holes: Any) -> None:
        if not holes:
            above, below = fmpq_poly(0), fmpq_poly(1)
        common = above.gcd(below) * below.leading_coefficient()
        self.above, self.below, self.holes = above // common, below // common, holes
        parts = (self.above, self.below, holes)
        if any(p.degree() > _MAX_DEGREE or p.numer().height_bits() > _MAX_BITS for p in parts):
            raise NotRational

    @classmethod
    def of(cls, polynomial: Any) -> Quotient:
        return cls(fmpq_poly(polynomial), fmpq_poly(1), fmpq_poly(1))

    def _with(self, other: Quotient, above: Any, below: Any, hole: Any = 1) -> Quotient:
        holes = self.holes * other.holes * hole
        return Quotient(above, below, holes // holes.gcd(holes.derivative()) if holes else holes)

    def __add__(self, other: Quotient) -> Quotient:
        above = self.above * other.below + other.above * self.below
        return self._with(other, above, self.below * other.below)

    def __neg__(self) -> Quotient:
        return Quotient(-self.above, self.below, self.holes)

    def __mul__(self, other: Quotient) -> Quotient:
        return self._with(other, self.above * other.above, self.below * other.below)

    def __truediv__(self, other: Quotient) -> Quotient:
        return self._with(other, self.above * other.below, self.below * other.above, other.above)

    @property
    def final_sign(self) -> int | None:
        """The sign for all large values; None if there is no value."""
        return sign(self.above.leading_coefficient()) if self.holes else None

    @property
    def slope(self) -> Any:
        """The numerator of the derivative."""
        return self.above.derivative() * self.below - self.above * self.below.derivative()


_RULES: dict[int, Callable[..., Quotient]] = {
    Op.ADD: Quotient.__add__,
    Op.SUB: lambda a, b: a + -b,
    Op.MUL: Quotient.__mul__,
    Op.DIV: Quotient.__truediv__,
    Op.NEGATE: Quotient.__neg__,
    Op.DOT: lambda a, b, c, d: a * b + c * d,
}


def along(program: Program, point: Sequence[Fraction], variable: int) -> list[Quotient]:
    """The outputs as functions of one variable, through this point."""
    values: list[Quotient] = []
    for op, *operands in program.rows():
        if op == Op.INPUT and operands[0] == variable:
            values.append(Quotient.of([0, 1]))
        elif op in (Op.INPUT, Op.CONSTANT):
            numbers = point if op == Op.INPUT else program.constants
            values.append(Quotient.of([rational(numbers[operands[0]])]))
        elif op in _RULES:
            values.append(_RULES[op](*(values[node] for node in operands[: ARITY[op]])))
        else:
            raise NotRational
    return [values[node] for node in program.outputs]


def real_roots(polynomials: Iterable[Any], budget: Budget, bits: int = 256) -> list[Fraction]:
    """In order: the rational roots exactly, and the others to about this many bits."""
    roots = set()
    for polynomial in polynomials:
        # Roots of very different sizes take the longest to tell apart.
        budget.spend(
            polynomial.degree() ** 2 * (8 + polynomial.numer().height_bits() // 64) ** 2 // 8
        )
        for factor, _ in polynomial.factor()[1] if polynomial.degree() > 0 else []:
            if factor.degree() == 1:
                roots.add(as_fraction(-factor[0] / factor[1]))
                continue
            with working_precision(bits + factor.numer().height_bits()):
                found = factor.numer().complex_roots()
                roots.update(as_fraction(root.real) for root, _ in found if root.imag == 0)
    return sorted(roots)


def telling_values(
    quotients: Sequence[Quotient], ends: Iterable[Fraction], budget: Budget
) -> list[Fraction]:
    """The values where a sign can change, and one value in each stretch between them."""
    roots = real_roots((p for q in quotients for p in (q.above, q.holes)), budget)
    marks = sorted({*roots, *ends}) or [Fraction(0)]
    return [*marks, *((a + b) / 2 for a, b in pairwise(marks)), marks[0] - 1, marks[-1] + 1]
