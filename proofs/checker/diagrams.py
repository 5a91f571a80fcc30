"""A plain binary decision diagram, after Bryant (1986). Node 0 is false, and node 1 true."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

from .algebra import spend

_STEP_COST = 2


class Diagram:
    """A node is (level, high, low), and comes after its children."""

    def __init__(self) -> None:
        self._nodes: list[tuple[Any, int, int]] = [(math.inf, 0, 0), (math.inf, 1, 1)]
        self._places: dict[tuple[int, int, int], int] = {}

    def node(self, level: int, high: int = 1, low: int = 0) -> int:
        if high == low:
            return high
        place = self._places.setdefault(key := (level, high, low), len(self._nodes))
        if place == len(self._nodes):
            self._nodes.append(key)
        return place

    def choice(self, test: int, then: int, otherwise: int) -> int:
        """If the test is true the one, and else the other."""
        nodes, node, known = self._nodes, self.node, dict[tuple[int, int, int], int]()

        def chosen(f: int, g: int, h: int) -> int:
            if f < 2 or g == h:
                return g if f else h
            if g == 1 and h == 0:
                return f
            if (found := known.get(key := (f, g, h))) is None:
                (a, f1, f0), (b, g1, g0), (c, h1, h0) = nodes[f], nodes[g], nodes[h]
                level = a if a <= b and a <= c else b if b <= c else c
                if a != level:
                    f1 = f0 = f
                if b != level:
                    g1 = g0 = g
                if c != level:
                    h1 = h0 = h
                found = known[key] = node(level, chosen(f1, g1, h1), chosen(f0, g0, h0))
                if not len(known) % 1024:
                    spend(_STEP_COST * 1024)
            return found

        result = chosen(test, then, otherwise)
        spend(_STEP_COST * (1 + len(known) % 1024))
        known.clear()
        return result

    def gate(self, operator: str, inputs: Sequence[int], count: int) -> int:
        """`count` is that of atleast. The deepest inputs go first, which keeps each step small."""
        inputs = sorted(inputs, key=lambda f: -self._nodes[f][0])
        if operator == "atleast":
            # Entry k is true if at least k of the inputs so far are.
            reached = [1] + [0] * min(max(count, 0), len(inputs) + 1)
            for f in inputs:
                reached[1:] = [self.choice(f, *pair) for pair in pairwise(reached)]
            return reached[-1]
        result = int(operator in ("and", "not"))
        for f in inputs:
            if operator in ("xor", "not"):
                result = self.choice(f, self.choice(result, 0, 1), result)
            else:
                result = self.choice(f, *((result, 0) if operator == "and" else (1, result)))
        return result

    def folded(self, root: int, ends: Sequence[Any], mix: Callable[[int, Any, Any], Any]) -> Any:
        """From the values of false and true, each node's value is mix(level, high's, low's)."""
        reached, pending = {0, 1}, [root]
        while pending:
            if (f := pending.pop()) not in reached:
                reached.add(f)
                pending += self._nodes[f][1:]
        spend(2 * _STEP_COST * len(reached))
        values = dict(enumerate(ends))
        for f in sorted(reached)[2:]:
            level, high, low = self._nodes[f]
            values[f] = mix(level, values[high], values[low])
        return values[root]
