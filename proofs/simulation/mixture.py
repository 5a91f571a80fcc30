"""Mixtures of laws under which independent events are more likely than they are."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...symbolic.base.caching import cached_property
from .sampler import Flags, Floats, Random

# No event is certain under any law, which keeps every likelihood ratio finite.
SURE = 0.999


@dataclass(frozen=True, eq=False)
class Mixture:
    """With probability `shares[k]`, event v occurs with probability `laws[k, v]`.

    States have a row for each trial. `natural` is the model's own law, with no zero in it.
    """

    natural: Floats
    laws: Floats
    shares: Floats

    @classmethod
    def of(cls, natural: Floats, laws: Floats, shares: Floats | None = None) -> Mixture:
        shares = np.ones(len(laws)) if shares is None else np.maximum(shares, 1e-300)
        return cls(natural, np.clip(laws, natural * 1e-3, SURE), shares / shares.sum())

    @classmethod
    def joined(cls, parts: Iterable[tuple[float, Mixture]]) -> Mixture:
        shares, mixtures = zip(*parts, strict=True)
        return cls.of(
            mixtures[0].natural,
            np.vstack([part.laws for part in mixtures]),
            np.concatenate([s * part.shares for s, part in zip(shares, mixtures, strict=True)]),
        )

    def draw(self, random: Random, size: int) -> Flags:
        laws = np.repeat(self.laws, random.multinomial(size, self.shares), axis=0)
        return np.asarray(random.random(laws.shape) < laws)

    def log_weights(self, states: Any) -> Floats:
        """log(natural probability / probability under the whole mixture), of sparse states."""
        parts, top = self._likelihoods(states)
        return np.asarray(-(top + np.log(parts.sum(axis=1))))

    def posterior(self, states: Any) -> Floats:
        """The chance that each state came from each law."""
        parts = self._likelihoods(states)[0]
        return np.asarray(parts / parts.sum(axis=1, keepdims=True))

    def _likelihoods(self, states: Any) -> tuple[Floats, Floats]:
        """Each law's part of the mixture's ratio to nature, over the greatest; and its log."""
        base, gains = self._log_ratios
        # In place, since the table is large.
        ratios = states @ gains
        ratios += base
        top = ratios.max(axis=1)
        ratios -= top[:, None]
        return np.exp(np.maximum(ratios, -200, out=ratios), out=ratios), top

    @cached_property
    def _log_ratios(self) -> tuple[Floats, Floats]:
        """Each law's ratio to nature where no event occurs, and what each event adds to it."""
        absent = np.log1p(-self.laws) - np.log1p(-self.natural)
        present = np.log(self.laws) - np.log(self.natural)
        return np.log(self.shares) + absent.sum(axis=1), np.ascontiguousarray((present - absent).T)


def fitted(natural: Floats, states: Flags, masses: Floats, most: int, random: Random) -> Mixture:
    """The mixture of least cross-entropy to the weighted states, by expectation-maximisation."""
    # Capped, so that one freak hit does not take every law for itself.
    masses = shares_of(np.maximum(masses / masses.max(), 1e-200))
    masses = shares_of(np.minimum(masses, len(masses) ** -0.5))
    occurred = as_sparse(states)
    overall = occurred.T @ masses
    seeds = _far_apart(occurred, natural, masses**0.5, most, random)
    mixture = Mixture.of(natural, 0.5 * states[seeds] + 0.5 * overall)
    for _ in range(6):
        claims = mixture.posterior(occurred) * masses[:, None]
        shares = claims.sum(axis=0)
        # Each law is drawn a little towards the whole sample, as if by one more state.
        laws = ((occurred.T @ claims).T + (overall + natural) / len(states) / 4) / (
            shares[:, None] + 1 / len(states) / 2
        )
        mixture = Mixture.of(natural, laws, shares + 0.01)
    # A likely event may have to stay away. A rare one is merely missing from the sample.
    least = np.where(natural > 0.01, natural / 50, natural / 2)
    return Mixture.of(natural, np.maximum(mixture.laws, least), mixture.shares)


def _far_apart(
    occurred: Any, natural: Floats, odds: Floats, most: int, random: Random
) -> list[int]:
    """Rows that share few rare events, as in k-means++, so that unlike modes get their own laws."""
    rarity = -np.log(natural)
    sizes = occurred @ rarity
    seeds, gaps = list[int](), np.ones(len(odds))
    for _ in range(min(most, len(odds))):
        seeds.append(int(random.choice(len(odds), p=shares_of(odds * (gaps**2 + 1e-6)))))
        common = occurred @ (rarity * occurred[seeds[-1:]].toarray()[0])
        gaps = np.minimum(gaps, 1 - (common + 1e-9) / (np.maximum(sizes, sizes[seeds[-1]]) + 1e-9))
    return seeds


def shares_of(amounts: Floats) -> Floats:
    return np.asarray(amounts / amounts.sum())


def as_sparse(states: Flags) -> Any:
    """Few events occur in a trial; and a sparse product's rounding never depends on threads."""
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(states, axis=1))])
    columns = np.flatnonzero(states) % max(states.shape[1], 1)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=states.shape)
