"""Carry beside each value its distance from a constant, and use that where the constant cancels.

So 1 - exp(-x) becomes -expm1(-x), log(1 - p) becomes log1p(-p), and 1 - (1 - a)(1 - b) becomes
b + a (1 - b). The result is never much longer than the program.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from itertools import islice, product
from typing import NamedTuple

import numpy as np

from ...symbolic.functions import Function, Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction

_MAX_OFFSETS, _MAX_STEPS = 4, 30_000

Offset = Fraction | int


class _Carried(NamedTuple):
    """The node is c + offsets[c], for each c. `written` is the constant in it, if it is a sum."""

    node: int
    offsets: Mapping[Offset, int] = {}
    written: Offset = 0


def with_complements(program: Program, everywhere: bool = False) -> Program:
    """The same program if nothing changes. With `everywhere`, it has a value wherever that has."""
    roots = _roots(program)
    if not roots or len(head := program.restricted(roots)) > _MAX_STEPS:
        return program
    builder = ProgramBuilder(program.inputs, lambda _: True)
    rules = _Rules(builder, everywhere)
    found = head.walk(list(map(_Carried, builder.inputs)), rules.constant, rules.apply)
    if not rules.changed:
        return program
    code = program.code.copy()
    code[roots] = 0
    code[roots, 0], code[roots, 1] = Op.INPUT, len(program.inputs) + np.arange(len(roots))
    tail = replace(program, code=code).restricted(program.outputs)
    return builder.finish(builder.splice(tail, [*builder.inputs, *(x.node for x in found)]))


def _roots(program: Program) -> list[int]:
    """The nodes that may change. What follows a DOT is a derivation's own, and does not cancel."""
    ops = program.code[:, 0]
    chosen = np.isin(ops, (Op.ADD, Op.SUB, Op.LOG, Op.POWER))
    if chosen.any() and (dots := ops == Op.DOT).any():
        code = program.code.copy()
        code[dots] = Op.INPUT, len(program.inputs), 0, 0, 0
        chosen &= ~replace(program, code=code).uses_inputs([False] * len(program.inputs) + [True])
    return np.flatnonzero(chosen).tolist()


class _Rules:
    def __init__(self, builder: ProgramBuilder, everywhere: bool) -> None:
        self.b, self._everywhere, self.changed = builder, everywhere, False

    def constant(self, number: Fraction) -> _Carried:
        whole = number.numerator if number.denominator == 1 else number
        return _Carried(self.b.constant(number), {whole: self.b.zero} if number else {}, whole)

    def apply(self, operation: Function | Reduction, operands: list[_Carried]) -> _Carried:
        b, nodes = self.b, [x.node for x in operands]
        node = b.rebuilt(operation, nodes)
        if (value := b.value(node)) is not None:
            return self.constant(value)
        if isinstance(operation, Reduction):
            return _Carried(node)
        op, named = operation.code, dict(zip(operation.arguments, nodes, strict=True))
        if op in (Op.ADD, Op.SUB):
            return self._sum(node, operands[0], operands[1], 1 if op == Op.ADD else -1)
        if op == Op.NEGATE:
            return self._scaled(node, operands[0], -1)
        if op in (Op.MUL, Op.DIV):
            return self._product(node, operands[0], operands[1], op == Op.DIV)
        if op in (Op.LOG, Op.POWER) and 1 in operands[0].offsets and b.value(nodes[0]) is None:
            return self._near_one(node, *operands)
        if op == Op.POWER and (not self._everywhere or (b.value(nodes[0]) or 0) > 0):
            return _Carried(node, {1: b.formula("expm1(b*log(a))", named)})
        if op == Op.SQRT:
            roots = ((_root(c), d) for c, d in operands[0].offsets.items())
            return _Carried(
                node, {r: b.ratio([d], [b.sum([node, b.constant(r)])]) for r, d in roots if r}
            )
        return _Carried(node, {c: b.formula(text, named) for c, text in operation.offsets.items()})

    def _times(self, factor: Offset, node: int) -> int:
        b = self.b
        if node == b.zero or factor == -1:
            return b.negated(node)
        return b.product([b.constant(factor), node])

    def _plus(self, a: int, c: int, sign: int) -> int:
        b = self.b
        if sign > 0:
            return b.sum([a, c])
        return b.negated(c) if a == b.zero else b.apply(Op.SUB, a, c)

    def _scaled(self, node: int, x: _Carried, factor: Offset) -> _Carried:
        offsets = {c * factor: self._times(factor, d) for c, d in x.offsets.items()}
        return _Carried(node, offsets, x.written * factor)

    def _sum(self, node: int, x: _Carried, y: _Carried, sign: int) -> _Carried:
        if not (x.offsets or y.offsets):
            return _Carried(node)
        # Only a constant that was written is cancelled: exp(a) - exp(b) is often best as it is.
        for c in filter(None, (x.written, -sign * y.written)):
            if c in x.offsets and -sign * c in y.offsets:
                found = self._plus(x.offsets[c], y.offsets[-sign * c], sign)
                self.changed |= found != node
                is_constant = self.b.value(x.node) is not None, self.b.value(y.node) is not None
                others = (
                    {c: self._times(sign, y.node)}
                    if is_constant[0]
                    else {-c: x.node}
                    if is_constant[1]
                    else {}
                )
                return _Carried(found, others)
        written = x.written + sign * y.written
        offsets = {written: self._plus(self._rest(x), self._rest(y), sign)} if written else {}
        for (c, d), (k, e) in product(self._choices(x), self._choices(y)):
            if (total := c + sign * k) and total not in offsets and len(offsets) < _MAX_OFFSETS:
                offsets[total] = self._plus(d, e, sign)
        return _Carried(node, offsets, written)

    def _rest(self, x: _Carried) -> int:
        return x.offsets[x.written] if x.written else x.node

    def _choices(self, x: _Carried) -> list[tuple[Offset, int]]:
        return [*x.offsets.items()] + [(0, x.node)] * (not x.written)

    def _product(self, node: int, x: _Carried, y: _Carried, divides: bool) -> _Carried:
        b, offsets = self.b, dict[Offset, int]()
        if factor := b.value(y.node):
            return self._scaled(node, x, 1 / factor if divides else factor)
        if not divides and (factor := b.value(x.node)):
            return self._scaled(node, y, factor)
        for (c, d), (k, e) in islice(product(x.offsets.items(), y.offsets.items()), _MAX_OFFSETS):
            if divides:
                total: Offset = Fraction(c) / k
                offsets.setdefault(
                    total, b.ratio([self._plus(d, self._times(total, e), -1)], [y.node])
                )
            else:
                offsets.setdefault(c * k, b.sum([self._times(c, e), b.product([d, y.node])]))
        return _Carried(node, offsets)

    def _near_one(self, node: int, x: _Carried, exponent: _Carried | None = None) -> _Carried:
        """A logarithm or a power. Where x is small, its distance from 1 may have lost it."""
        b, self.changed = self.b, True
        named = {"x": x.node, "d": x.offsets[1]}
        logarithm = b.formula(
            "log1p(d)" if x.written == 1 else "select(x - 0.4, log1p(d), log(x))", named
        )
        if exponent is None:
            return _Carried(logarithm)
        named |= {"t": b.product([exponent.node, logarithm]), "y": node}
        forms = (
            ("select(x, exp(t), y)", "select(x, expm1(t), y - 1)")
            if self._everywhere
            else ("exp(t)", "expm1(t)")
        )
        value, rest = (b.formula(form, named) for form in forms)
        return _Carried(value, {1: rest})


def _root(number: Offset) -> Fraction | None:
    root = Fraction(math.isqrt(abs(number.numerator)), math.isqrt(number.denominator))
    return root if root * root == number else None
