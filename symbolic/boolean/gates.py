"""Named Boolean formulas, each of which may use the others."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from ..base.caching import cached_property
from ..base.errors import Place
from ..base.ordering import CycleError, in_dependency_order
from .formula import Boolean, Connective, mentions, renamed

States = NDArray[np.bool_]

_FOLDS = {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor}


class Gates(Mapping[str, Boolean]):
    """An immutable table of gates without cycles. Any other name in a formula is an event."""

    def __init__(self, table: Mapping[str, Boolean], places: Mapping[str, Place]) -> None:
        self._table = dict(table)
        self._mentions = {name: mentions(formula) for name, formula in table.items()}
        try:
            self._reached(self._table)
        except CycleError as cycle:
            raise places[cycle.path[0]].error(
                f"the gates are circular: {cycle}. Remove one of these inputs."
            ) from None

    def __getitem__(self, name: str) -> Boolean:
        return self._table[name]

    def __contains__(self, name: object) -> bool:
        return name in self._table

    def __iter__(self) -> Iterator[str]:
        return iter(self._table)

    def __len__(self) -> int:
        return len(self._table)

    @cached_property
    def tops(self) -> list[str]:
        """The gates that no other uses."""
        used = {name for names in self._mentions.values() for name in names}
        return [name for name in self._table if name not in used]

    def behind(self, formulas: Iterable[Boolean]) -> list[str]:
        """The gates that these formulas need, each after those that it uses."""
        return [name for name in self._reached(formulas) if name in self._table]

    def events(self, formulas: Iterable[Boolean]) -> list[str]:
        """The events that these formulas reach, depth first and from left to right."""
        return [name for name in self._reached(formulas) if name not in self._table]

    def fixed(self, truths: Mapping[str, bool]) -> Gates:
        """With each of these events or gates as a constant gate."""
        gates = Gates({}, {})
        gates._table = self._table | dict(truths)
        gates._mentions = self._mentions | {name: [] for name in truths}
        return gates

    def copied(
        self, formula: Boolean, names: dict[str, Boolean], fresh: Callable[[str], str]
    ) -> tuple[Boolean, dict[str, Boolean]]:
        """The formula with these names replaced, and the copies of gates that this takes.

        `names` learns what stands for each gate, so a further call copies none again.
        """
        copies = {}
        for gate in self.behind([formula]):
            if gate not in names:
                names[gate] = gate
                if any(names.get(used, used) != used for used in self._mentions[gate]):
                    names[gate] = name = fresh(gate)
                    copies[name] = renamed(self[gate], names)
        return renamed(formula, names), copies

    def trends(self, formula: Boolean) -> dict[str, int]:
        """1 for an event that is never negated, -1 for one that always is, and otherwise 0."""
        found: dict[str, int] = {}
        seen: set[tuple[str, int]] = set()
        waiting = [(formula, 1)]
        while waiting:
            formula, sign = waiting.pop()
            if isinstance(formula, Connective):
                turn = {"not": -1, "xor": 0}.get(formula.operator, 1)
                waiting += [(part, sign * turn) for part in formula.arguments]
            elif isinstance(formula, str) and (formula, sign) not in seen:
                seen.add((formula, sign))
                if formula in self:
                    waiting.append((self[formula], sign))
                else:
                    found[formula] = sign if found.get(formula, sign) == sign else 0
        return found

    def evaluate(
        self, formulas: Sequence[Boolean], states: Mapping[str, States], size: int
    ) -> list[States]:
        """Each formula's truth in `size` cases, given each event's. No BDD is involved."""
        known = dict(states)
        for name in self.behind(formulas):
            known[name] = _truth(self[name], known, size)
        return [_truth(formula, known, size) for formula in formulas]

    def _reached(self, formulas: Iterable[Boolean]) -> list[str]:
        roots = [name for formula in formulas for name in mentions(formula)]
        return in_dependency_order(roots, lambda name: self._mentions.get(name, ()))


def path_text(name: str, user: Mapping[str, str]) -> str:
    """From a top gate down to this name, given a gate that uses each name."""
    path = {name: None}
    while (above := user.get(next(reversed(path)))) and above not in path:
        path[above] = None
    names = list(path)[::-1]
    return " -> ".join(names if len(names) <= 12 else [*names[:6], "...", *names[-6:]])


def _truth(formula: Boolean, known: Mapping[str, States], size: int) -> States:
    if isinstance(formula, str):
        return known[formula]
    if isinstance(formula, bool):
        return np.full(size, formula)
    parts = [_truth(part, known, size) for part in formula.arguments]
    if formula.operator == "not":
        return ~parts[0]
    if formula.operator == "atleast":
        return reduce(np.add, parts, np.zeros(size, dtype=np.int32)) >= formula.count
    return reduce(_FOLDS[formula.operator], parts)
