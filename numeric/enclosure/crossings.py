"""Divide a range into pieces on which a function is certainly positive, negative, or in doubt."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import groupby, pairwise
from typing import NamedTuple

from flint import arb

from ...symbolic.arithmetic.balls import Real, as_fraction, is_finite
from ...symbolic.base.precision import working_precision
from ...symbolic.base.progress import progress
from .ranges import Searchable, Span, is_narrow, sign_of, split_point

_SIMPLE_DENOMINATOR = 10**12
_SAMPLED_LEVELS = 3


class Piece(NamedTuple):
    """From `low` to `high` the sign is this; None where it is in doubt."""

    low: Fraction
    high: Fraction
    sign: int | None


def merged(pieces: Iterable[Piece]) -> list[Piece]:
    ordered = sorted(pieces, key=lambda piece: piece[:2])
    runs = (list(run) for _, run in groupby(ordered, key=lambda piece: piece.sign))
    return [Piece(run[0].low, run[-1].high, run[0].sign) for run in runs]


def signs_over(function: Searchable, span: Span, bits: int) -> list[Piece]:
    """A piece's sign holds between its ends. A zero is narrowed to `bits` relative bits.

    The search is breadth first, so a budget that runs out leaves only the hard places in doubt.
    """
    scale = max(map(abs, span))
    waiting, pieces = deque([span]), []
    for _ in range(function.box_budget):
        if not waiting:
            break
        low, high = part = waiting.popleft()
        progress(f"searching for crossings (parts left: {len(waiting) + 1})")
        if found := _settled(function, part, bits, scale):
            pieces += found
        elif is_narrow(part, bits, scale):
            pieces.append(Piece(low, high, None))
        else:
            middle = split_point(part, scale)
            waiting += [(low, middle), (middle, high)]
    return merged([*pieces, *(Piece(low, high, None) for low, high in waiting)])


def sign_changes(function: Searchable, span: Span, bits: int) -> Iterator[tuple[Piece, int]]:
    """Narrow pieces across which the sign changes, and the sign after each. Some may be missed."""
    scale, points = max(map(abs, span)), list(span)
    for _ in range(_SAMPLED_LEVELS):
        points = sorted({*points, *(split_point(part, scale) for part in pairwise(points))})
    heights = [(x, height) for x in points if sign_of(height := function.at([x]))]
    for (low, first), (high, last) in pairwise(heights):
        if (first > 0) != (last > 0):
            found = _narrowed(function, (low, high), (first, last), bits, scale)
            if is_narrow(found, bits - 24, scale):
                yield Piece(*found, None), 1 if last > 0 else -1


def exact_zero(function: Searchable, span: Span) -> Fraction | None:
    """A simple number in a narrow span at which the function is exactly zero."""
    low, high = span
    middle = (low + high) / 2
    decimal = Fraction(10) ** (_doublings(middle) * 30103 // 100000 - 14)
    simple = [middle.limit_denominator(_SIMPLE_DENOMINATOR), round(middle / decimal) * decimal]
    within = (x for x in dict.fromkeys(simple + [low] * (low == high)) if low <= x <= high)
    return next((x for x in within if function.at([x]) == 0), None)


def _doublings(number: Fraction) -> int:
    """log2 of its size, to within 1."""
    return number.numerator.bit_length() - number.denominator.bit_length()


def _settled(function: Searchable, span: Span, bits: int, scale: Fraction) -> list[Piece]:
    low, high = span
    value, slopes = function.over([span]), None
    if sign_of(value) is None:
        value, slopes = function.survey([span], value)
    if (sign := sign_of(value)) is not None:
        return [Piece(low, high, sign or None)]
    if not slopes or slopes[0].low < 0 < slopes[0].high:
        return []
    first, last = function.at([low]), function.at([high])
    if (sign := sign_of(first)) and sign == sign_of(last):
        return [Piece(low, high, sign)]
    strict, rise = sign_of(slopes[0]), 1 if slopes[0].high > 0 else -1
    if sign_of(first) and sign_of(last):
        start, stop = _narrowed(function, span, (first, last), bits, scale)
    elif strict:
        start, stop = _around(function, high if sign_of(first) else low, span, rise, bits)
    else:
        return []
    if start == stop and not strict:
        # The function may stay at zero on either side.
        return []
    found = [Piece(low, start, -rise), Piece(start, stop, None), Piece(stop, high, rise)]
    found = [piece for piece in found if piece.low < piece.high or not piece.sign]
    return found if (start, stop) != span else []


def _around(function: Searchable, point: Fraction, span: Span, rise: int, bits: int) -> Span:
    """The change of sign in a span, given a point where the function cannot be told from zero."""
    if function.at([point]) == 0:
        return point, point
    reaches = [abs(point) * 2**more / 2 ** (bits + 2) for more in (0, 4, 8, 16, 24)]
    lows = (x for reach in reaches if (x := point - reach) > span[0])
    highs = (x for reach in reaches if (x := point + reach) < span[1])
    return (
        next((x for x in lows if sign_of(function.at([x])) == -rise), span[0]),
        next((x for x in highs if sign_of(function.at([x])) == rise), span[1]),
    )


def _narrowed(
    function: Searchable, span: Span, values: tuple[Real, Real], bits: int, scale: Fraction
) -> Span:
    """Close in on a change of sign by the Illinois method, with bisection."""
    ends, heights = list(span), list(values)
    rising, last_moved, widths = values[1] > 0, None, []
    while not is_narrow((ends[0], ends[1]), bits, scale):
        low, high = ends
        widths.append(high - low)
        if len(widths) % 4 == 0 and 4 * widths[-1] > widths[-4]:
            point = split_point((low, high), scale)
        else:
            point = _secant_point((low, high), heights, bits)
        height = function.at([point])
        if not sign_of(height):
            return _around(function, point, (low, high), 1 if rising else -1, bits)
        moved = int((height > 0) == rising)
        if moved == last_moved:
            heights[1 - moved] /= 2
        ends[moved], heights[moved], last_moved = point, height, moved
    return ends[0], ends[1]


def _secant_point(span: Span, heights: list[Real], bits: int) -> Fraction:
    """Kept a little off both ends, so that the last steps close the bracket from both sides."""
    low, high = span
    with working_precision(64):
        share = arb(heights[0]) / (heights[0] - heights[1])
    usable = is_finite(share) and share > 2.0**-1000
    point = low + (high - low) * (as_fraction(share) if usable else 0)
    quantum = Fraction(2) ** (_doublings(min(max(-low, high) / 2**bits, high - low)) - 3)
    return min(max(round(point / quantum) * quantum, low + quantum), high - quantum)


def signs_on_grid(
    source: Searchable | Callable[[Fraction], Real], span: Span, step: Fraction
) -> Iterator[Piece]:
    """The signs at low, low + step, ..., where zero counts as negative.

    Unless the source gives points only, whole runs of them are settled at once.
    """
    function = None if callable(source) else source
    start, budget = span[0], function.box_budget if function else 0
    waiting = deque([(0, (span[1] - start) // step)])
    while waiting:
        first, last = waiting.popleft()
        part = low, high = start + first * step, start + last * step
        progress(f"searching for crossings (parts left: {len(waiting) + 1})")
        sign = None
        if first == last:
            value = source(low) if callable(source) else source.at([low])
            sign = 1 if value > 0 else -1 if value <= 0 else None
        elif function:
            budget -= 1
            sign = _run_sign(function, part) if budget >= 0 else None
        if sign or first == last or budget < 0:
            yield Piece(low, high, sign)
        else:
            waiting += [(first, (first + last) // 2), ((first + last) // 2 + 1, last)]


def _run_sign(function: Searchable, span: Span) -> int | None:
    value = function.over([span])
    if value.low <= 0 < value.high:
        value = function.survey([span], value).value
    return 1 if value.low > 0 else -1 if value.high <= 0 else None
