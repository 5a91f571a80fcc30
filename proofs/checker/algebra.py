"""Polynomials with rational coefficients, and sets of signs."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Mapping
from contextvars import ContextVar
from fractions import Fraction
from math import lcm

Monomial = tuple[tuple[str, int], ...]
Signs = frozenset[int]

ANY: Signs = frozenset({-1, 0, 1})
SIGNS: Mapping[str, Signs] = {
    operator: frozenset(sign for sign, mark in zip((-1, 0, 1), "<=>", strict=True) if mark in marks)
    for operator, marks in {
        "<": "<",
        "<=": "<=",
        "==": "=",
        "!=": "<>",
        ">=": "=>",
        ">": ">",
    }.items()
}
MAX_DEGREE = 2000
MAX_WORK = 30_000_000

work_done: ContextVar[int] = ContextVar("work_done", default=0)


class Rejected(Exception):
    """The certificate does not show what it says."""


class PastLimit(Exception):
    """The certificate asks for more work than the checker will do."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise Rejected(problem)


def spend(work: int) -> None:
    work_done.set(work_done.get() + work)
    if work_done.get() > MAX_WORK:
        raise PastLimit(f"it takes over {MAX_WORK:,} operations")


def sign(number: Fraction) -> int:
    return (number > 0) - (number < 0)


class Polynomial:
    def __init__(self, terms: Iterable[tuple[Monomial, Fraction]] = ()) -> None:
        gathered: dict[Monomial, Fraction] = {}
        for monomial, value in terms:
            gathered[monomial] = gathered[monomial] + value if monomial in gathered else value
        spend(len(gathered))
        self.terms = {monomial: value for monomial, value in gathered.items() if value}

    @classmethod
    def of(cls, number: Fraction | int) -> Polynomial:
        return cls([((), Fraction(number))])

    @classmethod
    def variable(cls, name: str) -> Polynomial:
        return cls([(((name, 1),), Fraction(1))])

    @classmethod
    def sum(cls, parts: Iterable[Polynomial]) -> Polynomial:
        return cls(term for part in parts for term in part.terms.items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Polynomial) and self.terms == other.terms

    def __hash__(self) -> int:
        return hash(frozenset(self.terms))

    def __add__(self, other: Polynomial) -> Polynomial:
        return Polynomial.sum((self, other))

    def __neg__(self) -> Polynomial:
        return Polynomial((monomial, -value) for monomial, value in self.terms.items())

    def __sub__(self, other: Polynomial) -> Polynomial:
        return self + -other

    def __mul__(self, other: Polynomial) -> Polynomial:
        # Whole numbers multiply many times faster than Fractions do.
        (first, a), (second, b) = self._cleared(), other._cleared()
        spend(_size(first, a) * _size(second, b))
        sums: dict[Monomial, int] = defaultdict(int)
        for m, x in first:
            for n, y in second:
                sums[_times(m, n)] += x * y
        return Polynomial((m, Fraction(total, a * b)) for m, total in sums.items())

    def _cleared(self) -> tuple[list[tuple[Monomial, int]], int]:
        """Its terms over their common denominator."""
        below = lcm(*(x.denominator for x in self.terms.values()))
        return [(m, x.numerator * below // x.denominator) for m, x in self.terms.items()], below

    def __pow__(self, exponent: int) -> Polynomial:
        require(type(exponent) is int and exponent >= 0, "an exponent is not a natural number")
        if exponent < 2:
            return self if exponent else Polynomial.of(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    @property
    def names(self) -> set[str]:
        return {name for monomial in self.terms for name, _ in monomial}

    @property
    def constant(self) -> Fraction | None:
        """The value, if there is no variable."""
        return None if any(self.terms) else self.terms.get((), Fraction(0))

    def coefficients(self, name: str) -> list[Polynomial]:
        """Of the variable's powers 0, 1, ... up to its degree."""
        powers: dict[int, list[tuple[Monomial, Fraction]]] = {0: []}
        for monomial, value in self.terms.items():
            rest = tuple(part for part in monomial if part[0] != name)
            powers.setdefault(dict(monomial).get(name, 0), []).append((rest, value))
        if max(powers) > MAX_DEGREE:
            raise PastLimit(f"a polynomial has a degree over {MAX_DEGREE}")
        return [Polynomial(powers.get(power, ())) for power in range(max(powers) + 1)]

    def at(self, name: str, above: Polynomial, below: Polynomial) -> Polynomial:
        """below^degree times the polynomial at name = above / below, by Horner's rule."""
        *lower, result = self.coefficients(name)
        scale = below
        for coefficient in reversed(lower):
            result, scale = result * above + coefficient * scale, scale * below
        return result

    def composed(self, values: Mapping[str, Polynomial]) -> Polynomial:
        """With these values for variables, all put in at once."""
        parts = []
        for monomial, value in self.terms.items():
            part = Polynomial([(tuple(x for x in monomial if x[0] not in values), value)])
            for name, power in monomial:
                part = part * values[name] ** power if name in values else part
            parts.append(part)
        return Polynomial.sum(parts)

    def partial(self, name: str) -> Polynomial:
        """The derivative by one name, with all others held."""
        return Polynomial(
            (tuple((x, k - (x == name)) for x, k in m if (x, k) != (name, 1)), c * dict(m)[name])
            for m, c in self.terms.items()
            if name in dict(m)
        )

    def monic(self) -> tuple[Polynomial, int]:
        """The multiple that all multiples have in common, and the sign of the factor."""
        if not self.terms:
            return self, 1
        first = self.terms[max(self.terms)]
        return Polynomial((m, value / first) for m, value in self.terms.items()), sign(first)


ONE = Polynomial.of(1)


def _size(terms: list[tuple[Monomial, int]], below: int) -> int:
    return sum(1 + (x.bit_length() + below.bit_length()) // 512 for _, x in terms)


def _times(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second) or first[-1][0] < second[0][0]:
        return first + second
    powers = dict(first)
    for name, power in second:
        powers[name] = powers.get(name, 0) + power
    return tuple(sorted(powers.items()))
