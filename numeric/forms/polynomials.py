"""Quotients of polynomials in the nodes of a Program, and their way back to nodes."""

from __future__ import annotations

from collections import Counter
from fractions import Fraction
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly_ctx

from ...symbolic.arithmetic.balls import as_fraction, rational
from ...symbolic.functions import Op
from ...symbolic.program.builder import ProgramBuilder

# python-flint's fmpq_mpoly.
Polynomial = Any
Terms = list[tuple[tuple[int, ...], Any]]

_MAX_ATOMS, _MAX_TERMS, _MAX_DEGREE = 32, 300, 40
_RING = fmpq_mpoly_ctx.get(("x", _MAX_ATOMS), "lex")
_ATOMS, ONE = _RING.gens(), _RING.constant(1)
# No term of a + _ODD b vanishes, short of a freak; that would only make a form go untried.
_ODD = fmpq(104729, 7919)


class TooLarge(Exception):
    """There are too many atoms."""


class Ratio(NamedTuple):
    """`needs` are the nodes that must have a value for this to stand for a node that has one."""

    above: Polynomial
    below: Polynomial = ONE
    needs: frozenset[int] = frozenset()

    @classmethod
    def of(cls, number: Fraction | int) -> Ratio:
        return cls(ONE * rational(Fraction(number)))

    @property
    def is_small(self) -> bool:
        degree = max(self.above.total_degree(), self.below.total_degree())
        return len(self.above) + len(self.below) <= _MAX_TERMS and degree <= _MAX_DEGREE

    def negated(self) -> Ratio:
        return self._replace(above=-self.above)

    def times(self, other: Ratio) -> Ratio:
        return Ratio(self.above * other.above, self.below * other.below, self.needs | other.needs)

    def plus(self, other: Ratio) -> tuple[Ratio, bool]:
        """With whether any terms cancel."""
        left, right, below = self.above, other.above, self.below
        if below != other.below:
            common = below.gcd(other.below)
            left, right = left * (other.below / common), right * (below / common)
            below = below * (other.below / common)
        total = left + right
        return Ratio(total, below, self.needs | other.needs), len(total) < len(left + right * _ODD)


class Atoms:
    """The variables of the polynomials, each of which is a node of the builder."""

    def __init__(self, builder: ProgramBuilder) -> None:
        self.b, self._places = builder, dict[int, int]()
        self._known: dict[str, tuple[Any, int]] = {}
        # The nodes 0/x that stand in `needs` for a divisor x, with its numerator.
        self._divisors: dict[int, Polynomial] = {}

    def atom(self, node: int) -> Ratio:
        if (place := self._places.setdefault(node, len(self._places))) >= _MAX_ATOMS:
            raise TooLarge
        return Ratio(_ATOMS[place], ONE, frozenset({node}))

    def place(self, node: int) -> int:
        return self._places[node]

    def inverse(self, ratio: Ratio, node: int) -> Ratio:
        if ratio.above.is_constant():
            return Ratio(ratio.below / ratio.above.leading_coefficient(), ONE, ratio.needs)
        self._divisors[need := self.b.apply(Op.DIV, self.b.zero, node)] = ratio.above
        return Ratio(ratio.below, ratio.above, ratio.needs | {need})

    def remember(self, ratio: Ratio, node: int) -> None:
        """A factor that is this polynomial is then taken from the node, and not worked out anew."""
        if ratio.below == ONE and 1 < len(ratio.above) < 8:
            scale = ratio.above.leading_coefficient()
            self._known.setdefault(str(ratio.above / scale), (scale, node))

    def node(self, ratio: Ratio) -> int:
        """In factors. What the ratio needs and no longer holds is added, times 0."""
        b, common = self.b, ratio.above.gcd(ratio.below)
        above, below = ratio.above / common, ratio.below / common
        (top, factors), (bottom, divisors) = self._factors(above), self._factors(below)
        scale = as_fraction(top / bottom)
        found = b.ratio([b.constant(abs(scale)), *factors], divisors)
        held = [max(pair) > 0 for pair in zip(above.degrees(), below.degrees(), strict=True)]
        lost = [
            need if need in self._divisors else b.product([b.zero, need])
            for need in sorted(ratio.needs)
            if not (
                below % self._divisors[need] == 0
                if need in self._divisors
                else held[self._places[need]]
            )
        ]
        return b.sum([b.negated(found) if scale < 0 else found, *lost])

    def _factors(self, polynomial: Polynomial) -> tuple[Any, list[int]]:
        scale, factors = polynomial.factor()
        nodes = []
        for factor, power in factors:
            lead = factor.leading_coefficient()
            known = self._known.get(str(factor / lead)) if len(factor) < 8 else None
            share, node = (
                (lead / known[0], known[1]) if known else self._nested(list(factor.terms()))
            )
            scale *= share**power
            nodes.append(self.b.power(node, self.b.constant(int(power))))
        return scale, nodes

    def _nested(self, terms: Terms) -> tuple[Any, int]:
        """A sign and a node, by Horner's rule in whichever atom the most terms hold."""
        b = self.b
        counts = Counter(place for powers, _ in terms for place, k in enumerate(powers) if k)
        if not counts:
            return fmpq(1 if terms[0][1] > 0 else -1), b.constant(abs(as_fraction(terms[0][1])))
        ((place, _),) = counts.most_common(1)
        least = min(powers[place] for powers, _ in terms if powers[place])
        lowered = [
            ((*p[:place], p[place] - least, *p[place + 1 :]), c) for p, c in terms if p[place]
        ]
        sign, inner = self._nested(lowered)
        node = b.product([b.power(list(self._places)[place], b.constant(int(least))), inner])
        if len(lowered) < len(terms):
            other, rest = self._nested([term for term in terms if not term[0][place]])
            node = b.apply(Op.ADD if other == sign else Op.SUB, node, rest)
        return sign, node
