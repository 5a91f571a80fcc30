"""A fault tree and its binary decision diagram, as graphs to draw."""

from __future__ import annotations

import textwrap
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

from ...symbolic.boolean.formula import Boolean
from ...symbolic.boolean.gates import Gates
from ...symbolic.boolean.manager import bdd_manager
from ..content.document import Diagram, Edge, Figure, GateTree, Node
from ..content.gate_symbols import columns

_MAX_INPUTS, _MAX_COLUMNS, _MAX_DEPTH, _MAX_FIGURES = 9, 7, 5, 4
_KEY = (
    " A gate with a flat base is AND, and one with a curved base is OR, or a vote if it is marked"
    " k/n. A circle is a basic event, and a name that recurs is the same event."
)
_TRANSFER = " A triangle is a part that is drawn elsewhere, or left out."
_MAX_BDD_EVENTS, _MAX_BDD_NODES = 14, 30


def _wrapped(name: str) -> str:
    return "\n".join(textwrap.wrap(name, 16, max_lines=3, placeholder="..."))


def tree_figures(
    tops: Mapping[str, Boolean],
    gates: Gates,
    words: Callable[[str], str] = lambda _: "",
    most: int = _MAX_FIGURES,
) -> Iterator[Figure]:
    """Each tree as deep as fits on a page, and then the gates that were left for later."""
    pending, drawn, has_transfer = deque(tops.items()), set[str](), False
    for number in range(most):
        while pending and pending[0][1] in drawn:
            pending.popleft()
        if not pending:
            return
        name, formula = pending.popleft()
        depths = (_Unfolding(gates, drawn, depth) for depth in range(_MAX_DEPTH, 0, -1))
        for unfolding in depths:
            tree = replace(unfolding.tree(formula), label=name)
            if columns(tree) <= _MAX_COLUMNS:
                break
        drawn |= unfolding.drawn
        pending += [(gate, gate) for gate in unfolding.left if gate not in drawn]
        key = _KEY * (not number) + _TRANSFER * (unfolding.has_transfer and not has_transfer)
        has_transfer |= unfolding.has_transfer
        yield Figure(f"The fault tree of {name}.{key}", _explained(tree, words))


def _explained(tree: GateTree, words: Callable[[str], str]) -> GateTree:
    inputs = [_explained(x, words) for x in tree.inputs]
    return replace(tree, inputs=inputs, words=words(tree.label) if tree.label else "")


class _Unfolding:
    """A gate is drawn once, and an event wherever it occurs."""

    def __init__(self, gates: Gates, drawn: set[str], depth: int) -> None:
        self._gates, self._depth, self.drawn = gates, depth, set(drawn)
        self.left: list[str] = []
        self.has_transfer = False

    def tree(self, part: Boolean, level: int = 0) -> GateTree:
        name = part if isinstance(part, str) else ""
        if name and name not in self._gates:
            return GateTree(name, "event")
        body = self._gates[name] if name else part
        if isinstance(body, bool):
            return GateTree(name or str(body).lower(), "house", str(int(body)))
        if name in self.drawn or level >= self._depth + 2 * (not name):
            self.left += [name] * bool(name)
            return self._transfer(name or "…")
        self.drawn |= {name} - {""}
        if isinstance(body, str):
            return GateTree(name, "or", "", [self.tree(body, level + 1)])
        inputs = [self.tree(x, level + 1) for x in body.arguments[:_MAX_INPUTS]]
        if len(body.arguments) > _MAX_INPUTS:
            inputs.append(self._transfer(f"{len(body.arguments) - _MAX_INPUTS:,} more"))
        if body.operator == "atleast":
            return GateTree(name, "or", f"{body.count}/{len(body.arguments)}", inputs)
        is_usual = body.operator in ("and", "or", "xor", "not")
        return GateTree(name, *((body.operator, "") if is_usual else ("or", body.operator)), inputs)

    def _transfer(self, label: str) -> GateTree:
        self.has_transfer = True
        return GateTree(label, "transfer")


def decision_diagram(formula: Boolean, gates: Gates) -> Diagram | None:
    """Over the events themselves, in the order written; None if it is too large to read."""
    events = gates.events([formula])
    if len(events) > _MAX_BDD_EVENTS:
        return None
    with bdd_manager(events) as manager:
        level, high, low, _ = manager.export(manager.build([formula], gates, manager.variable))
    if not 2 < len(level) <= _MAX_BDD_NODES + 2:
        return None
    nodes = [Node("0"), Node("1"), *(Node(_wrapped(events[i]), "ellipse") for i in level[2:])]
    edges = [
        Edge(node, int(child[node]), dashed=child is low)
        for node in range(2, len(level))
        for child in (high, low)
    ]
    return Diagram(nodes, edges)
