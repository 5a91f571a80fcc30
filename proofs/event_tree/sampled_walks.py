"""Runs through the (state, time) pairs of an event tree, given which conditions hold."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from ...symbolic.event_tree.graph import Graph, plain_value
from ...symbolic.model import Model
from ..inputs import float_values
from ..simulation.sampler import Counts, Flags, Floats, Random


class Rows(NamedTuple):
    """What leaves one pair, the least likely first. Condition 0 is the one that always holds."""

    targets: list[int]
    chances: Floats
    conditions: Counts


class Walks:
    """`rows` has, in order, the pairs from which a run may yet come to one of the `goals`.

    Truths have a row for each of `conditions`, and a column for each trial.
    """

    def __init__(self, model: Model, graph: Graph, goals: Collection[int]) -> None:
        self.goals, self.conditions = frozenset(goals), [True, *graph.conditions]
        numbers = {condition: number for number, condition in enumerate(self.conditions)}
        entries = graph.probabilities
        # A long table is mostly plain numbers, which need no enclosure.
        values = {k: float(x) for k, e in entries.items() if (x := plain_value(e)) is not None}
        rest = {key: entry.expression for key, entry in entries.items() if key not in values}
        values.update(zip(rest, float_values(model, rest.values()), strict=True))
        found: dict[int, Rows] = {}
        for pair, leaving in reversed(list(enumerate(graph.leaving))):
            leads_on = any(row.target in found or row.target in self.goals for row in leaving)
            if leads_on and pair not in self.goals:
                rows = sorted(leaving, key=lambda row: values[id(row.probability)])
                found[pair] = Rows(
                    [row.target for row in rows],
                    np.array([max(values[id(row.probability)], 0) for row in rows]),
                    np.array([numbers[row.condition] for row in rows]),
                )
        self.rows = dict(reversed(found.items()))

    def walked(self, truths: Flags, random: Random) -> Flags:
        """Whether each trial's run comes to a goal."""
        arrived = defaultdict(list, {0: [np.arange(truths.shape[1])]})
        for pair, rows in self.rows.items():
            if pair not in arrived:
                continue
            here = np.concatenate(arrived.pop(pair))
            left = random.random(len(here))
            for target, chance, condition in zip(*rows, strict=True):
                left -= chance * truths[condition, here] if condition else chance
                taken = left < 0
                if (target in self.rows or target in self.goals) and taken.any():
                    arrived[target].append(here[taken])
                here, left = here[~taken], left[~taken]
        hits = np.zeros(truths.shape[1], dtype=bool)
        for parts in (arrived[goal] for goal in self.goals):
            for part in parts:
                hits[part] = True
        return hits

    def chance(self, truths: Flags) -> Floats:
        """The probability that each trial's run comes to a goal."""
        arrived, total = {0: np.ones(truths.shape[1])}, np.zeros(truths.shape[1])
        for pair, rows in self.rows.items():
            here = arrived.pop(pair, 0.0)
            for target, chance, condition in zip(*rows, strict=True):
                if target in self.goals:
                    total += here * chance * truths[condition]
                elif target in self.rows:
                    arrived[target] = arrived.get(target, 0) + here * chance * truths[condition]
        return total + (0 in self.goals)
