"""Draw the number of losses in a region: the shared states, each aircraft's type, then the pairs.

Aircraft of one type are alike, so a trial draws how many there are of each, and then how many
pairs of each two types lose separation. Its cost does not grow with the number of aircraft.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import combinations, product
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import special

from ...symbolic.base.errors import LimitError
from ...symbolic.inputs.requirements import whole_value
from ...symbolic.region.model import RegionModel
from ..inputs import float_values
from ..simulation.sampler import Counts, Floats, NoSamplerError, Random, chances

MAX_AIRCRAFT = 10**6
_NATURAL_STATES, _NATURAL_LOSSES = 0.1, 0.15
MAX_WEIGHT = 1 / (_NATURAL_STATES * _NATURAL_LOSSES)
_MAX_PAIRED_TYPES = 6


class Traffic:
    """`shared` and `types` are probabilities. `loss` has a row for each shared state."""

    def __init__(self, model: RegionModel, system: str) -> None:
        self.aircraft = whole_value(model.aircraft, model.parameters)
        if self.aircraft > MAX_AIRCRAFT:
            raise LimitError(f"Simulation is limited to {MAX_AIRCRAFT:,} aircraft. Use fewer.")
        self.pairs = comb(self.aircraft, 2)
        shares = {key: _states(model, key) for key in model.shares}
        on_ground = system == "centralized"
        own, ground = ([(0, 1.0)], shares["ground"]) if on_ground else (shares["air"], [(0, 1.0)])
        shared = list(product(shares["common_ground"], ground))
        # The likeliest type is last: NumPy gives the last one whatever the others leave.
        types = sorted(product(own, shares["common_air"]), key=lambda t: t[0][1] * t[1][1])
        self.shared, self.types = (np.array([a[1] * b[1] for a, b in s]) for s in (shared, types))
        self._first, self._second = np.triu_indices(len(types))
        self.classes = len(self._first)
        entries = [
            model.loss(common, *((state + types[t][0][0], types[t][1][0]) for t in pair)).expression
            for (common, _), (state, _) in shared
            for pair in zip(self._first, self._second, strict=True)
        ]
        self.loss, self.kept = (part.reshape(len(shared), -1) for part in chances(model, entries))

    def pair_counts(self, fleets: Counts) -> Counts:
        first, second = fleets[:, self._first], fleets[:, self._second]
        return np.where(self._first == self._second, first * (first - 1) // 2, first * second)

    def draw(self, random: Random, size: int) -> Counts:
        shared = random.choice(len(self.shared), size, p=self.shared)
        pairs = self.pair_counts(random.multinomial(self.aircraft, self.types, size))
        return np.asarray(random.binomial(pairs, self.loss[shared]).sum(axis=1))


def _states(model: RegionModel, key: str) -> list[tuple[int, float]]:
    """The states that can occur, with their probabilities."""
    shares = float_values(model, model.shares[key].expressions)
    if abs(sum(shares) - 1) > 1e-13:
        raise NoSamplerError(
            f"{model.shares[key].place}: the shares sum to {sum(shares):.15g}, so states cannot be "
            'drawn from them. Use weights = "normalise".'
        )
    return [(state, share) for state, share in enumerate(shares) if share > 0]


class Trials(NamedTuple):
    shared: Counts
    fleets: Counts
    losses: Counts
    log_weights: Floats
    # The chance that each trial came from each law of types.
    posterior: Floats


@dataclass(frozen=True, eq=False)
class Proposal:
    """A defensive mixture: `shares[s, k]` is the chance of shared state s with types from law k.

    The first law is the model's own. Given the types, the odds of every loss are multiplied by
    the factor that makes `count` losses the mean: only upwards, unless `both_ways`.
    """

    traffic: Traffic
    count: int
    both_ways: bool
    laws: Floats
    shares: Floats

    @classmethod
    def even(cls, traffic: Traffic, count: int, both_ways: bool) -> Proposal:
        """Lift each type, and each two, to a mean of 1, 2, 4, ... aircraft."""
        natural, aircraft = traffic.types, traffic.aircraft
        groups: list[tuple[int, ...]] = [(index,) for index in range(len(natural))]
        groups += combinations(range(min(len(natural) - 1, _MAX_PAIRED_TYPES)), 2)
        laws = [natural]
        for group, power in product(groups, range(aircraft.bit_length() + 1)):
            lifted = np.isin(np.arange(len(natural)), group)
            share = min(2**power, (aircraft - 0.2) / len(group)) / aircraft
            if share > natural[lifted].min() and not lifted.all():
                rest = natural / natural[~lifted].sum() * (1 - share * len(group))
                laws.append(np.where(lifted, share, rest))
        distinct = np.vstack([natural, np.unique(laws, axis=0)])
        even = np.ones((len(traffic.shared), len(distinct)))
        return cls(traffic, count, both_ways, distinct, _defended(traffic, even))

    def refitted(self, trials: Trials, scores: Floats) -> Proposal:
        """A step of cross-entropy: shares as the scores fell, and a new law of the mean fleet."""
        earned = np.zeros(self.shares.shape)
        np.add.at(earned, trials.shared, trials.posterior * scores[:, None])
        fleet = (trials.fleets * scores[:, None]).sum(axis=0)
        law = 0.98 * fleet / fleet.sum() + 0.02 * self.traffic.types
        earned = np.column_stack([earned, earned.sum(axis=1) / 2])
        laws = np.vstack([self.laws, law])
        return replace(self, laws=laws, shares=_defended(self.traffic, earned))

    def draw(self, random: Random, size: int) -> Trials:
        traffic = self.traffic
        picked = random.choice(self.shares.size, size, p=self.shares.ravel())
        shared, law = np.divmod(picked, len(self.laws))
        fleets = random.multinomial(traffic.aircraft, self.laws[law])
        log_laws = np.log(np.maximum(self.laws, 5e-324))
        ratios = np.einsum("tv,kv->tk", fleets.astype(np.float64), log_laws - log_laws[0])
        ratios += np.log(self.shares)[shared]
        top = ratios.max(axis=1)
        parts = np.exp(np.maximum(ratios - top[:, None], -200))
        total = parts.sum(axis=1)
        losses, log_weights = self._losses(random, shared, traffic.pair_counts(fleets))
        log_weights += np.log(np.maximum(traffic.shared, 5e-324))[shared] - top - np.log(total)
        return Trials(shared, fleets, losses, log_weights, parts / total[:, None])

    def _losses(self, random: Random, shared: Counts, pairs: Counts) -> tuple[Counts, Floats]:
        with np.errstate(divide="ignore"):
            loss, kept = np.log(self.traffic.loss)[shared], np.log(self.traffic.kept)[shared]
        tilt = self._tilt(pairs, loss - kept)[:, None]
        applied = np.where(random.random(tilt.shape) < _NATURAL_LOSSES, 0, tilt)
        losses = random.binomial(pairs, special.expit(loss - kept + applied)).sum(axis=1)
        gain = losses * tilt[:, 0] - (pairs * np.logaddexp(kept, loss + tilt)).sum(axis=1)
        return losses, -np.logaddexp(np.log(_NATURAL_LOSSES), np.log1p(-_NATURAL_LOSSES) + gain)

    def _tilt(self, pairs: Counts, log_odds: Floats) -> Floats:
        """The logarithm of the factor, by bisection. Any value leaves the estimate unbiased."""
        sure = (pairs * (log_odds == np.inf)).sum(axis=1)
        possible = (pairs * (log_odds > -np.inf)).sum(axis=1)
        aim = np.clip(self.count, sure + 0.1, possible - 0.1)
        reach = 30 + np.abs(log_odds[np.isfinite(log_odds)]).max(initial=0)
        tilt, by_class = np.zeros(len(pairs)), np.ascontiguousarray(pairs.T, dtype=np.float64)
        odds = np.ascontiguousarray(log_odds.T)
        while reach > 0.1 / np.sqrt(self.count + 1):
            reach /= 2
            tilt += np.where(
                (by_class * special.expit(odds + tilt)).sum(axis=0) < aim, reach, -reach
            )
        return tilt if self.both_ways else np.maximum(tilt, 0)


def _defended(traffic: Traffic, earned: Floats) -> Floats:
    shares = (0.85 - _NATURAL_STATES) * earned / earned.sum() + 0.15 / earned.size
    shares[:, 0] += _NATURAL_STATES * traffic.shared
    return np.asarray(shares / shares.sum())
