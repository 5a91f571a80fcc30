"""Formulas as one graph of shared nodes, in which or is a negated and."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from .formula import Boolean
from .gates import Gates

# A literal is twice its node, plus 1 if it is negated. Node 0 is the constant true.
TRUE, FALSE = 0, 1


class Graph:
    """A node's `kind` is "event", "and", "xor" or "atleast"; it comes after its `inputs`.

    An event's `detail` is its index, and that of an atleast is its count. Constants are folded.
    """

    def __init__(self) -> None:
        self.kind: list[str] = ["event"]
        self.inputs: list[tuple[int, ...]] = [()]
        self.detail: list[int] = [-1]
        self._shared: dict[object, int] = {}

    def __len__(self) -> int:
        return len(self.kind)

    def event(self, index: int) -> int:
        return self._node(index, "event", (), index)

    def all_of(self, literals: Iterable[int]) -> int:
        distinct = dict.fromkeys(literals)
        distinct.pop(TRUE, None)
        if FALSE in distinct or any(literal ^ 1 in distinct for literal in distinct):
            return FALSE
        if len(distinct) < 2:
            return next(iter(distinct), TRUE)
        return self._node(frozenset(distinct), "and", tuple(distinct), 0)

    def any_of(self, literals: Iterable[int]) -> int:
        return self.all_of([literal ^ 1 for literal in literals]) ^ 1

    def parity(self, literals: Iterable[int]) -> int:
        odd: dict[int, None] = {}
        negated = 0
        for literal in literals:
            negated ^= literal & 1
            if odd.pop(literal & ~1, True):
                odd[literal & ~1] = None
        if not odd.pop(TRUE, True):
            negated ^= 1
        if len(odd) < 2:
            return next(iter(odd), FALSE) ^ negated
        return self._node(("xor", frozenset(odd)), "xor", tuple(odd), 0) ^ negated

    def at_least(self, count: int, literals: Sequence[int]) -> int:
        count -= literals.count(TRUE)
        kept = tuple(literal for literal in literals if literal > FALSE)
        if not 0 < count <= len(kept):
            return TRUE if count <= 0 else FALSE
        if count in (1, len(kept)):
            return self.any_of(kept) if count == 1 else self.all_of(kept)
        return self._node((count, *sorted(kept)), "atleast", kept, count)

    def gate(self, kind: str, literals: Sequence[int], count: int = 0) -> int:
        if kind == "and":
            return self.all_of(literals)
        if kind == "or":
            return self.any_of(literals)
        return self.parity(literals) if kind == "xor" else self.at_least(count, literals)

    def uses(self, roots: Sequence[int]) -> list[int]:
        """How often each node is a root, or the input of a gate that the roots need."""
        counts = [0] * len(self)
        for root in roots:
            counts[root >> 1] += 1
        for node in range(len(self) - 1, 0, -1):
            if counts[node]:
                for literal in self.inputs[node]:
                    counts[literal >> 1] += 1
        return counts

    def _node(self, key: object, kind: str, inputs: tuple[int, ...], detail: int) -> int:
        literal = self._shared.get(key)
        if literal is None:
            literal = self._shared[key] = 2 * len(self.kind)
            self.kind.append(kind)
            self.inputs.append(inputs)
            self.detail.append(detail)
        return literal


def as_graph(
    formulas: Sequence[Boolean], gates: Gates, events: Sequence[str]
) -> tuple[Graph, list[int]]:
    graph = Graph()
    known = {name: graph.event(index) for index, name in enumerate(events)}

    def literal(formula: Boolean) -> int:
        if isinstance(formula, str):
            return known[formula]
        if isinstance(formula, bool):
            return TRUE if formula else FALSE
        parts = [literal(part) for part in formula.arguments]
        if formula.operator == "not":
            return parts[0] ^ 1
        return graph.gate(formula.operator, parts, formula.count)

    for name in gates.behind(formulas):
        known[name] = literal(gates[name])
    return graph, [literal(formula) for formula in formulas]
