"""A component of any continuous distribution, in floats, by scipy.stats."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ...symbolic.inputs.distribution import Distribution
from ...symbolic.model import Model
from ...symbolic.overlap.mixture import Distributed
from ..inputs import float_values
from ..simulation.sampler import Floats, Random
from ..twins import Peer, Values, draws

_LEVELS: Floats = np.concatenate([10.0 ** -np.arange(30, 1, -1), np.linspace(0.05, 0.5, 10)])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(6)
# A difference of tails that keeps less than this share of them has lost too many digits.
_CANCELLED = 1e-4


@dataclass(frozen=True)
class PeerPart:
    """The error is shift + side X."""

    law: Distribution
    values: Values
    peer: Peer
    log_weight: float
    side: int
    shift: float = 0.0

    @classmethod
    def of(cls, model: Model, part: Distributed, weight: float) -> PeerPart:
        entries = part.distribution.entries()
        numbers = float_values(model, (entry.expression for entry in entries))
        values = dict(zip(entries, numbers, strict=True)).__getitem__
        peer = Peer(part.distribution, values)
        return cls(part.distribution, values, peer, math.log(weight), -1 if part.is_mirrored else 1)

    def draw(self, random: Random, size: int) -> Floats:
        return self.shift + self.side * draws(self.law, self.values, random, size)

    @property
    def corners(self) -> Floats:
        """Where its density may have a step, a kink or a pole."""
        return self.shift + self.side * self.peer.corners()

    @property
    def quantiles(self) -> Floats:
        return self.shift + self.side * self.peer.both_tails(_LEVELS)

    def log_at(self, x: Floats, width: float | None) -> Floats:
        """Its weight times its density, or its probability of being within the width."""
        x, peer = self.side * (np.asarray(x) - self.shift), self.peer
        with np.errstate(all="ignore"):
            if width is None:
                return np.asarray(self.log_weight + peer.log_density(x))
            above, below = peer.above(x - width), peer.below(x + width)
            share = np.where(
                above < below, above - peer.above(x + width), below - peer.below(x - width)
            )
            if (lost := share < _CANCELLED * np.minimum(above, below)).any():
                heights = np.exp(peer.log_density(x[lost][..., None] + width * _NODES))
                share[lost] = width * heights @ _WEIGHTS
            return np.asarray(self.log_weight + np.log(share))
