"""The probabilities of a tree's events, and of their complements, as balls."""

from __future__ import annotations

from collections.abc import Sequence

from flint import arb

from ...symbolic.arithmetic.balls import Real, is_exact
from ...symbolic.base.precision import working_precision
from ...symbolic.fault_tree.model import FaultTreeModel, Term
from ...symbolic.functions import Op
from ...symbolic.language.expression import ONE, Apply, Name
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ..balls.refinement import refine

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


def path_weight(model: FaultTreeModel, term: Term, bits: int) -> arb:
    """The factor on the probability of a term's formula: 1, or what a sequence collects."""
    return _balls(weighted_product(model, term, ()), bits)[0] if term.weight else arb(1)


def weighted_product(model: FaultTreeModel, term: Term, events: Sequence[str]) -> Program:
    """The events' probabilities, times the term's `path_weight`."""
    factors = [*map(Name, events), term.weight.expression if term.weight else ONE]
    return model.parameters.program([Apply("product", tuple(factors))])


def _balls(program: Program, bits: int) -> list[Real]:
    found = refine(program, (), bits)
    with working_precision(bits + 32):
        return [arb(x) if is_exact(x) else x for x in found]
