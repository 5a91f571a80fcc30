"""The distribution of the number of losses.

Given the shared state and how many aircraft are of each type, T is a sum of independent binomial
counts (equation (18) of Shortle and Zhang). Averaging over the multinomial type counts gives
Pr{T = k} and Pr{T >= k} as sums of positive terms.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement
from math import comb

from ..base.errors import LimitError
from ..functions import Op
from ..program.builder import ProgramBuilder
from ..program.program import Program
from ..sympy_bridge import Formula
from .system import System

MAX_STEPS = 3_000_000

# Independent binomial counts, each as (trials, the node of its probability).
Counts = tuple[tuple[int, int], ...]


def estimated_steps(system: System, aircraft: int, count: int) -> int:
    splits = comb(aircraft + len(system.types) - 1, len(system.types) - 1)
    terms = min(count, comb(aircraft, 2)) + 1
    steps = 0
    for matrix in system.loss:
        groups = min(len({loss for row in matrix for loss in row}), comb(aircraft, 2))
        steps += len(system.types) + 2 * groups * terms + max(groups - 2, 0) * terms**2
    return splits * steps


def count_probability(
    system: System, aircraft: int, count: int, at_least: bool
) -> tuple[Program, list[Formula]]:
    """A program for Pr{T >= count} or Pr{T = count}, and the formulas that are its inputs."""
    if estimated_steps(system, aircraft, count) > MAX_STEPS:
        raise LimitError(
            f"this probability needs over {MAX_STEPS:,} steps, for so many aircraft of "
            f"{len(system.types)} types and {count} losses. Use fewer aircraft, states or losses; "
            "the moments have no such limit."
        )
    losses = (loss for matrix in system.loss for row in matrix for loss in row)
    arguments = list(dict.fromkeys([*system.shared, *system.types, *losses]))
    builder = ProgramBuilder([f"x{index}" for index in range(len(arguments))])
    node = dict(zip(arguments, builder.inputs, strict=True))
    sums = _BinomialSums(builder, count)
    types = [node[share] for share in system.types]
    kinds = list(combinations_with_replacement(range(len(types)), 2))
    splits = list(_splits(aircraft, len(types)))
    weights = [_split_probability(builder, split, types) for split in splits]
    given_state = []
    for matrix in system.loss:
        chances = [node[matrix[t][u]] for t, u in kinds]
        given_split = []
        for split in splits:
            trials: Counter[int] = Counter()
            for (t, u), chance in zip(kinds, chances, strict=True):
                trials[chance] += comb(split[t], 2) if t == u else split[t] * split[u]
            counts = tuple((number, chance) for chance, number in trials.items() if number)
            given_split.append((sums.at_least if at_least else sums.exactly)(counts, count))
        given_state.append(builder.dot(weights, given_split))
    result = builder.dot([node[share] for share in system.shared], given_state)
    return builder.finish([result]), arguments


def _splits(aircraft: int, types: int) -> Iterator[tuple[int, ...]]:
    """Every way to share the aircraft among the types."""
    for bars in combinations(range(aircraft + types - 1), types - 1):
        edges = (-1, *bars, aircraft + types - 1)
        yield tuple(edges[i + 1] - edges[i] - 1 for i in range(types))


def _split_probability(builder: ProgramBuilder, split: tuple[int, ...], shares: list[int]) -> int:
    ways, placed = 1, 0
    for number in split:
        placed += number
        ways *= comb(placed, number)
    powers = [
        builder.power(a, builder.constant(k)) for a, k in zip(shares, split, strict=True) if k
    ]
    return builder.product([builder.constant(ways), *powers])


class _BinomialSums:
    """Probabilities of a sum of binomial counts, up to `largest`, by convolution."""

    def __init__(self, builder: ProgramBuilder, largest: int) -> None:
        self._builder, self._largest = builder, largest
        self._known: dict[tuple[bool, Counts, int], int] = {}

    def exactly(self, counts: Counts, total: int) -> int:
        builder = self._builder
        if total > sum(trials for trials, _ in counts):
            return builder.zero
        if not counts:
            return builder.one
        key = (False, counts, total)
        if key not in self._known:
            if len(counts) == 1:
                self._known[key] = self._primitive(Op.BINOMIAL_PMF, total, counts)
            else:
                values = range(min(total, counts[0][0]) + 1)
                self._known[key] = builder.dot(
                    [self.exactly(counts[:1], own) for own in values],
                    [self.exactly(counts[1:], total - own) for own in values],
                )
        return self._known[key]

    def at_least(self, counts: Counts, total: int) -> int:
        """Pr{X + Y >= k} = Pr{X >= k} + the sum over j < k of Pr{X = j} Pr{Y >= k - j}."""
        builder = self._builder
        if total > sum(trials for trials, _ in counts):
            return builder.zero
        if total == 0:
            return builder.one
        key = (True, counts, total)
        if key not in self._known:
            if len(counts) == 1:
                self._fill_tails(counts)
            else:
                values = range(min(total, counts[0][0] + 1))
                rest = builder.dot(
                    [self.exactly(counts[:1], own) for own in values],
                    [self.at_least(counts[1:], total - own) for own in values],
                )
                self._known[key] = builder.sum([self.at_least(counts[:1], total), rest])
        return self._known[key]

    def _fill_tails(self, count: Counts) -> None:
        # Only the farthest tail needs a series; each nearer one adds a term to it.
        top = min(self._largest, count[0][0])
        tail = self._known[True, count, top] = self._primitive(Op.BINOMIAL_TAIL, top, count)
        for total in range(top - 1, 0, -1):
            tail = self._builder.sum([tail, self.exactly(count, total)])
            self._known[True, count, total] = tail

    def _primitive(self, op: int, total: int, count: Counts) -> int:
        builder = self._builder
        trials, chance = count[0]
        return builder.apply(op, builder.constant(total), builder.constant(trials), chance)
