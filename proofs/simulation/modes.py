"""The search for failure modes: the least sets of unlikely events that raise a trial's score."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .sampler import Counts, Flags, Floats, Random, distinct_rows

_MAX_ROUNDS = 150
_MAX_VARIATIONS = 12
# A round that adds less than this share to the modes' mass has found nothing.
_SETTLED = 1e-3
# The entries of the largest table of states that is scored at once.
_TABLE = 2**21
_FEW = 24
_GAIN = 1.5
# A likelier event than this can spoil a mode often enough to matter.
_LIKELY = 0.01


class Modes:
    """The modes found so far, the heaviest first. A mass is a score times its events' odds."""

    def __init__(self, natural: Floats, score: Callable[[Flags], Floats], random: Random) -> None:
        self._natural, self._score, self._random = natural, score, random
        self._log_odds = np.log(natural) - np.log1p(-natural)
        self._least_score = np.inf
        self.states = np.zeros((0, len(natural)), dtype=bool)
        self.log_masses = np.zeros(0)

    def search(self, size: int) -> None:
        """Try single events and pairs, then `size` random starts, then variations on the modes."""
        none = np.zeros((1, len(self._natural)), dtype=bool)
        self._keep(none, self._score(none))
        self._grow(none)
        self._grow(
            np.eye(len(self._natural), dtype=bool)[np.argsort(-self._natural, kind="stable")]
        )
        self._explore(2 * size)
        quiet = 0
        for _ in range(_MAX_VARIATIONS if len(self.states) else 0):
            before = np.logaddexp.reduce(self.log_masses)
            self._grow(self.states[:16])
            self._vary(size)
            quiet = quiet + 1 if np.logaddexp.reduce(self.log_masses) - before < _SETTLED else 0
            if quiet == 2:
                break

    def heaviest(self, most: int) -> tuple[Flags, Flags, Floats]:
        """Modes, the likely events that would each spoil them, and their masses without those."""
        states = self.states[:most]
        held = np.zeros_like(states)
        lanes, events = np.nonzero(~states & (self._natural > _LIKELY))
        room = 4 * _TABLE // len(self._natural)
        if len(lanes := lanes[:room]):
            spoiled, events = states[lanes], events[:room]
            spoiled[np.arange(len(lanes)), events] = True
            held[lanes, events] = _GAIN * self._score(spoiled) < self._score(states)[lanes]
        logs = self.log_masses[:most] + ((states | held) * np.log1p(-self._natural)).sum(axis=1)
        return states, held, np.exp(logs - logs.max(initial=-np.inf))

    def _grow(self, states: Flags) -> None:
        """Add each event in turn to the first of these states, and keep what that makes worse."""
        count = len(self._natural)
        states = states[: max(_TABLE // count**2, 1)]
        grown = (states[:, None] | np.eye(count, dtype=bool)).reshape(-1, count)
        scores = self._score(grown)
        worse = np.flatnonzero(scores > _GAIN * np.repeat(self._score(states), count))
        if len(worse) and states.any():
            # The added event may be as bad alone.
            alone = np.tile(self._score(np.eye(count, dtype=bool)), len(states))
            worse = worse[scores[worse] > _GAIN * alone[worse]]
        self._keep(grown[worse], scores[worse])

    def _explore(self, size: int) -> None:
        """Start from states of every density, so that modes of any order have their chance.

        Some starts lift all events to one level. Some raise each probability to a power, which
        keeps modes of equal probability equally likely whatever their orders. The rest lift only
        the rarer events, since a mode may need the others to stay as they are.
        """
        count, random = len(self._natural), self._random
        level = np.exp(random.uniform(np.log(0.5 / (count + 1)), 0, (4 * size, 1)))
        power = np.exp(random.uniform(np.log(0.002), 0, (4 * size, 1)))
        rarer = self._natural <= random.choice(self._natural, (2 * size, 1))
        some = rarer * random.random((2 * size, 1)) ** 0.5
        laws = np.vstack([np.maximum(level, self._natural), self._natural**power, some])
        self._reduce_some(random.permutation(random.random(laws.shape) < laws), size)

    def _vary(self, size: int) -> None:
        """Start from a weighty mode with one event less, and with another mode or chance events."""
        random, count = self._random, 4 * size
        odds = np.exp((self.log_masses - self.log_masses[0]) * 0.7)
        starts, mates = self.states[random.choice(len(odds), (2, count), p=odds / odds.sum())]
        dropped = (random.random(starts.shape) * starts).argmax(axis=1)
        extras = random.random(starts.shape) < self._natural ** random.uniform(0.05, 1, (count, 1))
        starts |= extras | (mates & (random.random((count, 1)) < 0.5))
        starts[np.arange(count), dropped] = False
        self._reduce_some(starts, size)

    def _reduce_some(self, starts: Flags, size: int) -> None:
        """Starts that score no more than the mildest mode come last."""
        scores = self._score(starts)
        ranked = np.argsort(scores <= _GAIN * self._least_score, kind="stable")
        self.reduce(starts[ranked[scores[ranked] > 0][:size]])

    def reduce(self, states: Flags) -> None:
        """Take events out of each state while its score stays over a level, and keep the rest.

        The levels vary, since between a harmless state and the worst there may be many modes.
        """
        scores, random = self._score(states), self._random
        states, scores = states[scores > 0], scores[scores > 0]
        lowest = np.minimum(self._least_score, scores.min(initial=np.inf))
        levels = scores * (lowest / scores) ** random.random(len(scores)) ** 2 / _GAIN
        untried, batch = states.copy(), np.maximum(states.sum(axis=1) // 4, 1)
        # The least likely events tend to go first, which leaves the likelier modes.
        order = np.argsort(self._log_odds * random.uniform(0.3, 1, states.shape), axis=1)
        for round_number in range(_MAX_ROUNDS):
            if round_number % 4 == 3:
                self._strike_needed(states, untried, levels)
            if not len(lanes := np.flatnonzero(untried.any(axis=1))):
                break
            out = _first_in_order(untried[lanes], order[lanes], batch[lanes])
            proposed = self._score(states[lanes] & ~out)
            spared, tried = proposed >= levels[lanes], out.sum(axis=1)
            states[lanes[spared]] &= ~out[spared]
            scores[lanes[spared]] = proposed[spared]
            untried[lanes] &= ~(out & (spared | (tried == 1))[:, None])
            batch[lanes] = np.where(spared, 2 * tried, np.maximum(tried // 2, 1))
        self._keep(states, scores)

    def _strike_needed(self, states: Flags, untried: Flags, levels: Floats) -> None:
        """Where few events are left to try, try each alone, all in one go."""
        lanes, events = np.nonzero(untried & (untried.sum(axis=1) <= _FEW)[:, None])
        if len(lanes):
            without = states[lanes]
            without[np.arange(len(lanes)), events] = False
            untried[lanes, events] = self._score(without) >= levels[lanes]

    def _keep(self, states: Flags, scores: Floats) -> None:
        states, scores = states[scores > 0], scores[scores > 0]
        self._least_score = min(self._least_score, scores.min(initial=np.inf))
        log_masses = np.log(scores) + (states * self._log_odds).sum(axis=1)
        states = np.vstack([self.states, states])
        log_masses = np.concatenate([self.log_masses, log_masses])
        first = distinct_rows(np.packbits(states, axis=1))[0]
        ranked = first[np.argsort(-log_masses[first], kind="stable")]
        self.states, self.log_masses = states[ranked], log_masses[ranked]


def _first_in_order(flags: Flags, order: Counts, counts: Counts) -> Flags:
    queue, first = np.take_along_axis(flags, order, axis=1), np.empty_like(flags)
    queue &= queue.cumsum(axis=1, dtype=np.int32) <= counts[:, None]
    np.put_along_axis(first, order, queue, axis=1)
    return first
