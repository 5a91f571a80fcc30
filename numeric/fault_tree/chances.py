"""The probabilities of a tree's events, and of their complements, as balls."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from ...symbolic.base.precision import working_precision
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import names_in
from ...symbolic.program.balls import Real, is_exact
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Op, Program
from ..balls.refinement import refine
from ..balls.value import Value

Chances = dict[str, tuple[Real, Real]]


def event_chances(model: FaultTreeModel, events: Sequence[str], bits: int) -> Chances:
    """p and 1 - p, each good to this many bits where it can be, and exact where it is 0 or 1."""
    if not events:
        return {}
    builder = ProgramBuilder()
    named = model.parameters.lower(builder, events, {})
    nodes = [named[event] for event in events]
    nodes += [builder.apply(Op.SUB, builder.one, node) for node in nodes]
    distinct = list(dict.fromkeys(nodes))
    balls = dict(zip(distinct, _balls(builder.finish(distinct), bits), strict=True))
    return {
        event: (balls[p], balls[q])
        for event, p, q in zip(events, nodes, nodes[len(events) :], strict=False)
    }


def path_weight(model: FaultTreeModel, output: str, bits: int) -> arb:
    """The factor on the probability of an output's one formula: 1, or what a sequence collects."""
    ((_, weight),) = model.terms(output)
    if weight is None:
        return arb(1)
    builder = ProgramBuilder()
    named = model.parameters.lower(builder, names_in(weight.expression), {})
    return _balls(builder.finish([builder.expression(weight.expression, named)]), bits)[0]


def _balls(program: Program, bits: int) -> list[Real]:
    found = refine(program, (), bits, lambda x: x.rel_accuracy_bits() >= bits)
    with working_precision(bits + 32):
        return [arb(x) if is_exact(x) else x for x in found]


def as_value(ball: arb, digits: int) -> Value:
    return Value.of(ball.fmpq() if ball.is_zero() else ball, digits)
