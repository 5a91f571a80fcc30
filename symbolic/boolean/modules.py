"""Find the gates that share no event with the rest of the graph.

Dutuit and Rauzy's method: walk depth first, and note when each node is first and last met. A gate
is a module if all that lies under it is met only while the walk is inside that gate.
"""

from __future__ import annotations

from collections.abc import Sequence

from .graph import Graph
from .rewriting import Rooted, regrouped

# Wider gates over independent inputs are split, to keep each diagram shallow.
_WIDEST = 1000


class _Visits:
    """`earliest` and `latest` cover a node and all under it."""

    def __init__(self, graph: Graph, roots: Sequence[int]) -> None:
        self.entered, self.left, last = ([0] * len(graph) for _ in range(3))
        pending, clock = [root >> 1 for root in reversed(roots)], 0
        while pending:
            node, clock = pending.pop(), clock + 1
            if node < 0:
                self.left[~node] = last[~node] = clock
                continue
            last[node] = clock
            if not self.entered[node]:
                self.entered[node] = clock
                if graph.inputs[node]:
                    pending.append(~node)
                    pending += [literal >> 1 for literal in reversed(graph.inputs[node])]
        self.earliest, self.latest = list(self.entered), last
        self.uses = graph.uses(roots)
        self.modules: set[int] = set()
        for node, inputs in enumerate(graph.inputs):
            if inputs and self.entered[node]:
                earliest = min([self.earliest[literal >> 1] for literal in inputs])
                latest = max([last[literal >> 1] for literal in inputs])
                if self.encloses(node, earliest, latest):
                    self.modules.add(node)
                self.earliest[node] = min(earliest, self.entered[node])
                last[node] = max(latest, last[node])

    def stands_alone(self, node: int) -> bool:
        """An event or a module that is used once."""
        return self.uses[node] == 1 and (node in self.modules or not self.left[node])

    def encloses(self, node: int, earliest: int, latest: int) -> bool:
        return self.entered[node] < earliest and latest < self.left[node]


def module_gates(graph: Graph, roots: Sequence[int]) -> set[int]:
    return _Visits(graph, roots).modules


def with_more_modules(graph: Graph, roots: Sequence[int]) -> Rooted:
    """Give a gate to each independent cluster of an and-gate's inputs, then one to them all."""
    for together in (False, True):
        visits, groups = _Visits(graph, roots), {}
        for node, inputs in enumerate(graph.inputs):
            if len(inputs) > 2 and visits.entered[node] and graph.kind[node] == "and":
                found = _clusters(node, inputs, visits)
                if together:
                    loose = [literal for cluster in found for literal in cluster]
                    found = [loose[i : i + _WIDEST] for i in range(0, len(loose), _WIDEST)]
                if found := [cluster for cluster in found if 1 < len(cluster) < len(inputs)]:
                    groups[node] = found
        graph, roots = regrouped(graph, roots, visits.entered, groups)
    return graph, list(roots)


def _clusters(node: int, inputs: Sequence[int], visits: _Visits) -> list[list[int]]:
    """The sets of inputs that share nothing with the other inputs, or with any other gate."""
    clusters: list[list[int]] = []
    ends = [0]
    alone = dict.fromkeys(literal for literal in inputs if visits.stands_alone(literal >> 1))
    others = (literal for literal in inputs if literal not in alone)
    for literal in sorted(others, key=lambda literal: visits.earliest[literal >> 1]):
        if visits.earliest[literal >> 1] > ends[-1]:
            clusters.append([])
            ends.append(0)
        clusters[-1].append(literal)
        ends[-1] = max(ends[-1], visits.latest[literal >> 1])
    position = {literal: index for index, literal in enumerate(inputs)}
    return [[literal] for literal in alone] + [
        sorted(cluster, key=position.__getitem__)
        for cluster, end in zip(clusters, ends[1:], strict=True)
        if visits.encloses(node, visits.earliest[cluster[0] >> 1], end)
    ]
