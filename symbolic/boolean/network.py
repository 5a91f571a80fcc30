"""The decision diagrams of all modules, joined in one set of arrays."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..base.caching import cached_property
from . import manager
from .construction import module_diagram, resting_values
from .formula import Boolean
from .gates import Gates
from .graph import Graph, as_graph
from .modules import module_gates, with_more_modules
from .rewriting import simplified
from .store import Diagram
from .variable_orders import Module, largest_first

# Modules this small need no choice of order, and share a manager up to this many variables.
_SMALL_LEAVES, _BATCH_LEAVES = 8, 1500


@dataclass(frozen=True, eq=False)
class Network:
    """A diagram in which a level tests an event, or the root node of a module further down.

    `tests` has an event's name or a node for each level, and `modules` the first level of each
    module. Every root is false when no event occurs; a formula is its root xor its `negated`.
    """

    diagram: Diagram
    tests: tuple[str | int, ...]
    modules: tuple[int, ...]
    negated: tuple[bool, ...]
    # Whether the gates show, by their form alone, that every module is monotone.
    unate: bool = False

    def __len__(self) -> int:
        return len(self.diagram.level) - 2

    @cached_property
    def levels(self) -> list[tuple[int, slice]]:
        """Each level that has nodes, and those nodes; the deepest first."""
        level = self.diagram.level
        starts = (np.flatnonzero(level[2:] != level[1:-1]) + 2).tolist()
        slices = map(slice, starts, [*starts[1:], len(level)])
        return list(zip(level[starts].tolist(), slices, strict=False))

    @cached_property
    def module_of(self) -> list[int]:
        """Each level's module. The terminals' level counts as one more."""
        starts = [*self.modules, len(self.tests)]
        return (np.searchsorted(starts, np.arange(len(self.tests) + 1), "right") - 1).tolist()  # type: ignore[no-any-return]

    @cached_property
    def events(self) -> tuple[str, ...]:
        """Those that are tested, from the root down."""
        tested = (self.tests[level] for level, _ in reversed(self.levels))
        return tuple(test for test in tested if isinstance(test, str))

    def sweep(
        self,
        chances: Mapping[str, tuple[Any, Any]],
        zero: Any,
        one: Any,
        operations: tuple[np.ufunc, np.ufunc] = (np.add, np.multiply),
    ) -> NDArray[Any]:
        """Pr(node is true) and Pr(node is false), as two rows, from p and 1 - p of each event.

        The numbers may be of any semiring. The outermost module gets only the row that the first
        formula needs.
        """
        values = np.empty(
            (2, len(self) + 2), type(zero) if isinstance(zero, np.generic) else object
        )
        values.fill(zero)
        values[0, 1] = values[1, 0] = one
        (add, multiply), weights = operations, np.empty((2, 1), values.dtype)
        high, low, inner = (
            self.diagram.high,
            self.diagram.low,
            (*self.modules, len(self.tests))[1:2],
        )
        for level, nodes in self.levels:
            test = self.tests[level]
            weights[0, 0], weights[1, 0] = (
                chances[test] if isinstance(test, str) else values[:, test]
            )
            for row in values if level >= inner[0] else [values[int(self.negated[0])]]:
                row[nodes] = add(
                    multiply(row[high[nodes]], weights[0]), multiply(row[low[nodes]], weights[1])
                )
        return values

    def result(self, values: NDArray[Any]) -> Any:
        """The first formula's entry in a sweep."""
        return values[int(self.negated[0]), self.diagram.roots[0]]


def network_of(
    formulas: Sequence[Boolean], gates: Gates, budget: int | None = None, rewritten: bool = True
) -> Network:
    events = gates.events(formulas)
    graph, roots = as_graph(formulas, gates, events)
    if rewritten:
        graph, roots = with_more_modules(*simplified(graph, roots))
    resting = resting_values(graph)
    tops = list(dict.fromkeys(root >> 1 for root in roots if root > 1))
    pieces = list(
        _pieces(graph, _modules(graph, roots, tops), resting, budget or manager.node_limit())
    )
    diagram, node_of = _joined(pieces)
    leaves = [leaf for piece in pieces for leaf in piece.order]
    sizes = [len(module.leaves) for piece in pieces for module in piece.modules]
    return Network(
        diagram._replace(roots=tuple(node_of[0][root >> 1] for root in roots)),
        tuple(node_of[1][n] if graph.inputs[n] else events[graph.detail[n]] for n in leaves),
        tuple(np.cumsum([0, *sizes])[:-1].tolist()),
        tuple(bool(resting[root >> 1] ^ (root & 1)) for root in roots),
        all(_is_unate(graph, gate, resting) for p in pieces for m in p.modules for gate in m.gates),
    )


def _is_unate(graph: Graph, gate: int, resting: Sequence[int]) -> bool:
    signs = {resting[literal >> 1] ^ (literal & 1) for literal in graph.inputs[gate]}
    return graph.kind[gate] != "xor" and len(signs) == 1


def _modules(graph: Graph, roots: Sequence[int], tops: list[int]) -> list[Module]:
    """First the part under the roots, and then each module after the one that holds it."""
    independent = module_gates(graph, roots)
    if len(tops) == 1:
        independent.discard(tops[0])
    found: list[Module] = []
    pending = [tops] if tops else []
    while pending:
        heads = pending.pop()
        gates, leaves = set(heads if found else ()), dict[int, None]()
        stack = [literal >> 1 for literal in graph.inputs[heads[0]]] if found else list(heads)
        while stack:
            node = stack.pop()
            if node in independent or not graph.inputs[node]:
                leaves[node] = None
            elif node not in gates:
                gates.add(node)
                stack += [literal >> 1 for literal in graph.inputs[node]]
        found.append(Module(graph, heads, sorted(gates), sorted(leaves)))
        pending += [[leaf] for leaf in found[-1].leaves if graph.inputs[leaf]]
    return found


@dataclass(frozen=True)
class _Piece:
    """Modules that were built in one manager, one after the other in its order."""

    modules: list[Module]
    order: list[int]
    diagram: Diagram


def _pieces(
    graph: Graph, modules: list[Module], resting: Sequence[int], budget: int
) -> Iterator[_Piece]:
    batch: list[Module] = []
    order: list[int] = []
    for module in [*modules, None]:
        easy = module and (len(module.leaves) <= _SMALL_LEAVES or len(module.gates) == 1)
        if batch and not (module and easy and len(order) + len(module.leaves) <= _BATCH_LEAVES):
            tops = [top for part in batch for top in part.tops]
            whole = Module(graph, tops, [gate for part in batch for gate in part.gates], order)
            yield _Piece(batch, *module_diagram(whole, resting, budget, order))
            batch, order = [], []
        if module and easy:
            batch.append(module)
            # With inner modules last, a lone gate needs no complement of the last one.
            alone = sorted(module.leaves, key=lambda leaf: bool(graph.inputs[leaf]))
            order += alone if len(module.gates) == 1 else largest_first(module)
        elif module:
            yield _Piece([module], *module_diagram(module, resting, budget))


def _joined(pieces: list[_Piece]) -> tuple[Diagram, tuple[dict[int, int], dict[int, int]]]:
    """One diagram; and the node of each root, and of each inner module, by its graph node."""
    depth = sum(len(piece.order) for piece in pieces)
    terminals = np.arange(2, dtype=np.int32)
    columns = [(np.full(2, depth, dtype=np.int32), terminals, terminals)]
    nodes, size = [], 0
    for piece in reversed(pieces):
        depth -= len(piece.order)
        level, high, low, roots = piece.diagram
        children = (child[2:] + (child[2:] > 1) * np.int32(size) for child in (high, low))
        columns.append((level[2:] + depth, *children))  # type: ignore[arg-type]
        nodes += [root + size * (root > 1) for root in reversed(roots)]
        size += len(level) - 2
    heads = [module.tops for piece in pieces for module in piece.modules]
    outer = {0: 0} | {top: nodes.pop() for top in (heads[0] if heads else ())}
    inner = {top: nodes.pop() for (top,) in heads[1:]}
    level, high, low = map(np.concatenate, zip(*columns, strict=True))
    return Diagram(level, high, low, ()), (outer, inner)
