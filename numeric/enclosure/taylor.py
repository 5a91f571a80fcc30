"""Enclose a function of one variable, and its slope, by Taylor's theorem.

With c_k the coefficients at the centre and C_n those over the whole range,
f(centre + t) lies in c_0 + ... + c_(n-1) t^(n-1) + C_n t^n. Terms that cancel do so in the exact
c_k, so this stays tight where plain intervals do not, as in the difference of two near tails.
"""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, arb_series

from ...symbolic.arithmetic.balls import Real, rational
from ...symbolic.arithmetic.intervals import Interval
from ...symbolic.arithmetic.series import TERMS, Series, constant, either, square
from ...symbolic.functions import ARITY, BY_CODE, Op
from ...symbolic.program.program import Program

_RULES = {code: function.series for code, function in BY_CODE.items() if function.series}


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
    leaves = [constant(value) for value in inputs]
    leaves[variable] = arb_series([at, 1], prec=TERMS)
    values: list[Series] = []
    given, fixed, mul, select = Op.INPUT, Op.CONSTANT, Op.MUL, Op.SELECT
    for node, (op, a, b, c, d) in enumerate(program.rows()):
        if op <= fixed:
            value = leaves[a] if op == given else constant(rational(program.constants[a]))
        elif op == mul and a == b:
            value = square(values[a])
        elif op == select and (node in undecided or _is_in_doubt(values[a])):
            value = either(values[b], values[c])
            undecided.add(node)
        else:
            value = _RULES[op](*[values[x] for x in (a, b, c, d)[: ARITY[op]]])
        values.append(value)
    return values


def _terms(series: Series) -> list[Real]:
    """The coefficients; none where they may not exist."""
    terms = [series[k] for k in range(min(TERMS, series.prec))]
    return terms if len(terms) > 2 and all(term.is_finite() for term in terms) else []


def _is_in_doubt(test: Series) -> bool:
    return bool(test.length() and test[0].contains(0))
