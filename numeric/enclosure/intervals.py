"""A Program over a box of intervals. Unlike a wide ball, an interval keeps its sign."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

from flint import arb, fmpq

from ...symbolic.base.precision import current_bits, working_precision
from ...symbolic.program.balls import Real, is_finite, rational
from ...symbolic.program.binomial_balls import binomial_pmf, binomial_tail
from ...symbolic.program.divided_balls import exp_divided, exp_divided2
from ...symbolic.program.program import ARITY, Op, Program
from ...symbolic.program.special_balls import erf_window, erfcx, exprel

INFINITY = arb("inf")
_ZERO, _ONE = arb(0), arb(1)


class Interval:
    """Holds the value at every point of a box where there is one.

    The ends are balls of radius zero; an infinite end is not reached. `defined` is true when there
    is certainly a value at every point. Arithmetic rounds outwards at flint's current precision.
    """

    __slots__ = ("defined", "high", "low")

    def __init__(self, low: Real, high: Real, defined: bool = True) -> None:
        self.low, self.high, self.defined = low, high, defined

    @classmethod
    def between(cls, low: Fraction | Real | None, high: Fraction | Real | None) -> Interval:
        """From rationals or balls, with None for an infinite end."""
        low, high = (rational(x) if isinstance(x, Fraction) else x for x in (low, high))
        return cls(
            -INFINITY if low is None else _down(arb(low)),
            INFINITY if high is None else _up(arb(high)),
        )

    @classmethod
    def around(cls, number: Real) -> Interval:
        """From a rational or a ball, which may be undefined."""
        return cls.between(number, number) if is_finite(number) else _unknown()

    def __repr__(self) -> str:
        return f"Interval({self.low}, {self.high}, defined={self.defined})"

    def __eq__(self, number: object) -> bool:
        """Whether this is certainly the one number, as with a ball."""
        return bool(self.defined and self.low == number and self.high == number)

    def __neg__(self) -> Interval:
        # Plain negation would round an end that has more bits than the current precision.
        return Interval(self.high.neg(exact=True), self.low.neg(exact=True), self.defined)

    def __add__(self, other: Interval) -> Interval:
        low, high = (self.low + other.low).lower(), (self.high + other.high).upper()
        return Interval(low, high, self.defined and other.defined)

    def __sub__(self, other: Interval) -> Interval:
        low, high = (self.low - other.high).lower(), (self.high - other.low).upper()
        return Interval(low, high, self.defined and other.defined)

    def __mul__(self, other: Interval) -> Interval:
        defined = self.defined and other.defined
        if self.low > _ZERO and other.low > _ZERO:
            low, high = (self.low * other.low).lower(), (self.high * other.high).upper()
            return Interval(low, high, defined)
        corners = [
            _ZERO if a.is_zero() or b.is_zero() else a * b
            for a in (self.low, self.high)
            for b in (other.low, other.high)
        ]
        return _hull(corners, defined)

    def clipped(self, low: Real, high: Real) -> Interval:
        """The part within exact bounds that are known to hold."""
        return Interval(max(self.low, low), min(self.high, high), self.defined)


def run_intervals(
    program: Program,
    box: Sequence[Interval],
    precision: int = 64,
    tighten: Callable[[int, Interval], Interval] | None = None,
) -> list[Interval]:
    """Enclose the program's outputs over the box, which has one interval for each input.

    `tighten` may narrow the interval of a node whose sign is in doubt, before it is used.
    """
    with working_precision(precision):
        constants = {
            index: Interval.between(program.constants[index], program.constants[index])
            for index in program.code[program.code[:, 0] == Op.CONSTANT, 1].tolist()
        }
        values: list[Interval] = []
        given, constant, mul = int(Op.INPUT), int(Op.CONSTANT), int(Op.MUL)
        for op, a, b, c, d in program.rows():
            if op <= constant:
                values.append(box[a] if op == given else constants[a])
            elif op == mul:
                values.append(_whole_power(values[a], 2) if a == b else values[a] * values[b])
            else:
                values.append(RULES[op](*[values[node] for node in (a, b, c, d)[: ARITY[op]]]))
            if tighten and values[-1].low < _ZERO < values[-1].high:
                values[-1] = tighten(len(values) - 1, values[-1])
        return [values[node] for node in program.outputs]


def _down(ball: Real) -> Real:
    end = ball.lower()
    return -INFINITY if end.is_nan() else end


def _up(ball: Real) -> Real:
    end = ball.upper()
    return INFINITY if end.is_nan() else end


def _hull(balls: Sequence[Real], defined: bool) -> Interval:
    return Interval(min(map(_down, balls)), max(map(_up, balls)), defined)


def _unknown() -> Interval:
    return Interval(-INFINITY, INFINITY, False)


def _divide(a: Interval, b: Interval) -> Interval:
    if b.low < 0 < b.high or (b.low.is_zero() and b.high.is_zero()):
        return _unknown()
    if b.high <= 0:
        return _divide(-a, -b)
    if b.low > 0 and b.high < INFINITY:
        corners = [x / y for x in (a.low, a.high) for y in (b.low, b.high)]
        return _hull(corners, a.defined and b.defined)
    low = _down(1 / b.high) if b.high < INFINITY else _ZERO
    return a * Interval(low, _up(1 / b.low) if b.low > 0 else INFINITY, b.defined and b.low > 0)


def _absolute(a: Interval) -> Interval:
    opposite = -a
    return Interval(max(a.low, opposite.low, _ZERO), max(a.high, opposite.high), a.defined)


def _extreme(pick: Callable[[Real, Real], Real]) -> Callable[[Interval, Interval], Interval]:
    return lambda a, b: Interval(pick(a.low, b.low), pick(a.high, b.high), a.defined and b.defined)


def _select(test: Interval, positive: Interval, otherwise: Interval) -> Interval:
    taken = [positive] * bool(test.high > 0) + [otherwise] * bool(test.low <= 0)
    defined = test.defined and all(branch.defined for branch in taken)
    return Interval(min(x.low for x in taken), max(x.high for x in taken), defined)


def _both(a: Interval, b: Interval) -> Interval:
    if any(x.high <= 0 for x in (a, b)):
        fails_throughout = any(x.defined and x.high <= 0 for x in (a, b))
        return Interval(_ZERO, _ZERO, fails_throughout)
    return Interval(_ONE if a.low > 0 and b.low > 0 else _ZERO, _ONE, a.defined and b.defined)


def _increasing(
    function: Callable[[Real], Real], least: Real, most: Real, edge: Real = -INFINITY
) -> Callable[[Interval], Interval]:
    """A function that rises from `least`, at the `edge` of its domain, to `most` at infinity."""

    def rule(a: Interval) -> Interval:
        reaches_edge = edge.is_finite() and least.is_finite()
        if a.high < edge or (a.high == edge and not reaches_edge):
            return _unknown()
        inside = a.low > edge or not edge.is_finite() or (reaches_edge and a.low == edge)
        low = _down(function(a.low)) if a.low > edge else least
        high = _up(function(a.high)) if a.high < INFINITY else most
        if low <= least and a.low > _ONE:
            # Past the reach of Arb's exp, a smaller argument still gives a bound.
            low = _down(function(min(a.low, arb(2) ** (current_bits() // 2))))
        return Interval(low, high, a.defined and inside).clipped(least, most)

    return rule


_rising_erfc = _increasing(lambda x: x.neg(exact=True).erfc(), _ZERO, arb(2))


_rising_erfcx = _increasing(lambda x: erfcx(x.neg(exact=True)), _ZERO, INFINITY)


def _divided(function: Callable[..., Real]) -> Callable[..., Interval]:
    """Divided differences of exp are positive, and rise with each point."""

    def rule(*points: Interval) -> Interval:
        low = _down(function(*(x.low for x in points)))
        high = min(_up(function(*(x.high for x in points))), _up(max(x.high for x in points).exp()))
        return Interval(max(low, _ZERO), high, all(x.defined for x in points))

    return rule


def _window(centre: Interval, reach: Interval) -> Interval:
    """It rises with the reach, and shrinks towards zero as the centre moves out."""
    distance = _absolute(centre)
    least = distance.high if reach.low >= 0 else distance.low, reach.low
    most = distance.low if reach.high >= 0 else distance.high, reach.high
    corners = [
        _ZERO if far == INFINITY else erf_window(far, end) if end.is_finite() else 2 * end.sgn()
        for far, end in (least, most)
    ]
    hull = _hull(corners, centre.defined and reach.defined)
    # Far out, Arb's erfc gives up. The window is under its first term, which falls with distance.
    if hull.high >= 2 and (gap := (distance - reach).low) > 0:
        hull = hull.clipped(-INFINITY, _up(min(gap, arb(2) ** 32).erfc()))
    return hull.clipped(_ZERO if reach.low >= 0 else arb(-2), arb(2))


def _wave(function: Callable[[Real], Real], peak: Real) -> Callable[[Interval], Interval]:
    """A sine wave that is 1 at `peak` times pi."""

    def rule(a: Interval) -> Interval:
        if not (a.low.is_finite() and a.high.is_finite()):
            return Interval(-_ONE, _ONE, a.defined)
        values = [function(a.low), function(a.high)]
        for turn, extreme in ((peak, _ONE), (peak + 1, -_ONE)):
            first, last = ((end / arb.pi() - turn) / 2 for end in (a.low, a.high))
            if not _down(first).ceil() > _up(last):
                values.append(extreme)
        return _hull(values, a.defined).clipped(-_ONE, _ONE)

    return rule


def _corner_power(base: Real, exponent: Real) -> Real:
    """For a base that is not negative; at an infinite end, the limit."""
    if exponent.is_zero() or base == 1:
        return _ONE
    if base.is_zero() or not (base.is_finite() and exponent.is_finite()):
        return INFINITY if (base > 1) == (exponent > 0) else _ZERO
    return base**exponent


def _whole_power(a: Interval, degree: int) -> Interval:
    if degree < 0:
        return _divide(Interval(_ONE, _ONE), _whole_power(a, -degree))
    even = degree % 2 == 0
    ends = _absolute(a) if even else a
    powers = [
        _corner_power(abs(end), arb(degree)) * (-1 if end < 0 else 1)
        for end in (ends.low, ends.high)
    ]
    return _hull(powers, a.defined).clipped(_ZERO if even else -INFINITY, INFINITY)


def _power(base: Interval, exponent: Interval) -> Interval:
    defined = base.defined and exponent.defined
    if exponent.low == exponent.high and exponent.low.is_integer() and abs(exponent.low) < 2**62:
        whole = _whole_power(base, int(exponent.low.unique_fmpz()))
        return Interval(whole.low, whole.high, whole.defined and defined)
    if base.low < 0 and not exponent.low.ceil() > exponent.high:
        # A negative base has powers of either sign at whole exponents.
        return _unknown()
    if base.high < 0 or (base.high.is_zero() and exponent.high < 0):
        return _unknown()
    bases = (max(base.low, _ZERO), base.high)
    corners = [_corner_power(b, e) for b in bases for e in (exponent.low, exponent.high)]
    inside = base.low > 0 or (base.low.is_zero() and exponent.low >= 0)
    return _hull(corners, defined and inside).clipped(_ZERO, INFINITY)


def _binomial(op: Op) -> Callable[[Interval, Interval, Interval], Interval]:
    """The tail rises with m and p and falls with k; the mass at k is greatest at p = k/m."""

    def rule(k: Interval, m: Interval, p: Interval) -> Interval:
        if p.high < 0 or p.low > 1 or m.high < 0:
            return _unknown()
        fixed = all(x.low == x.high and x.low.is_integer() for x in (k, m))
        defined = fixed and k.defined and m.defined and p.defined and p.low >= 0 and p.high <= 1
        p, m = p.clipped(_ZERO, _ONE), m.clipped(_ZERO, INFINITY)
        if fixed and op is Op.BINOMIAL_PMF:
            chances = [p.low, p.high]
            if m.low > 0 and not (k.low / m.low < p.low or k.low / m.low > p.high):
                chances.append((k.low / m.low).max(_ZERO).min(_ONE))
            values = [arb(binomial_pmf(k.low, m.low, chance)) for chance in chances]
        else:
            least = binomial_tail(k.high.floor(), m.low.ceil(), p.low)
            most = binomial_tail(k.low.ceil(), m.high.floor(), p.high)
            low = _down(arb(least)) if op is Op.BINOMIAL_TAIL else _ZERO
            values = [low, _up(arb(most))]
        return _hull(values, defined).clipped(_ZERO, _ONE)

    return rule


RULES: dict[int, Callable[..., Interval]] = {
    Op.PI: lambda: _hull([arb.pi()], True),
    Op.ADD: Interval.__add__,
    Op.SUB: Interval.__sub__,
    Op.MUL: Interval.__mul__,
    Op.DIV: _divide,
    Op.DOT: lambda a, b, c, d: a * b + c * d,
    Op.NEG: Interval.__neg__,
    Op.ABS: _absolute,
    Op.MIN: _extreme(min),
    Op.MAX: _extreme(max),
    Op.SELECT: _select,
    Op.BOTH: _both,
    Op.SQRT: _increasing(arb.sqrt, _ZERO, INFINITY, edge=_ZERO),
    Op.POW: _power,
    Op.EXP: _increasing(arb.exp, _ZERO, INFINITY),
    Op.EXPM1: _increasing(arb.expm1, -_ONE, INFINITY),
    Op.LOG: _increasing(arb.log, -INFINITY, INFINITY, edge=_ZERO),
    Op.LOG1P: _increasing(arb.log1p, -INFINITY, INFINITY, edge=-_ONE),
    Op.ERF: _increasing(arb.erf, -_ONE, _ONE),
    Op.ERFC: lambda a: _rising_erfc(-a),
    Op.SIN: _wave(arb.sin, fmpq(1, 2)),
    Op.COS: _wave(arb.cos, fmpq(0)),
    Op.EXPREL: _increasing(exprel, _ZERO, INFINITY),
    Op.ERFCX: lambda a: _rising_erfcx(-a),
    Op.ERF_WINDOW: _window,
    Op.EXP_DIVIDED: _divided(exp_divided),
    Op.EXP_DIVIDED2: _divided(exp_divided2),
    Op.BINOMIAL_PMF: _binomial(Op.BINOMIAL_PMF),
    Op.BINOMIAL_TAIL: _binomial(Op.BINOMIAL_TAIL),
}
