"""The (state, time) pairs that a tree can reach, in order, with the transitions between them."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from ..base.caching import cached_property
from ..base.errors import InputError, Place
from ..base.numerals import exact_text
from ..base.ordering import CycleError, in_dependency_order
from ..boolean.formula import Boolean, formula_text
from ..boolean.gates import Gates
from ..inputs.parameters import Entry
from ..language.expression import Number


class Pair(NamedTuple):
    state: str
    time: Fraction

    def __str__(self) -> str:
        return f"({self.state}, {exact_text(self.time)})"


class Transition(NamedTuple):
    """To the pair numbered `target`. It applies only where `condition` holds."""

    target: int
    probability: Entry
    condition: Boolean
    place: Place


@dataclass(frozen=True, eq=False)
class Graph:
    """Pair 0 is the start, and every transition leads to a pair with a higher number."""

    pairs: list[Pair]
    leaving: list[list[Transition]]
    # For messages: where a row that leads to each pair stands.
    arrivals: list[Place]
    ends: tuple[str, ...]
    gates: Gates

    @property
    def transitions(self) -> Iterator[Transition]:
        return (transition for rows in self.leaving for transition in rows)

    @property
    def probabilities(self) -> dict[int, Entry]:
        """The distinct entries by their identity, since many rows share one."""
        return {id(row.probability): row.probability for row in self.transitions}

    @cached_property
    def conditions(self) -> list[Boolean]:
        """The distinct conditions, other than true, in order of first use."""
        by_identity = {id(row.condition): row.condition for row in self.transitions}
        return [found for found in dict.fromkeys(by_identity.values()) if found is not True]

    @cached_property
    def by_state(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for number, pair in enumerate(self.pairs):
            found.setdefault(pair.state, []).append(number)
        return found

    def stopped_at(self, pairs: Collection[int]) -> Graph:
        """With nothing leaving these pairs, so that no run is counted at two of them."""
        leaving = list(self.leaving)
        for number in pairs:
            leaving[number] = []
        return replace(self, leaving=leaving)


def plain_value(entry: Entry) -> Fraction | None:
    """The entry's value if it is written as one number without a unit."""
    number = entry.expression
    return number.value if isinstance(number, Number) and not number.dimension else None


def ordered_graph(
    pairs: list[Pair],
    leaving: list[list[Transition]],
    ends: tuple[str, ...],
    gates: Gates,
    start: Place,
) -> Graph:
    """Drop the pairs that no path from pair 0 reaches, and sort the others."""

    def targets(number: int) -> list[int]:
        return [row.target for row in reversed(leaving[number])]

    try:
        # Depth first from the start, so what it reaches comes before it and nothing else does.
        finished = in_dependency_order(range(len(pairs)), targets)
    except CycleError as cycle:
        raise _loop_error(cycle.path, pairs, leaving) from None
    order = finished[: finished.index(0) + 1][::-1]
    numbers = {old: new for new, old in enumerate(order)}
    kept = [[Transition(numbers[row[0]], *row[1:]) for row in leaving[old]] for old in order]
    arrivals = [start] * len(order)
    for rows in kept:
        for row in rows:
            arrivals[row.target] = row.place
    return Graph([pairs[old] for old in order], kept, arrivals, ends, gates)


def _loop_error(path: list[int], pairs: list[Pair], leaving: list[list[Transition]]) -> InputError:
    rows = [next(row for row in leaving[a] if row.target == b) for a, b in pairwise(path)]
    steps = [str(pairs[path[0]])]
    for row in rows:
        when = "" if row.condition is True else f" when {formula_text(row.condition)}"
        steps.append(f"{pairs[row.target]}{when}")
    return rows[-1].place.error(
        f"this row closes a loop: {CycleError(steps)}. A state may come again only at another "
        "time: change a row's arrival time."
    )
