"""The minimal cut sets of a formula, held as a zero-suppressed diagram and never listed in full.

A cut set is a set of events that makes the formula true when all other events do not occur.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from itertools import count
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..base.paused_collector import paused_collector
from ..base.progress import progress
from .manager import MAX_LEVELS, bdd_manager, node_limit
from .minimal_sets import SetFamilies, recursing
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
        return self.folded(weights, zero, one, np.add, np.multiply)[self.network.diagram.roots[0]]

    def folded(
        self, weights: Mapping[str, Any], zero: Any, one: Any, add: np.ufunc, multiply: np.ufunc
    ) -> Any:
        """Each node's sum of products, in any semiring."""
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
        least = self.folded(costs, math.inf, 0.0, np.minimum, np.add)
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
    if network.unate:
        return Family(_under_budgets(_minimal_solutions, network), True)
    return _of_any_diagram(network)


class Unions(NamedTuple):
    """The first root of `network` is true where any cut set has occurred.

    One that holds a given event has occurred where the event and all its `factors` are true. Those
    are nodes of the network, one for each module above the event, and so are independent.
    """

    network: Network
    factors: dict[str, list[int]]


def unions(family: Family, events: Collection[str], max_steps: float) -> Unions:
    """For those of these events that are in a cut set."""
    network = family.network
    module, level_of = network.module_of, network.diagram.level
    chains: dict[int, list[int]] = {0: []}
    wanted: dict[str, list[int]] = {}
    for level, _ in reversed(network.levels):
        test, chain = network.tests[level], [*chains.get(module[level], ()), level]
        if not isinstance(test, str):
            chains[module[level_of[test]]] = chain
        elif test in events:
            wanted[test] = chain
    levels = sorted({level for chain in wanted.values() for level in chain})
    places = dict(network.levels)
    stops = {module[level]: nodes.stop for level, nodes in network.levels}
    spans = [range(places[level].start, stops[module[level]]) for level in levels]
    if sum(map(len, spans)) > max_steps:
        raise BudgetError(f"the unions of the cut sets take over {max_steps:,.0f} steps.")
    found = _under_budgets(partial(_unions, spans), network)
    roots = dict(zip(levels, found.diagram.roots[1:], strict=True))
    return Unions(found, {x: [roots[level] for level in chain] for x, chain in wanted.items()})


def _unions(spans: list[range], network: Network, budget: int) -> Network:
    """A span is the nodes of one level, and those above it in its module."""
    level, high, low = (column.tolist() for column in network.diagram[:3])
    with bdd_manager(range(len(network.tests)), budget) as manager:
        variable, kept, false = manager.variable, manager.kept, manager.false
        whole = [false, manager.true]
        for node in range(2, len(level)):
            whole.append(kept(kept(variable[level[node]] & whole[high[node]]) | whole[low[node]]))
        tops = []
        for done, span in enumerate(spans):
            progress(f"unions of cut sets: {done:,} of {len(spans):,}")
            rest: dict[int, Any] = {}
            for node in span:
                if level[node] == level[span.start]:
                    rest[node] = whole[high[node]]
                elif high[node] in rest:
                    with_it = kept(variable[level[node]] & rest[high[node]])
                    rest[node] = kept(with_it | rest.get(low[node], false))
                elif low[node] in rest:
                    rest[node] = rest[low[node]]
            tops.append(rest[span[-1]])
        return _relinked(network, whole, manager.export, tops)


def _under_budgets(work: Callable[[Network, int], _Result], network: Network) -> _Result:
    budget = 8 * (len(network) + len(network.tests)) + 2**10
    while budget < node_limit():
        with suppress(BudgetError):
            return work(network, budget)
        budget *= 6
    try:
        return work(network, node_limit())
    except BudgetError:
        raise _over_the_limit() from None


def _over_the_limit() -> BudgetError:
    return BudgetError(f"the cut sets need a diagram of over {node_limit():,} nodes, the limit.")


def _children(network: Network, what: str) -> Iterator[tuple[int, Iterator[tuple[int, int]]]]:
    _, high, low, _ = network.diagram
    for level, nodes in network.levels:
        progress(f"{what}: node {nodes.start:,} of {len(network):,}")
        yield level, zip(high[nodes].tolist(), low[nodes].tolist(), strict=True)


@paused_collector()
def _of_any_diagram(network: Network) -> Family:
    """A node is monotone if its children are, and each set of the low one holds one of the high."""
    store, sets, coherent, limit = SetFamilies(len(network.tests)), [0, 1], True, node_limit()
    with recursing(min(len(network.tests), MAX_LEVELS)):
        for level, children in _children(network, "cut sets"):
            for high, low in children:
                coherent = coherent and not store.without(sets[low], sets[high])
                sets.append(store.node(level, store.without(sets[high], sets[low]), sets[low]))
                if len(store) > limit:
                    raise _over_the_limit()
    return Family(_relinked(network, sets, store.export), coherent)


def _minimal_solutions(network: Network, budget: int) -> Network:
    from oxidd.zbdd import ZBDDManager

    with opened_store(ZBDDManager, len(network.tests), budget) as store:
        sets = [store.empty(), store.base()]
        for level, children in _children(network, "cut sets"):
            make = store.singleton(level).make_node
            sets += [make(sets[high] - sets[low], sets[low]) for high, low in children]
        return _relinked(network, sets, lambda functions: exported(store, sets[:2] + functions))


def _relinked(
    network: Network,
    images: list[Any],
    export: Callable[[list[Any]], Diagram],
    further: Sequence[Any] = (),
) -> Network:
    """The network with each node replaced by its image, and these further roots."""
    inner = [test for test in network.tests if not isinstance(test, str)]
    count = 1 + len(further)
    diagram = export([images[network.diagram.roots[0]], *further, *(images[x] for x in inner)])
    moved = dict(zip(inner, diagram.roots[count:], strict=True))
    tests = tuple(test if isinstance(test, str) else moved[test] for test in network.tests)
    roots = diagram.roots[:count]
    return Network(diagram._replace(roots=roots), tests, network.modules, (False,) * count)
