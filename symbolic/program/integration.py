"""Enclose an integral, a series or an infinite product, in ball arithmetic.

The range is cut into pieces, and the one with the largest error is worked on next. Intervals bound
a piece that matters little, and `growth` a tail or a singular end. The rest get Gauss-Legendre
rules, whose error is bounded from the term on complex balls: K. Petras, "Self-validating
integration and approximation of piecewise analytic functions", J. Comput. Appl. Math. 145 (2002).
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import arb, fmpq

from ..arithmetic.balls import (
    INFINITY,
    NO_VALUE,
    UNDEFINED,
    ZERO,
    Real,
    as_rational,
    is_exact,
    is_finite,
    is_fractional,
    rational,
    whole_number,
)
from ..arithmetic.intervals import Interval
from ..base.caching import cached_property
from ..base.precision import current_bits, working_precision
from ..functions import Function, Op
from .builder import ProgramBuilder
from .euler_maclaurin import corrections
from .gauss_legendre import RuleChoice, nodes_and_weights
from .pieces import Leg, Piece, first_pieces
from .program import Program, Reduction
from .straight_line import Operation, as_function
from .term_bounds import OFF_CENTRE, TermBounds
from .work import Spent, limited_work, spend

_GUARD_BITS = 24
_DIRECT_TERMS = 24
_LEAST_INNER_GOAL = 12
_MAX_SLIVERS = 20


def precision_for(goal: int) -> int:
    """The arguments need this many bits: the distance to a singular end uses up half."""
    return 2 * goal + 64


def reduced(
    reduction: Reduction,
    arguments: Sequence[Real],
    goal: int,
    lacks_value: Callable[[Real], bool] = lambda _: False,
) -> Real:
    """To `goal` bits of its largest part, or as near as the work allowed gets.

    It is NO_VALUE if it certainly diverges, or the term `lacks_value` on a ball in its range.
    """
    low, high, *others = arguments
    if reduction.kind == "root" or not (is_finite(low) and is_finite(high)):
        return UNDEFINED
    count, whole = None, reduction.kind != "integral"
    if whole:
        first, last = whole_number(low), whole_number(high)
        if first is None or last is None:
            return NO_VALUE if is_fractional(low) or is_fractional(high) else UNDEFINED
        low, high = fmpq(first), fmpq(last)
        count = None if any(reduction.infinite) else max(0, last - first + 1)
    elif not any(reduction.infinite) and (low is high or low == high):
        return ZERO
    with limited_work() as outermost, working_precision(precision_for(goal)):
        try:
            if reduction.kind == "product":
                return _product(reduction, low, high, others, goal, count)
            search = _Search(reduction.term, others, goal, lacks_value, outermost)
            if not any(reduction.infinite):
                search.ends = Interval.around(low), Interval.around(high)
            pieces = first_pieces(low, high, reduction.infinite, count, whole)
            if not whole and search.ends and arb(high - low).contains(ZERO):
                return search.bound(pieces[0])
            return ZERO if count == 0 else search.total(pieces)
        except Spent:
            if outermost:
                return UNDEFINED
            raise


class _Part(NamedTuple):
    """In a heap, the largest error comes first, and of equal ones the newest."""

    rank: Real
    age: int
    piece: Piece
    value: Real
    worked: bool


class _Search:
    def __init__(
        self,
        term: Program,
        others: Sequence[Real],
        goal: int,
        lacks_value: Callable[[Real], bool],
        outermost: bool,
    ) -> None:
        self._term, self._others, self._goal = term, others, goal
        self._lacks_value, self._outermost = lacks_value, outermost
        self.bounds = TermBounds(term, others)
        self.ends: Sequence[Interval] = ()
        self._open: list[_Part] = []
        self._closed: list[Real] = []
        self._ages = itertools.count()
        # The size of the largest part that is known, and the error that is then allowed in each.
        self._size, self._share = ZERO, arb(2) ** -goal
        # The bits that an integral or sum within the term needs, on the piece at hand.
        self._inner_goal = goal
        self._restarts = 0

    def total(self, pieces: list[Piece]) -> Real:
        for piece in pieces:
            self._keep(self._part(piece))
        try:
            while self._open and -self._open[0].rank > self._size * self._share:
                part = self._open[0]
                with working_precision(self._goal + _GUARD_BITS + part.piece.depth()):
                    found = self._improved(part)
                if found is NO_VALUE or found is UNDEFINED:
                    return found
                if isinstance(found, list):
                    parts = [self._part(piece) for piece in found]
                else:
                    parts = [] if found is None else [self._part(part.piece, found)]
                    self._closed += [part.value] if found is None else []
                heapq.heappop(self._open)
                for each in parts:
                    self._keep(each)
        except Spent:
            if not self._outermost:
                raise
        return sum((*self._closed, *(part.value for part in self._open)), ZERO)

    def bound(self, piece: Piece) -> Real:
        return self._part(piece).value

    def _keep(self, part: _Part) -> None:
        if part.worked and (part.piece.leg.whole and not part.piece.is_tail):
            self._closed.append(part.value)
        else:
            heapq.heappush(self._open, part)

    def _part(self, piece: Piece, value: Real | None = None) -> _Part:
        worked, least = value is not None, ZERO
        if value is None:
            depth = piece.depth()
            with working_precision(self._goal + _GUARD_BITS + depth):
                found = self.bounds.interval(piece, self.ends, sharp=True)
                # So near an end that is itself rounded, the term is taken where it has a value.
                excused = piece.low.is_zero() and depth > self._goal // 2 and not piece.leg.whole
                value = found.low.union(found.high) if found.defined or excused else UNDEFINED
                least = abs(found).low
        if not value.is_finite():
            return _Part(-INFINITY, -next(self._ages), piece, UNDEFINED, False)
        self._size = max(self._size, least, value.abs_lower())
        return _Part(-value.rad(), -next(self._ages), piece, value, worked)

    def _improved(self, part: _Part) -> Real | list[Piece] | None:
        """A better value, or smaller pieces, or None if there is nothing better to be had.

        UNDEFINED and NO_VALUE hold for the whole range.
        """
        piece, bounded = part.piece, part.value.is_finite()
        if piece.leg.whole and piece.high - piece.low <= _DIRECT_TERMS:
            return self._summed(piece)
        if not bounded and (verdict := self._verdict(piece)) is not None:
            return verdict
        if piece.is_remote(self._goal) or piece.depth() > 2 * self._goal:
            return None if bounded else UNDEFINED
        if part.worked:
            return None
        if piece.leg.whole:
            found = self._smooth_tail(piece) if piece.is_tail else None
        else:
            found = None if piece.is_tail else self._by_rule(piece)
        return piece.halves() if found is None else found

    def _verdict(self, piece: Piece) -> Real | list[Piece] | None:
        """On a piece with no bound."""
        if piece.is_tail or piece.is_end:
            growth = self.bounds.outermost(piece)
            if growth and growth.diverges():
                return NO_VALUE
        if piece.leg.whole:
            return None
        reach = piece.low if piece.is_tail else piece.high - piece.low
        point = arb(piece.at(piece.low + reach * OFF_CENTRE))
        if not self.bounds.over(Interval.around(point)).defined:
            if self._lacks_value(point * arb(1, arb(2) ** -self._goal)):
                return NO_VALUE
            if not piece.low.is_zero() or piece.depth() < 8:
                return UNDEFINED
        return self._around_pole(piece)

    def _around_pole(self, piece: Piece) -> list[Piece] | None:
        """A narrow piece with no bound starts afresh from the simplest rational on it."""
        if piece.is_tail or piece.low.is_zero() or piece.high - piece.low > piece.low / 2**40:
            return None
        if self._restarts >= _MAX_SLIVERS:
            return None
        self._restarts += 1
        with working_precision(precision_for(self._goal)):
            exact = all(
                is_exact(x) or isinstance(x, int) for x in (piece.leg.anchor, piece.leg.step)
            )
            ends = [piece.at(x.fmpq() if exact else x) for x in (piece.low, piece.high)]
            pole = _simplest(*sorted(x if exact else as_rational(arb(x)) for x in ends))
            sign = piece.leg.weight / piece.leg.step
            legs = [
                Leg(pole, end - pole, (end - pole) * sign * side, arb(1))
                for end, side in zip(ends, (-1, 1), strict=True)
                if end != pole or not exact
            ]
        return [Piece(leg, ZERO, arb(1)) for leg in legs]

    @cached_property
    def _run(self) -> Callable[[list[Real]], list[Real]]:
        def rule(operation: Operation) -> Callable[..., Real]:
            if isinstance(operation, Function):
                return operation.enclose
            return lambda *arguments: arb(reduced(operation, arguments, self._inner_goal))

        with working_precision(precision_for(self._goal)):
            self._balls = [arb(x) if is_exact(x) else x for x in self._others]
            return as_function(self._term, [arb(rational(x)) for x in self._term.constants], rule)

    def at(self, x: Real) -> Real:
        return self._run([x, *self._balls])[0]

    def _summed(self, piece: Piece) -> Real:
        count = int((piece.high - piece.low).unique_fmpz())
        spend(self._term, count * self._dearness)
        total, first, self._inner_goal = ZERO, piece.low.unique_fmpz(), self._goal
        for k in range(count):
            if not is_finite(value := self.at(arb(x := piece.at(first + k)))):
                return NO_VALUE if self._lacks_value(x) else UNDEFINED
            total += value
        return total

    @property
    def _dearness(self) -> float:
        return 1 + (current_bits() / 600) ** 1.5 if self._goal < 700 else 1

    def _smooth_tail(self, piece: Piece) -> Real | None:
        """A tail that falls too slowly to drop is its integral, with corrections."""
        if piece.low < max(256, 4 * self._goal):
            return None
        found = corrections(self.bounds, piece, self._size * self._share, self._goal)
        if found is None:
            return None
        start, step = piece.at(piece.low.unique_fmpz()), piece.leg.step
        whole = Reduction("integral", self._term, 0, infinite=(step < 0, step > 0))
        total = found + reduced(whole, [start, start, *self._others], self._goal)
        return total if total.is_finite() else None

    def _by_rule(self, piece: Piece) -> Real | None:
        """None if no rule of moderate degree will do."""
        choice = RuleChoice(self.bounds.continued, piece)
        if not choice.size.is_finite():
            return None
        factor, self._inner_goal = choice.half * piece.leg.weight, _LEAST_INNER_GOAL
        guess = arb(self.at(arb(piece.at(choice.middle))) * factor).abs_lower()
        size = max(self._size, guess) if guess.is_finite() else self._size
        allowed = (size if size > 0 else choice.size * self._share) * self._share / 2
        if (count := int(choice.degree(allowed))) > 12 + 0.6 * self._goal:
            return None
        error = choice.error(count)
        needed = float((choice.size / allowed).log()) / math.log(2) if error > 0 else 0
        self._inner_goal = int(max(_LEAST_INNER_GOAL, min(self._goal, needed) + 4))
        spend(self._term, count * self._dearness)
        total = self._gauss(piece, choice.middle, choice.half, count) * factor + arb(0, error)
        # The guess may have fallen on a narrow peak, and asked too little of the rule.
        enough = error <= 64 * max(self._size, total.abs_lower()) * self._share
        return total if total.is_finite() and (enough or total.contains(0)) else None

    def _gauss(self, piece: Piece, middle: Real, half: Real, count: int) -> Real:
        run, others, total = self._run, self._balls, ZERO
        # An integral within the term may be singular at an end that moves with the variable.
        bits = (
            precision_for(self._goal) + piece.depth() if self._term.reductions else current_bits()
        )
        with working_precision(max(bits, current_bits())):
            centre, step = arb(piece.at(middle)), half * piece.leg.step
            for node, weight in nodes_and_weights(count, 64 * (1 + (bits - piece.depth()) // 64)):
                shift = step * node
                total += weight * (
                    run([centre + shift, *others])[0] + run([centre - shift, *others])[0]
                )
        return total


def _simplest(low: Real, high: Real) -> Real:
    """The rational between them with the least denominator."""
    if low <= 0 <= high:
        return fmpq(0)
    if low.ceil() <= high:
        return fmpq(low.ceil())
    whole = low.floor()
    return whole + 1 / _simplest(1 / (high - whole), 1 / (low - whole))


def _product(
    product: Reduction, low: Real, high: Real, others: Sequence[Real], goal: int, count: int | None
) -> Real:
    """Factor by factor. Past the point where all are positive, by the sum of their logarithms."""
    factors = _Search(product.term, others, goal, lambda _: False, False)

    def taken(piece: Piece) -> Real:
        first, terms = piece.low.unique_fmpz(), int((piece.high - piece.low).unique_fmpz())
        spend(product.term, terms)
        return math.prod((factors.at(arb(piece.at(first + k))) for k in range(terms)), start=arb(1))

    total, pieces = arb(1), first_pieces(low, high, product.infinite, count, whole=True)
    while pieces:
        piece = pieces.pop()
        if not piece.is_tail:
            total *= taken(piece)
            continue
        growth = factors.bounds.outermost(piece)
        if not (growth and growth.sign() == 1):
            pieces += piece.halves()
            continue
        start, step = piece.at(piece.low.unique_fmpz()), piece.leg.step
        logarithms = Reduction("sum", _logarithm(product.term), 0, infinite=(step < 0, step > 0))
        if (rest := reduced(logarithms, [start, start, *others], goal)) is NO_VALUE:
            return rest
        total *= rest.exp()
    return total


@lru_cache(maxsize=64)
def _logarithm(term: Program) -> Program:
    builder = ProgramBuilder(term.inputs)
    return builder.finish([builder.apply(Op.LOG, *builder.splice(term, builder.inputs))])
