"""Look past the samples for values of an output that are too rare to have been drawn.

Probes are importance sampling on the parameters' ranks: about two parameters at a time go far into
a tail. Past its last few draws, a continuous parameter's tail is taken as exponential, on a scale
that has no ends (Weissman's extrapolation). That is a guess, so probes only ever widen an interval.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from ...symbolic.base.errors import AirproofError
from ...symbolic.base.warning import holding_warnings
from .parameter_draws import Ends, ParameterDraws
from .sampler import Floats, Random

_PROBES = 8192
_FARTHEST = 1e-12
_TAIL_DRAWS = 50


class TailProbes:
    """`drawn` has a row of independent draws for each parameter."""

    def __init__(self, draws: ParameterDraws, drawn: Floats, random: Random) -> None:
        share, depth = min(0.5, 2 / len(drawn)), math.log(0.5 / _FARTHEST)
        self._count = min(_PROBES, drawn.shape[1])
        supports, weights, points = next(draws.boxes()), np.ones(self._count), {}
        for name, row in zip(draws.names, drawn, strict=True):
            lifted, upper, level = random.random((3, self._count))
            tail = 0.5 * np.where(lifted < share, np.exp(-depth * level), 1 - level)
            weights /= 1 - share + share / (2 * tail * depth)
            ends = supports[name] if draws.is_continuous(name) else None
            ordered = np.sort(row)
            above, below = (_at_tail(side, tail, ends) for side in (ordered[::-1], ordered))
            points[name] = np.where(upper < 0.5, above, below)
        allowed = draws.permits(points)
        self._points, self._weights = [x[allowed] for x in points.values()], weights[allowed]

    def unmet(self, output: Callable[..., Floats], samples: Floats) -> tuple[float, float]:
        """About the most that values under all the samples, and over them, add to the mean."""
        try:
            with holding_warnings():
                values = np.broadcast_to(output(*self._points), self._weights.shape)
        except AirproofError:
            return 0, 0
        parts = []
        for gaps in (samples.min() - values, values - samples.max()):
            scores = (self._weights * gaps)[np.isfinite(gaps) & (gaps > 0)] / self._count
            parts.append(float(scores.sum()) + 2 * math.hypot(*scores))
        return parts[0], parts[1]


def _at_tail(ordered: Floats, tail: Floats, ends: Ends | None) -> Floats:
    """The values with this share of the draws before them; with `ends`, past the first draw too."""
    ranks = tail * len(ordered)
    found: Floats = ordered[ranks.astype(int)]
    if ends is None:
        return found
    count, (opened, closed) = min(_TAIL_DRAWS, len(ordered) // 10), _scale(ends)
    with np.errstate(all="ignore"):
        last = opened(ordered[: count + 1])
        far = closed(last[-1] + (last[:-1] - last[-1]).mean() * np.log(count / ranks))
    return np.where((ranks < count) & np.isfinite(far), far, found)


def _scale(ends: Ends) -> tuple[Callable[[Floats], Floats], Callable[[Floats], Floats]]:
    """A map from the support onto all the reals, and its inverse."""
    if ends[0] is None:
        return np.asarray, np.asarray
    low = float(ends[0])
    if ends[1] is None:
        return lambda x: np.log(x - low), lambda y: low + np.exp(y)
    width = float(ends[1] - ends[0])
    return lambda x: special.logit((x - low) / width), lambda y: low + width * special.expit(y)
