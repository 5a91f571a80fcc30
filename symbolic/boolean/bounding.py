"""Rigorous bounds on the probability of a formula that is too large to solve exactly.

Start from false and true. Draw states in which the upper formula is true, and where either formula
is wrong, heed the inputs that explain the state. The draws only choose the two formulas; each is
then solved exactly.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from ..base.errors import LimitError
from ..base.progress import progress
from .abstraction import Abstraction
from .formula import Boolean
from .gates import Gates, States
from .network import Network, network_of

MAX_BOUND_NODES = 2**20
AIM = 0.005
_MAX_ROUNDS, _DRAWS = 60, 2000
_TINY = 1e-290

Chances = Mapping[str, tuple[float, float]]


def bounding_networks(formula: Boolean, gates: Gates, chances: Chances) -> list[Network]:
    """The lower and the upper formula, refined until they are close at these probabilities."""
    abstraction, random = Abstraction(formula, gates), np.random.default_rng(0)
    found = [network_of([side], gates) for side in (False, True)]
    within_budget = [False, True]
    for number in range(_MAX_ROUNDS):
        lower, upper = (network.result(_swept(network, chances)) for network in found)
        progress(f"bounds: {lower:.4g} to {upper:.4g}")
        if upper <= (1 + AIM) * lower or upper < _TINY:
            break
        truths, wrong = abstraction.judged(_drawn(found[1], chances, random), _DRAWS)
        # A side that is seldom wrong can wait.
        enough = 0.3 * max(AIM * _DRAWS, *(len(wrong[side]) for side in within_budget))
        sides = [side for side in within_budget if len(wrong[side]) > enough]
        for side in sides:
            for draw in wrong[side][: 1 + number // 6]:
                truth: dict[Boolean, bool] = {name: bool(row[draw]) for name, row in truths.items()}
                abstraction.explain(truth | {False: False, True: True}, _surprises(truth, chances))
            bound, rails = abstraction.bound(side)
            try:
                found[side] = network_of([bound], rails, MAX_BOUND_NODES)
            except LimitError:
                within_budget.remove(side)
        if not (sides and within_budget):
            break
    return found


def _swept(network: Network, chances: Chances) -> NDArray[np.float64]:
    return network.sweep(chances, np.float64(0), np.float64(1))


def _surprises(truth: Mapping[Boolean, bool], chances: Chances) -> dict[Boolean, float]:
    return {e: -math.log(max(pair[not truth[e]], _TINY)) for e, pair in chances.items()}


def _drawn(network: Network, chances: Chances, random: np.random.Generator) -> dict[str, States]:
    """States of the events, given that the network's formula is true."""
    values = _swept(network, chances)
    level_of, high, low, (root,) = network.diagram
    states = {event: random.random(_DRAWS) < p for event, (p, _) in chances.items()}
    module = network.module_of
    # For each module: the node that each draw has reached, and 1 where the module must be false.
    walks = {0: (np.full(_DRAWS, root), np.full(_DRAWS, int(network.negated[0])))}
    for level, _ in reversed(network.levels):
        if module[level] in walks:
            test, (node, side) = network.tests[level], walks[module[level]]
            p = chances[test][0] if isinstance(test, str) else values[0, test]
            here = level_of[node] == level
            share = np.where(here, values[side, high[node]], 1) * p
            taken = random.random(_DRAWS) * np.where(here, values[side, node], 1) < share
            node[here] = np.where(taken, high[node], low[node])[here]
            if isinstance(test, str):
                states[test] = taken
            elif test > 1:
                walks[module[level_of[test]]] = np.full(_DRAWS, test), np.where(taken, 0, 1)
    return states
