"""What is known on one branch of a proof: the signs that polynomials may have."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ...symbolic.arithmetic.balls import as_fraction
from ...symbolic.base.caching import cached_property
from ...symbolic.claim.statement import SIGNS, Domain, Signs
from .polynomials import Polynomial, sign, variables

ANY: Signs = frozenset({-1, 0, 1})
ZERO, NONZERO, POSITIVE, NONNEGATIVE = (SIGNS[operator] for operator in ("==", "!=", ">", ">="))


class Fact(NamedTuple):
    polynomial: Polynomial
    signs: Signs


def scaled(signs: Signs, factor: int) -> Signs:
    return frozenset(factor * s for s in signs)


def is_bound(p: Polynomial) -> bool:
    """Whether p is a variable against a number."""
    return bool(p.total_degree() == 1 and len(variables(p)) == 1)


def _monic(p: Polynomial) -> tuple[Polynomial, int]:
    return (p / p.leading_coefficient(), sign(p.leading_coefficient())) if p else (p, 1)


@dataclass(frozen=True)
class Facts:
    """`large` is the variable of a claim about all large values, while it still counts as such."""

    integers: frozenset[int] = frozenset()
    large: int | None = None
    known: Mapping[str, Fact] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Fact]:
        return iter(self.known.values())

    @cached_property
    def constraints(self) -> list[Fact]:
        """The facts that the box does not hold, the shortest first."""
        others = (f for f in self if not is_bound(f.polynomial) and not f.polynomial.is_constant())
        return sorted(others, key=lambda fact: len(fact.polynomial))

    @cached_property
    def _box(self) -> dict[int, Domain]:
        box: dict[int, Domain] = {}
        for p, signs in self:
            if is_bound(p):
                (x,) = variables(p)
                domain, end = box.get(x, Domain(integer=x in self.integers)), -p.subs({x: 0})
                bound = as_fraction(end.leading_coefficient())
                domain = domain if -1 in signs else domain.above(bound, 0 not in signs)
                box[x] = domain if 1 in signs else domain.below(bound, 0 not in signs)
        return box

    def domain(self, x: int) -> Domain:
        return self._box.get(x) or Domain(integer=x in self.integers)

    def is_whole(self, p: Polynomial) -> bool:
        return all(c.q == 1 for c in p.coeffs()) and self.integers.issuperset(variables(p))

    @property
    def empty_variable(self) -> int | None:
        return next((x for x, domain in self._box.items() if domain.is_empty), None)

    @property
    def clash(self) -> bool:
        return not all(fact.signs for fact in self)

    def signs(self, p: Polynomial) -> Signs:
        monic, factor = _monic(p)
        return scaled(self._monic_signs(monic, str(monic)), factor)

    def given(self, p: Polynomial, signs: Signs) -> Facts:
        monic, factor = _monic(p)
        key = str(monic)
        allowed = self._monic_signs(monic, key) & scaled(signs, factor)
        return replace(self, known={**self.known, key: Fact(monic, allowed)})

    def without(self, p: Polynomial) -> Facts:
        """To forget is always sound. A bound is never forgotten, since the box rests on it."""
        if is_bound(p):
            return self
        dropped = str(_monic(p)[0])
        return replace(self, known={k: fact for k, fact in self.known.items() if k != dropped})

    def rewritten(self, x: int, rewrite: Callable[[Polynomial], Polynomial]) -> Facts:
        kept = {k: fact for k, fact in self.known.items() if fact.polynomial.degrees()[x] <= 0}
        facts = replace(self, known=kept, integers=self.integers - {x})
        for key, (p, signs) in self.known.items():
            if key not in kept:
                facts = facts.given(rewrite(p), signs)
        return facts

    def _monic_signs(self, monic: Polynomial, key: str) -> Signs:
        if key in self.known:
            return self.known[key].signs
        return (POSITIVE if monic else ZERO) if monic.is_constant() else ANY
