"""The minimal cut sets of a formula, held as a zero-suppressed diagram and never listed in full.

A cut set is a set of events that makes the formula true when all other events do not occur.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from typing import Any, TypeVar

import numpy as np

from ..base.errors import LimitError
from ..base.progress import progress
from . import manager as managers
from .manager import Manager
from .network import Network
from .store import BudgetError, Diagram, exported, opened_store

_Result = TypeVar("_Result")
# A linked list: None, or an item and the rest.
_Chain = tuple[Any, "_Chain"] | None


@dataclass(frozen=True, eq=False)
class Family:
    """A node holds the sets of `low`, and those of `high` joined with its level's event or sets.

    `coherent` says that no event's occurrence can make a module false.
    """

    network: Network
    coherent: bool

    def total(self, weights: Mapping[str, Any], zero: Any, one: Any) -> Any:
        """The sum, over the sets, of the product of their events' weights."""
        return self._folded(weights, zero, one, np.add, np.multiply)[self.network.diagram.roots[0]]

    def _folded(
        self, weights: Mapping[str, Any], zero: Any, one: Any, add: np.ufunc, multiply: np.ufunc
    ) -> Any:
        network = self.network
        values = np.empty(len(network) + 2, float if isinstance(zero, float) else object)
        values[0], values[1] = zero, one
        weight, (_, high, low, _) = values[:1].copy(), network.diagram
        for level, nodes in network.levels:
            test = network.tests[level]
            weight[0] = weights[test] if isinstance(test, str) else values[test]
            values[nodes] = add(multiply(values[high[nodes]], weight), values[low[nodes]])
        return values

    def cheapest(self, costs: Mapping[str, float]) -> Iterator[list[str]]:
        """The sets by rising sum of their events' finite costs, each found when it is asked for.

        Lawler's method: complete the best partial set greedily, and queue each branch not taken.
        """
        least = self._folded(costs, math.inf, 0.0, np.minimum, np.add)
        (level, high, low, (root,)), tests = self.network.diagram, self.network.tests
        ties = count()
        queue: list[tuple[float, int, _Chain, _Chain]] = [(least[root], 0, None, (root, None))]
        while queue and queue[0][0] < math.inf:
            cost, _, chosen, pending = heapq.heappop(queue)
            while pending:
                node, pending = pending
                if node > 1:
                    test = tests[level[node]]
                    with_it: tuple[_Chain, _Chain] = (chosen, (test, (high[node], pending)))
                    if isinstance(test, str):
                        with_it = (test, chosen), (high[node], pending)
                    own = costs[test] if isinstance(test, str) else least[test]
                    extra = own + least[high[node]] - least[low[node]]
                    ways = [with_it, (chosen, (low[node], pending))]
                    (chosen, pending), other = ways if extra <= 0 else ways[::-1]
                    if math.isfinite(extra):
                        heapq.heappush(queue, (cost + abs(extra), next(ties), *other))
            events = []
            while chosen:
                event, chosen = chosen
                events.append(event)
            yield events


def minimal_cut_sets(network: Network) -> Family:
    """Rauzy's decomposition of a monotone f: min(f) = min(f0) + x (min(f1) - min(f0))."""
    if network.negated[0]:
        # True when nothing has occurred: the empty set is the one minimal cut set.
        level, high, low, (root,) = network.diagram
        only_empty = Network(Diagram(level[:2], high[:2], low[:2], (1,)), (), (), (False,))
        return Family(only_empty, root == 0)
    hull = _under_budgets(_monotone_hull, network)
    return Family(_under_budgets(_minimal_solutions, hull), hull is network)


def _under_budgets(work: Callable[[Network, int], _Result], network: Network) -> _Result:
    budget = 8 * (len(network) + len(network.tests)) + 2**10
    while budget < managers.MAX_NODES:
        with suppress(BudgetError):
            return work(network, budget)
        budget *= 6
    try:
        return work(network, managers.MAX_NODES)
    except BudgetError:
        raise LimitError(
            f"the cut sets need a diagram of over {managers.MAX_NODES:,} nodes, which is the limit."
        ) from None


def _children(network: Network, what: str) -> Iterator[tuple[int, Iterator[tuple[int, int]]]]:
    _, high, low, _ = network.diagram
    for level, nodes in network.levels:
        progress(f"{what}: node {nodes.start:,} of {len(network):,}")
        yield level, zip(high[nodes].tolist(), low[nodes].tolist(), strict=True)


def _monotone_hull(network: Network, budget: int) -> Network:
    """The least monotone function above each module's; it has the same minimal cut sets."""
    from oxidd.bdd import BDDManager

    if network.unate:
        return network
    with opened_store(BDDManager, len(network.tests), budget) as store:
        manager = Manager(store, range(len(network.tests)), budget)
        hulls, changed = [manager.false, manager.true], False
        for level, children in _children(network, "cut sets, first pass"):
            branch = manager.variable[level].ite
            for high, low in children:
                either = manager.kept(hulls[high] | hulls[low])
                changed = changed or either != hulls[high]
                hulls.append(branch(either, hulls[low]))
        return _relinked(network, hulls, manager.export) if changed else network


def _minimal_solutions(network: Network, budget: int) -> Network:
    from oxidd.zbdd import ZBDDManager

    with opened_store(ZBDDManager, len(network.tests), budget) as store:
        sets = [store.empty(), store.base()]
        for level, children in _children(network, "cut sets"):
            make = store.singleton(level).make_node
            sets += [make(sets[high] - sets[low], sets[low]) for high, low in children]
        return _relinked(network, sets, lambda functions: exported(store, sets[:2] + functions))


def _relinked(
    network: Network, images: list[Any], export: Callable[[list[Any]], Diagram]
) -> Network:
    """The network with each node replaced by its image."""
    inner = [test for test in network.tests if not isinstance(test, str)]
    diagram = export([images[node] for node in (*network.diagram.roots, *inner)])
    moved = dict(zip(inner, diagram.roots[1:], strict=True))
    tests = tuple(test if isinstance(test, str) else moved[test] for test in network.tests)
    return Network(diagram._replace(roots=diagram.roots[:1]), tests, network.modules, (False,))
