"""Bounds on the term of an integral or a sum: on intervals, on complex balls, and far out.

A term may hold further integrals and sums. They get a rough enclosure, from bounds on pieces.
"""

from __future__ import annotations

import heapq
import itertools
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import Any

from flint import acb, arb

from ..arithmetic.balls import INFINITY, ONE, UNDEFINED, ZERO, Real, rational, whole_number
from ..arithmetic.growth import Growth, NoBound, disc, share
from ..arithmetic.intervals import Interval, unknown, up
from ..base.caching import cached_property
from ..functions import Function
from .asymptotics import grown
from .majorants import Separated, separated
from .pieces import Piece, first_pieces
from .program import Program, Reduction
from .roots import bracket
from .straight_line import Operation, as_function
from .work import spend

_MAX_TERMS = 2000
_MAX_CUTS = 120
_WEDGES = 6
_ROOT_BITS = 44
_PIECE_STEPS, _SHORT_END = 250, 0.1
# No singular point that a user would type falls at this share of a piece.
OFF_CENTRE = arb(0.3819660112501051)


class TermBounds:
    """The term, whose other inputs are rationals, real or complex balls, or intervals."""

    def __init__(self, term: Program, others: Sequence[Any]) -> None:
        self.term, self._others = term, others
        self.balls = others

    @cached_property
    def over(self) -> Callable[[Interval], Interval]:
        constants = [Interval.between(x, x) for x in self.term.constants]
        run = as_function(self.term, constants, _interval_rule, _interval_square)
        return self._bound(
            run, [x if type(x) is Interval else Interval.around(x) for x in self._others], 8
        )

    @cached_property
    def continued(self) -> Callable[[Real], Real]:
        """Not finite unless the term is holomorphic on the ball."""
        constants = [acb(rational(x)) for x in self.term.constants]
        run = as_function(self.term, constants, _complex_rule)
        return self._bound(run, [x if type(x) is acb else acb(x) for x in self._others], 2)

    def _bound(
        self, run: Callable[[list[Any]], list[Any]], others: list[Any], cost: int
    ) -> Callable[[Any], Any]:
        def at(x: Any) -> Any:
            spend(self.term, cost)
            return run([x, *others])[0]

        return at

    def growth(self, x: Growth) -> Growth | None:
        others = [_attempt(x.tail.constant, each) for each in self.balls]
        return grown_term(self.term, [x, *others])

    def outermost(self, piece: Piece) -> Growth | None:
        """For a tail or an end: what is to be summed, or integrated by t."""
        found = _attempt(piece.variable, piece.leg.whole)
        value = found and self.growth(found[0])
        return value and _attempt(lambda: value * found[1] * piece.leg.weight)

    def far_ball(self, piece: Piece) -> Real:
        found = self.outermost(piece)
        ball = found and _attempt(found.total if piece.leg.whole else found.integral)
        return UNDEFINED if ball is None else ball

    def interval(self, piece: Piece, ends: Sequence[Interval], sharp: bool = False) -> Interval:
        """The piece's integral or sum. If the variable has these `ends`, it stays between them.

        A `sharp` bound on a short end is worth the cost of its growth.
        """
        if piece.is_tail:
            return Interval.around(self.far_ball(piece))
        leg = piece.leg
        distance = Interval(piece.low, (piece.high - int(leg.whole)).upper())
        x = Interval.around(arb(leg.anchor)) + Interval.around(arb(leg.step)) * distance
        if ends:
            x = x.clipped(min(end.low for end in ends), max(end.high for end in ends))
        length = Interval.around(leg.weight * (piece.high - piece.low))
        found = self.over(x) * length
        spend(self.term, 0, _PIECE_STEPS)
        wanted = piece.is_end and (not is_bounded(found) or (sharp and piece.high < _SHORT_END))
        if wanted and is_bounded(other := Interval.around(self.far_ball(piece))):
            return other.clipped(found.low, found.high)
        return found

    def complex_ball(self, piece: Piece) -> Real:
        if not piece.is_tail:
            last = piece.high - int(piece.leg.whole)
            found = self.continued(acb(piece.at(piece.low.union(last))))
            if found.is_finite() or not piece.is_end:
                return acb(found * (piece.leg.weight * (piece.high - piece.low)))
        return acb(self.far_ball(piece))


def is_bounded(x: Interval) -> bool:
    return bool(x.defined and x.low.is_finite() and x.high.is_finite())


def _ball(x: Any) -> Real:
    if type(x) is not Interval:
        return x
    return x.low.union(x.high) if x.defined else UNDEFINED


def _attempt(action: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return action(*arguments)
    except NoBound:
        return None


def _interval_square(x: Interval) -> Interval:
    return (size := abs(x)) * size


def _interval_rule(operation: Operation) -> Callable[..., Interval]:
    return operation.over if isinstance(operation, Function) else partial(over_range, operation)


def _complex_rule(operation: Operation) -> Callable[..., Real]:
    if isinstance(operation, Reduction):
        return partial(_continued_range, operation)
    return operation.continued


def over_range(reduction: Reduction, *arguments: Interval, patience: int = 3) -> Interval:
    """Cutting ends after so many cuts in a row that gain little."""
    low, high, *others = arguments
    if reduction.kind == "root":
        return _over_root(TermBounds(reduction.term, others))
    if not (is_bounded(low) and is_bounded(high)):
        return _over_open_range(reduction, low, high, others)
    term, whole = TermBounds(reduction.term, others), reduction.kind != "integral"
    first = _ball(low)
    last = first if high is low else _ball(high)
    count = _count(reduction, first, last)
    if reduction.kind == "product":
        if count is None or count > _MAX_TERMS:
            return unknown()
        factors = (term.over(Interval.around(first + k)) for k in range(count))
        return reduce(Interval.__mul__, factors, Interval(ONE, ONE))
    if count == 0 or (high is low and not (whole or any(reduction.infinite))):
        return Interval(ZERO, ZERO)
    if whole and not (first.is_integer() and last.is_integer()):
        return unknown()
    # The ends that the term also takes as inputs must be the same balls there.
    term.balls = [first if x is low else last if x is high else _ball(x) for x in others]
    ends = () if any(reduction.infinite) else (low, high)
    pieces = first_pieces(first, last, reduction.infinite, count, whole)

    def hopeless(piece: Piece) -> bool:
        return not is_bounded(term.over(Interval.around(arb(piece.at(_probe(piece))))))

    parts = _cut(pieces, partial(term.interval, ends=ends), _spread, hopeless, patience)
    return reduce(Interval.__add__, parts) if parts else unknown()


def _over_root(term: TermBounds) -> Interval:
    """It lies between the root of the term's upper bound and that of its lower bound."""

    def end(x: Real, upper: bool) -> Real:
        found = term.over(Interval.around(arb(x)))
        return UNDEFINED if not found.defined else found.high if upper else found.low

    first, last = (bracket(partial(end, upper=x), _ROOT_BITS) for x in (True, False))
    return Interval(first[0], last[1]) if first and last else unknown()


def _over_open_range(
    reduction: Reduction, low: Interval, high: Interval, others: Sequence[Interval]
) -> Interval:
    """Where an end is unbounded, an integral is at most that of |term| over all it may cover."""
    if reduction.kind != "integral" or not (low.defined and high.defined):
        return unknown()
    parts = separated(reduction.term, tuple(not is_bounded(x) for x in others))
    size = _inner_size(parts, others, *_covered(reduction, low, high))
    outer = TermBounds(parts.outer, others).over(Interval(ZERO, ZERO))
    most = up(size * outer.high)
    return Interval(-most, most, outer.defined and size.is_finite())


def _covered(reduction: Reduction, low: Interval, high: Interval) -> tuple[Real, Real]:
    ends = [x for x, open_ in zip((low, high), reduction.infinite, strict=True) if not open_]
    return (
        -INFINITY if reduction.infinite[0] else min(x.low for x in ends),
        INFINITY if reduction.infinite[1] else max(x.high for x in ends),
    )


def _inner_size(parts: Separated, others: Sequence[Interval], least: Real, most: Real) -> Real:
    """A bound on the integral of B C from least to most."""
    mixed = TermBounds(parts.mixed, others).over(Interval(least, most))
    if not is_bounded(mixed):
        return INFINITY
    infinite = not least.is_finite(), not most.is_finite()
    ends = [Interval(x, x) if x.is_finite() else Interval(ZERO, ZERO) for x in (least, most)]
    whole = Reduction("integral", parts.inner, 2 + len(others), infinite=infinite)
    found = over_range(whole, *ends, *others, patience=1)
    return up(found.high * mixed.high) if is_bounded(found) else INFINITY


def _count(reduction: Reduction, low: Real, high: Real) -> int | None:
    """The terms of a finite sum or product, if its ends are certainly whole."""
    if reduction.kind == "integral" or any(reduction.infinite):
        return None
    first, last = whole_number(low), whole_number(high)
    return None if first is None or last is None else max(0, last - first + 1)


def _spread(x: Interval) -> tuple[Real, Real]:
    """Its width, and its least size."""
    return ((x.high - x.low).upper(), abs(x).low) if is_bounded(x) else (INFINITY, ZERO)


def _probe(piece: Piece) -> Real:
    if piece.is_tail or piece.leg.whole:
        return piece.low
    return (piece.low + (piece.high - piece.low) * OFF_CENTRE).mid()


def _cut(
    pieces: list[Piece],
    enclose: Callable[[Piece], Any],
    spread: Callable[[Any], tuple[Real, Real]],
    hopeless: Callable[[Piece], bool],
    patience: int,
) -> list[Any]:
    """Enclosures of pieces that make up the range, cutting the widest first; none on failure."""
    heap: list[tuple[Real, int, Piece, Any]] = []
    serial, size, idle = itertools.count(), ZERO, 0

    def add(piece: Piece) -> Real:
        nonlocal size
        width, least = spread(found := enclose(piece))
        size = max(size, least)
        heapq.heappush(heap, (-width, -next(serial), piece, found))
        return width

    for piece in pieces:
        add(piece)
    for _ in range(_MAX_CUTS + 4 * patience):
        width, piece = -heap[0][0], heap[0][2]
        single = piece.leg.whole and piece.high - piece.low <= 1
        if not width.is_finite():
            if single or piece.is_remote(8) or hopeless(piece):
                return []
        elif single or idle >= patience or width <= size / (4 * patience):
            break
        heapq.heappop(heap)
        after = sum(map(add, piece.halves()))
        idle = 0 if not width.is_finite() or after < width / 4 else idle + 1
    return [found for *_, found in heap] if heap[0][0].is_finite() else []


def _continued_range(reduction: Reduction, *arguments: Real) -> Real:
    """The path is the segment between the ends, or runs level from the one that is finite."""
    low, high, *others = arguments
    if reduction.kind == "root" or not (low.is_finite() and high.is_finite()):
        return acb(UNDEFINED)
    term, whole, count = TermBounds(reduction.term, others), reduction.kind != "integral", None
    if whole:
        if not all(x.imag.is_zero() and x.real.is_integer() for x in (low, high)):
            return acb(UNDEFINED)
        count = _count(reduction, low := low.real, high := high.real)
    elif high is low and not any(reduction.infinite):
        return acb(0)
    if reduction.kind == "product":
        if count is None or count > _MAX_TERMS:
            return acb(UNDEFINED)
        return reduce(acb.__mul__, (term.continued(acb(low + k)) for k in range(count)), acb(1))
    if count == 0:
        return acb(0)
    parts = _cut(
        first_pieces(low, high, reduction.infinite, count, whole),
        term.complex_ball,
        lambda x: (x.abs_upper() if x.is_finite() else INFINITY, ZERO),
        lambda piece: not term.continued(acb(piece.at(_probe(piece)))).is_finite(),
        patience=2,
    )
    return sum(parts) if parts else acb(UNDEFINED)


def grown_term(term: Program, inputs: list[Growth | None]) -> Growth | None:
    tail = next(x for x in inputs if x).tail
    spend(term, 25, 150 * len(term))

    def apply(operation: Operation, operands: list[Growth | None]) -> Growth | None:
        if isinstance(operation, Reduction):
            known = [x for x in operands if x]
            return _attempt(_grown_range, operation, known) if len(known) == len(operands) else None
        if not operands:
            return tail.constant(operation.enclose())
        return grown(operation, *operands)

    return term.walk(inputs, lambda x: tail.constant(rational(x)), apply)[0]


def _grown_range(reduction: Reduction, arguments: list[Growth]) -> Growth:
    if reduction.choices:
        return _grown_table(reduction, arguments)
    low, high, *others = arguments
    real = all(x.is_real for x in arguments)
    if reduction.kind in ("product", "root"):
        raise NoBound
    if all(x.fixed is not None for x in arguments):
        return _settled_range(reduction, arguments)
    whole = reduction.kind == "sum"
    if whole and not (low.is_whole and high.is_whole):
        raise NoBound
    apart = _attempt(_separated_range, reduction, arguments) if real and not whole else None
    if apart is None or (not any(reduction.infinite) and (high - low).bounded()):
        length = high - low
        if not any(reduction.infinite) and (
            inside := grown_term(reduction.term, [low + length * share(), *others])
        ):
            return inside * ((length + 1) * share() if whole else length)
    if apart is None and real and not whole and any(reduction.infinite):
        apart = _attempt(_by_wedges, reduction, arguments)
    return apart or _settled_range(reduction, arguments)


def _grown_table(table: Reduction, arguments: list[Growth]) -> Growth:
    total = arguments[0].tail.constant(0)
    for n in range(table.count):
        term = grown_term(table.term, [arguments[x[n % len(x)]] for x in table.choices])
        if term is None:
            raise NoBound
        total += term
    return total


def _settled_range(reduction: Reduction, arguments: list[Growth]) -> Growth:
    if all(x.is_real for x in arguments):
        found = _ball(over_range(reduction, *(x.interval() for x in arguments)))
    else:
        found = _continued_range(reduction, *(acb(x.ball()) for x in arguments))
    return arguments[0].tail.constant(found)


def _separated_range(reduction: Reduction, arguments: list[Growth]) -> Growth:
    """If |term| <= A(t) B(y), the integral is at most A(t) times that of B over all y can be."""
    low, high, *others = arguments
    box = [x.interval() for x in others]
    parts = separated(reduction.term, tuple(x.fixed is None for x in others))
    outer = grown_term(parts.outer, [low.tail.constant(0), *others])
    if outer is None:
        raise NoBound
    size = _inner_size(parts, box, *_covered(reduction, low.interval(), high.interval()))
    return outer * low.tail.constant(disc(size, real=True))


def _by_wedges(reduction: Reduction, arguments: list[Growth]) -> Growth:
    """For an infinite integral: where |y| <= t it is a share of t, and beyond, t is one of |y|."""
    low, high, *others = arguments
    tail, total = low.tail, low.tail.constant(0)
    starts = [(high, -1)] * reduction.infinite[0] + [(low, 1)] * reduction.infinite[1]
    for (anchor, step), k in itertools.product(starts, range(_WEDGES)):
        part = arb(k).union(arb(k + 1)) / _WEDGES
        near = grown_term(reduction.term, [anchor + tail.power(1, c=step * part), *others])
        far, *moved = (x.slowed(part) for x in (anchor, *others))
        beyond = grown_term(reduction.term, [far + tail.power(1, c=step), *moved])
        if near is None or beyond is None:
            raise NoBound
        # From t on, C/y^9 has an integral under C/t^8.
        for size in ((near * tail.power(9)).size(), (beyond * tail.power(9)).size()):
            total += tail.power(-8, c=disc(size, real=True))
    return total
