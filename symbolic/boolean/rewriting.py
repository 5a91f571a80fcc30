"""Rewrite a graph so that it has fewer shared inputs and more independent parts.

Every rule is a Boolean identity, so negation needs no special care.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Sequence

from .graph import Graph

_MAX_ROUNDS = 8
# Flattening copies a gate's inputs into its user, which in a long chain would be quadratic.
_MAX_FLATTENED = 256

Rooted = tuple[Graph, list[int]]
# Gives the new literal of an and-gate, from the new graph, the old node and its new inputs.
Rule = Callable[[Graph, int, list[int]], int]


def simplified(graph: Graph, roots: list[int]) -> Rooted:
    size = sum(graph.uses(roots))
    for _ in range(_MAX_ROUNDS):
        graph, roots = _with_twins_joined(*_factored(graph, roots))
        size, before = sum(graph.uses(roots)), size
        if size > 0.99 * before:
            break
    return graph, roots


def rebuilt(graph: Graph, roots: Sequence[int], uses: Sequence[int], rule: Rule) -> Rooted:
    """A copy of what the roots need, with each and-gate made by the rule."""
    new, image = Graph(), [0] * len(graph)
    for node in range(1, len(graph)):
        if uses[node]:
            kind = graph.kind[node]
            if kind == "event":
                image[node] = new.event(graph.detail[node])
                continue
            inputs = [image[literal >> 1] ^ (literal & 1) for literal in graph.inputs[node]]
            if kind == "and":
                image[node] = rule(new, node, inputs)
            else:
                image[node] = new.gate(kind, inputs, graph.detail[node])
    return new, [image[root >> 1] ^ (root & 1) for root in roots]


def _factored(graph: Graph, roots: Sequence[int]) -> Rooted:
    """Flatten and-gates in and-gates, and take common inputs out of sibling or-gates."""
    uses = graph.uses(roots)

    def rule(new: Graph, node: int, inputs: list[int]) -> int:
        flat: list[int] = []
        clauses: dict[int, tuple[int, ...]] = {}
        for old, literal in zip(graph.inputs[node], inputs, strict=True):
            inner = new.inputs[literal >> 1]
            private = uses[old >> 1] == 1 and new.kind[literal >> 1] == "and"
            if private and not literal & 1 and len(inner) <= _MAX_FLATTENED:
                flat += inner
            else:
                flat.append(literal)
                if private and literal & 1:
                    clauses[literal] = inner
        return new.all_of(_extracted(new, flat, clauses) if clauses else flat)

    return rebuilt(graph, roots, uses, rule)


def _extracted(graph: Graph, literals: list[int], clauses: dict[int, tuple[int, ...]]) -> list[int]:
    """The inputs of an and-gate, where each clause is not (a and b and ...).

    Beside a, not (a and b) is not b, and not (not a and b) is true. And not (a and b) and
    not (a and c) is not (a and (b or c)).
    """
    given = set(literals)
    replaced: dict[int, int] = {}
    holders: dict[int, list[int]] = defaultdict(list)
    for clause, inner in clauses.items():
        if any(part in given or part ^ 1 in given for part in inner):
            known = (0 if part in given else 1 if part ^ 1 in given else part for part in inner)
            replaced[clause] = graph.all_of(known) ^ 1
        else:
            for part in inner:
                holders[part].append(clause)
    for group in sorted(holders.values(), key=len, reverse=True):
        group = [clause for clause in group if clause not in replaced]
        if len(group) > 1:
            counts = Counter(part for clause in group for part in clauses[clause])
            common = dict.fromkeys(part for part, count in counts.items() if count == len(group))
            rests = [
                graph.all_of(p for p in clauses[clause] if p not in common) for clause in group
            ]
            replaced |= dict.fromkeys(group, graph.all_of([*common, graph.any_of(rests)]) ^ 1)
    return [replaced.get(literal, literal) for literal in literals]


def _with_twins_joined(graph: Graph, roots: Sequence[int]) -> Rooted:
    """Inputs that only ever occur together become one gate."""
    uses = graph.uses(roots)
    users: dict[int, list[int]] = defaultdict(list)
    for node, inputs in enumerate(graph.inputs):
        if uses[node] and graph.kind[node] == "and":
            for literal in inputs:
                users[literal].append(node)
    families: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for literal, found in users.items():
        if len(found) == uses[literal >> 1] > 1:
            families[tuple(found)].append(literal)
    joined: dict[int, list[list[int]]] = defaultdict(list)
    for nodes, twins in families.items():
        for node in nodes if len(twins) > 1 else ():
            joined[node].append(twins)
    return regrouped(graph, roots, uses, joined)


def regrouped(
    graph: Graph, roots: Sequence[int], uses: Sequence[int], groups: dict[int, list[list[int]]]
) -> Rooted:
    """Give each of these groups of an and-gate's inputs a gate of its own."""

    def rule(new: Graph, node: int, inputs: list[int]) -> int:
        if node not in groups:
            return new.all_of(inputs)
        image = dict(zip(graph.inputs[node], inputs, strict=True))
        for group in groups[node]:
            image |= dict.fromkeys(group, new.all_of([image[literal] for literal in group]))
        return new.all_of(image.values())

    return rebuilt(graph, roots, uses, rule) if groups else (graph, list(roots))
