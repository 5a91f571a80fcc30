"""A large sample as a small one with nearly the same likelihood.

The values are parted into cells, which are narrow in the bulk and hold single values in the tails.
Those of a cell are replaced by the two weighted points that have their first three moments. That
is Gauss's quadrature for the cell, so the error in a smooth log-density is of the fourth order.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...symbolic.observations.sample import Array, Sample


def merged(sample: Sample) -> Sample:
    """With each interval once, in order."""
    order = np.argsort(sample.lower)
    lower, upper = sample.lower[order], sample.upper[order]
    if ((lower[1:] == lower[:-1]) & (upper[1:] != upper[:-1])).any():
        order = np.lexsort((sample.upper, sample.lower))
        lower, upper = sample.lower[order], sample.upper[order]
    is_new = np.ones(len(lower), dtype=np.bool_)
    is_new[1:] = (lower[1:] != lower[:-1]) | (upper[1:] != upper[:-1])
    counts = np.bincount(np.cumsum(is_new) - 1, sample.counts[order]).astype(np.float64)
    return replace(sample, lower=lower[is_new], upper=upper[is_new], counts=counts)


def condensed(sample: Sample, cells: int) -> Sample:
    """Of a merged sample; itself if it is short. It has some ten times `cells` points."""
    if len(sample.counts) <= 12 * cells:
        return sample
    widths = sample.upper - sample.lower
    width = float(np.median(widths))
    alike = abs(widths - width) <= 1e-6 * width if np.isfinite(width) else widths < 0
    if alike.sum() <= 12 * cells:
        return sample
    points, weights = _two_a_cell(sample.lower[alike], sample.counts[alike], cells)
    return replace(
        sample,
        lower=np.concatenate([points, sample.lower[~alike]]),
        upper=np.concatenate([points + width, sample.upper[~alike]]),
        counts=np.concatenate([weights, sample.counts[~alike]]),
    )


def _two_a_cell(values: Array, counts: Array, cells: int) -> tuple[Array, Array]:
    size = len(values)
    from_end = np.geomspace(1, size / 2, cells // 2).astype(np.int64)
    by_value = np.searchsorted(values, [0, *np.linspace(values[0], values[-1], cells)])
    by_rank = np.linspace(0, size, 2 * cells, endpoint=False).astype(np.int64)
    starts = np.unique(np.concatenate([by_rank, by_value, from_end, size - from_end]))
    starts = starts[starts < size]
    whole = np.add.reduceat(counts, starts)
    mean = np.add.reduceat(counts * values, starts) / whole
    offsets = values - np.repeat(mean, np.diff([*starts, size]))
    squares = counts * offsets * offsets
    variance = np.add.reduceat(squares, starts) / whole
    spreads = np.diff([*starts, size]) > 1
    skew = (np.add.reduceat(squares * offsets, starts) / whole)[spreads] / variance[spreads] / 2
    half = np.sqrt(skew**2 + variance[spreads])
    first, last = values[starts][spreads], values[np.array([*starts[1:], size]) - 1][spreads]
    points = [np.clip(mean[spreads] + skew + side * half, first, last) for side in (-1, 1)]
    weights = [whole[spreads] * (half - side * skew) / (2 * half) for side in (-1, 1)]
    return (
        np.concatenate([*points, values[starts][~spreads]]),
        np.concatenate([*weights, whole[~spreads]]),
    )
