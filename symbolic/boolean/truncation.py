"""The minimal cut sets whose cost and order are within limits.

A set's cost is the sum of its events', as with minus the logarithms of their probabilities.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.progress import progress
from .families import Family
from .manager import node_limit
from .network import Network
from .store import BudgetError, Diagram

Floats = NDArray[np.float64]


class Limits(NamedTuple):
    """The costs are whole numbers, so that their sums are exact. A limit may be infinite."""

    costs: Mapping[str, float]
    cost: float
    order: float

    def extremes(self, network: Network, pick: np.ufunc = np.minimum) -> Floats:
        """The least or greatest cost and order of the sets under each node, as two columns."""
        paths, empty = Family(network, False), math.inf if pick is np.minimum else -math.inf
        measures = self.costs, dict.fromkeys(self.costs, 1.0)
        return np.column_stack([paths.folded(x, empty, 0.0, pick, np.add) for x in measures])


def is_plainly_incoherent(network: Network) -> bool:
    """Whether one of a few states shows an event's occurrence making a module false."""
    random, (_, high, low, _) = np.random.default_rng(0), network.diagram
    truths, densities = np.zeros(len(high), np.uint64), np.linspace(0, 1, 64)
    truths[1] = ~truths[0]
    for _, nodes in network.levels:
        above, below = truths[high[nodes]], truths[low[nodes]]
        if (below & ~above).any():
            return True
        state = np.packbits(random.random(64) < densities).view(np.uint64)
        truths[nodes] = above & state | below & ~state
    return False


def pruned(
    network: Network, limits: Limits, chances: Mapping[str, tuple[float, float]]
) -> tuple[Network, float]:
    """Without the edges that no path within the limits takes; and a bound on the lost probability.

    A minimal cut set is the events that occur on one path to true, and its subsets are within the
    limits if it is. So the two networks have the same minimal cut sets within the limits.
    """
    level, high, low, (root,) = network.diagram
    least, room = limits.extremes(network), np.full((len(level), 2), -math.inf)
    room[root] = limits[1:]
    kept_high, kept_low = high.copy(), low.copy()
    for index, nodes in reversed(network.levels):
        test = network.tests[index]
        own = (limits.costs[test], 1.0) if isinstance(test, str) else least[test]
        with np.errstate(invalid="ignore"):
            for children, left in ((kept_high, room[nodes] - own), (kept_low, room[nodes])):
                fits = (least[children[nodes]] <= left).all(axis=1) & (children[nodes] > 0)
                children[nodes] *= fits
                for column in range(2):
                    np.maximum.at(room[:, column], children[nodes][fits], left[fits, column])
        if not isinstance(test, str) and (used := kept_high[nodes] > 0).any():
            room[test] = (room[nodes][used] - least[high[nodes][used]]).max(axis=0)
    values, lost = network.sweep(chances, np.float64(0), np.float64(1)), np.zeros(len(level))
    for index, nodes in network.levels:
        test = network.tests[index]
        p, q, inner = (
            (*chances[test], 0) if isinstance(test, str) else (*values[:, test], lost[test])
        )
        above, below = values[0, high[nodes]], values[0, low[nodes]]
        lost[nodes] = np.where(kept_high[nodes], inner * above + p * lost[high[nodes]], p * above)
        lost[nodes] += q * np.where(kept_low[nodes], lost[low[nodes]], below)
    # All terms are positive. A path is rounded a few times a level, and any node may underflow.
    bound = lost[root] * (1 + len(network.tests) * 2.0**-48) + len(level) * 2.0**-1000
    reached = room[:, 1] >= 0
    reached[:2] = True
    number = ((np.cumsum(reached) - 1) * reached).astype(np.int32)
    kept = (level[reached], number[kept_high[reached]], number[kept_low[reached]])
    tests = tuple(x if isinstance(x, str) else int(number[x]) for x in network.tests)
    return replace(network, diagram=Diagram(*kept, (int(number[root]),)), tests=tests), float(bound)


def within(family: Family, limits: Limits) -> Family:
    """The sets within the limits, in a diagram without modules.

    The family is unfolded from the root down. A state is a node, what follows its module, and the
    room that is left; equal states merge. A module's level remains, as a test of the constant 1.
    """
    network = family.network
    level, high, low, (root,) = network.diagram
    front = _Front(limits.extremes(network), limits.extremes(network, np.maximum))
    front.add(np.array([[root, 0, limits.cost, limits.order, 0]]))
    tests: list[str | int] = []
    spans: list[slice] = []
    for index in _depth_first(network):
        if not (here := level[front.rows[:, 0].astype(np.intp)] == index).any():
            continue
        progress(f"cut sets within the limits: {front.count:,} states")
        first, states = front.count, front.taken(here)
        nodes, test = states[:, 0].astype(np.intp), network.tests[index]
        above = np.column_stack([states, 2 * np.arange(first, front.count)])
        below = above.copy()
        above[:, 0], below[:, 0], below[:, 4] = high[nodes], low[nodes], above[:, 4] + 1
        if isinstance(test, str):
            above[:, 2:4] -= limits.costs[test], 1
        else:
            above[:, 1], above[:, 0] = front.sequels_for(above[:, :2]), test
        front.add(np.concatenate([above, below]))
        tests.append(test if isinstance(test, str) else 1)
        spans.append(slice(first, front.count))
    flat = Network(_reduced(front.children(), spans), tuple(tests), (0,), (False,))
    return Family(flat, family.coherent)


def _depth_first(network: Network) -> Iterator[int]:
    """The levels, with those of a module right after the level that tests it."""
    starts = [*network.modules, len(network.tests)]
    waiting = list(reversed(range(*starts[:2]))) if network.modules else []
    while waiting:
        yield (index := waiting.pop())
        if not isinstance(test := network.tests[index], str) and test > 1:
            module = network.module_of[network.diagram.level[test]]
            waiting += reversed(range(*starts[module : module + 2]))


class _Front:
    """The edges that await their states. A row is a state, and the number of its edge.

    States are numbered from 2, and state n has the edges 2n and 2n + 1. Edge 0 leads to the root.
    A sequel is a node to go on from, the sequel after that, and the extremes of both together.
    """

    def __init__(self, least: Floats, most: Floats) -> None:
        self._extremes = np.column_stack([least, most])
        self._sequels = np.zeros((1, 6))
        self._edges: list[tuple[Floats, Any]] = []
        self.rows, self.count = np.zeros((0, 5)), 2

    def _ahead(self, rows: Floats) -> Floats:
        nodes, sequels = rows[:, :2].astype(np.intp).T
        found: Floats = self._extremes[nodes] + self._sequels[sequels, 2:]
        return found

    def add(self, rows: Floats) -> None:
        while (returning := (rows[:, 0] == 1) & (rows[:, 1] > 0)).any():
            rows[returning, :2] = self._sequels[rows[returning, 1].astype(np.intp), :2]
        ahead = self._ahead(rows)
        fits = (ahead[:, :2] <= rows[:, 2:4]).all(axis=1) & np.isfinite(ahead[:, 0])
        rows[:, 2:4][ahead[:, 2:] <= rows[:, 2:4]] = math.inf
        self._edges.append((rows[fits & (rows[:, 0] == 1), 4], 1))
        self.rows = np.concatenate([self.rows, rows[fits & (rows[:, 0] > 1)]])

    def taken(self, chosen: NDArray[np.bool_]) -> Floats:
        """The distinct states of these rows, which get the next numbers."""
        rows, self.rows = self.rows[chosen], self.rows[~chosen]
        states, numbers = _distinct(rows[:, :4])
        self._edges.append((rows[:, 4].copy(), self.count + numbers))
        self.count += len(states)
        if self.count > node_limit():
            raise BudgetError(
                f"the cut sets within these limits need over {node_limit():,} nodes. Raise the "
                "cut-off, or lower the order."
            )
        return states

    def sequels_for(self, pairs: Floats) -> NDArray[np.intp]:
        new, numbers = _distinct(pairs)
        numbers += len(self._sequels)
        self._sequels = np.concatenate([self._sequels, np.column_stack([new, self._ahead(new)])])
        return numbers

    def children(self) -> NDArray[np.intp]:
        found = np.zeros(2 * self.count, dtype=np.intp)
        for edges, targets in self._edges:
            found[edges.astype(np.intp)] = targets
        return found.reshape(-1, 2)


def _distinct(rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[np.intp]]:
    """The distinct rows, and which of them each row is."""
    order = np.lexsort(rows.T)
    ordered, is_new = rows[order], np.ones(len(rows), dtype=np.bool_)
    is_new[1:] = (ordered[1:] != ordered[:-1]).any(axis=1)
    numbers = np.empty(len(rows), dtype=np.intp)
    numbers[order] = np.cumsum(is_new) - 1
    return ordered[is_new], numbers


def _reduced(children: NDArray[np.intp], spans: list[slice]) -> Diagram:
    """From the last level up: states with equal children merge, and an empty branch goes."""
    image, size = np.arange(len(children)), 2
    columns = [np.array([[len(spans), 0, 0], [len(spans), 1, 1]])]
    for level, states in reversed(list(enumerate(spans))):
        pairs = image[children[states]]
        nodes, numbers = _distinct(pairs[pairs[:, 0] > 0])
        pairs[pairs[:, 0] > 0, 1] = size + numbers
        image[states], size = pairs[:, 1], size + len(nodes)
        columns.append(np.column_stack([np.full(len(nodes), level), nodes]))
    levels, high, low = np.concatenate(columns).astype(np.int32).T
    return Diagram(levels, high, low, (int(image[children[0, 0]]),))
