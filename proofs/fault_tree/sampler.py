"""Samplers of a fault tree: draw the events, and evaluate the gates. No BDD is involved."""

from __future__ import annotations

from copy import copy

import numpy as np

from ...symbolic.boolean.formula import Boolean, Connective, all_of, any_of, mentions
from ...symbolic.boolean.gates import Gates
from ...symbolic.fault_tree.model import OVER_TIME, FaultTreeModel
from ...symbolic.language.expression import Name
from ..inputs import float_values
from ..simulation.equipment_cases import Cases, StagedSampler, least_chance
from ..simulation.importance import EventSpace, importance_sampler
from ..simulation.leads import Leads
from ..simulation.sampler import (
    Flags,
    Floats,
    NoSamplerError,
    Random,
    Request,
    Sampler,
    chances,
    chunk_size,
)
from .lumping import Lumped

_MAX_STAGES = 8
_MAX_UNLUMPED = 20


def sampler(model: FaultTreeModel, request: Request) -> Sampler:
    stem, word = model.measure(request.output)
    if word in OVER_TIME:
        raise NoSamplerError(
            f"{request.output} is taken over time, and is not simulated. Name {stem}."
        )
    tree = _Tree(model, request.output)
    if request.method == "staged":
        return _Staged(tree).tuned(request.random)
    crude = _Crude(tree)
    if request.method == "crude":
        return crude
    space = tree.lumped() if len(tree.events) > _MAX_UNLUMPED else tree
    if not request.suspects:
        return importance_sampler(space, crude, request)
    states = {name: np.array([name in s for s in request.suspects]) for name in tree.events}
    suspects = space.lumps.evaluate(space.events, states, len(request.suspects))
    return importance_sampler(space, crude, request, np.array(suspects))


class _Tree(EventSpace):
    """The score is the sum of the weights of the output's true terms."""

    lumps = Gates({}, {})

    def __init__(self, model: FaultTreeModel, output: str) -> None:
        terms = model.terms(output)
        self.gates, self.formulas = model.gates, [term.formula for term in terms]
        given = iter(float_values(model, [t.weight.expression for t in terms if t.weight]))
        self.weights = [next(given) if term.weight else 1.0 for term in terms]
        self.events = self.gates.events(self.formulas)
        self.chances = chances(model, map(Name, self.events))
        self.ceiling = sum(map(abs, self.weights))
        self.work = 1 + len(self.gates.behind(self.formulas)) // 8

    def lumped(self) -> _Tree:
        pairs = zip(*(part.tolist() for part in self.chances), strict=True)
        lumps = Lumped(self.gates, self.formulas, dict(zip(self.events, pairs, strict=True)))
        tree = copy(self)
        tree.gates, tree.events = lumps.gates, lumps.gates.events(self.formulas)
        occurs, fails_to = np.reshape([lumps.chances[name] for name in tree.events], (-1, 2)).T
        tree.chances, tree.lumps = (occurs, fails_to), lumps.lumps
        return tree

    def leads(self) -> Leads:
        shares = {f"\0term {i}": abs(w) / (self.ceiling or 1) for i, w in enumerate(self.weights)}
        top = any_of(map(all_of, zip(shares, self.formulas, strict=True)))
        return Leads(self.gates, top, self.events, self.chances, shares, self.ceiling)

    def score(self, states: Flags, random: Random | None) -> Floats:
        return self.total(dict(zip(self.events, states, strict=True)), states.shape[1])

    def total(self, states: dict[str, Flags], size: int) -> Floats:
        truths = self.gates.evaluate(self.formulas, states, size)
        terms = zip(self.weights, truths, strict=True)
        return np.asarray(sum((weight * truth for weight, truth in terms), np.zeros(size)))


class _Crude(Sampler):
    def __init__(self, tree: _Tree) -> None:
        self._tree, self.ceiling = tree, tree.ceiling
        self.size = chunk_size(tree.work + len(tree.events))
        self.is_binomial = tree.weights == [tree.ceiling]
        self.unsought = max(map(abs, tree.weights), default=0)

    def draw(self, random: Random, size: int) -> Floats:
        return self._tree.score(self._tree.drawn(random, size), random)


class _Staged(StagedSampler):
    """A stage is a subsystem under the top gate; a mode is which subsystems have failed."""

    def __init__(self, tree: _Tree) -> None:
        self._tree, self.ceiling = tree, tree.ceiling
        self.rarest = least_chance(*tree.chances)
        index = {name: position for position, name in enumerate(tree.events)}
        self._stages = [
            (formula, [index[name] for name in tree.gates.events([formula])])
            for formula in _subsystems(tree)
        ]

    def run(self, random: Random) -> tuple[float, int]:
        tree, work = self._tree, 0
        cases = Cases.start(len(tree.events), len(self._stages))
        for stage, (formula, needed) in enumerate(self._stages):
            cases = self.restarted(cases, random).drawn(needed, tree.chances, random)
            states = cases.states(tree.events)
            cases.marks[:, stage] = tree.gates.evaluate([formula], states, len(cases))[0]
            work += len(cases) * (len(tree.events) + 20) * (1 + len(needed) // 16)
        scores = tree.total(cases.states(tree.events), len(cases))
        return float((scores * cases.masses).sum()), work


def _subsystems(tree: _Tree) -> list[Boolean]:
    """Open the gates from the top down, for as long as their inputs are few."""
    stages = list(dict.fromkeys(tree.formulas))
    for _ in range(100):
        before = stages
        for formula in before:
            inside = tree.gates.get(formula, formula) if isinstance(formula, str) else formula
            parts = inside.arguments if isinstance(inside, Connective) else (inside,)
            opened = dict.fromkeys(p for s in stages for p in (parts if s == formula else (s,)))
            if len(opened) <= _MAX_STAGES:
                stages = list(opened)
        if stages == before:
            break
    return [stage for stage in stages if mentions(stage)]
