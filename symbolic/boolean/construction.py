"""Build the diagram of a module, racing variable orders under rising node budgets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ..base.progress import progress
from . import manager as managers
from .graph import Graph
from .manager import Manager, bdd_manager, check_levels
from .store import BudgetError, Diagram
from .variable_orders import Module, candidate_orders, largest_first

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

# Budgets for the orders, by rank: first by their widths, then by how far they came. A heat that
# is lost is wasted, so the favourite gets more.
_FIRST_TRY = 2**13
_HEATS = ((2**19, *[2**18] * 6), (2**21, 2**21))
# An order that has done this share of the gates in the first heat is tried with more at once.
_NEARLY_DONE = 0.95


def resting_values(graph: Graph) -> list[int]:
    """Each node's value, 0 or 1, when no event occurs.

    A node's diagram is of the node xor this value. So a tree without negation needs none, though
    its or-gates are negated and-gates, and every diagram is false at rest.
    """
    values = [1]
    for kind, inputs, count in zip(graph.kind[1:], graph.inputs[1:], graph.detail[1:], strict=True):
        true = sum([values[literal >> 1] ^ (literal & 1) for literal in inputs])
        needed = {"and": len(inputs), "atleast": count}.get(kind, 1)
        values.append(true & 1 if kind == "xor" else int(true >= needed))
    return values


class Attempt:
    """One order, and the gates that it last completed."""

    def __init__(self, module: Module, order: list[int], resting: Sequence[int]) -> None:
        self.module, self.order, self._resting = module, order, resting
        self.gates_done = self._failed = 0

    def run(self, budget: int) -> Diagram | None:
        if budget <= self._failed:
            return None
        self._failed = budget
        try:
            with bdd_manager(self.order, budget) as manager:
                functions = self._functions(manager)
                return None if functions is None else manager.export(functions)
        except BudgetError:
            return None

    def _functions(self, manager: Manager) -> list[BDDFunction] | None:
        module, budget, tops = self.module, manager.budget, set(self.module.tops)
        # An inner module that is built here too is still a variable to the gates that use it.
        variables = {leaf: manager.variable[leaf] for leaf in module.leaves}
        known, built = dict(variables), {}
        users = Counter([*module.tops, *(n for inputs in module.inputs.values() for n in inputs)])
        collect_at = budget // 2 if budget >= min(managers.MAX_NODES, 2**23) else budget
        for done, gate in enumerate(module.gates, 1):
            function = manager.kept(self._gate(manager, gate, known))
            known[gate] = variables.get(gate, function)
            if gate in tops:
                built[gate] = function
            size = manager.size
            if size > 0.94 * budget:
                return None
            self.gates_done = done
            for node in module.inputs[gate]:
                users[node] -= 1
                if not users[node]:
                    del known[node]
            if size > collect_at and done < len(module.gates):
                manager.collect()
                collect_at = max(collect_at, manager.size + budget // 5)
            if size > 2**17:
                progress(
                    f"decision diagram: gate {done:,} of {len(module.gates):,}, {size:,} nodes"
                )
        return [built[top] if top in built else variables[top] for top in module.tops]

    def _gate(self, manager: Manager, gate: int, known: dict[int, BDDFunction]) -> BDDFunction:
        graph, resting = self.module.graph, self._resting
        plain: list[BDDFunction] = []
        negated: list[BDDFunction] = []
        for literal in graph.inputs[gate]:
            (negated if resting[literal >> 1] ^ (literal & 1) else plain).append(
                known[literal >> 1]
            )
        if graph.kind[gate] == "xor":
            return manager.combine("xor", plain + negated, 0)
        if graph.kind[gate] == "atleast":
            count = graph.detail[gate]
            if resting[gate]:
                plain, negated, count = negated, plain, len(plain) + len(negated) - count + 1
            return manager.combine("atleast", plain + [manager.kept(~f) for f in negated], count)
        if not negated:
            return manager.combine("and", plain, 0)
        blocked = manager.combine("or", negated, 0)
        return blocked.imp_strict(manager.combine("and", plain, 0)) if plain else blocked


def module_diagram(
    module: Module, resting: Sequence[int], limit: int, order: list[int] | None = None
) -> tuple[list[int], Diagram]:
    """The given order or the first to finish, and the diagram under it."""
    check_levels(len(module.leaves))
    attempts = [Attempt(module, order or largest_first(module), resting)]
    heats = [(_FIRST_TRY,), *_HEATS]
    for heat in (*(heat for heat in heats if heat[0] < limit), (limit,)):
        for attempt, budget in zip(attempts, heat, strict=False):
            if budget > 2 * len(module.leaves) and (diagram := attempt.run(budget)):
                return attempt.order, diagram
            is_close = heat is _HEATS[0] and attempt.gates_done >= _NEARLY_DONE * len(module.gates)
            if is_close and (diagram := attempt.run(min(4 * budget, limit))):
                return attempt.order, diagram
        if heat is heats[0] and not order:
            attempts = [Attempt(module, each, resting) for each in candidate_orders(module)]
        else:
            attempts = sorted(attempts[: len(heat)], key=lambda attempt: -attempt.gates_done)
    raise BudgetError(
        f"the decision diagram is over the limit of {limit:,} nodes, after "
        f"{attempts[0].gates_done:,} of {len(module.gates):,} gates that share "
        f"{len(module.leaves):,} variables."
    )
