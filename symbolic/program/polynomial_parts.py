"""Recognise the nodes of a Program under construction that are polynomials."""

from __future__ import annotations

from fractions import Fraction
from itertools import zip_longest

from ..functions import Function, Op
from .builder import ProgramBuilder

# Nodes that do not take the variable, from the constant term up.
Coefficients = list[int]
# Of each product of powers of nodes, its factor.
_Expanded = dict[frozenset[tuple[int, int]], Fraction]

_MAX_MONOMIALS, _MAX_DEPTH = 300, 40


def polynomials(builder: ProgramBuilder, x: int, last: int) -> dict[int, Coefficients]:
    """The nodes behind `last` that take x, and are at most quadratic in it."""
    moving = builder.dependents(x, last)
    found, inside = {x: [builder.zero, builder.one]}, set(moving)
    for node in moving[1:]:
        operation, used = builder.operation(node)
        if isinstance(operation, Function) and all(k in found or k not in inside for k in used):
            own = _combined(builder, operation.code, [found.get(k, [k]) for k in used])
            while len(own) > 1 and is_identically_zero(builder, own[-1]):
                own = own[:-1]
            if 0 < len(own) <= 3:
                found[node] = own
    return found


def _combined(builder: ProgramBuilder, op: int, parts: list[Coefficients]) -> Coefficients:
    zero = builder.zero
    if op in (Op.ADD, Op.SUB):
        return [builder.apply(op, *pair) for pair in zip_longest(*parts, fillvalue=zero)]
    if op == Op.NEGATE:
        return [builder.apply(op, c) for c in parts[0]]
    if op == Op.DIV and len(parts[1]) == 1:
        return [c if c == zero else builder.apply(op, c, *parts[1]) for c in parts[0]]
    if op == Op.SELECT and len(parts[0]) == 1:
        pairs = zip_longest(*parts[1:], fillvalue=zero)
        return [a if a == b else builder.apply(op, *parts[0], a, b) for a, b in pairs]
    if op != Op.MUL:
        return []
    terms: list[list[int]] = [[] for _ in range(len(parts[0]) + len(parts[1]) - 1)]
    for i, a in enumerate(parts[0]):
        for j, b in enumerate(parts[1]):
            if zero not in (a, b):
                terms[i + j].append(builder.product([a, b]))
    return [builder.sum(each) for each in terms]


def is_never_zero(builder: ProgramBuilder, node: int) -> bool:
    if (value := builder.value(node)) is not None:
        return value != 0
    op, used = builder.function_of(node)
    if op in (Op.MUL, Op.NEGATE, Op.SQRT):
        return all(is_never_zero(builder, x) for x in used)
    if op == Op.SUB and used[0] == builder.zero:
        return is_never_zero(builder, used[1])
    return op in (Op.EXP, Op.PI) or (op == Op.DIV and is_never_zero(builder, used[0]))


def is_identically_zero(builder: ProgramBuilder, node: int) -> bool:
    """Wherever it has a value, by multiplying out."""
    try:
        return not _Expansion(builder).of(node)
    except OverflowError:
        return False


class _Expansion:
    def __init__(self, builder: ProgramBuilder) -> None:
        self._builder, self._known = builder, dict[int, _Expanded]()

    def of(self, node: int, depth: int = 0) -> _Expanded:
        if depth > _MAX_DEPTH:
            raise OverflowError
        if node not in self._known:
            self._known[node] = self._expanded(node, depth + 1)
        return self._known[node]

    def _expanded(self, node: int, depth: int) -> _Expanded:
        if (value := self._builder.value(node)) is not None:
            return {frozenset(): value} if value else {}
        op, used = self._builder.function_of(node)
        if op not in (Op.ADD, Op.SUB, Op.NEGATE, Op.MUL, Op.DIV):
            return {frozenset([(node, 1)]): Fraction(1)}
        parts = [self.of(x, depth) for x in used]
        if op == Op.NEGATE:
            return _added({}, parts[0], -1)
        if op in (Op.ADD, Op.SUB):
            return _added(parts[0], parts[1], 1 if op == Op.ADD else -1)
        if op == Op.DIV:
            single = len(parts[1]) == 1
            ((powers, factor),) = (
                parts[1].items() if single else [(frozenset([(used[1], 1)]), Fraction(1))]
            )
            parts[1] = {frozenset((x, -n) for x, n in powers): 1 / factor}
        return self._product(parts[0], parts[1], depth)

    def _product(self, first: _Expanded, second: _Expanded, depth: int) -> _Expanded:
        if len(first) * len(second) > _MAX_MONOMIALS:
            raise OverflowError
        total: _Expanded = {}
        for left, a in first.items():
            for right, b in second.items():
                powers = dict(left)
                for x, n in right:
                    powers[x] = powers.get(x, 0) + n
                # The square of a root, or of an absolute value, is known from what is inside.
                squares = {x: self._builder.function_of(x) for x, n in powers.items() if n == 2}
                known = {x: found for x, found in squares.items() if found[0] in (Op.SQRT, Op.ABS)}
                term = {frozenset((x, n) for x, n in powers.items() if n and x not in known): a * b}
                for op, (inside,) in known.values():
                    for _ in range(1 + (op == Op.ABS)):
                        term = self._product(term, self.of(inside, depth), depth + 1)
                total = _added(total, term, 1)
        return total


def _added(first: _Expanded, second: _Expanded, sign: int) -> _Expanded:
    total = {key: first.get(key, 0) + sign * second.get(key, 0) for key in (*first, *second)}
    return {key: Fraction(factor) for key, factor in total.items() if factor}
