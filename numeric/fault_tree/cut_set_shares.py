"""Fussell and Vesely's measure by cut sets: Pr(one with the event has occurred)/Pr(any has)."""

from __future__ import annotations

import math
from collections.abc import Sequence

from flint import arb

from ...symbolic.base.errors import LimitError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.families import unions
from ...symbolic.boolean.manager import limiting_nodes, node_limit
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..balls.certainty import value_if_certain
from ..balls.refinement import precisions
from .chances import event_chances, path_weight
from .selection import selection

# What counts as quick: the tree's own diagrams, the unions' diagrams, and the steps to those.
_QUICK_SIZE, _QUICK_NODES, _QUICK_STEPS = 10_000, 2**17, 200_000


def cut_set_shares(
    derivation: FaultTreeDerivation, output: str, events: Sequence[str], digits: int, insist: bool
) -> dict[str, arb]:
    """Balls with this many certain digits. Unless one insists, none where that is not quick."""
    if insist:
        return _shares(derivation, output, events, digits, math.inf)
    networks = (derivation.solved.network(term.formula) for term in derivation.terms(output))
    try:
        with limiting_nodes(max(2**10, min(_QUICK_NODES, node_limit()))):
            if sum(map(len, networks)) > _QUICK_SIZE:
                return {}
            return _shares(derivation, output, events, digits, _QUICK_STEPS)
    except LimitError:
        return {}


def _shares(
    derivation: FaultTreeDerivation, output: str, events: Sequence[str], digits: int, steps: float
) -> dict[str, arb]:
    model, parts = derivation.model, selection(derivation, output).parts
    found = [(term, unions(family, set(events), steps / len(parts))) for term, family, _ in parts]
    tested = list({x: None for part in parts for x in part.family.network.events})
    for bits in precisions(4 * digits + 100, sum(len(x.network) for _, x in found)):
        with working_precision(bits):
            chances = event_chances(model, tested, bits)
            whole, sums = arb(0), dict.fromkeys(events, arb(0))
            for term, (network, factors) in found:
                values, weight = (
                    network.sweep(chances, arb(0), arb(1)),
                    path_weight(model, term, bits),
                )
                whole += weight * network.result(values)
                for event, nodes in factors.items():
                    sums[event] += math.prod(values[0, nodes], start=weight * chances[event][0])
            shares = {event: part / whole for event, part in sums.items()}
        if all(
            x.is_zero() or value_if_certain(x, digits, bits=4 * digits + 50)
            for x in shares.values()
        ):
            return shares
    raise LimitError("the cut-set measures are not certain at the highest precision.")
