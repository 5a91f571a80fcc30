"""Orders of a module's variables. None is best for all trees, so several are tried."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
from numpy.typing import NDArray

from ..base.caching import cached_property
from ..base.ordering import in_dependency_order
from .graph import Graph

_FORCE_ROUNDS = 30
# Few of the states that a cut's bits could have are distinct. Fitted on the Aralia trees.
_USED_SHARE = 0.2
# Choosing each next input anew is quadratic in a gate's width.
_MAX_RERANKED = 200


@dataclass(frozen=True)
class Module:
    """The `gates` from `tops` down to the `leaves`, which are events and inner modules."""

    graph: Graph
    tops: list[int]
    gates: list[int]
    leaves: list[int]

    @cached_property
    def inputs(self) -> dict[int, list[int]]:
        return {gate: [literal >> 1 for literal in self.graph.inputs[gate]] for gate in self.gates}

    @cached_property
    def support(self) -> dict[int, int]:
        """The leaves under each node, as a bit set."""
        found = {leaf: 1 << index for index, leaf in enumerate(self.leaves)}
        for gate, inputs in self.inputs.items():
            found[gate] = reduce(operator.or_, map(found.__getitem__, inputs))
        return found

    def depth_first(self, ranked: Callable[[list[int]], Iterator[int] | list[int]]) -> list[int]:
        inputs = self.inputs
        nodes = in_dependency_order(ranked(self.tops), lambda node: ranked(inputs.get(node, [])))
        return [node for node in nodes if node not in inputs]


def largest_first(module: Module) -> list[int]:
    """Depth first, the input over the most variables first."""
    support = module.support
    return module.depth_first(lambda nodes: sorted(nodes, key=lambda n: -support[n].bit_count()))


def fewest_new_first(module: Module) -> list[int]:
    """Depth first, always into the input that brings the fewest variables not yet placed."""
    support, waiting = module.support, -1

    def new(node: int) -> int:
        return (support[node] & waiting).bit_count()

    def ranked(nodes: list[int]) -> Iterator[int]:
        nonlocal waiting
        left = sorted(nodes, key=new, reverse=True)
        while left:
            node = left.pop()
            yield node
            waiting &= ~support[node]
            if len(left) <= _MAX_RERANKED:
                left.sort(key=new, reverse=True)

    return module.depth_first(lambda nodes: ranked(nodes[::-1]))


def candidate_orders(module: Module) -> list[list[int]]:
    """The narrowest first: two depth-first orders, and what FORCE makes of those and one more.

    FORCE knows no direction, so its orders are also read from the other end. It scatters the
    inputs of small gates, which a depth-first walk along its order gathers again.
    """
    walked = [largest_first(module), fewest_new_first(module)]
    pulled = [_force(module, start) for start in (*walked, module.depth_first(list))]
    pulled += [order[::-1] for order in pulled]
    found = (*walked, *pulled, *(_walked_along(module, order) for order in pulled))
    best, *others = sorted(found, key=partial(_width, module))
    # Where the guess is wrong, it tends to be wrong for like orders too. So an unlike one is next.
    return list(map(list, dict.fromkeys(map(tuple, (best, walked[1], *others)))))


def _walked_along(module: Module, order: list[int]) -> list[int]:
    """Depth first, the input whose variables come earliest in this order first."""
    place: dict[int, float] = {leaf: index for index, leaf in enumerate(order)}
    for gate, inputs in module.inputs.items():
        sizes = [module.support[node].bit_count() for node in inputs]
        place[gate] = sum(map(operator.mul, sizes, map(place.__getitem__, inputs))) / sum(sizes)
    return module.depth_first(lambda nodes: sorted(nodes, key=place.__getitem__))


def _width(module: Module, order: list[int]) -> float:
    """A guess at the logarithm of the diagram's size, after Berman's bound on its width.

    All that the variables above a level tell those below is the values of the finished nodes that
    an open gate needs, or else the states of the open gates that have a finished input.
    """
    done = {leaf: index for index, leaf in enumerate(order)}
    needed: dict[int, int] = {}
    begun = []
    for gate, inputs in module.inputs.items():
        ends = [done[node] for node in inputs]
        done[gate] = end = max(ends)
        begun.append((min(ends), end))
        for node in inputs:
            if end > needed.get(node, -1):
                needed[node] = end

    def across(spans: list[tuple[int, int]]) -> NDArray[np.int64]:
        starts, stops = (np.bincount(x, minlength=len(order)) for x in zip(*spans, strict=True))
        return np.cumsum(starts - stops)

    bits = np.minimum(across(begun), across([(done[node], end) for node, end in needed.items()]))
    return float(np.logaddexp.reduce(_USED_SHARE * bits))


def _force(module: Module, start: list[int]) -> list[int]:
    """Aloul, Markov and Sakallah: move each node to the mean centre of the gates it touches."""
    index = {node: position for position, node in enumerate([*start, *module.gates])}
    places = [float(position) for position in range(len(start))]
    pins = []
    for number, (gate, inputs) in enumerate(module.inputs.items()):
        places.append(sum(places[index[node]] for node in inputs) / len(inputs))
        pins += [(number, index[node]) for node in (gate, *inputs)]
    edges, nodes = np.array(pins).T
    edge_sizes, degrees = np.bincount(edges), np.bincount(nodes, minlength=len(index)).clip(1)
    position = np.array(places)
    for _ in range(_FORCE_ROUNDS):
        centres = np.bincount(edges, position[nodes]) / edge_sizes
        pulls = np.bincount(nodes, centres[edges], len(index)) / degrees
        position[np.argsort(pulls, kind="stable")] = np.arange(len(index))
    return [start[i] for i in np.argsort(position[: len(start)])]
