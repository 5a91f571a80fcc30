"""Order things after what they depend on, at any depth."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any, TypeVar

Item = TypeVar("Item", bound=Hashable)


class CycleError(Exception):
    """`path` goes round the cycle and ends where it starts."""

    def __init__(self, path: list[Any]) -> None:
        shown = path if len(path) <= 20 else [*path[:10], "...", *path[-9:]]
        super().__init__(" -> ".join(map(str, shown)))
        self.path = path


def in_dependency_order(
    roots: Iterable[Item], dependencies: Callable[[Item], Iterable[Item]]
) -> list[Item]:
    """The roots and all that they depend on, in depth-first post-order, without recursion."""
    done: dict[Item, None] = {}
    path: dict[Item, None] = {}
    pending: list[Iterator[Item]] = [iter(roots)]
    while pending:
        for item in pending[-1]:
            if item in path:
                walked = list(path)
                raise CycleError([*walked[walked.index(item) :], item])
            if item not in done:
                path[item] = None
                pending.append(iter(dependencies(item)))
                break
        else:
            pending.pop()
            if path:
                done[path.popitem()[0]] = None
    return list(done)
