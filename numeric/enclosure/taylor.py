"""Enclose a function of one variable, and its slope, by Taylor's theorem.

With c_k the coefficients at the centre and C_n those over the whole range,
f(centre + t) lies in c_0 + ... + c_(n-1) t^(n-1) + C_n t^n. Terms that cancel do so in the exact
c_k, so this stays tight where plain intervals do not, as in the difference of two near tails.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from math import factorial
from typing import Any

from flint import arb, arb_series

from ...symbolic.program.balls import Real, rational
from ...symbolic.program.program import ARITY, Op, Program
from ...symbolic.program.special_balls import erfcx
from .intervals import Interval

_TERMS = 10

Series = Any


def has_series(program: Program) -> bool:
    return all(op <= Op.CONSTANT or op in _RULES for op in set(program.code[:, 0].tolist()))


class Expansion:
    """Every node's series, as one input covers a finite span.

    Where a choice may go either way, the coefficients cover both branches. A value is then
    enclosed whichever is taken, but it may jump, so there is no slope.
    """

    def __init__(
        self, program: Program, inputs: Sequence[Real], variable: int, span: Interval
    ) -> None:
        centre = ((span.low + span.high) / 2).mid()
        self._radius = max((span.high - centre).upper(), (centre - span.low).upper())
        self._undecided: set[int] = set()
        self._whole = _series(program, inputs, variable, arb(centre, self._radius), self._undecided)
        self._middle = _series(program, inputs, variable, centre, self._undecided)

    def value(self, node: int) -> Interval | None:
        """None unless each branch behind the node is smooth throughout."""
        middle, whole = _terms(self._middle[node]), _terms(self._whole[node])
        return _enclosure(middle, whole, self._radius) if middle and whole else None

    def slope(self, node: int) -> Interval | None:
        both = (_terms(series[node]) for series in (self._middle, self._whole))
        middle, whole = ([k * c for k, c in enumerate(terms)][1:] for terms in both)
        known = middle and whole and not self._undecided
        return _enclosure(middle, whole, self._radius) if known else None

    def tightened(self, node: int, value: Interval) -> Interval:
        found = self.value(node)
        return value.clipped(found.low, found.high) if found else value


def _enclosure(middle: Sequence[Real], whole: Sequence[Real], radius: Real) -> Interval:
    """The remainder may be taken at any order, so take the best."""
    spreads, known = [], arb(0)
    for order in range(1, len(middle)):
        spreads.append((known + whole[order].abs_upper() * radius**order).upper())
        known += middle[order].abs_upper() * radius**order
    return Interval.between(middle[0] - min(spreads), middle[0] + min(spreads))


def _series(
    program: Program, inputs: Sequence[Real], variable: int, at: Real, undecided: set[int]
) -> list[Series]:
    """Each node's series about any point of the ball `at`.

    Each choice that may go either way is added to `undecided`, and those in it take both.
    """
    leaves = [_constant(value) for value in inputs]
    leaves[variable] = arb_series([at, 1], prec=_TERMS)
    values: list[Series] = []
    given, constant, mul, select = map(int, (Op.INPUT, Op.CONSTANT, Op.MUL, Op.SELECT))
    for node, (op, a, b, c, d) in enumerate(program.rows()):
        if op <= constant:
            value = leaves[a] if op == given else _constant(rational(program.constants[a]))
        elif op == mul and a == b:
            value = _square(values[a])
        elif op == select and (node in undecided or _is_in_doubt(values[a])):
            value = _either(values[b], values[c])
            undecided.add(node)
        else:
            value = _RULES[op](*[values[x] for x in (a, b, c, d)[: ARITY[op]]])
        values.append(value)
    return values


def _terms(series: Series) -> list[Real]:
    """The coefficients; none where they may not exist."""
    terms = [series[k] for k in range(min(_TERMS, series.prec))]
    return terms if len(terms) > 2 and all(term.is_finite() for term in terms) else []


def _is_in_doubt(test: Series) -> bool:
    return bool(test.length() and test[0].contains(0))


def _either(one: Series, other: Series) -> Series:
    terms = min(one.prec, other.prec)
    return arb_series([one[k].union(other[k]) for k in range(terms)], prec=terms)


def _constant(value: Real) -> Series:
    return arb_series([value], prec=_TERMS)


def _nothing() -> Series:
    return arb_series([arb("nan")] * _TERMS, prec=_TERMS)


def _square(a: Series) -> Series:
    """The product of two wide balls would reach below zero."""
    least, most = a[0].abs_lower(), a[0].abs_upper()
    return (
        _starting_at((least * least).union(most * most), a * a) if most.is_finite() else _nothing()
    )


def _divide(a: Series, b: Series) -> Series:
    return a * b.inv() if b[0] > 0 or b[0] < 0 else _nothing()


def _select(test: Series, positive: Series, otherwise: Series) -> Series:
    if test[0] > 0:
        return positive
    # A test that is exactly zero over a whole ball stays zero.
    return otherwise if test[0] < 0 or test.length() == 0 else _nothing()


def _of_positive(function: Callable[[Series], Series]) -> Callable[[Series], Series]:
    return lambda a: function(a) if a[0] > 0 else _nothing()


def _starting_at(first: Real, series: Series) -> Series:
    return arb_series([first, *series.coeffs()[1:]], prec=series.prec)


def _composed(expand: Callable[[Real], Series]) -> Callable[[Series], Series]:
    """For a function whose every derivative is monotonic, given its series at an exact point."""

    def rule(a: Series) -> Series:
        if not a[0].is_finite():
            return _nothing()
        outer = _either(expand(a[0].lower()), expand(a[0].upper()))
        return outer(_starting_at(arb(0), a)) if a.length() > 1 else _constant(outer[0])

    return rule


def _exprel_at(point: Real) -> Series:
    if abs(point) > 0.05:
        x = arb_series([point, 1], prec=_TERMS)
        return (x.exp() - 1) * x.inv()
    terms = [point.hypgeom_1f1(k + 1, k + 2) / factorial(k + 1) for k in range(_TERMS)]
    return arb_series(terms, prec=_TERMS)


def _erfcx_at(point: Real) -> Series:
    """From y' = 2 x y - 2/sqrt(pi)."""
    terms = [erfcx(point)]
    terms.append(2 * point * terms[0] - 2 / arb.pi().sqrt())
    for k in range(2, _TERMS):
        terms.append(2 * (point * terms[-1] + terms[-2]) / k)
    return arb_series(terms, prec=_TERMS)


def _window(centre: Series, reach: Series) -> Series:
    distance = -centre if centre[0].mid() < 0 else centre
    return (distance - reach).erfc() - (distance + reach).erfc()


_log = _of_positive(arb_series.log)

_RULES: dict[int, Callable[..., Series]] = {
    Op.PI: lambda: _constant(arb.pi()),
    Op.ADD: operator.add,
    Op.SUB: operator.sub,
    Op.MUL: operator.mul,
    Op.DIV: _divide,
    Op.DOT: lambda a, b, c, d: a * b + c * d,
    Op.NEG: operator.neg,
    Op.ABS: lambda a: _select(a, a, -a) if a.length() > 1 else _constant(abs(a[0])),
    Op.MIN: lambda a, b: _select(a - b, b, a),
    Op.MAX: lambda a, b: _select(a - b, a, b),
    Op.SELECT: _select,
    Op.SQRT: _of_positive(arb_series.sqrt),
    Op.POW: lambda a, b: (b * _log(a)).exp(),
    Op.EXP: arb_series.exp,
    Op.EXPM1: lambda a: _starting_at(a[0].expm1(), a.exp()),
    Op.LOG: _log,
    Op.LOG1P: lambda a: _starting_at(a[0].log1p(), _log(1 + a)),
    Op.ERF: arb_series.erf,
    Op.ERFC: arb_series.erfc,
    Op.EXPREL: _composed(_exprel_at),
    Op.ERFCX: _composed(_erfcx_at),
    Op.ERF_WINDOW: _window,
    Op.SIN: arb_series.sin,
    Op.COS: arb_series.cos,
}
