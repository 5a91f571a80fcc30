"""How many values lay beyond each distance, beside how many the fit expects."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...symbolic.observations.sample import Array, Sample
from .likelihood import Chances


class Tail(NamedTuple):
    """Of `size` values, counts[i] lay at or beyond distances[i]."""

    distances: Array
    counts: Array
    size: float


def is_two_sided(samples: Sequence[Sample]) -> bool:
    """Whether a tail is of the values' sizes, and not of the values."""
    return any(
        x.absolute or (x.window and x.window.absolute) or (x.upper < 0).any() for x in samples
    )


def spans(sample: Sample, two_sided: bool) -> tuple[Array, Array]:
    if not two_sided:
        return sample.lower, sample.upper
    return sample.least_sizes, np.maximum(abs(sample.lower), abs(sample.upper))


def whole_size(sample: Sample, chances: Chances, values: Array) -> float:
    """With the values that truncation hid, as the fit has it."""
    if not (window := sample.window) or window.missed is not None:
        return sample.size
    return sample.size / float(np.exp(chances(*window[:3], values))[0])


def tail_of(sample: Sample, two_sided: bool, size: float, most: int = 150) -> Tail:
    """At distances that few intervals reach across. None, where a window hides the tail."""
    near, far = spans(sample, two_sided)
    order, window = np.argsort(-near), sample.window
    if not len(near) or (window and (window.high < np.inf or window.absolute != two_sided)):
        return Tail(np.empty(0), np.empty(0), size)
    near, counts = near[order], np.cumsum(sample.counts[order])
    last = np.flatnonzero(np.append(np.diff(near) < -1e-9 * abs(near[1:]), True))
    last = last[np.unique(np.geomspace(1, len(last), most).round().astype(np.int64) - 1)]
    last = last[np.isfinite(near[last]) & ((near[last] > 0) | (not two_sided))]
    order = np.argsort(far)
    ended = np.searchsorted(far[order], near[last] + 1e-9 * abs(near[last]), side="right")
    possibly = sample.counts.sum() - np.append(0, np.cumsum(sample.counts[order]))[ended]
    last = last[possibly <= 1.1 * counts[last]]
    return Tail(near[last], counts[last], size)


def furthest(samples: Sequence[Sample], two_sided: bool) -> tuple[float, float]:
    """The distance that some value surely reached, and one that surely none exceeded."""
    ends = [spans(sample, two_sided) for sample in samples if len(sample.counts)]
    windows = [x.window.low for x in samples if x.window and x.window.absolute == two_sided]
    reached = max((float(near.max()) for near, _ in ends), default=0.0)
    return reached, max([*(float(far.max()) for _, far in ends), *windows], default=np.inf)
