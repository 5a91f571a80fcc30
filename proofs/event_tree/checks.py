"""An event tree's formulas against the method of Shortle et al.: one tree for each joint state."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean, mentions
from ...symbolic.event_tree.derivation import EventTreeDerivation
from ...symbolic.event_tree.model import EventTreeModel
from ...symbolic.language.expression import Name
from ...symbolic.program.balls import run_balls
from ..agreement import Pairing, agreement
from ..fault_tree.enumeration import is_uncertain, joint_distribution
from ..inputs import CHECK_BITS, exact_values
from ..verdict import Check
from .walk import MAX_EXACT_PAIRS, Walk

_MAX_EVENTS = 24
# States times gates, and joint states times transitions.
_MAX_GATE_WORK = 2**30
_MAX_TREE_WORK = 2**21


def checks(derivation: EventTreeDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    yield _enumeration_check(derivation, outputs)
    with working_precision(CHECK_BITS):
        total = sum(_derived(derivation, list(derivation.kind_outputs)))
    yield agreement(
        "total",
        "The end states' probabilities sum to 1",
        [Pairing("The sum", total, fmpq(1))],
        "Each end state's formula sums its own paths; none is one minus the others.",
    )


def _enumeration_check(derivation: EventTreeDerivation, outputs: Sequence[str]) -> Check:
    model = derivation.model
    gates = [name for name in outputs if model.target(name) is None]
    formulas = list(dict.fromkeys([*model.graph.conditions, *gates]))
    chances = _chances(model, formulas)
    held = _held_events(model, formulas, chances)
    if held:
        derivation = type(derivation)(model.with_values(held))
        chances = _chances(derivation.model, formulas)
    with working_precision(CHECK_BITS):
        cases = joint_distribution(formulas, model.gates, chances)
        references = _references(derivation.model, outputs, cases)
    method = "The tree was solved row by row, in numbers."
    if chances:
        count = sum(map(is_uncertain, chances.values()))
        method = (
            f"All {2**count:,} states of {count} components were enumerated, and the tree was "
            f"solved in numbers for each of the {len(cases):,} ways that its conditions came out."
        )
    if held:
        method += (
            f" No more can be enumerated for these outputs, so on both sides the other "
            f"{len(held):,} components were held in their likelier state."
        )
    pairings = map(Pairing, outputs, _derived(derivation, outputs), references)
    return agreement("enumeration", "Formulas against enumeration", pairings, method)


def _derived(derivation: EventTreeDerivation, outputs: Sequence[str]) -> list[Real]:
    exact_bits = 2**16 if len(derivation.model.graph.pairs) <= MAX_EXACT_PAIRS else 0
    return run_balls(derivation.program(outputs), (), CHECK_BITS, exact_bits)


def _chances(model: EventTreeModel, formulas: Sequence[Boolean]) -> dict[str, Real]:
    events = model.gates.events(formulas)
    return dict(zip(events, exact_values(model, map(Name, events)), strict=True))


def _held_events(
    model: EventTreeModel, formulas: Sequence[Boolean], chances: dict[str, Real]
) -> dict[str, int]:
    """The events past the budget, each with its likelier state. The least certain stay free."""
    gate_work = len(formulas) + len(model.gates.behind(formulas)) + 1
    most = min(_MAX_EVENTS, (_MAX_GATE_WORK // gate_work).bit_length() - 1)
    most_for_trees = (_MAX_TREE_WORK // (sum(map(len, model.graph.leaving)) + 1)).bit_length()
    # The conditions come out in at most 2^n ways, for the n names in them.
    if len({name for formula in formulas for name in mentions(formula)}) > most_for_trees:
        most = min(most, most_for_trees)
    rough = {event: float(arb(chance)) for event, chance in chances.items() if is_uncertain(chance)}
    ranked = sorted(rough, key=lambda event: -min(rough[event], 1 - rough[event]))
    return {event: round(rough[event]) for event in ranked[most:]}


def _references(
    model: EventTreeModel, outputs: Sequence[str], cases: list[tuple[dict[Boolean, bool], Real]]
) -> list[Real]:
    graph = model.graph
    walk, targets = Walk(model, graph), [model.target(name) for name in outputs]
    totals = [fmpq(0)] * len(outputs)
    for truths, chance in cases:
        reached = walk.reach(truths)
        for index, pairs in enumerate(targets):
            if pairs is None:
                totals[index] += chance * int(truths[outputs[index]])
                continue
            may_repeat = len(pairs) > 1 and any(graph.leaving[pair] for pair in pairs)
            first_visits = walk.reach(truths, set(pairs)) if may_repeat else reached
            totals[index] += chance * sum(first_visits[pair] for pair in pairs)
    return totals
