"""Importance sampling for any model in which rare, independent events decide the score.

The proposal is a mixture, and every trial is weighted against the whole of it. One part forces
each of the weightiest failure modes; one is fitted to pilot runs by cross-entropy; and the
defensive part is the model's own law with several even lifts of it, so that no state is shut out.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from ...symbolic.errors import LimitError
from .mixture import SURE, Mixture, as_sparse
from .modes import Modes
from .sampler import Flags, Floats, Random, Request, Sampler, chunk_size, weighted

NATURAL_SHARE = 0.1
# An event this likely is sampled as it is: the weights would only add noise.
COMMON = 0.05
MAX_EVENTS = 4000
_MAX_FORCED = 512
_FITTED_LAWS = 12
_PILOTS = 3
_PILOT_TRIALS = 1500
_STARTS = 200
_NEGLIGIBLE = 1e-5


class EventSpace(ABC):
    """Independent events with these chances and complements, and a score of their states."""

    chances: tuple[Floats, Floats]
    ceiling: float = 1.0
    # The operations that the score takes for one trial.
    work: int

    @abstractmethod
    def score(self, states: Flags, random: Random | None) -> Floats:
        """An unbiased estimate of the output, given the states: a row for each event.

        With no `random`, a typical value of it, which is zero only if the estimate must be.
        """

    def drawn(self, random: Random, size: int) -> Flags:
        """States as the model itself draws them."""
        occurs = self.chances[0][:, None]
        return np.asarray(random.random((len(occurs), size)) < occurs)


@dataclass(frozen=True, eq=False)
class _Departures:
    """The space as seen from its likeliest state: each uncertain event departs from it, or not."""

    space: EventSpace

    @property
    def natural(self) -> Floats:
        chance = np.minimum(*self.space.chances)
        return chance[chance > 0]

    def score(self, departures: Flags, random: Random | None = None) -> Floats:
        occurs, fails_to = self.space.chances
        states = np.repeat((occurs > fails_to)[:, None], len(departures), axis=1)
        states[np.minimum(occurs, fails_to) > 0] ^= departures.T
        return self.space.score(states, random)


class MixtureSampler(Sampler):
    def __init__(self, departures: _Departures, mixture: Mixture) -> None:
        self._departures, self._mixture = departures, mixture
        self.size = min(chunk_size(departures.space.work + 2 * sum(mixture.laws.shape)), 2**13)
        self.ceiling = departures.space.ceiling / NATURAL_SHARE

    def draw(self, random: Random, size: int) -> Floats:
        return self.trials(random, size)[1]

    def trials(self, random: Random, size: int) -> tuple[Flags, Floats]:
        states = self._mixture.draw(random, size)
        scores = self._departures.score(states, random).astype(np.float64)
        hits = np.flatnonzero(scores)
        scores[hits] = weighted(scores[hits], self._mixture.log_weights(as_sparse(states[hits])))
        return states, scores


def importance_sampler(space: EventSpace, crude: Sampler, request: Request) -> Sampler:
    """The tuned sampler, or the crude one where the output is not rare."""
    random, effort = request.random, request.effort
    if np.count_nonzero(crude.draw(random, 1000)) >= 1000 * COMMON:
        return crude
    departures = _Departures(space)
    natural = departures.natural
    if not len(natural):
        return MixtureSampler(departures, Mixture.of(natural, natural[None]))
    if len(natural) > MAX_EVENTS:
        raise LimitError(
            f"{request.output} rests on {len(natural):,} independent events, and importance "
            f"sampling takes {MAX_EVENTS:,}. Use the method crude."
        )
    modes = Modes(natural, lambda states: np.abs(departures.score(states)), random)
    modes.search(_STARTS * effort)
    states, masses = modes.states, np.exp(modes.log_masses - modes.log_masses[:1])
    pilots: list[tuple[Flags, Floats]] = []
    for _ in range(_PILOTS):
        sampler = MixtureSampler(departures, _proposal(natural, modes, states, masses, random))
        drawn, scores = sampler.trials(random, _PILOT_TRIALS * effort)
        pilots.append((drawn[scores != 0], np.abs(scores[scores != 0])))
        # The heaviest hits are those that the proposal served worst.
        modes.reduce(pilots[-1][0][np.argsort(-pilots[-1][1], kind="stable")[: _STARTS // 4]])
        states, masses = (np.concatenate(part) for part in zip(*pilots, strict=True))
    return MixtureSampler(departures, _proposal(natural, modes, states, masses, random))


def _proposal(
    natural: Floats, modes: Modes, states: Flags, masses: Floats, random: Random
) -> Mixture:
    count = len(natural)
    lifts = np.minimum(2.0 ** np.arange(5) / count, 0.5)[:, None]
    parts = [
        (NATURAL_SHARE, Mixture.of(natural, natural[None])),
        (0.05, Mixture.of(natural, np.maximum(natural, lifts))),
    ]
    if len(modes.states):
        odds = np.exp(modes.log_masses[:_MAX_FORCED] - modes.log_masses[0])
        odds = odds[odds > _NEGLIGIBLE]
        laws = np.where(modes.states[: len(odds)], SURE, natural)
        # By the root too, since a light mode may stand for many like it that were not found.
        parts.append((0.3, Mixture.of(natural, laws, odds / odds.sum() + _shares(odds**0.5))))
    if len(states):
        fitted = _fitted(natural, states, masses, random)
        loose = np.maximum(natural, 0.7 * fitted.laws + min(1 / count, 0.2))
        parts += [(0.45, fitted), (0.1, Mixture.of(natural, loose, fitted.shares))]
    return Mixture.joined(parts)


def _fitted(natural: Floats, states: Flags, masses: Floats, random: Random) -> Mixture:
    """The mixture of least cross-entropy to the weighted states, by expectation-maximisation."""
    # Capped, so that one freak hit does not take every law for itself.
    masses = _shares(np.maximum(masses / masses.max(), 1e-200))
    masses = _shares(np.minimum(masses, len(masses) ** -0.5))
    seeds = random.choice(len(states), min(_FITTED_LAWS, len(states)), False, _shares(masses**0.5))
    occurred = as_sparse(states)
    overall = occurred.T @ masses
    mixture = Mixture.of(natural, 0.5 * states[seeds] + 0.5 * np.maximum(overall, natural))
    for _ in range(6):
        claims = mixture.posterior(occurred)[0] * masses[:, None]
        shares = claims.sum(axis=0)
        # Each law is drawn a little towards the whole sample, as if by one more state.
        laws = ((occurred.T @ claims).T + overall / len(states) / 2) / (
            shares[:, None] + 1 / len(states) / 2
        )
        mixture = Mixture.of(natural, np.maximum(laws, natural / 2), shares + 0.01)
    return mixture


def _shares(amounts: Floats) -> Floats:
    return np.asarray(amounts / amounts.sum())
