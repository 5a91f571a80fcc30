"""The dynamic event tree of Shortle, Sherry, Yousefi and Xie (2012)."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from ..base.caching import cached_property
from ..base.errors import quoted
from ..base.numerals import exact_text
from ..boolean.formula import formula_text
from ..boolean.gates import Gates
from ..fault_tree.model import LOGIC_KEYS, event_requirements, read_logic
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..inputs.toml_file import Field
from ..language.expression import ZERO
from ..model import COMMON_KEYS, Model, read_common
from .graph import Graph
from .sums import graph_requirements
from .tree import TREE_KEYS, Tree, read_tree

REACHED = "reached"


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EventTreeModel(Model):
    """The events are drawn once and independently, each with the parameter of its name.

    A run then starts at pair 0 of `graph`. At each pair it takes one of the rows whose condition
    holds, with that row's probability, until it comes to an end state.
    """

    kind = "event-tree"

    events: tuple[str, ...]
    tree: Tree
    # What the rates and times behind the events' probabilities must meet.
    event_needs: tuple[Requirement, ...] = ()

    @property
    def gates(self) -> Gates:
        return self.tree.gates

    @cached_property
    def graph(self) -> Graph:
        return self.tree.graph(self.parameters)

    def target(self, output: str) -> list[int] | None:
        """The output is the probability that a run visits one or more of these pairs.

        None for any other name; the output of a gate's name is the probability of that gate.
        """
        group, _, name = output.partition(".")
        if output in self._ends or (group == REACHED and name in self._states):
            return self.graph.by_state.get(output if output in self._ends else name, [])
        state = name.rpartition("@")[0]
        if group == REACHED and state in self._states and output in self.pair_outputs:
            return [self.pair_outputs[output]]
        return None

    @cached_property
    def _ends(self) -> frozenset[str]:
        return frozenset(self.tree.ends)

    @cached_property
    def _states(self) -> frozenset[str]:
        return self._ends.union(rule.source for rule in self.tree.rules)

    @cached_property
    def pair_outputs(self) -> dict[str, int]:
        """The number of each pair, by the name of the output for reaching it."""
        return {
            f"{REACHED}.{state}@{exact_text(time)}": number
            for number, (state, time) in enumerate(self.graph.pairs)
        }

    def requirements(self) -> Iterator[Requirement]:
        yield from self.event_needs
        yield from event_requirements(self.events, self.parameters)
        yield from graph_requirements(self.graph)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        for rule in self.tree.rules:
            when = "" if rule.condition is True else f", when {formula_text(rule.condition)}"
            source, target = (
                f"{rule.source}, {rule.times.text}",
                f"{rule.target}, {rule.arrival.text}",
            )
            yield f"({source}) to ({target}){when}", [rule.probability]
        for name, formula in self.gates.items():
            yield f"gate {name}", [Entry(ZERO, formula_text(formula), self.place)]


def read(file: Field) -> EventTreeModel:
    file.allow((*COMMON_KEYS, *TREE_KEYS, *LOGIC_KEYS))
    common = read_common(file)
    events, gates, parameters, conditions, _ = read_logic(file, common["parameters"])
    common["parameters"] = parameters
    tree = read_tree(file, parameters, events, gates)
    for end in tree.ends:
        if end in parameters:
            raise parameters[end].entry.place.error(
                f"{quoted(end)} is an end state too, and so the name of an output. Rename one."
            )
    return EventTreeModel(**common, events=events, tree=tree, event_needs=conditions)
