"""The search for failure modes: the least sets of unlikely events that make a trial score."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .sampler import Flags, Floats, Random, distinct_rows

_MAX_ROUNDS = 150
_MAX_VARIATIONS = 12
_SETTLED = 1e-3


class Modes:
    """The modes found so far. A mode's mass is its score times the odds of its events."""

    def __init__(self, natural: Floats, score: Callable[[Flags], Floats], random: Random) -> None:
        self._natural, self._score, self._random = natural, score, random
        self._log_odds = np.log(natural) - np.log1p(-natural)
        self.states = np.zeros((0, len(natural)), dtype=bool)
        self.log_masses = np.zeros(0)

    def explore(self, size: int) -> None:
        """Start from states of every density, so that modes of any order have their chance.

        Half the starts lift all events to one level. The others raise each probability to a
        power, which keeps modes of equal probability equally likely whatever their orders.
        """
        count, random = len(self._natural), self._random
        level = np.exp(random.uniform(np.log(0.5 / (count + 1)), 0, (4 * size, 1)))
        power = np.exp(random.uniform(np.log(0.002), 0, (4 * size, 1)))
        laws = np.vstack([np.maximum(level, self._natural), self._natural**power])
        starts = random.random(laws.shape) < laws
        starts[0] = False
        scoring = np.flatnonzero(self._score(starts))
        self.reduce(starts[np.union1d(scoring[:1], random.permutation(scoring)[:size])])

    def extend(self, size: int) -> None:
        """Vary the modes until two rounds in a row add next to nothing to their mass."""
        quiet = 0
        for _ in range(_MAX_VARIATIONS if len(self.states) else 0):
            before = np.logaddexp.reduce(self.log_masses)
            self._vary(size)
            quiet = quiet + 1 if np.logaddexp.reduce(self.log_masses) - before < _SETTLED else 0
            if quiet == 2:
                break

    def _vary(self, size: int) -> None:
        """Start from a weighty mode with one event less, and with another mode or chance events."""
        random, count = self._random, 4 * size
        odds = np.exp((self.log_masses - self.log_masses[0]) * 0.7)
        starts, mates = self.states[random.choice(len(odds), (2, count), p=odds / odds.sum())]
        dropped = (random.random(starts.shape) * starts).argmax(axis=1)
        extras = random.random(starts.shape) < self._natural ** random.uniform(0.05, 1, (count, 1))
        starts |= extras | (mates & (random.random((count, 1)) < 0.5))
        starts[np.arange(count), dropped] = False
        scoring = np.flatnonzero(self._score(starts))[:size]
        self.reduce(starts[scoring])

    def reduce(self, states: Flags) -> None:
        """Take events out of these states while that raises their mass, and keep what is left."""
        states, masses = states.copy(), self._log_mass(states)
        untried, batch = states.copy(), np.maximum(states.sum(axis=1) // 4, 1)
        # The least likely events tend to go first, which leaves the likelier modes.
        order = np.argsort(self._log_odds * self._random.uniform(0.3, 1, states.shape), axis=1)
        for _ in range(_MAX_ROUNDS):
            if not len(lanes := np.flatnonzero(untried.any(axis=1))):
                break
            queue = np.take_along_axis(untried[lanes], order[lanes], axis=1)
            out = np.empty_like(queue)
            first = queue & (queue.cumsum(axis=1, dtype=np.int32) <= batch[lanes, None])
            np.put_along_axis(out, order[lanes], first, axis=1)
            proposed = self._log_mass(states[lanes] & ~out)
            better = proposed >= masses[lanes]
            states[lanes[better]] &= ~out[better]
            masses[lanes[better]] = proposed[better]
            tried = out.sum(axis=1)
            settled = better | (tried == 1)
            untried[lanes[settled]] &= ~out[settled]
            batch[lanes] = np.where(better, 2 * tried, np.maximum(tried // 2, 1))
        self._keep(states[masses > -np.inf], masses[masses > -np.inf])

    def _keep(self, states: Flags, log_masses: Floats) -> None:
        states = np.vstack([self.states, states])
        log_masses = np.concatenate([self.log_masses, log_masses])
        first = distinct_rows(states)[0]
        ranked = first[np.argsort(-log_masses[first], kind="stable")]
        self.states, self.log_masses = states[ranked], log_masses[ranked]

    def _log_mass(self, states: Flags) -> Floats:
        with np.errstate(divide="ignore"):
            return np.asarray(np.log(self._score(states)) + (states * self._log_odds).sum(axis=1))
