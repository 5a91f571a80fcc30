"""How a quantity behaves for all t from some start on: what bounds a tail or a singular end.

It is exp(E) S, where E and S are sums of terms c t^p log(t)^q. The powers p and q are exact. A
coefficient c may itself change with t, but stays within its ball, so nothing here is merely
asymptotic. One ball object always stands for one function of t, which lets x - x cancel.
"""

# mypy: warn-return-any=false
from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import reduce

from flint import acb, arb, fmpq

from .balls import INFINITY, ONE, ZERO, Real, is_exact, is_finite, whole_number
from .intervals import Interval, up

# Multiples of 1/1024, of moderate size, so that their sums are exact.
Order = tuple[float, float]
Terms = dict[Order, Real]

CONSTANT, LOGARITHM = (0, 0), (0, 1)
_MAX_TERMS = 7
# What decays faster than any power is held as this power, when it is added to something slower.
_FAST = 12
# Arb's exp gives up on vast arguments.
_VAST = arb(2) ** 40


class NoBound(ArithmeticError):
    """Nothing can be said from this start on."""


def as_power(c: Real) -> float | None:
    """A coefficient that may stand in an order."""
    return float(c) if is_exact(c) and 1024 % c.q == 0 and abs(c) < 2**20 else None


def exactly(power: float) -> Real:
    return fmpq(*power.as_integer_ratio()) if isinstance(power, float) else fmpq(power)


def share() -> Real:
    """A new ball for some number from 0 to 1."""
    return arb(0.5, 0.5)


def disc(radius: Real, real: bool) -> Real:
    side = arb(0, radius)
    return side if real else acb(side, side)


def _real(c: Real) -> Real:
    return arb(c) if is_exact(c) else c.real


def _is_zero(c: Real) -> bool:
    return bool(c == 0)


def _times(a: Real, b: Real) -> Real:
    return b if is_exact(a) and a == 1 else a if is_exact(b) and b == 1 else a * b


def _merged(a: Terms, b: Terms, sign: int = 1) -> Terms:
    total = dict(a)
    for order, c in b.items():
        if order not in total:
            total[order] = c if sign > 0 else -c
        elif (sign < 0 and total[order] is c) or _is_zero(new := total[order] + sign * c):
            del total[order]
        else:
            total[order] = new
    return total


def _shifted(terms: Terms, p: float, q: float) -> Terms:
    return {(a + p, b + q): c for (a, b), c in terms.items()}


class Tail:
    """The t from `start` on, which is at least 4. If it is `whole`, only the whole numbers."""

    def __init__(self, start: Real, whole: bool = False) -> None:
        self.start, self.log, self.whole = start, start.log(), whole
        self._greatest: dict[Order, Real] = {CONSTANT: ONE}

    def constant(self, c: Real) -> Growth:
        return self.power(0, c=c)

    def power(self, p: float, q: float = 0, c: Real = None) -> Growth:
        c = fmpq(1) if c is None else fmpq(c) if isinstance(c, int) else c
        if not is_finite(c):
            raise NoBound
        if type(c) is acb and c.imag.is_zero():
            c = c.real
        return Growth(self, {} if _is_zero(c) else {(p, q): c}, {})

    def greatest(self, order: Order) -> Real:
        """A bound on a term that does not grow."""
        if order not in self._greatest:
            p, q = map(arb, order)
            at = self.log.max(-q / p) if q > 0 else self.log
            self._greatest[order] = ((p * at).exp() * at**q).upper()
        return self._greatest[order]

    def ball(self, terms: Terms) -> Real:
        """Of terms that do not grow."""
        total = arb(0)
        for order, c in terms.items():
            total += c if order == CONSTANT else c * ZERO.union(self.greatest(order))
        return total

    def leading(self, terms: Terms) -> tuple[Order, Real]:
        """The highest order, and a ball for the sum over that."""
        p, q = max(terms)
        return (p, q), self.ball(_shifted(terms, -p, -q))

    def most(self, terms: Terms) -> Real:
        """An upper bound on the real part."""
        tops = {order: _real(c).upper() for order, c in terms.items()}
        total, (p, q) = tops.pop(CONSTANT, ZERO), max([CONSTANT, *tops])
        # The highest order must outweigh all that rise.
        lead = tops.pop((p, q), ZERO)
        for (a, b), c in tops.items():
            if (a, b) < CONSTANT:
                total += max(c, ZERO) * self.greatest((a, b))
            elif c > 0:
                lead += c * self.greatest((a - p, b - q))
            else:
                total += c / self.greatest((-a, -b))
        return up(total + lead.upper() / self.greatest((-p, -q))) if lead <= 0 else INFINITY


class Growth:
    """exp(exponent) times the sum of the terms. Every term of the exponent grows."""

    __slots__ = ("exponent", "tail", "terms")

    def __init__(self, tail: Tail, terms: Terms, exponent: Terms) -> None:
        if len(terms) > _MAX_TERMS:
            orders = sorted(terms, reverse=True)
            rest = {order: terms[order] for order in orders[_MAX_TERMS - 1 :]}
            terms = {order: terms[order] for order in orders[: _MAX_TERMS - 1]}
            terms.update([tail.leading(rest)])
        self.tail, self.terms, self.exponent = tail, terms, exponent if terms else {}

    def _lifted(self, other: Growth | Real) -> Growth:
        return other if isinstance(other, Growth) else self.tail.constant(other)

    @property
    def is_real(self) -> bool:
        return not any(type(c) is acb for c in (*self.terms.values(), *self.exponent.values()))

    @property
    def is_whole(self) -> bool:
        usable = self.is_real and not self.exponent and (self.tail.whole or self.fixed is not None)
        return usable and all(
            p % 1 == q == 0 <= p and whole_number(c) is not None for (p, q), c in self.terms.items()
        )

    @property
    def fixed(self) -> Real | None:
        """Its one coefficient, if it has no other term."""
        plain = not self.exponent and set(self.terms) <= {CONSTANT}
        return self.terms.get(CONSTANT, fmpq(0)) if plain else None

    def __neg__(self) -> Growth:
        return Growth(self.tail, _merged({}, self.terms, -1), self.exponent)

    def __add__(self, other: Growth | Real, sign: int = 1) -> Growth:
        other = self._lifted(other)
        if not (self.terms and other.terms):
            return self if self.terms else other if sign > 0 else -other
        for exponent in self._common_exponents(other):
            try:
                first, second = self._under(exponent), other._under(exponent)
            except NoBound:
                continue
            return Growth(self.tail, _merged(first, second, sign), exponent)
        raise NoBound

    def _common_exponents(self, other: Growth) -> Iterable[Terms]:
        yield self.exponent
        yield other.exponent
        orders = {*self.exponent, *other.exponent}
        yield {
            order: max(_real(x.exponent.get(order, ZERO)).upper() for x in (self, other))
            for order in orders
        }

    def _under(self, exponent: Terms) -> Terms:
        """Its terms, when written with an exponent that is no smaller than its own."""
        if not (gap := _merged(self.exponent, exponent, -1)):
            return self.terms
        real = not any(type(c) is acb for c in gap.values())
        if set(gap) == {LOGARITHM}:
            if (whole := as_power(gap[LOGARITHM])) is not None and whole <= 0:
                return _shifted(self.terms, whole, 0)
            drop = (-64 * _real(gap[LOGARITHM])).lower().floor()
            if not drop >= 0:
                raise NoBound
            power = min(float(drop) / 64, 2**20)
        else:
            power = _FAST
        for p in (power, 0):
            if (top := self.tail.most(_merged(gap, {LOGARITHM: exactly(p)}))) < _VAST:
                size = max(top, -_VAST).exp()
                factor = share() * size if real else disc(size.upper(), real)
                return {(a - p, b): c * factor for (a, b), c in self.terms.items()}
        raise NoBound

    def __sub__(self, other: Growth | Real) -> Growth:
        return self.__add__(other, -1)

    def __rsub__(self, other: Real) -> Growth:
        return self._lifted(other) - self

    def __mul__(self, other: Growth | Real) -> Growth:
        other = self._lifted(other)
        rows = (
            {(p + a, q + b): _times(c, d) for (a, b), d in other.terms.items()}
            for (p, q), c in self.terms.items()
        )
        return Growth(self.tail, reduce(_merged, rows, {}), _merged(self.exponent, other.exponent))

    def __truediv__(self, other: Growth | Real) -> Growth:
        other = self._lifted(other)
        if (divisor := other.fixed) is not None and abs(divisor) > 0:
            return self * (1 / divisor)
        if (sign := other.sign()) not in (1, -1):
            raise NoBound
        (p, q), rest = (other * sign).factored()
        # 1/(c + s) = 1/c - s/(c (c + s))
        first = rest.terms[CONSTANT]
        inverse = 1 / first - (rest - first) * (1 / (first * rest.ball()))
        exponent = _merged({}, other.exponent, -1)
        return self * Growth(self.tail, _shifted(inverse.terms, -p, -q), exponent) * sign

    def factored(self) -> tuple[Order, Growth]:
        """The highest order, and the terms over that. The exponent is left out."""
        p, q = max(self.terms)
        return (p, q), Growth(self.tail, _shifted(self.terms, -p, -q), {})

    def slowed(self, ratio: Real) -> Growth:
        """Its values at `ratio` times t, for a ratio up to 1 that keeps it in the tail."""

        def moved(terms: Terms) -> Terms:
            growing = {order: c for order, c in terms.items() if order > CONSTANT}
            if any(q != 0 or p % 1 for p, q in growing):
                raise NoBound
            scaled = {(p, q): reduce(_times, [ratio] * int(p), c) for (p, q), c in growing.items()}
            return _merged(scaled, {CONSTANT: self.tail.ball(_merged(terms, growing, -1))})

        exponent = moved(self.exponent)
        exponent.pop(CONSTANT, None)
        return Growth(self.tail, moved(self.terms), exponent)

    def sign(self) -> int | None:
        """None unless it keeps one throughout. If it is complex, that where it is real."""
        if not self.terms:
            return 0
        factor = self.tail.leading(self.terms)[1].real
        return 1 if factor > 0 else -1 if factor < 0 else None

    def bounded(self) -> Growth | None:
        """The same with no exponent, if it is bounded."""
        try:
            terms = self._under({})
        except NoBound:
            return None
        if terms and max(terms) > CONSTANT:
            size = self.size() if self.exponent else INFINITY
            return self.tail.constant(disc(size, self.is_real)) if size.is_finite() else None
        return Growth(self.tail, terms, {})

    def ball(self) -> Real:
        if (plain := self.bounded()) is None:
            raise NoBound
        return self.tail.ball(plain.terms)

    def size(self) -> Real:
        """An upper bound on its absolute value."""
        if not self.terms:
            return ZERO
        order, factor = self.tail.leading(self.terms)
        return up(factor.abs_upper() * self._peak(self.exponent, order))

    def least(self) -> Real:
        """A lower bound on its absolute value."""
        if not self.terms:
            return ZERO
        (p, q), factor = self.tail.leading(self.terms)
        peak = self._peak(_merged({}, self.exponent, -1), (-p, -q))
        return (factor.abs_lower() / peak).lower() if peak.is_finite() else ZERO

    def _peak(self, exponent: Terms, order: Order) -> Real:
        """A bound on |exp(exponent)| times the term of this order."""
        p, q = order
        if not exponent:
            return self.tail.greatest(order) if order <= CONSTANT else INFINITY
        spare = 1 / 256 if q > 0 else 0
        top = self.tail.most(_merged(exponent, {LOGARITHM: exactly(p + spare)}))
        if not top < _VAST:
            return INFINITY
        return up(max(top, -_VAST).exp() * self.tail.greatest((-spare, q)))

    def interval(self) -> Interval:
        """For one that is real."""
        sign, least, most = self.sign(), self.least(), self.size()
        found = Interval(least if sign is not None else -most, most)
        found = -found if sign == -1 else found
        plain = self.bounded()
        ends = Interval.around(plain.ball()) if plain else found
        return found.clipped(ends.low, ends.high)

    def exp(self, of_bounded: Callable[[Growth], Growth]) -> Growth:
        if self.exponent:
            if plain := self.bounded():
                return of_bounded(plain)
            for p in (1, 1 / 8, 1 / 64) if self.is_real else ():
                if self.sign() == -1 and (rate := (self * self.tail.power(-p)).least()) > 0:
                    return Growth(self.tail, {CONSTANT: share()}, {(p, 0): -min(rate, _VAST)})
            raise NoBound
        large = {order: c for order, c in self.terms.items() if order > CONSTANT}
        rest = of_bounded(Growth(self.tail, _merged(self.terms, large, -1), {}))
        if power := as_power(large.get(LOGARITHM)):
            del large[LOGARITHM]
        return Growth(self.tail, _shifted(rest.terms, power or 0, 0), large)

    def integral(self) -> Real:
        """Over the tail. For powers alone it is as narrow as their coefficients are."""
        if not self.terms:
            return ZERO
        extra = self.exponent.get(LOGARITHM, ZERO)
        if set(self.exponent) <= {LOGARITHM} and type(extra) is not acb:
            rises = {order: extra + exactly(order[0]) + 1 for order in self.terms}
            if all(q == 0 and rise < 0 for (_, q), rise in rises.items()):
                powers = ((self.terms[order], rise) for order, rise in rises.items())
                return sum(-c * (rise * self.tail.log).exp() / rise for c, rise in powers)
        return self.total()

    def total(self) -> Real:
        """Holds its integral, and its sum over the whole numbers after the start.

        Under C t^(-1 - d), both are under C start^-d/d.
        """
        for d in (1, 1 / 16, 1 / 1024):
            if (size := (self * self.tail.power(1 + d)).size()).is_finite():
                most = up(size * (-d * self.tail.log).exp() / d)
                if self.is_real and (sign := self.sign()) is not None:
                    return ZERO.union(sign * most)
                return disc(most, self.is_real)
        raise NoBound

    def diverges(self) -> bool:
        """Whether its integral and its sum certainly do: it stays above some C/(t log t)."""
        return self.is_real and any((self * self.tail.power(1, q)).least() > 0 for q in (0, 1))
