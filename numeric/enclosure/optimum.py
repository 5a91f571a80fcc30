"""The greatest value of a function over a box, by branch and bound.

An input in which the function is monotonic is moved straight to the better end of its range.
"""

from __future__ import annotations

import heapq
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from flint import arb

from ...symbolic.arithmetic.balls import INFINITY, Real, is_finite
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.precision import working_precision
from ...symbolic.base.progress import progress
from .ranges import Box, Searchable, Span, is_narrow, split_point


@dataclass(frozen=True)
class Peak:
    """No value exceeds `bound`, and one of at least `reached` is taken at `point`."""

    bound: Real
    reached: Real
    point: tuple[Fraction, ...] | None
    defined: bool


@dataclass(frozen=True)
class _Part:
    box: list[Span]
    value: Interval
    slopes: list[Interval] | None = None
    cuts: dict[int, int] = field(default_factory=dict)

    def __lt__(self, other: _Part) -> bool:
        """The most promising part comes first, and of equals the larger."""
        if self.value.high == other.value.high:
            return sum(self.cuts.values()) < sum(other.cuts.values())
        return bool(self.value.high > other.value.high)


def greatest(
    functions: Iterable[Searchable], box: Box, whole: Sequence[bool], bits: int | None
) -> Peak:
    """Stop when the bound is reached to this many bits; with None, when its sign is known.

    The functions are forms of the same one, tried in turn.
    """
    peaks = []
    with working_precision(128 + (bits or 0)):
        for function in functions:
            search = _Search(function, box, whole, bits)
            peaks.append(peak := search.run())
            if peak.defined and search.is_settled(peak.bound):
                return peak
    best = max(peaks, key=lambda peak: peak.reached)
    return replace(best, bound=min(p.bound for p in peaks), defined=any(p.defined for p in peaks))


class _Search:
    def __init__(
        self, function: Searchable, box: Box, whole: Sequence[bool], bits: int | None
    ) -> None:
        self._function, self._box, self._whole, self._bits = function, box, whole, bits
        self._scales = [max(map(abs, span)) for span in box]
        self._budget = function.box_budget
        self._reached: Real = -INFINITY
        self._point: tuple[Fraction, ...] | None = None

    def run(self) -> Peak:
        for corner in zip(*self._box, strict=True):
            self._visit(list(corner))
        parts = [self._part(list(self._box), {})]
        while self._budget > 0 and not self.is_settled(parts[0].value.high):
            progress(f"bounding (boxes: {len(parts)})")
            part = parts[0]
            index = self._widest(part)
            if index is None:
                break
            heapq.heappop(parts)
            cuts = part.cuts | {index: part.cuts.get(index, 0) + 1}
            for half in self._halves(part.box[index], index):
                box = [*part.box[:index], half, *part.box[index + 1 :]]
                heapq.heappush(parts, self._part(box, cuts))
        defined = all(part.value.defined for part in parts)
        return Peak(parts[0].value.high, self._reached, self._point, defined)

    def is_settled(self, bound: Real) -> bool:
        if self._bits is None:
            return bool(bound <= 0 or self._reached > 0)
        return bool(bound <= self._reached + abs(self._reached) / 2**self._bits)

    def _part(self, box: list[Span], cuts: dict[int, int]) -> _Part:
        while any(low < high for low, high in box):
            self._budget -= 1
            value, slopes = self._function.over(box), None
            if value.high < self._reached:
                return _Part(box, value, slopes, cuts)
            value, slopes = self._function.survey(box, value)
            narrowed = list(map(_uphill, box, slopes)) if slopes and value.defined else box
            if narrowed == box or self._budget < 0:
                self._visit(self._likely_peak(narrowed, slopes))
                return _Part(box, value, slopes, cuts)
            box = narrowed
        return _Part(box, self._visit([low for low, _ in box]), None, cuts)

    def _visit(self, point: list[Fraction]) -> Interval:
        found = self._function.at(point, (self._bits or 0) + 16)
        value = Interval.around(found)
        if is_finite(found) and value.low > self._reached:
            self._reached, self._point = value.low, tuple(point)
        return value

    def _likely_peak(self, box: list[Span], slopes: list[Interval] | None) -> list[Fraction]:
        """An end of the whole range, where the slope mostly points to one; else the middle."""
        point = []
        for index, (low, high) in enumerate(box):
            lean = slopes[index].low + slopes[index].high if slopes else arb(0)
            end = high if lean > 0 else low if lean < 0 else None
            if end is None or end not in self._box[index] or self._budget % 2:
                end = (
                    Fraction((low + high) // 2) if self._whole[index] else _short_middle(low, high)
                )
            point.append(end)
        return point

    def _widest(self, part: _Part) -> int | None:
        """The input that can move the value most; failing that, the one that is least divided."""
        bits = 128 + (self._bits or 0)
        wide = [i for i, span in enumerate(part.box) if not is_narrow(span, bits, self._scales[i])]
        if part.slopes and wide:
            reach = {}
            for index in wide:
                low, high = part.box[index]
                swing = part.slopes[index] * Interval.between(low - high, high - low)
                reach[index] = swing.high
            if max(reach.values()) < INFINITY:
                return max(wide, key=reach.__getitem__)
        return min(wide, key=lambda index: part.cuts.get(index, 0), default=None)

    def _halves(self, span: Span, index: int) -> tuple[Span, Span]:
        low, high = span
        middle = split_point(span, self._scales[index])
        if self._whole[index]:
            middle = Fraction(middle // 1)
        return (low, middle), (middle + self._whole[index], high)


def _uphill(span: Span, slope: Interval) -> Span:
    low, high = span
    return (high, high) if slope.low >= 0 else (low, low) if slope.high <= 0 else span


def _short_middle(low: Fraction, high: Fraction) -> Fraction:
    """A point near the middle with few decimal digits, for a reader to try."""
    if low == high:
        return low
    width = high - low
    power = (width.numerator.bit_length() - width.denominator.bit_length()) * 30103 // 100000
    unit = Fraction(10) ** (power - 1)
    return round((low + high) / 2 / unit) * unit
