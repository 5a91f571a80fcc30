"""The probabilities of a tree's events, and of their complements, as balls."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb, ctx

from ...symbolic.balls import Real, is_exact
from ...symbolic.builder import ProgramBuilder
from ...symbolic.model import Model
from ...symbolic.program import Op
from ..refinement import refine
from ..value import Value

Chances = dict[str, tuple[Real, Real]]


def event_chances(model: Model, events: Sequence[str], bits: int) -> Chances:
    """p and 1 - p, each good to this many bits where it can be, and exact where it is 0 or 1."""
    if not events:
        return {}
    builder = ProgramBuilder()
    named = model.parameters.lower(builder, events, {})
    nodes = [named[event] for event in events]
    nodes += [builder.apply(Op.SUB, builder.one, node) for node in nodes]
    distinct = list(dict.fromkeys(nodes))
    found = refine(builder.finish(distinct), (), bits, lambda x: x.rel_accuracy_bits() >= bits)
    with ctx.workprec(bits + 32):
        balls = {n: arb(x) if is_exact(x) else x for n, x in zip(distinct, found, strict=True)}
    return {
        event: (balls[p], balls[q])
        for event, p, q in zip(events, nodes, nodes[len(events) :], strict=False)
    }


def as_value(ball: arb, digits: int) -> Value:
    return Value.of(ball.fmpq() if ball.is_zero() else ball, digits)
