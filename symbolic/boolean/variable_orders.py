"""Orders of a module's variables. None is best for all trees, so several are tried."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..base.caching import cached_property
from ..base.ordering import in_dependency_order
from .graph import Graph

_FORCE_ROUNDS = 30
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


def candidate_orders(module: Module) -> Iterator[list[int]]:
    """Two depth-first orders, and what FORCE makes of those and of the order as written.

    FORCE knows no direction, so its orders are also read from the other end.
    """
    yield (largest := largest_first(module))
    yield (pulled := _force(module, fewest := fewest_new_first(module)))
    yield fewest
    yield _force(module, module.depth_first(list))[::-1]
    yield _force(module, largest)[::-1]
    yield pulled[::-1]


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
