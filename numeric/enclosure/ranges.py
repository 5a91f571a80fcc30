"""What a Program can do over a box of its inputs: the tightest of several enclosures."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, Protocol

from flint import arb

from ...symbolic.arithmetic.balls import Real, is_exact, is_finite, rational
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.base.caching import cached_property
from ...symbolic.base.precision import current_bits, working_precision
from ...symbolic.program.balls import run_balls
from ...symbolic.program.intervals import run_intervals
from ...symbolic.program.preparation import has_ranges
from ...symbolic.program.program import Program
from ..balls.refinement import precisions
from .derivatives import Gradient
from .rewriting import gathered, hoisted
from .taylor import Expansion, has_series

# Boxes times steps, and boxes: what one search may spend.
MAX_WORK = 4_000_000
MAX_BOXES = 2000
_MIN_BOXES, _MAX_BOXES_OF_INTEGRALS = 30, 200
_BITS = 128
# Towards zero a search stops at this share of the range.
_FLOOR = Fraction(1, 10**400)

Span = tuple[Fraction, Fraction]
Box = Sequence[Span]
OpenBox = Sequence[tuple[Fraction | None, Fraction | None]]


class Survey(NamedTuple):
    """The value over a box, and its slope by each input where it is continuous."""

    value: Interval
    slopes: list[Interval] | None


class Searchable(Protocol):
    """What a search needs. Unless it is `precise`, values are only as accurate as float64."""

    box_budget: int
    precise: bool

    def at(self, point: Sequence[Fraction], bits: int = 8) -> Real: ...
    def over(self, box: OpenBox) -> Interval: ...
    def survey(self, box: Box, value: Interval) -> Survey: ...


class ProgramFunction:
    """A program's one output as a function of its inputs; the rest is worked out just once."""

    precise = True

    def __init__(self, program: Program) -> None:
        self._program, self._fixed = hoisted(gathered(program))
        self._constants: dict[int, list[Real]] = {}
        self._has_series = has_series(self._program)
        self.box_budget = max(_MIN_BOXES, min(MAX_BOXES, MAX_WORK // len(self._program)))
        if has_ranges(self._program) and self._program.reduced():
            self.box_budget = min(self.box_budget, _MAX_BOXES_OF_INTEGRALS)

    def at(self, point: Sequence[Fraction], bits: int = 8) -> Real:
        """Exact, or to this relative accuracy if a few rises in precision reach it."""
        first = _precision(bits + max((x.numerator.bit_length() for x in point), default=0))
        for precision in precisions(first)[:3]:
            inputs = [*map(rational, point), *self._fixed_values(precision)]
            exact_bits = 16 * precision if precision > first else 0
            (found,) = run_balls(self._program, inputs, precision, exact_bits)
            if is_exact(found) or (is_finite(found) and found.rel_accuracy_bits() >= bits):
                break
        return found

    def over(self, box: OpenBox) -> Interval:
        """Plain interval arithmetic; None is an infinite end."""
        with working_precision(_precision(_narrowness(box))):
            inputs = self._intervals(box)
        return run_intervals(self._program, inputs, 64 + _narrowness(box))[0]

    def survey(self, box: Box, value: Interval) -> Survey:
        """Tighten `value`, which is `over(box)`, by Taylor's theorem or the mean value theorem."""
        wide = [index for index, (low, high) in enumerate(box) if low < high]
        with working_precision(_precision(_narrowness(box))):
            found = self._by_series(box, wide[0]) if len(wide) == 1 and self._has_series else None
            found = found or (self.by_slopes(box) if value.defined else None)
        if found is None:
            return Survey(value, None)
        return Survey(value.clipped(found.value.low, found.value.high), found.slopes)

    def _by_series(self, box: Box, variable: int) -> Survey | None:
        inputs = [*(rational(low) for low, _ in box), *self._fixed_values(current_bits())]
        expansion = Expansion(self._program, inputs, variable, Interval.between(*box[variable]))
        (result,) = self._program.outputs
        value, slope = expansion.value(result), expansion.slope(result)
        if value is None:
            return None
        if sign_of(value) is None and not (slope and sign_of(slope)):
            # In a sum, the series may serve some terms and plain intervals the others.
            (mixed,) = run_intervals(self._program, self._intervals(box), 64, expansion.tightened)
            value = value.clipped(mixed.low, mixed.high)
        # Only the one input moves, so the other slopes are never used.
        return Survey(value, [slope] * len(box) if slope else None)

    def by_slopes(self, box: Box) -> Survey | None:
        """The mean value form, for a box on which the function is defined."""
        if (slopes := self.slopes(box)) is None:
            return None
        centre = [(low + high) / 2 for low, high in box]
        value = Interval.around(self.at(centre, 64))
        for (low, high), slope in zip(box, slopes, strict=True):
            value += slope * Interval.between((low - high) / 2, (high - low) / 2)
        return Survey(value, slopes)

    def slopes(self, box: OpenBox) -> list[Interval] | None:
        """By each input, for a box on which the function is defined; None if it may jump."""
        outputs = run_intervals(self._gradient.program, self._intervals(box), current_bits())
        zero, one = Interval.around(arb(0)), Interval.around(arb(1))
        slopes, switches = self._gradient.sweep(outputs, zero, one)
        jumps = any(s.live and s.jumps and s.test.low <= 0 < s.test.high for s in switches)
        return None if jumps else slopes

    @cached_property
    def _gradient(self) -> Gradient:
        fixed = len(self._fixed.outputs) if self._fixed else 0
        return Gradient(self._program, len(self._program.inputs) - fixed)

    def _intervals(self, box: OpenBox) -> list[Interval]:
        fixed = map(Interval.around, self._fixed_values(current_bits()))
        return [*(Interval.between(*span) for span in box), *fixed]

    def _fixed_values(self, precision: int) -> list[Real]:
        if self._fixed and precision not in self._constants:
            self._constants[precision] = run_balls(self._fixed, (), precision + 64, 4 * precision)
        return self._constants.get(precision, [])


def sign_of(number: Real | Interval) -> int | None:
    """None where it is not certain."""
    if isinstance(number, Interval):
        return 1 if number.low > 0 else -1 if number.high < 0 else 0 if number == 0 else None
    return 1 if number > 0 else -1 if number < 0 else 0 if number == 0 else None


def is_narrow(span: Span, bits: int, scale: Fraction) -> bool:
    low, high = span
    return high - low <= max(min(abs(low), abs(high)) / 2**bits, scale * _FLOOR)


def split_point(span: Span, scale: Fraction) -> Fraction:
    """Zero, or the middle; by orders of magnitude where the span covers several.

    `scale` is the size of the whole range. Towards zero, the steps down from it grow quickly.
    """
    low, high = span
    if low < 0:
        return Fraction(0) if high > 0 else -split_point((-high, -low), scale)
    if low == 0:
        return high * min(Fraction(1, 16), high / scale)
    doublings = int(high / low).bit_length()
    return low * 2 ** (doublings // 2) if doublings > 4 else (low + high) / 2


def _precision(bits: int) -> int:
    return _BITS * (1 + (bits + 63) // _BITS)


def _narrowness(box: OpenBox) -> int:
    """The bits that the ends of the narrowest span have in common."""
    spans = [(low, high) for low, high in box if low and high and low < high]
    return max((int(abs(a) / (b - a)).bit_length() for a, b in spans), default=0)
