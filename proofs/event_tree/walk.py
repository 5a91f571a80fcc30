"""One plain event tree, solved in numbers: the tree that is left once the components are drawn."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from flint import arb, fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.boolean.formula import Boolean
from ...symbolic.event_tree.graph import Graph
from ...symbolic.model import Model
from ..inputs import exact_values

# In a longer tree, exact rationals grow too long to be quick.
MAX_EXACT_PAIRS = 1000


class Walk:
    def __init__(self, model: Model, graph: Graph) -> None:
        entries = graph.probabilities
        values = exact_values(model, (entry.expression for entry in entries.values()))
        if len(graph.pairs) > MAX_EXACT_PAIRS:
            values = [arb(value) for value in values]
        chances = dict(zip(entries, values, strict=True))
        self._rows = [
            [(row.target, chances[id(row.probability)], row.condition) for row in rows]
            for rows in graph.leaving
        ]

    def reach(self, truths: Mapping[Boolean, bool], stops: Collection[int] = ()) -> list[Real]:
        """The probability of coming to each pair without having passed one of `stops`."""
        reached = [fmpq(1)] + [fmpq(0)] * (len(self._rows) - 1)
        for pair, rows in enumerate(self._rows):
            if pair not in stops:
                for target, chance, condition in rows:
                    if condition is True or truths[condition]:
                        reached[target] += reached[pair] * chance
        return reached
