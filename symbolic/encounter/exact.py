"""The collision probability when equipment fails at any instant.

Draw for each layer the time at which it would detect with working equipment. The layer is in vain
if it misses anyway, or if its formula D is true at that time. So

    collision = E[product over the layers of (miss + integral of w(s) D(s) ds)],

with the density w of `integrals`. Each D is a polynomial in the indicators x that units work, and
a product of x at given times has an exponential mean. The segments are taken from the last to the
first, and the risk from then on is kept as a polynomial in the x of the moment. A unit is averaged
out as soon as no earlier layer uses it, so the states of the components are never listed.

The polynomial's coefficients sum to the risk with all units working, but they would cancel in that
sum. It is therefore carried apart, built only from terms that vanish with the failure rates.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from itertools import combinations, permutations, product
from math import factorial, prod
from operator import or_
from typing import NamedTuple

from ..base.errors import LimitError
from ..base.progress import progress
from ..functions import Op
from ..language.expression import Expression
from ..program.program import Program
from .integrals import Integral, Integrals, Order
from .model import EncounterModel
from .polynomials import ONE, Monomial, Polynomial, Polynomials, collected
from .series import SeriesBuilder
from .timeline import Window

# Every order of their detections is an integral of its own.
MAX_OVERLAPPING = 5

# The layers, among those whose windows reach further back, that have already had their detection.
Spent = frozenset[str]
# Independent integrals, to be multiplied.
Atom = tuple[Order, ...]


class Risk(NamedTuple):
    working: int
    polynomial: dict[Monomial, int]


class _Sum:
    """A Risk whose parts are still lists of products."""

    def __init__(self) -> None:
        self.working: list[tuple[int, int]] = []
        self.polynomial: dict[Monomial, list[tuple[int, int]]] = defaultdict(list)

    def risk(self, builder: SeriesBuilder) -> Risk:
        def total(terms: list[tuple[int, int]]) -> int:
            return builder.dot([a for a, _ in terms], [b for _, b in terms])

        return Risk(total(self.working), {m: total(t) for m, t in self.polynomial.items()})


def exact_program(
    model: EncounterModel,
    rates: Mapping[str, Sequence[Expression]],
    misses: Mapping[str, Expression],
) -> tuple[Program, tuple[Expression, ...]]:
    """From each layer's detection rates, and its chance of missing with working equipment."""
    solver = _Solver(model, rates, misses)
    return solver.builder.block([solver.builder.product(list(map(solver.risk, solver.groups())))])


class _Solver:
    def __init__(
        self,
        model: EncounterModel,
        rates: Mapping[str, Sequence[Expression]],
        misses: Mapping[str, Expression],
    ) -> None:
        self.builder = builder = SeriesBuilder()
        self._timeline = timeline = model.timeline
        self._misses = {name: builder.argument(miss) for name, miss in misses.items()}
        self._integrals = [Integrals(builder, model, rates, part) for part in timeline.segments]
        self._algebra = Polynomials(builder, model)
        # A layer that never opens, or that is down from the start, changes nothing.
        self._down = {
            name: down
            for name, down in self._algebra.down.items()
            if timeline.windows[name].length and not sum(down.values())
        }
        self._tracked = {
            name: reduce(or_, (monomial.tracked for monomial in down), 0)
            for name, down in self._down.items()
        }

    def groups(self) -> list[list[str]]:
        """Layers that share no unit, even through others, are independent."""
        groups: list[list[str]] = []
        for name, tracked in self._tracked.items():
            linked = [g for g in groups if any(tracked & self._tracked[other] for other in g)]
            groups = [group for group in groups if group not in linked]
            groups.append([*(other for group in linked for other in group), name])
        return groups

    def risk(self, group: list[str]) -> int:
        one, segments = self.builder.one, self._timeline.segments
        risks = {Spent(): Risk(one, {ONE: one})}
        for index in reversed(range(len(segments))):
            progress(f"solving the encounter: segment {len(segments) - index} of {len(segments)}")
            risks = self._closed(self._through(risks, group, index), group, index)
        return risks[Spent()].working

    def _through(self, risks: dict[Spent, Risk], group: list[str], index: int) -> dict[Spent, Risk]:
        """From the segment's end back to its start."""
        builder, segment = self.builder, self._timeline.segments[index]
        sums: dict[Spent, _Sum] = defaultdict(_Sum)
        for spent, risk in risks.items():
            ready = [n for n in self._timeline.open_in[segment] if n in group and n not in spent]
            sums[spent].working.append((builder.one, risk.working))
            for monomial, coefficient in risk.polynomial.items():
                hazard = self._hazard(monomial, {index: segment})
                kept = self._survive(sums[spent], coefficient, hazard, monomial)
                for layers in _subsets(ready):
                    atoms = self._atoms(layers, monomial, index)
                    if atoms:
                        self._detect(sums[spent.union(layers)], kept, atoms, index)
        return {spent: found.risk(builder) for spent, found in sums.items()}

    def _survive(self, into: _Sum, coefficient: int, hazard: int, monomial: Monomial) -> int:
        """Multiply a term by exp(-hazard), and give its new coefficient."""
        builder = self.builder
        if hazard != builder.zero:
            exponent = builder.apply(Op.NEGATE, hazard)
            into.working.append((coefficient, builder.apply(Op.EXPM1, exponent)))
            coefficient = builder.product([coefficient, builder.apply(Op.EXP, exponent)])
        into.polynomial[monomial].append((builder.one, coefficient))
        return coefficient

    def _atoms(
        self, layers: Sequence[str], later: Monomial, index: int
    ) -> dict[tuple[Monomial, Atom], int]:
        """The product of these layers' D, at their detections, where `later` is known to work."""
        downs: list[Polynomial] = [
            collected((m.without(later.tracked), c) for m, c in self._down[name].items())
            for name in layers
        ]
        self._algebra.spend(1 + prod(map(len, downs)) * factorial(len(layers)) * len(layers))
        atoms: Counter[tuple[Monomial, Atom]] = Counter()
        for terms in product(*(down.items() for down in downs)):
            needs = dict(zip(layers, (monomial for monomial, _ in terms), strict=True))
            merged = reduce(Monomial.times, needs.values(), later)
            for atom in self._ways(needs, index):
                atoms[merged, atom] += prod(coefficient for _, coefficient in terms)
        return {key: count for key, count in atoms.items() if count}

    def _ways(self, needs: dict[str, Monomial], index: int) -> Iterator[Atom]:
        """A unit that several layers need must last until the latest of their detections."""
        tangled = [
            name
            for name, need in needs.items()
            if any(need.tracked & other.tracked for key, other in needs.items() if key != name)
        ]
        apart = [
            ((n, self._algebra.rate(need, index)),) for n, need in needs.items() if n not in tangled
        ]
        for backwards in permutations(tangled):
            order: Order = ()
            covered = 0
            for name in backwards:
                order = ((name, self._algebra.rate(needs[name].without(covered), index)), *order)
                covered |= needs[name].tracked
            yield (*apart, order) if order else tuple(apart)

    def _detect(
        self, into: _Sum, coefficient: int, atoms: dict[tuple[Monomial, Atom], int], index: int
    ) -> None:
        """Without failures the atoms would sum to 0, so only their losses count."""
        builder, losses, counts = self.builder, [], []
        for (merged, atom), count in atoms.items():
            value, loss = reduce(self._times, map(self._integrals[index].of, atom))
            into.polynomial[merged].append(
                (builder.product([coefficient, builder.constant(count)]), value)
            )
            losses.append(loss)
            counts.append(builder.constant(-count))
        into.working.append((coefficient, builder.dot(counts, losses)))

    def _times(self, a: Integral, b: Integral) -> Integral:
        builder = self.builder
        loss = builder.dot([builder.sum(b), a.value], [a.loss, b.loss])
        return Integral(builder.product([a.value, b.value]), loss)

    def _closed(self, risks: dict[Spent, Risk], group: list[str], index: int) -> dict[Spent, Risk]:
        """At a segment's start: windows begin, and units that are done with are averaged out."""
        builder, windows = self.builder, self._timeline.windows
        now, before = (
            self._timeline.segments[index].start,
            dict(enumerate(self._timeline.segments[:index])),
        )
        beginning = [name for name in group if windows[name].start == now]
        earlier = [name for name in group if windows[name].start > now]
        sums: dict[Spent, _Sum] = defaultdict(_Sum)
        for spent, risk in risks.items():
            miss = builder.product([self._misses[name] for name in beginning if name not in spent])
            needed = reduce(or_, (self._tracked[n] for n in earlier if n not in spent), 0)
            into = sums[spent.difference(beginning)]
            into.working.append((miss, risk.working))
            for monomial, coefficient in risk.polynomial.items():
                hazard = self._hazard(monomial.without(needed), before)
                rest = Monomial(monomial.tracked & needed)
                self._survive(into, builder.product([miss, coefficient]), hazard, rest)
        return {spent: found.risk(builder) for spent, found in sums.items()}

    def _hazard(self, monomial: Monomial, segments: Mapping[int, Window]) -> int:
        self._algebra.spend(len(segments))
        lengths = [self.builder.constant(segment.length) for segment in segments.values()]
        return self.builder.dot(lengths, [self._algebra.rate(monomial, i) for i in segments])


def _subsets(names: Sequence[str]) -> Iterator[tuple[str, ...]]:
    if len(names) > MAX_OVERLAPPING:
        raise LimitError(
            f"{len(names)} layers that share equipment are open at once, which is over the limit "
            f"of {MAX_OVERLAPPING} for the exact solution. Use collision_cdet_pms."
        )
    return (part for size in range(1, len(names) + 1) for part in combinations(names, size))
