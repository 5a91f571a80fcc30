"""Importance sampling for any model in which rare, independent events decide the score.

The proposal is a mixture, and every trial is weighted against the whole of it. One part forces
each of the weightiest failure modes; one is fitted to leads from the gates, and one to pilot runs,
by cross-entropy; and the defensive part is the model's own law with several even lifts of it, so
that no state is shut out.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...symbolic.base.errors import LimitError
from .leads import Leads
from .mixture import SURE, Mixture, as_sparse, fitted, shares_of
from .modes import Modes
from .sampler import SMALLEST, Flags, Floats, Random, Request, Sampler, chunk_size, weighted

NATURAL_SHARE = 0.1
# An event this likely is sampled as it is: the weights would only add noise.
COMMON = 0.05
MAX_EVENTS = 4000
_MAX_FORCED = 512
_FITTED_LAWS = 12
# Few laws leave no gaps within a mode; many keep the modes apart.
_LED_LAWS = (6, 10, 24)
_LEADS = 2000
# With no more events, the search meets every state anyway.
_FEW_EVENTS = 8
_PILOTS = 3
_PILOT_TRIALS = 1500
_STARTS = 200
_NEGLIGIBLE = 1e-5
# The share of the output that may lie where the trials hardly go, and the chunks spent to go there.
_OVERLOOKED = 0.02
_PATIENCE = 50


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

    @abstractmethod
    def leads(self) -> Leads:
        """The model's logic, as a source of states that are likely to score."""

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

    def of(self, states: Flags) -> Flags:
        occurs, fails_to = self.space.chances
        return np.ascontiguousarray(
            (states.T ^ (occurs > fails_to))[:, np.minimum(occurs, fails_to) > 0]
        )

    def led(self, leads: Leads, random: Random, size: int) -> tuple[Flags, Floats]:
        """The leads that do score, and the part of the output that each stands for."""
        states, logs = leads.draw(random, size)
        departures = self.of(states)
        scoring = self.score(departures) != 0
        return departures[scoring], np.exp(np.clip(logs[scoring], -700, 700))


class MixtureSampler(Sampler):
    _trials_for_leads = 0.0

    def __init__(self, departures: _Departures, mixture: Mixture) -> None:
        self._departures, self._mixture = departures, mixture
        self.size = min(chunk_size(departures.space.work + 2 * sum(mixture.laws.shape)), 2**13)
        self.ceiling = departures.space.ceiling / NATURAL_SHARE
        self.is_certain = not len(mixture.natural)

    def draw(self, random: Random, size: int) -> Floats:
        return self.trials(random, size)[1]

    def trials(self, random: Random, size: int) -> tuple[Flags, Floats]:
        states = self._mixture.draw(random, size)
        scores = self._departures.score(states, random).astype(np.float64)
        hits = np.flatnonzero(scores)
        scores[hits] = weighted(scores[hits], self._mixture.log_weights(as_sparse(states[hits])))
        return states, scores

    def test_against(self, leads: Flags, masses: Floats, output: float) -> None:
        """Find the trials that it takes to meet states like these, which the tuning never saw.

        States that hold a share m of the output, with weighted scores of k times the output, come
        once in k/m trials. The run must expect to meet them three times.
        """
        log_weights = self._mixture.log_weights(as_sparse(leads))
        scores = np.abs(weighted(self._departures.score(leads), log_weights))
        order = np.argsort(-scores, kind="stable")
        beyond = scores[order][masses[order].cumsum() > _OVERLOOKED * output]
        self._trials_for_leads = 3 * float(beyond.max(initial=0)) / max(output, SMALLEST)
        self._trials_for_leads /= _OVERLOOKED
        self.least_trials = min(self._trials_for_leads, _PATIENCE * self.size)

    def cautions(self, trials: int) -> Iterator[str]:
        if trials < self._trials_for_leads:
            yield (
                "The search for failure modes may be incomplete: the gates can fail in ways that "
                "these trials hardly meet, so the estimate may be too low. Try another seed."
            )


def importance_sampler(
    space: EventSpace, crude: Sampler, request: Request, suspects: Flags | None = None
) -> Sampler:
    """The tuned sampler, or the crude one where the output is not rare.

    `suspects` are further states to search from, with a row for each event.
    """
    random, effort = request.random, request.effort
    if np.abs(crude.draw(random, 1000)).mean() >= COMMON * crude.ceiling:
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
    if suspects is not None:
        modes.reduce(departures.of(suspects))
    fixed, unseen = _defensive(natural), None
    if len(natural) > _FEW_EVENTS:
        states, masses = departures.led(space.leads(), random, 2 * _LEADS * effort)
        if half := len(states) // 2:
            unseen = states[half:], 2 * masses[half:]
            states, masses = states[:half], masses[:half]
            # Some by their mass and some regardless of it, since the masses are only guesses.
            shares = shares_of(masses) + 0.25 / half
            modes.reduce(states[random.choice(half, _STARTS * effort, p=shares_of(shares))])
            modes.reduce(states[: _STARTS * effort])
            fixed += [(0.25 / 3, fitted(natural, states, shares, n, random)) for n in _LED_LAWS]
    modes.search(_STARTS * effort)
    states, _, masses = modes.heaviest(4 * _MAX_FORCED)
    pilots: list[tuple[Flags, Floats]] = []
    for _ in range(_PILOTS):
        proposal = Mixture.joined([*fixed, *_learned(natural, modes, states, masses, random)])
        drawn, scores = MixtureSampler(departures, proposal).trials(random, _PILOT_TRIALS * effort)
        pilots.append((drawn[scores != 0], np.abs(scores[scores != 0])))
        # The heaviest hits are those that the proposal served worst.
        modes.reduce(pilots[-1][0][np.argsort(-pilots[-1][1], kind="stable")[: _STARTS // 4]])
        states, masses = (np.concatenate(part) for part in zip(*pilots, strict=True))
    proposal = Mixture.joined([*fixed, *_learned(natural, modes, states, masses, random)])
    sampler = MixtureSampler(departures, proposal)
    if unseen:
        sampler.test_against(*unseen, float(masses.sum()) / (_PILOTS * _PILOT_TRIALS * effort))
    return sampler


def _defensive(natural: Floats) -> list[tuple[float, Mixture]]:
    lifts = np.minimum(2.0 ** np.arange(5) / len(natural), 0.5)[:, None]
    return [
        # All parts' shares sum to at most 1.25.
        (1.25 * NATURAL_SHARE, Mixture.of(natural, natural[None])),
        (0.05, Mixture.of(natural, np.maximum(natural, lifts))),
    ]


def _learned(
    natural: Floats, modes: Modes, states: Flags, masses: Floats, random: Random
) -> Iterator[tuple[float, Mixture]]:
    if len(modes.states):
        forced, held, odds = modes.heaviest(_MAX_FORCED)
        laws = np.where(forced, SURE, np.where(held, 0, natural))[odds > _NEGLIGIBLE]
        odds = odds[odds > _NEGLIGIBLE]
        # By the root too, since a light mode may stand for many like it that were not found.
        yield 0.3, Mixture.of(natural, laws, shares_of(odds) + shares_of(odds**0.5))
    if len(states):
        fit = fitted(natural, states, masses, _FITTED_LAWS, random)
        loose = np.maximum(natural, 0.7 * fit.laws + min(1 / len(natural), 0.2))
        yield 0.425, fit
        yield 0.1, Mixture.of(natural, loose, fit.shares)
