"""What a formula with long sums can do over a span of one parameter, without writing them out.

A pair's term is a convolution of symmetric densities with one peak, so it has that shape too: it
falls as its distance grows. Where the parameter moves only distances, the terms at the two ends
of a span therefore bound them within it. Derivatives in float64 serve for all else.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from fractions import Fraction
from functools import cache

import numpy as np
from flint import arb
from numpy.typing import NDArray

from ...symbolic.arithmetic import floats as float_rules
from ...symbolic.arithmetic.balls import INFINITY, Real, as_fraction, rational
from ...symbolic.arithmetic.floats import Bounded
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.functions import Op
from ...symbolic.program.program import Code
from ..balls.nearest_floats import nearest_float
from ..balls.refinement import refine
from ..enclosure.ranges import Box, OpenBox, ProgramFunction, Survey
from ..floats.numpy_kernel import RULES
from ..method_choice import is_long
from .long_sums import FloatSums, LongSums, as_ball
from .sum_arrays import Array, added
from .sum_slopes import ZERO, TermArrays, with_zero

# Boxes times steps, and boxes: what one search may spend.
_MAX_WORK, _MIN_BOXES, _MAX_BOXES = 40_000_000, 30, 300
_UNKNOWN = Interval(-INFINITY, INFINITY, False)

Mask = NDArray[np.bool_]


class SumFunction:
    """As `ranges.ProgramFunction`, of one input. Unless `precise`, a point has float64's accuracy.

    The `known` numbers are the last inputs of `long_sums.after`.
    """

    def __init__(
        self, long_sums: LongSums, known: Sequence[Real] = (), precise: bool = False
    ) -> None:
        self.precise, self._long_sums, self._floats = precise, long_sums, FloatSums(long_sums)
        self._after, self._terms = (
            ProgramFunction(long_sums.after),
            list(map(TermArrays, long_sums.tables)),
        )
        self._known = [as_ball(*nearest_float(number)) for number in known]
        self._rows = [np.append(own, ZERO) for own in self._floats.rows]
        moving, self._arguments = self._floats.moving, dict[int, ProgramFunction]()
        if moving:
            each = {
                node: ProgramFunction(moving.restricted([node])) for node in set(moving.outputs)
            }
            places = np.flatnonzero(self._floats.varies).tolist()
            self._arguments = {n: each[x] for n, x in zip(places, moving.outputs, strict=True)}
        varies = np.append(self._floats.varies, False)
        moves = [varies[rows][t.choices] for t, rows in zip(self._terms, self._rows, strict=True)]
        self._only_distances = [
            not np.delete(own, t.distance, axis=0).any()
            for t, own in zip(self._terms, moves, strict=True)
        ]
        self._still = [not own.any() for own in moves]
        self.moves_only_distances = all(map(max, self._only_distances, self._still))
        self.moving_steps = sum(
            terms.term.uses_inputs(own.any(axis=1)).sum() * own.any(axis=0).sum()
            for terms, own in zip(self._terms, moves, strict=True)
        )
        boxes = 0 if precise else _MAX_WORK // long_sums.size
        self.box_budget = max(_MIN_BOXES * self.moves_only_distances, min(_MAX_BOXES, boxes))
        self._point, self._span = cache(self._at_point), cache(self._over_span)

    def at(self, point: Sequence[Fraction], bits: int = 8) -> Real:
        inputs = [rational(point[0])]
        found = self._floats.finished(inputs, self._point(point[0])[1] + self._known)
        if not self.precise or (found.is_finite() and found.rel_accuracy_bits() >= bits):
            return found
        needed = bits + point[0].numerator.bit_length()
        return refine(
            self._long_sums.joined(), inputs, needed, lambda x: x.rel_accuracy_bits() >= bits
        )[0]

    def over(self, box: OpenBox) -> Interval:
        whole = self._box(self._span(*box[0]))
        return self._after.over([*box, *whole]) if whole else _UNKNOWN

    def survey(self, box: Box, value: Interval) -> Survey:
        """Tighten `value`, which is `over(box)`, by the trends of the terms, or else by slopes."""
        ((low, high),), found = box, self._span(*box[0])
        whole = self._box(found)
        outer = self._after.slopes([*box, *whole]) if whole and value.defined else None
        if not outer:
            return Survey(value, None)
        slope = _chained(outer, [trend for _, trend in found])
        if slope.low < 0 < slope.high and not is_long(self._long_sums.size, "plain arrays"):
            slope = _chained(outer, self._slopes(box))
        if not slope.defined:
            return Survey(value, None)
        bound = Interval.around(self.at([low], 0)) + slope * Interval.between(0, high - low)
        return Survey(value.clipped(bound.low, bound.high), [slope])

    def _box(self, found: Sequence[tuple[Interval, Interval]]) -> OpenBox | None:
        parts = [*(total for total, _ in found), *map(Interval.around, self._known)]
        if not all(x.defined and x.low.is_finite() for x in parts):
            return None
        return [
            (as_fraction(x.low), as_fraction(x.high) if x.high < INFINITY else None) for x in parts
        ]

    def _at_point(self, x: Fraction) -> tuple[Array, list[Real]]:
        table = self._floats.table([rational(x)])
        return with_zero(table), self._floats.totals(table)

    def _table_over(self, box: OpenBox) -> Array:
        table = with_zero(self._floats.fixed)
        for place, (low, high) in self._each_argument(lambda f: f.over(box)).items():
            radius = np.nextafter(high / 2 - low / 2, np.inf)
            table[place] = low / 2 + high / 2, radius + 2.0**-52 * max(-low, high) + 2.0**-1068
        return table

    def _each_argument(
        self, enclose: Callable[[ProgramFunction], Interval]
    ) -> dict[int, tuple[float, float]]:
        """The ends, rounded outwards, for each argument that moves."""
        found = {f: _float_ends(enclose(f)) for f in set(self._arguments.values())}
        return {place: found[f] for place, f in self._arguments.items()}

    def _rates(self, box: OpenBox) -> Array:
        """The least and the greatest derivative of each argument."""

        def rate(f: ProgramFunction) -> Interval:
            return ((f.over(box).defined and f.slopes(box)) or [_UNKNOWN])[0]

        rates = np.zeros((len(self._floats.varies) + 1, 2))
        for place, ends in self._each_argument(rate).items():
            rates[place] = ends
        return rates

    def _slopes(self, box: Box) -> Iterator[Interval]:
        table, rates = self._table_over(box), self._rates(box)
        for terms, rows in zip(self._terms, self._rows, strict=True):
            moving, slope = rates[rows].any(axis=1), Interval.around(arb(0))
            if moving.any():
                partials = terms.slopes(table[rows])[moving]
                for partial, rate in zip(partials, rates[rows][moving], strict=True):
                    ends = Interval.between(*rate) if np.isfinite(rate).all() else _UNKNOWN
                    slope += Interval.around(as_ball(*partial)) * ends
            yield slope

    def _over_span(self, low: Fraction, high: Fraction | None) -> list[tuple[Interval, Interval]]:
        """Each sum's values and, as far as its terms' trends show it, its slope."""
        rates, found = self._rates([(low, high)]), []
        for index, (terms, rows) in enumerate(zip(self._terms, self._rows, strict=True)):
            if self._still[index]:
                found.append((Interval.around(self._point(low)[1][index]), Interval.around(arb(0))))
            elif self._only_distances[index]:
                with np.errstate(all="ignore"):
                    found.append(self._by_distances(index, low, high, rates[rows]))
            else:
                total = _total(terms.values(self._table_over([(low, high)])[rows]))
                found.append((Interval.around(total), _UNKNOWN))
        return found

    def _by_distances(
        self, index: int, low: Fraction, high: Fraction | None, rates: Array
    ) -> tuple[Interval, Interval]:
        if np.isnan(rates).any():
            return _UNKNOWN, _UNKNOWN
        terms, rows = self._terms[index], self._rows[index]
        a, b, c = terms.choices[list(terms.distance)]
        grows = _sums_to(rates[a, 0], rates[b, 0], rates[c, 1])
        shrinks = _sums_to(-rates[a, 1], -rates[b, 1], -rates[c, 0])
        first = self._point(low)[0][rows]
        if high is None:
            kept = _total(terms.values(first, grows & shrinks))
            return Interval(Interval.around(kept).low, INFINITY), _UNKNOWN
        last = self._point(high)[0][rows]
        starts, stops = (self._sides(table, a, b, c) for table in (first, last))
        falls = (grows & shrinks) | (grows & starts[0]) | (shrinks & starts[1])
        rises = (grows & shrinks) | (grows & stops[1]) | (shrinks & stops[0])
        least, most = self._point(high)[1][index], self._point(low)[1][index]
        if rises.all() and not falls.all():
            return Interval.between(most, least), Interval(arb(0), INFINITY)
        if falls.all():
            return Interval.between(least, most), Interval(-INFINITY, arb(0))
        # The ends' totals are right for the terms that fall. Correct them for the others.
        before, after = (np.array(terms.values(table, ~falls)) for table in (first, last))
        turns, tops = ~rises[~falls], after.copy()
        tops[:, turns] = terms.values(first, ~falls & ~rises, peaks=True)
        bottoms = np.where((grows | shrinks)[~falls], RULES[Op.MIN](*before, *after), 0.0)
        least += _total(bottoms) - _total(after)
        most += _total(tops) - _total(before)
        return Interval.between(least, most), _UNKNOWN

    @staticmethod
    def _sides(table: Array, a: Code, b: Code, c: Code) -> tuple[Mask, Mask]:
        """Which distances are certainly not negative, and which are certainly not positive."""
        value, error = float_rules.sub(*float_rules.add(*table[a].T, *table[b].T), *table[c].T)
        return value >= 2 * error, value <= -2 * error


def _chained(outer: Sequence[Interval], inner: Iterable[Interval]) -> Interval:
    return sum((a * b for a, b in zip(outer[1:], inner, strict=False)), outer[0])


def _total(terms: Bounded | Array) -> Real:
    return as_ball(*added(*terms)) if len(terms[0]) else arb(0)


def _float_ends(interval: Interval) -> tuple[float, float]:
    if not interval.defined:
        return np.nan, np.nan
    low, high = float(interval.low), float(interval.high)
    return (
        low if interval.low >= low else np.nextafter(low, -np.inf),
        high if interval.high <= high else np.nextafter(high, np.inf),
    )


def _sums_to(a: Array, b: Array, least: Array) -> Mask:
    """Whether a + b >= least exactly. Rounding keeps order, so only a tie needs an exact sum."""
    total = a + b
    found: Mask = (total > least) | ((total == least) & (total - a == b) & (total - b == a))
    return found
