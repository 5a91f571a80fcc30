"""A draw of a distribution from a standard normal score, by its twin's tails."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special, stats

from ...symbolic.distributions.weighted import Weighted
from ...symbolic.inputs.distribution import Distribution
from ..twins import Floats, Values, twin

# The normal tail beyond this is about the least that float64 holds.
FARTHEST = 37.0
_MAX_TABLE = 50_000


def components(law: Distribution) -> list[Distribution]:
    """The laws among which it chooses, at any depth; or itself."""
    return (
        [x for part in law.parts for x in components(part)] if isinstance(law, Weighted) else [law]
    )


def shares(law: Distribution, values: Values) -> Iterator[Any]:
    """The chance of each of its components."""
    if not isinstance(law, Weighted):
        yield 1.0
        return
    weights = list(map(values, law.weights))
    for weight, part in zip(weights, law.parts, strict=True):
        yield from (weight / sum(weights) * share for share in shares(part, values))


def chosen(chances: Sequence[Any], scores: Floats) -> Floats:
    """Which component. Each end is summed from its own side, so that a rare one is not lost."""
    found, tail = np.zeros(np.shape(scores)), special.ndtr(-np.abs(scores))
    for k in range(1, len(chances)):
        found += np.where(scores > 0, tail < sum(chances[k:]), tail >= sum(chances[:k]))
    return found


def drawn(law: Distribution, values: Values, scores: Floats) -> Floats:
    """Of a law that is not a choice. It never falls as the score rises."""
    keys = list(map(values, law.arguments))
    if law.name == "fixed":
        return np.asarray(keys[0] + 0 * scores)
    if law.name == "normal":
        return np.asarray(keys[0] + np.where(keys[1] > 0, keys[1], np.nan) * scores)
    if law.name == "bernoulli":
        return _coin(keys[0], scores)
    if law.is_discrete:
        return _count(law, keys, scores)
    scores, *spread = np.broadcast_arrays(scores, *keys)
    found = np.empty(scores.shape)
    for side, inverse in ((scores > 0, "isf"), (scores <= 0, "ppf")):
        own = [x[side] if np.ndim(key) else key for x, key in zip(spread, keys, strict=True)]
        with warnings.catch_warnings():
            # SciPy's search gives up on a beta quantile past about 1e-200, and is close by then.
            warnings.simplefilter("ignore", RuntimeWarning)
            found[side] = getattr(_peer(law, own), inverse)(special.ndtr(-np.abs(scores[side])))
    return found


def mass(law: Distribution, values: Values, at: Floats) -> Any:
    """Of a count."""
    keys = list(map(values, law.arguments))
    if law.name == "bernoulli":
        return np.where(at == 1, keys[0], np.where(at == 0, 1 - keys[0], 0))
    return _peer(law, keys).pmf(at)


def _peer(law: Distribution, keys: Sequence[Any]) -> Any:
    return twin(law.form).peer(stats, *keys)


def _coin(chance: Any, scores: Floats) -> Floats:
    """Of a large family, only the few with a high score need a closer look."""
    chance, scores = np.broadcast_arrays(chance, scores) if np.ndim(chance) else (chance, scores)
    found = scores > -special.ndtri(np.nanmax(chance, initial=0))
    if np.ndim(chance):
        found[found] = special.ndtr(-scores[found]) < chance[found]
    return np.asarray(found, dtype=float)


def _count(law: Distribution, keys: Sequence[Any], scores: Floats) -> Floats:
    peer, tail = _peer(law, keys), special.ndtr(-np.abs(scores))
    top = np.ceil(np.nan_to_num(peer.mean() + 40 * peer.std()) + 400)
    if not np.ndim(top) and top < _MAX_TABLE:
        counts = np.arange(top + 1)
        high, low = (
            np.searchsorted(-peer.sf(counts), -tail),
            np.searchsorted(peer.cdf(counts), tail),
        )
        return np.asarray(np.where(scores > 0, high, low), dtype=float)
    low, high = np.broadcast_arrays(-1.0 + 0 * scores, np.minimum(top, 2.0**52))
    while (high - low > 1).any():
        middle = np.ceil((low + high) / 2)
        enough = np.where(scores > 0, peer.sf(middle) <= tail, peer.cdf(middle) >= tail)
        low, high = np.where(enough, low, middle), np.where(enough, middle, high)
    return np.asarray(high, dtype=float)
