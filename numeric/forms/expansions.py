"""Multiply a sum out, let its terms cancel exactly, and factor what is left.

At order 0 a function is an atom, or its value at an earlier argument plus the difference, and a
root may be traded for its conjugate. At order n it is its series to degree n, plus an atom for the
rest. A sum in which nothing cancels stays as it is, unless it has factors.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

from ...symbolic.functions import FUNCTIONS, Function, Op
from ...symbolic.functions.series_rests import RESTS
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction
from .polynomials import ONE, Atoms, Ratio, TooLarge

_QUOTIENTS = {"tan": ("sin", "cos"), "tanh": ("sinh", "cosh")}
# The operations that have a series here.
IN_SERIES = {
    FUNCTIONS[name].code for name in (*RESTS, *_QUOTIENTS, "expm1", "log", "power", "sqrt")
}


@dataclass
class _Term:
    """A sum stays `open` until something else uses it, so that it is rewritten whole."""

    node: int
    ratio: Ratio
    is_open: bool = False
    cancels: bool = False


def expanded(program: Program, order: int, mirrored: bool = False) -> Program:
    """The same program if nothing changes. `mirrored` takes an odd function as -f(-x)."""
    builder = ProgramBuilder(program.inputs, lambda _: True)
    rules = _Rules(builder, order, mirrored)
    try:
        found = program.walk(list(map(rules.atom, builder.inputs)), rules.constant, rules.apply)
        outputs = list(map(rules.closed, found))
    except TooLarge:
        return program
    return builder.finish(outputs) if rules.changed else program


class _Rules:
    def __init__(self, builder: ProgramBuilder, order: int, mirrored: bool) -> None:
        self._mirrored = mirrored
        self.b, self._order, self._atoms, self.changed = builder, order, Atoms(builder), False
        self._first_uses: dict[tuple[int, ...], tuple[_Term, _Term]] = {}
        self._radicands: dict[int, Ratio] = {}

    def atom(self, node: int) -> _Term:
        return _Term(node, self._atoms.atom(node))

    def constant(self, number: Fraction | int) -> _Term:
        return _Term(self.b.constant(number), Ratio.of(number))

    def closed(self, term: _Term) -> int:
        if term.is_open:
            term.is_open = False
            better = (
                term.ratio if term.cancels else None if self._order else self._regrouped(term.ratio)
            )
            if better:
                term.node, self.changed = self._atoms.node(better), True
            self._atoms.remember(term.ratio, term.node)
        return term.node

    def apply(self, operation: Function | Reduction, terms: list[_Term]) -> _Term:
        op = operation.code if isinstance(operation, Function) else Op.REDUCE
        if op in (Op.ADD, Op.SUB):
            x, y = terms
            node = self.b.apply(op, x.node, y.node)
            ratio, cancels = x.ratio.plus(y.ratio if op == Op.ADD else y.ratio.negated())
            cancels |= any(term.is_open and term.cancels for term in terms)
            return _Term(node, ratio, True, cancels) if ratio.is_small else self.atom(node)
        node = self.b.rebuilt(operation, list(map(self.closed, terms)))
        found = self._ratio(operation, node, terms) if isinstance(operation, Function) else None
        if found and found.is_small:
            if op not in (Op.MUL, Op.DIV):
                self._atoms.remember(found, node)
            return _Term(node, found)
        term = self.atom(node)
        if op == Op.SQRT:
            self._radicands[node] = terms[0].ratio
        return term

    def _ratio(self, function: Function, node: int, terms: list[_Term]) -> Ratio | None:
        op, ratios = function.code, [term.ratio for term in terms]
        if op == Op.NEGATE:
            return ratios[0].negated()
        if op == Op.MUL:
            return ratios[0].times(ratios[1])
        if op == Op.DIV:
            return (
                ratios[0].times(self._atoms.inverse(ratios[1], terms[1].node))
                if ratios[1].above
                else None
            )
        if self._order:
            return self._series(function.name, *terms) if op in IN_SERIES else None
        return self._by_difference(function, node, terms) if function.difference else None

    def _by_difference(self, function: Function, node: int, terms: list[_Term]) -> Ratio | None:
        key = function.code, *(term.node for term in terms[1:])
        first, argument = self._first_uses.setdefault(key, (_Term(node, Ratio(ONE)), terms[0]))
        if first.node == node:
            return None
        if flips := self._mirrored and function.odd:
            terms = [_Term(self.b.negated(terms[0].node), terms[0].ratio.negated())]
        named = dict(zip(function.arguments, (term.node for term in terms), strict=True))
        gap, _ = terms[0].ratio.plus(argument.ratio.negated())
        change = self.b.formula(
            function.difference, named | {"z": argument.node, "d": self._atoms.node(gap)}
        )
        found, _ = self._atoms.atom(first.node).plus(self._atoms.atom(change))
        return found.negated() if flips else found

    def _series(self, name: str, x: _Term, exponent: _Term | None = None) -> Ratio | None:
        b = self.b
        if name in _QUOTIENTS:
            above, below = (self._rest(part, x) for part in _QUOTIENTS[name])
            return above.times(self._atoms.inverse(below, b.call(_QUOTIENTS[name][1], [x.node])))
        if name in RESTS:
            return self._rest(name, x)
        if name == "expm1":
            return self._rest("exp", x).plus(Ratio.of(-1))[0]
        excess, is_near_one = x.ratio.plus(Ratio.of(-1))
        if not (is_near_one and excess.above):
            return None
        small = _Term(self._atoms.node(excess), excess)
        logarithm = self._rest("log1p", small)
        if name == "log":
            return logarithm
        exponent = exponent or self.constant(Fraction(1, 2))
        node = b.product([exponent.node, b.apply(Op.LOG1P, small.node)])
        return self._rest("exp", _Term(node, exponent.ratio.times(logarithm)))

    def _rest(self, name: str, x: _Term) -> Ratio:
        leading, rest = RESTS[name][min(degree for degree in RESTS[name] if degree > self._order)]
        found = Ratio.of(0)
        for coefficient in reversed(leading):
            if not found.is_small:
                raise TooLarge
            found = found.times(x.ratio).plus(Ratio.of(coefficient))[0]
        return found.plus(self._atoms.atom(self.b.apply(rest, x.node)))[0]

    def _regrouped(self, ratio: Ratio) -> Ratio | None:
        """a + b sqrt(r) as (a^2 - b^2 r)/(a - b sqrt(r)) if that cancels; or a sum with factors."""
        for node in self._radicands.keys() & ratio.needs:
            place, root = self._atoms.place(node), self._atoms.atom(node).above
            b = ratio.above.derivative(place)
            a = ratio.above - b * root
            if ratio.above.degrees()[place] == 1 and a:
                above, cancels = Ratio(a * a).plus(Ratio(-b * b).times(self._radicands[node]))
                if cancels:
                    return above.times(Ratio(ONE, (a - b * root) * ratio.below, ratio.needs))
        sums = sum(power for factor, power in ratio.above.factor()[1] if len(factor) > 1)
        return ratio if sums > 1 else None
