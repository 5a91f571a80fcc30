"""Each layer's fault tree as a polynomial in the indicators x that its units still work.

A unit that is mentioned only once is known by its rates alone, so that terms which differ only in
which of several like units they hold are merged.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import reduce
from typing import NamedTuple

from ..base.errors import LimitError
from ..boolean.formula import Boolean, mentions
from ..boolean.gates import Gates
from .layers import Layer, Unit
from .model import EncounterModel
from .series import SeriesBuilder

MAX_TERMS = 1_000_000
_COUNT_BITS = 32


class Monomial(NamedTuple):
    """A product of x: one bit for each tracked unit, and packed counts of the others by kind."""

    tracked: int = 0
    counts: int = 0

    def times(self, other: Monomial) -> Monomial:
        return Monomial(self.tracked | other.tracked, self.counts + other.counts)

    def without(self, tracked: int) -> Monomial:
        return Monomial(self.tracked & ~tracked, self.counts)


Polynomial = dict[Monomial, int]

ONE = Monomial()


def collected(terms: Iterable[tuple[Monomial, int]]) -> Polynomial:
    found: Polynomial = defaultdict(int)
    for monomial, coefficient in terms:
        found[monomial] += coefficient
    return {monomial: coefficient for monomial, coefficient in found.items() if coefficient}


class Polynomials:
    """`down` is 1 where a layer's formula is true. Units of the same kind have the same rates."""

    def __init__(self, builder: SeriesBuilder, model: EncounterModel) -> None:
        self._builder, self._gates, self._work = builder, model.gates, 0
        self._rates: dict[tuple[int, int, int], int] = {}
        units = {unit: None for layer in model.layers for unit in model.units(layer).values()}
        kinds = {unit: _kind(builder, model, unit) for unit in units}
        self._kinds = list(dict.fromkeys(kinds.values()))
        numbers = {kind: number for number, kind in enumerate(self._kinds)}
        uses = {layer.name: _uses(model, layer) for layer in model.layers}
        tracked = [unit for unit, count in sum(uses.values(), Counter()).items() if count > 1]
        self._kind_of_bit = [numbers[kinds[unit]] for unit in tracked]
        variables = {unit: Monomial(0, 1 << _COUNT_BITS * numbers[kinds[unit]]) for unit in kinds}
        variables |= {unit: Monomial(1 << bit) for bit, unit in enumerate(tracked)}
        users = Counter(unit for used in uses.values() for unit in used)
        private = sum(variables[unit].tracked for unit in tracked if users[unit] == 1)
        self.down: dict[str, Polynomial] = {}
        for layer in model.layers:
            events = {name: variables[unit] for name, unit in model.units(layer).items()}
            terms = self._of_tree(layer.fails, events).items()
            self.down[layer.name] = collected((self.untracked(m, private), c) for m, c in terms)

    def untracked(self, monomial: Monomial, tracked: int) -> Monomial:
        """With these units known by their kinds alone."""
        moved = (self._kind_of_bit[bit] for bit in _bits(monomial.tracked & tracked))
        counts = monomial.counts + sum(1 << _COUNT_BITS * kind for kind in moved)
        return Monomial(monomial.tracked & ~tracked, counts)

    def rate(self, monomial: Monomial, segment: int) -> int:
        """The node of the total failure rate of the monomial's units."""
        return self._rate(self.untracked(monomial, monomial.tracked).counts, 0, segment)

    def _rate(self, counts: int, first: int, segment: int) -> int:
        """Of the kinds from `first` on. Split in halves, so that monomials share their sums."""
        builder, key = self._builder, (counts, first, segment)
        if not counts:
            return builder.zero
        if key not in self._rates:
            if last := (counts.bit_length() - 1) // _COUNT_BITS:
                half = 1 << last.bit_length() - 1
                high, low = divmod(counts, 1 << half * _COUNT_BITS)
                parts = self._rate(low, first, segment), self._rate(high, first + half, segment)
                self._rates[key] = builder.sum(parts)
            else:
                rate = self._kinds[first][segment]
                self._rates[key] = builder.dot([builder.constant(counts)], [rate])
        return self._rates[key]

    def spend(self, terms: int) -> None:
        self._work += terms
        if self._work > MAX_TERMS:
            raise LimitError(
                f"the exact solution is over the limit of {MAX_TERMS:,} terms. Give like "
                "components the same rate, merge redundant ones, or use collision_cdet_pms."
            )

    def _of_tree(self, top: Boolean, events: Mapping[str, Monomial]) -> Polynomial:
        known = {name: {ONE: 1, monomial: -1} for name, monomial in events.items()}
        for gate in self._gates.behind([top]):
            known[gate] = self._of(self._gates[gate], known)
        return self._of(top, known)

    def _of(self, formula: Boolean, known: Mapping[str, Polynomial]) -> Polynomial:
        if isinstance(formula, bool):
            return {ONE: 1} if formula else {}
        if isinstance(formula, str):
            return known[formula]
        parts = [self._of(part, known) for part in formula.arguments]
        if formula.operator == "not":
            return _complement(parts[0])
        if formula.operator == "and":
            return reduce(self._product, parts)
        if formula.operator == "or":
            return _complement(reduce(self._product, map(_complement, parts)))
        # At least k of the parts so far, for each k.
        reached: list[Polynomial] = [{ONE: 1}, *[{}] * formula.count]
        for part in parts:
            for k in range(formula.count, 0, -1):
                gain = self._product(part, _difference(reached[k - 1], reached[k]))
                reached[k] = collected([*reached[k].items(), *gain.items()])
        return reached[-1]

    def _product(self, left: Polynomial, right: Polynomial) -> Polynomial:
        self.spend(len(left) * len(right))
        return collected((m.times(n), a * b) for m, a in left.items() for n, b in right.items())


def is_coherent(formula: Boolean, gates: Gates) -> bool:
    """Whether each event stands under an even number of `not` and no `xor`.

    The formula then stays true once it is true.
    """
    signs: dict[str, set[int]] = {}

    def signs_in(part: Boolean) -> set[int]:
        if isinstance(part, bool):
            return set()
        if isinstance(part, str):
            return signs.get(part, {1})
        found = set[int]().union(*map(signs_in, part.arguments))
        return {"not": {-sign for sign in found}, "xor": {1, -1}}.get(part.operator, found)

    for name in gates.behind([formula]):
        signs[name] = signs_in(gates[name])
    return -1 not in signs_in(formula)


def _kind(builder: SeriesBuilder, model: EncounterModel, unit: Unit) -> tuple[int, ...]:
    """The node of the unit's failure rate in each segment."""
    rates = model.failure_rates(unit)
    return tuple(builder.argument(rate.expression) if rate else builder.zero for rate in rates)


def _uses(model: EncounterModel, layer: Layer) -> Counter[Unit]:
    """How often the tree mentions each unit once its gates are written out: once, or more."""
    uses = Counter(mentions(layer.fails))
    for gate in reversed(model.gates.behind([layer.fails])):
        for name in mentions(model.gates[gate]):
            uses[name] += min(uses[gate], 2)
    return Counter({unit: uses[name] for name, unit in model.units(layer).items()})


def _difference(left: Polynomial, right: Polynomial) -> Polynomial:
    return collected([*left.items(), *((m, -c) for m, c in right.items())])


def _complement(polynomial: Polynomial) -> Polynomial:
    return _difference({ONE: 1}, polynomial)


def _bits(number: int) -> Iterator[int]:
    while number:
        lowest = number & -number
        yield lowest.bit_length() - 1
        number ^= lowest
