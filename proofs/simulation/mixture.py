"""Mixtures of laws under which independent events are more likely than they are."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ...symbolic.caching import cached_property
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
        return self.posterior(states)[1]

    def posterior(self, states: Any) -> tuple[Floats, Floats]:
        """The chance that each state came from each law, and the states' log weights."""
        base, gains = self._log_ratios
        ratios = states @ gains + base
        top = ratios.max(axis=1, keepdims=True)
        parts = np.exp(np.maximum(ratios - top, -200))
        total = parts.sum(axis=1, keepdims=True)
        return parts / total, -(top + np.log(total))[:, 0]

    @cached_property
    def _log_ratios(self) -> tuple[Floats, Floats]:
        """Each law's ratio to nature where no event occurs, and what each event adds to it."""
        absent = np.log1p(-self.laws) - np.log1p(-self.natural)
        present = np.log(self.laws) - np.log(self.natural)
        return np.log(self.shares) + absent.sum(axis=1), np.ascontiguousarray((present - absent).T)


def as_sparse(states: Flags) -> Any:
    """Few events occur in a trial; and a sparse product's rounding never depends on threads."""
    starts = np.concatenate([[0], np.cumsum(np.count_nonzero(states, axis=1))])
    columns = np.flatnonzero(states) % max(states.shape[1], 1)
    return sparse.csr_array((np.ones(len(columns)), columns, starts), shape=states.shape)
