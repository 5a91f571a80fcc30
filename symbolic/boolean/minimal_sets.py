"""Minimal cut sets of a diagram that need not be monotone, by Rauzy's operator "without".

min(f) = min(f0) + x (min(f1) without min(f0)), where A without B is the sets of A that hold no set
of B. OxiDD lacks this operator, and going through the monotone hull of f can cost far more.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from .store import Diagram


class SetFamilies:
    """A zero-suppressed diagram. Node 0 has no set, and node 1 the empty set alone."""

    def __init__(self, levels: int) -> None:
        self._level, self._high, self._low = [levels, levels], [0, 1], [0, 1]
        self._nodes: dict[tuple[int, int, int], int] = {}
        self._results: dict[int, int] = {}

    def __len__(self) -> int:
        return len(self._level) + len(self._results)

    def node(self, level: int, high: int, low: int) -> int:
        if not high:
            return low
        found = self._nodes.setdefault((level, high, low), len(self._level))
        if found == len(self._level):
            self._level.append(level)
            self._high.append(high)
            self._low.append(low)
        return found

    def without(self, sets: int, others: int) -> int:
        """No set of `others` may hold another. It recurses once a level."""
        levels, high, low = self._level, self._high, self._low
        level = levels[sets]
        while levels[others] < level:
            others = low[others]
        if not (sets and others):
            return sets
        if others in (sets, 1):
            return 0
        if (found := self._results.get(key := sets << 32 | others)) is None:
            with_it = high[sets]
            if levels[others] == level:
                with_it, others = self.without(with_it, high[others]), low[others]
            found = self.node(level, self.without(with_it, others), self.without(low[sets], others))
            self._results[key] = found
        return found

    def export(self, roots: Sequence[int]) -> Diagram:
        reached = bytearray(len(self._level))
        for node in (0, 1, *roots):
            reached[node] = True
        for node in range(len(reached) - 1, 1, -1):
            if reached[node]:
                reached[self._high[node]] = reached[self._low[node]] = True
        level, high, low = np.array([self._level, self._high, self._low], dtype=np.int32)
        kept = np.flatnonzero(np.frombuffer(reached, dtype=np.uint8))
        kept = kept[np.argsort(-level[kept], kind="stable")]
        number = np.zeros(len(level), dtype=np.int32)
        number[kept] = np.arange(len(kept))
        moved = tuple(number[list(roots)].tolist())
        return Diagram(level[kept], number[high[kept]], number[low[kept]], moved)


@contextmanager
def recursing(depth: int) -> Iterator[None]:
    """Python's own frames take no room on the machine's stack."""
    before = sys.getrecursionlimit()
    sys.setrecursionlimit(max(before, depth + 500))
    try:
        yield
    finally:
        if depth + 500 > before:
            sys.setrecursionlimit(before)
