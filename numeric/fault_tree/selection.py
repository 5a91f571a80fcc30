"""The minimal cut sets of an output, with or without a cut-off and a greatest order."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import NamedTuple

from flint import arb

from ...symbolic.base.errors import InputError
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.families import Family, minimal_cut_sets
from ...symbolic.boolean.formula import any_of
from ...symbolic.boolean.solved import Solved
from ...symbolic.boolean.truncation import Limits, is_plainly_incoherent, pruned, within
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ...symbolic.fault_tree.model import Term
from ..analysis.analysed_output import exact_number, given_entry
from .chances import event_chances, path_weight

# Costs are minus logarithms, in whole multiples of 1/_SCALE.
_SCALE = 2**36
_LEAST_CUTOFF = 1e-300
# A larger diagram that is not coherent is pruned first: its whole family is slow to find.
_MAX_UNPRUNED = 100_000
_BITS = 256


class Part(NamedTuple):
    """The sets of one initiating event or phase. `omitted` bounds the value of the others."""

    term: Term
    family: Family
    omitted: arb | None = None


class Selection(NamedTuple):
    """`solved` has the diagrams of the output's terms."""

    parts: list[Part]
    solved: Solved
    is_truncated: bool = False


def joined_terms(terms: tuple[Term, ...]) -> list[Term]:
    """Sequences of one initiating event, with one weight, have their cut sets in common."""
    groups = defaultdict(list)
    for term in terms:
        groups[term.origin, term.weight and term.weight.expression].append(term)
    return [same[0]._replace(formula=any_of(x.formula for x in same)) for same in groups.values()]


def selection(
    derivation: FaultTreeDerivation,
    output: str,
    cutoff: object = None,
    max_order: int | None = None,
) -> Selection:
    terms, model, solved = (
        joined_terms(derivation.terms(output)),
        derivation.model,
        derivation.solved,
    )
    if cutoff is None and max_order is None:
        return Selection([Part(term, solved.family(term.formula)) for term in terms], solved)
    if max_order is not None and (type(max_order) is not int or max_order < 0):
        raise InputError(f"The greatest order is {max_order!r}. Give a whole number, 0 or more.")
    least = exact_number(model, given_entry(model, cutoff or 0, "the cut-off"))
    if least and not _LEAST_CUTOFF <= least <= 1 / _LEAST_CUTOFF:
        raise InputError(f"The cut-off is {cutoff}. Give 0, or a number above {_LEAST_CUTOFF}.")
    events = model.gates.events(term.formula for term in terms)
    order = math.inf if max_order is None else max_order
    if not least and lacks_values(derivation, output):
        limits = Limits(dict.fromkeys(events, 0.0), math.inf, order)
        parts = [Part(term, within(solved.family(term.formula), limits)) for term in terms]
        return Selection(parts, solved, True)
    with working_precision(_BITS):
        chances = event_chances(model, events, _BITS)
        if least and (never := [event for event in events if chances[event][0].is_zero()]):
            solved = Solved(model.gates.fixed(dict.fromkeys(never, False)))
        floats = {event: (float(p), float(q)) for event, (p, q) in chances.items()}
        weights = {event: p for event, (p, _) in chances.items()}
        costs = {event: max(0, _cost(p) - 1) if least else 0.0 for event, p in weights.items()}
        parts = []
        for term in terms:
            weight, network = path_weight(model, term, _BITS), solved.network(term.formula)
            room = (
                _cost(arb(least.numerator) / least.denominator) - _cost(weight) + 2
                if least
                else math.inf
            )
            limits, lost = Limits(costs, room, order), 0.0
            is_large = len(network) > _MAX_UNPRUNED and not (network.unate or network.negated[0])
            if is_large and is_plainly_incoherent(network):
                network, lost = pruned(network, limits, floats)
                whole = Family(minimal_cut_sets(network).network, False)
            else:
                whole = solved.family(term.formula)
            kept = within(whole, limits)
            omitted = arb(0)
            if _count(whole) != _count(kept):
                omitted = whole.total(weights, arb(0), arb(1)) - kept.total(weights, arb(0), arb(1))
            parts.append(Part(term, kept, weight * (omitted + lost)))
    return Selection(parts, solved, True)


def lacks_values(derivation: FaultTreeDerivation, output: str) -> bool:
    model = derivation.model
    events = model.gates.events(term.formula for term in derivation.terms(output))
    return not model.parameters.lacking_values.isdisjoint(events)


def _cost(chance: arb) -> float:
    """Rounded down. What may be 0 is dearer than any limit."""
    most = 2**14
    return float(
        math.floor(_SCALE * (max(-most, min(-float(chance.log()), most)) if chance > 0 else most))
    )


def _count(family: Family) -> int:
    return int(family.total(dict.fromkeys(family.network.events, 1), 0, 1))
