"""Rewrite a Program as another that has the same values."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import NamedTuple

import numpy as np

from ...symbolic.functions import Function, Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program, Reduction

_MAX_INPUTS = 4
_MAX_STEPS = 300_000
_LINEAR = frozenset((Op.ADD, Op.SUB, Op.NEGATE, Op.MUL))


class _Form(NamedTuple):
    """The sum of factor times input, plus the node `rest`."""

    factors: dict[int, Fraction]
    rest: int


def hoisted(program: Program) -> tuple[Program, Program | None]:
    """The part that varies, whose further inputs are the outputs of the part that does not."""
    varies = program.uses_inputs([True] * len(program.inputs))
    used = program.code[varies, 1:][program.operand_mask()[varies]]
    edge = np.unique(np.append(used, program.outputs))
    edge = edge[~varies[edge]]
    code = program.code.copy()
    code[edge] = (Op.INPUT, 0, 0, 0, 0)
    code[edge, 1] = len(program.inputs) + np.arange(len(edge))
    inputs = (*program.inputs, *[""] * len(edge))
    moving = replace(program, code=code, constants=(), inputs=inputs).restricted(program.outputs)
    return moving, program.restricted(edge.tolist()) if len(edge) else None


def gathered(program: Program) -> Program:
    """With the terms of a sum that hold the same input gathered: to intervals, x - x is not 0."""
    moving, fixed = hoisted(program)
    if len(moving) > _MAX_STEPS:
        return program
    builder = ProgramBuilder(program.inputs)
    forms = {node: _Form({node: Fraction(1)}, builder.zero) for node in builder.inputs}
    inputs = builder.inputs + (builder.splice(fixed, builder.inputs) if fixed else [])
    return _rewritten(moving, builder, inputs, partial(_applied, builder, forms))


def _rewritten(
    program: Program,
    builder: ProgramBuilder,
    inputs: list[int],
    rule: Callable[[int, list[int]], int],
) -> Program:
    """Build the program again; `rule` gives each operation's node from those of its operands."""

    def apply(operation: Function | Reduction, parts: list[int]) -> int:
        return (
            rule(operation.code, parts)
            if isinstance(operation, Function)
            else builder.reduce(operation, parts)
        )

    return builder.finish(program.walk(inputs, builder.constant, apply))


def _applied(builder: ProgramBuilder, forms: dict[int, _Form], op: int, parts: list[int]) -> int:
    node = builder.apply(op, *parts)
    if op not in _LINEAR or not any(part in forms for part in parts):
        return node
    if op == Op.MUL:
        scaled, other = sorted(parts, key=lambda part: part not in forms)
        if (factor := builder.value(other)) is None:
            return node
        return _gathered(builder, node, [(factor, scaled)], forms)
    signs = map(Fraction, {Op.ADD: (1, 1), Op.SUB: (1, -1), Op.NEGATE: (-1,)}[op])
    return _gathered(builder, node, list(zip(signs, parts, strict=True)), forms)


def _gathered(
    builder: ProgramBuilder, node: int, terms: list[tuple[Fraction, int]], forms: dict[int, _Form]
) -> int:
    factors: dict[int, Fraction] = {}
    rests, seen = [], 0
    for scale, part in terms:
        form = forms.get(part, _Form({}, part))
        rests.append(builder.product([builder.constant(scale), form.rest]))
        seen += len(form.factors)
        for given, factor in form.factors.items():
            factors[given] = factors.get(given, 0) + scale * factor
    kept, rest = {given: factor for given, factor in factors.items() if factor}, builder.sum(rests)
    if len(kept) < seen:
        node = builder.sum(
            [*(builder.product([builder.constant(f), x]) for x, f in kept.items()), rest]
        )
    if 0 < len(kept) <= _MAX_INPUTS:
        forms[node] = _Form(kept, rest)
    return node


def tidied(program: Program) -> Program:
    """Without the factors 0 and 1 that a decision diagram has at its leaves."""
    builder = ProgramBuilder(program.inputs)

    def rule(op: int, parts: list[int]) -> int:
        if op == Op.DOT:
            terms = (term for term in (parts[:2], parts[2:]) if builder.zero not in term)
            return builder.sum([builder.product(term) for term in terms])
        if op == Op.SUB and parts[0] == builder.zero:
            return builder.apply(Op.NEGATE, parts[1])
        return builder.apply(op, *parts)

    return _rewritten(program, builder, builder.inputs, rule)
