"""Leads to the failure modes: states built from the top gate down, so that it comes out true.

Each gate draws its inputs given its own value, as if they were independent. Where no input is
shared, that is the exact law of the events given the top, whatever the gates and however many
the modes. Elsewhere it is a guess. Leads only tune a sampler, and are never counted as trials.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ...symbolic.boolean.formula import Boolean, Connective
from ...symbolic.boolean.gates import Gates
from .sampler import Flags, Floats, Random

Chance = tuple[float, float]

# The bits of a demand on a shared input. The greatest wins: one that the top needs, then the rarer.
_TRUE, _ASKED, _RARE, _NEEDED = 1, 2, 4, 8
# Sharing can make an input far likelier than it looks, so odd leads move towards an even choice.
_EVENNESS = np.array([0, 0.6])


class _Gate:
    """A gate as a counter that reads its inputs in turn.

    `ends[i, count, value, kind]` is the chance of that value, given the count before input i, for
    each kind of lead. A gate that needs most of its inputs counts the false ones.
    """

    def __init__(self, formula: Connective, inputs: list[int], chances: list[Chance]) -> None:
        size, self.inputs, self.operator = len(inputs), inputs, formula.operator
        least = {"and": size, "atleast": formula.count}.get(self.operator, 1)
        least = min(max(least, 0), size + 1)
        self.counted = self.operator in ("xor", "not") or 2 * least <= size + 1
        least = least if self.counted else size + 1 - least
        counts = np.arange(least + 1)
        self.next = 1 - counts if self.operator == "xor" else np.minimum(counts + 1, least)
        own = np.reshape(chances, (size, 2, 1))[:, :: -1 if self.counted else 1]
        self.steps = own * (1 - _EVENNESS) + own.sum(axis=0) / max(size, 1) * _EVENNESS
        values = (counts == least) == (self.counted and self.operator != "not")
        self.ends = np.zeros((size + 1, least + 1, 2, 2))
        self.ends[size, counts, values.astype(int)] = 1
        for i in reversed(range(size)):
            after = self.ends[i + 1]
            self.ends[i] = self.steps[i, 0] * after + self.steps[i, 1] * after[self.next]

    @property
    def chance(self) -> Chance:
        return float(self.ends[0, 0, 1, 0]), float(self.ends[0, 0, 0, 0])

    def pass_down(
        self, own: NDArray[np.int8], demands: NDArray[np.int8], rare: Flags, random: Random
    ) -> Floats:
        """Make demands on inputs until the gate is decided; give the log chance of each choice."""
        logs, lanes = np.zeros(len(own)), np.flatnonzero(own)
        counts = np.zeros(len(lanes), dtype=np.intp)
        for i, node in enumerate(self.inputs):
            if self.operator != "xor":
                undecided = counts < len(self.next) - 1
                lanes, counts = lanes[undecided], counts[undecided]
            if not len(lanes):
                break
            value, kind, after = own[lanes] & _TRUE, lanes & 1, self.ends[i + 1]
            stays = self.steps[i, 0, kind] * after[counts, value, kind] + 5e-324
            moves = self.steps[i, 1, kind] * after[self.next[counts], value, kind] + 5e-324
            moved = random.random(len(lanes)) < moves / (stays + moves)
            logs[lanes] += np.log(np.where(moved, moves, stays) / (stays + moves))
            counts, truth = np.where(moved, self.next[counts], counts), moved == self.counted
            needed = (own[lanes] & _NEEDED) * ((truth == value) | (self.operator in ("xor", "not")))
            demand = _ASKED + truth + _RARE * (truth == rare[node]) + needed
            demands[node, lanes] = np.maximum(demands[node, lanes], demand)
        return logs


class Leads:
    """The chance of `top`, times `scale`, is roughly the output.

    `others` holds the chances of events that stand for the rest of a model, such as a branch.
    """

    def __init__(
        self,
        gates: Gates,
        top: Boolean,
        events: Sequence[str],
        chances: tuple[Floats, Floats],
        others: Mapping[str, float],
        scale: float = 1,
    ) -> None:
        self._count, self._scale = len(events), scale
        leaves: list[Boolean] = [*events, *others, False, True]
        self._nodes = {name: node for node, name in enumerate(leaves)}
        self._chances: list[Chance] = [
            *zip(chances[0].tolist(), chances[1].tolist(), strict=True),
            *((min(p, 1), max(1 - p, 0)) for p in (*others.values(), 0, 1)),
        ]
        self._gates: dict[int, _Gate] = {}
        for name in gates.behind([top]):
            self._nodes[name] = self._node(gates[name])
        self._top = self._node(top)
        self._table = np.array(self._chances)

    def _node(self, formula: Boolean) -> int:
        if not isinstance(formula, Connective):
            return self._nodes[formula]
        inputs = [self._node(part) for part in formula.arguments]
        gate = _Gate(formula, inputs, [self._chances[node] for node in inputs])
        self._gates[len(self._chances)] = gate
        self._chances.append(gate.chance)
        return len(self._chances) - 1

    def draw(self, random: Random, size: int) -> tuple[Flags, Floats]:
        """States, with a row for each event, and the log of the probability each stands for."""
        occurs, fails_to = self._table.T
        demands = np.zeros((len(occurs), size), dtype=np.int8)
        demands[self._top] = _ASKED + _TRUE + _NEEDED
        logs, rare = np.full(size, np.log(max(self._scale, 5e-324) / size)), occurs < fails_to
        for node, gate in reversed(self._gates.items()):
            logs -= gate.pass_down(demands[node], demands, rare, random)
        leaves, lanes = np.nonzero(demands[: len(occurs) - len(self._gates)])
        truths = demands[leaves, lanes] & _TRUE
        logs += np.bincount(lanes, np.log(self._table[leaves, 1 - truths] + 5e-324), size)
        asked = demands[: self._count]
        free = random.random(asked.shape) < occurs[: self._count, None]
        return np.where(asked > 0, asked & _TRUE > 0, free), logs
