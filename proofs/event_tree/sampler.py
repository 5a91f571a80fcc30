"""Samplers of an event tree: draw the components, and then follow the rows that apply."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import LimitError
from ...symbolic.boolean.formula import Boolean, all_of, any_of
from ...symbolic.boolean.gates import Gates
from ...symbolic.event_tree.model import EventTreeModel
from ...symbolic.fault_tree.model import FaultTreeModel
from ...symbolic.language.expression import Name
from ..fault_tree import sampler as fault_tree
from ..simulation.equipment_cases import Cases, StagedSampler, least_chance
from ..simulation.importance import EventSpace, importance_sampler
from ..simulation.leads import Leads
from ..simulation.sampler import (
    Flags,
    Floats,
    Random,
    Request,
    Sampler,
    chances,
    chunk_size,
    distinct_rows,
)
from .sampled_walks import Rows, Walks

MAX_STAGES = 2000
# With no more conditions, the tree is solved once for all their truths, and not for each batch.
_FEW_CONDITIONS = 8
# In a deeper tree, a chunk of the usual size is far more than most requests need.
_DEEP, _DEEP_CHUNK = 1000, 2**12


def sampler(model: EventTreeModel, request: Request) -> Sampler:
    goals = model.target(request.output)
    if goals is None:
        return fault_tree.sampler(_gates_alone(model), request)
    tree = _Tree(model, goals)
    if request.method == "staged":
        return _Staged(tree).tuned(request.random)
    crude = _Crude(tree)
    return crude if request.method == "crude" else importance_sampler(tree, crude, request)


def _gates_alone(model: EventTreeModel) -> FaultTreeModel:
    return FaultTreeModel(
        title=model.title,
        description="",
        source="",
        parameters=model.parameters,
        events=model.events,
        gates=model.gates,
        tops={},
    )


class _Tree(EventSpace):
    """The score is the chance of the goal given the components, so a rare path costs nothing."""

    def __init__(self, model: EventTreeModel, goals: list[int]) -> None:
        self.gates, self.walks = model.gates, Walks(model, model.graph, goals)
        self.events = self.gates.events(self.walks.conditions)
        self.chances = chances(model, map(Name, self.events))
        self.work = 8 + len(self.walks.conditions) + min(len(self.walks.rows), 100)

    def truths(self, states: Flags) -> Flags:
        named = dict(zip(self.events, states, strict=True))
        return np.array(self.gates.evaluate(self.walks.conditions, named, states.shape[1]))

    def leads(self) -> Leads:
        """Each pair is a gate, true if the run goes on from it to a goal; each row is an event."""
        walks, table, taken = self.walks, dict(self.gates), dict[str, float]()
        table |= {f"\0if {i}": condition for i, condition in enumerate(walks.conditions)}
        if len(walks.rows) > _DEEP:
            # Too many to follow. Any few conditions may lie on a path, with an unknown weight.
            taken = {f"\0skip {i}": 1e-3 for i in range(len(walks.conditions))}
            top = all_of(any_of([skip, f"\0if {i}"]) for i, skip in enumerate(taken))
            return Leads(Gates(table, {}), top, self.events, self.chances, taken, 0)
        table |= {f"\0from {goal}": True for goal in walks.goals}
        for pair, rows in reversed(walks.rows.items()):
            ways: list[Boolean] = []
            for target, chance, condition in zip(*rows, strict=True):
                if f"\0from {target}" in table:
                    taken[row := f"\0row {len(taken)}"] = float(chance)
                    ways.append(all_of([row, f"\0if {condition}", f"\0from {target}"]))
            table[f"\0from {pair}"] = any_of(ways)
        top = table.get("\0from 0", False)
        return Leads(Gates(table, {}), top, self.events, self.chances, taken)

    @cached_property
    def _by_truths(self) -> Floats:
        """Bit i of an index is the truth of condition i."""
        bits = np.arange(len(self.walks.conditions))[:, None]
        # Where the truths contradict each other, the rows may sum to more than 1.
        with np.errstate(all="ignore"):
            return self.walks.chance(np.arange(2 ** len(bits)) >> bits & 1 == 1)

    def score(self, states: Flags, random: Random | None) -> Floats:
        truths = self.truths(states)
        if len(truths) <= _FEW_CONDITIONS:
            return self._by_truths[2 ** np.arange(len(truths)) @ truths]
        first, which = distinct_rows(truths.T)
        return self.walks.chance(truths[:, first])[which]


class _Crude(Sampler):
    is_binomial = True

    def __init__(self, tree: _Tree) -> None:
        self._tree, self.size = tree, chunk_size(len(tree.events) + 16)
        if len(tree.walks.rows) > _DEEP:
            self.size = min(self.size, _DEEP_CHUNK)

    def draw(self, random: Random, size: int) -> Flags:
        return self._tree.walks.walked(self._tree.truths(self._tree.drawn(random, size)), random)


class _Staged(StagedSampler):
    """A stage is a (state, time) pair; a mode is which conditions have held on the way to it."""

    def __init__(self, tree: _Tree) -> None:
        self._tree, walks = tree, tree.walks
        if len(walks.rows) > MAX_STAGES:
            raise LimitError(
                f"The tree has {len(walks.rows):,} stages, and the staged method takes "
                f"{MAX_STAGES:,}. Use the method importance."
            )
        self.size = 1 + 3 * (len(walks.rows) < 20)
        self.rarest = least_chance(*tree.chances, *(rows.chances for rows in walks.rows.values()))
        index = {name: position for position, name in enumerate(tree.events)}
        self._needs = [[index[name] for name in tree.gates.events([c])] for c in walks.conditions]

    def run(self, random: Random) -> tuple[float, int]:
        tree, walks = self._tree, self._tree.walks
        arrived = defaultdict(list, {0: [Cases.start(len(tree.events), len(walks.conditions))]})
        work = 0
        for pair, rows in walks.rows.items():
            if pair not in arrived:
                continue
            cases = self._tested(Cases.pooled(arrived.pop(pair)), rows, random)
            shares = rows.chances * (cases.marks[:, rows.conditions] == 1)
            shares /= np.maximum(shares.sum(axis=1, keepdims=True), 1e-300)
            taken = random.multinomial(cases.counts, shares) * (shares > 0)
            for target, counts in zip(rows.targets, taken.T, strict=True):
                if (target in walks.rows or target in walks.goals) and counts.any():
                    arrived[target].append(cases.recounted(counts))
            work += len(cases) * (len(tree.events) + 20)
        ended = (part for goal in sorted(walks.goals) for part in arrived[goal])
        return float(sum(part.masses.sum() for part in ended)), work

    def _tested(self, cases: Cases, rows: Rows, random: Random) -> Cases:
        """The stage's trials, with the truth of the conditions on its rows."""
        tree, cases = self._tree, self.restarted(cases, random)
        cases.marks[:, 0] = 1
        for number in sorted(set(rows.conditions) - {0}):
            cases = cases.drawn(self._needs[number], tree.chances, random)
            condition, states = tree.walks.conditions[number], cases.states(tree.events)
            cases.marks[:, number] = tree.gates.evaluate([condition], states, len(cases))[0]
        return cases
