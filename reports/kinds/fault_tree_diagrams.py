"""A fault tree and its binary decision diagram, as graphs to draw."""

from __future__ import annotations

import textwrap
from collections import deque

from ...symbolic.boolean.formula import Boolean, Connective
from ...symbolic.boolean.gates import Gates
from ...symbolic.boolean.manager import bdd_manager
from ..content.document import Diagram, Edge, Node

MAX_TREE_NODES = 45
_MAX_INPUTS = 12
_MAX_BDD_EVENTS, _MAX_BDD_NODES = 14, 30


def _wrapped(name: str) -> str:
    return "\n".join(textwrap.wrap(name, 16, max_lines=3, placeholder="..."))


def tree_diagram(formula: Boolean, gates: Gates) -> tuple[Diagram, bool]:
    """Breadth first from the top, and whether that is the whole tree. Each event is drawn once."""
    nodes, edges, whole = list[Node](), list[Edge](), True
    drawn: dict[str, int] = {}
    pending: deque[tuple[int, str, Boolean]] = deque()

    def place(part: Boolean) -> int:
        if isinstance(part, str) and part in drawn:
            return drawn[part]
        name = part if isinstance(part, str) else ""
        if name:
            drawn[name] = len(nodes)
        if not name or name in gates:
            pending.append((len(nodes), _wrapped(name), gates[name] if name else part))
        nodes.append(Node(_wrapped(name), "ellipse"))
        return len(nodes) - 1

    place(formula)
    while pending:
        index, name, body = pending.popleft()
        inputs = body.arguments if isinstance(body, Connective) else [body] * isinstance(body, str)
        shape = "house" if isinstance(body, bool) else "box"
        if len(nodes) + min(len(inputs), _MAX_INPUTS) > MAX_TREE_NODES and inputs:
            shape, inputs, whole = "tab", [], False
        nodes[index] = Node(f"{name}\n{_operator(body)}".strip(), shape)
        edges += [Edge(index, place(part)) for part in inputs[:_MAX_INPUTS]]
        if len(inputs) > _MAX_INPUTS:
            edges.append(Edge(index, len(nodes), dashed=True))
            nodes.append(Node(f"{len(inputs) - _MAX_INPUTS:,} more", "tab"))
            whole = False
    return Diagram(nodes, edges, left_to_right=len(nodes) > 14, arrows=False), whole


def _operator(body: Boolean) -> str:
    if not isinstance(body, Connective):
        return str(body).upper() if isinstance(body, bool) else ""
    if body.operator == "atleast":
        return f"AT LEAST {body.count} OF {len(body.arguments)}"
    return body.operator.upper()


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
