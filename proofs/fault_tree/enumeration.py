"""The joint distribution of formulas, by trying every state of the events. No BDD is involved."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cache
from itertools import product

import numpy as np
from flint import fmpq

from ...symbolic.arithmetic.balls import Real
from ...symbolic.boolean.formula import Boolean
from ...symbolic.boolean.gates import Gates

_EVENTS_AT_ONCE = 16

# The probability of each outcome. An outcome has one bit for each formula.
_Outcomes = dict[bytes, Real]


def is_uncertain(chance: Real) -> bool:
    return not (chance == 0 or chance == 1)


def joint_distribution(
    formulas: Sequence[Boolean], gates: Gates, chances: Mapping[str, Real]
) -> list[tuple[dict[Boolean, bool], Real]]:
    """Each combination of the formulas' truths that occurs, with its probability."""
    free = [event for event, chance in chances.items() if is_uncertain(chance)]
    inner, outer = free[:_EVENTS_AT_ONCE], free[_EVENTS_AT_ONCE:]
    size, width = 2 ** len(inner), len(formulas) // 8 + 1
    constant = np.zeros(size, dtype=np.bool_), np.ones(size, dtype=np.bool_)
    states = {event: constant[bool(chance == 1)] for event, chance in chances.items()}
    states |= {event: np.arange(size) >> bit & 1 == 1 for bit, event in enumerate(inner)}

    @cache
    def summed(block: bytes, count: int) -> _Outcomes:
        """Over the states of the first `count` events; blocks with equal outcomes sum alike."""
        if not count:
            return {block: fmpq(1)}
        half = len(block) // 2
        working, failed = summed(block[:half], count - 1), summed(block[half:], count - 1)
        return _mixed(working, failed, chances[inner[count - 1]])

    sums = []
    for truths in product((0, 1), repeat=len(outer)):
        states |= {event: constant[truth] for event, truth in zip(outer, truths, strict=True)}
        outcomes = np.zeros((width, size), dtype=np.uint8)
        for index, truth in enumerate(gates.evaluate(formulas, states, size)):
            outcomes[index // 8] |= truth.view(np.uint8) * np.uint8(1 << index % 8)
        sums.append(summed(outcomes.T.tobytes(), len(inner)))
    for event in reversed(outer):
        sums = [_mixed(sums[i], sums[i + 1], chances[event]) for i in range(0, len(sums), 2)]
    return [
        ({f: bool(bits[i // 8] >> i % 8 & 1) for i, f in enumerate(formulas)}, chance)
        for bits, chance in sums[0].items()
    ]


def _mixed(working: _Outcomes, failed: _Outcomes, chance: Real) -> _Outcomes:
    return {
        outcome: (1 - chance) * working.get(outcome, 0) + chance * failed.get(outcome, 0)
        for outcome in working | failed
    }
