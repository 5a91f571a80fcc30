"""A tree's value once more, from its gates as they are written and in another order."""

from __future__ import annotations

from flint import arb

from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean, Connective
from ...symbolic.boolean.gates import Gates
from ...symbolic.boolean.network import network_of
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import ONE, Name
from ..inputs import exact_values

_BITS = 128


def unrewritten_value(model: FaultTreeModel, output: str, most_nodes: int) -> Real:
    """Each gate's inputs are taken from the other end. Raises LimitError past the nodes."""
    terms, total = model.terms(output), arb(0)
    formulas = [term.formula for term in terms]
    events = model.gates.events(formulas)
    chances = dict(zip(events, exact_values(model, map(Name, events)), strict=True))
    weights = exact_values(model, (t.weight.expression if t.weight else ONE for t in terms))
    gates = Gates({name: _mirrored(model.gates[name]) for name in model.gates.behind(formulas)}, {})
    gates = gates.fixed({x: bool(p == 1) for x, p in chances.items() if p == 0 or p == 1})
    for formula, weight in zip(formulas, weights, strict=True):
        network = network_of([_mirrored(formula)], gates, most_nodes, rewritten=False)
        with working_precision(_BITS):
            pairs = {event: (arb(p), arb(1 - p)) for event, p in chances.items()}
            total += weight * network.result(network.sweep(pairs, arb(0), arb(1)))
    return total


def _mirrored(formula: Boolean) -> Boolean:
    if not isinstance(formula, Connective):
        return formula
    parts = tuple(map(_mirrored, reversed(formula.arguments)))
    return Connective(formula.operator, parts, formula.count)
