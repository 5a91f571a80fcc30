"""Data beside the fit: the density on a logarithmic scale, and the tail out to the answer."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ...numeric.analysis.analysed_output import exact_number
from ...numeric.fitting.fit import Fit
from ...numeric.fitting.rivals import Rival
from ...numeric.fitting.tails import furthest, is_two_sided, tail_of, whole_size
from ...symbolic.observations.sample import Array, Sample
from ..content.document import Curve, Figure, LinePlot

_POINTS, _MAX_BINS, _FEW, _MAX_SAMPLES, _MAX_RIVALS = 241, 240, 3, 3, 3
# How many decades below the data a curve is followed.
_DENSITY_DECADES, _TAIL_DECADES = 2, 8


def _heights(logarithms: Array, floor: float) -> list[float]:
    found = np.exp(logarithms)
    return np.where(found >= floor, found, np.nan).tolist()  # type: ignore[no-any-return]


def _label(fit: Fit, sample: Sample) -> str:
    return "Data" if len(fit.inference.samples) == 1 else f"Data: {sample.origin}"


def _histogram(sample: Sample, is_discrete: bool) -> tuple[Array, Array]:
    """The middles of the bins that hold any value, and their counts for each unit of width."""
    ends = np.isfinite(sample.lower) & np.isfinite(sample.upper)
    lower, upper, counts = sample.lower[ends], sample.upper[ends], sample.counts[ends]
    middles, widths = (lower + upper) / 2, upper - lower + is_discrete
    is_regular = np.ptp(widths) <= 1e-6 * widths.max() and counts.min() < _FEW
    if len(counts) <= _MAX_BINS and (widths > 0).all() and not is_regular:
        return middles, counts / widths
    grid = float(np.median(widths))
    if not grid and 1 < len(counts) < counts.sum() / 2:
        grid = float(np.diff(middles).min())
    # Bins are whole multiples of a rounding step, and widen in the tails until they hold a few.
    cumulative = np.cumsum(counts)
    quartiles = middles[np.searchsorted(cumulative, cumulative[-1] * np.array([0.25, 0.75]))]
    span = float(middles[-1] - middles[0]) or 1.0
    step = min(
        max(2 * float(np.diff(quartiles)[0]) / cumulative[-1] ** (1 / 3), span / 400), span / 8
    )
    step = math.ceil(step / grid) * grid if grid else step
    cells = np.floor((middles - middles[0] + grid / 2) / step).astype(np.int64)
    filled, edges = np.bincount(cells, counts), [0]
    for end in range(1, len(filled)):
        if min(filled[edges[-1] : end].sum(), filled[end:].sum()) >= _FEW:
            # An empty stretch is parted in the middle, and a long one is left out.
            ahead = int(np.argmax(filled[end:] > 0))
            if filled[end - 1]:
                edges += [end, end + ahead] if ahead * step > span / 8 else [end + ahead // 2]
    ends = middles[0] - grid / 2 + np.array([*edges, len(filled)]) * step
    heights = np.add.reduceat(filled, edges) / np.diff(ends)
    return ((ends[1:] + ends[:-1]) / 2)[heights > 0], heights[heights > 0]


def density_figure(fit: Fit) -> Iterator[Figure]:
    inference = fit.inference
    chances, is_discrete = inference.chances, inference.observed.is_discrete
    samples = [x for x in inference.samples if np.isfinite(x.upper - x.lower).sum() > 1]
    samples = [x for x in samples if x.absolute == samples[0].absolute][:_MAX_SAMPLES]
    if not samples:
        return
    unit, curves = samples[0].unit, []
    size = float(unit.size)
    per_unit = 1 if is_discrete else size
    for sample in samples:
        places, heights = _histogram(sample, is_discrete)
        heights = heights * per_unit / whole_size(sample, chances, inference.values)
        curves.append(
            Curve(_label(fit, sample), (places / size).tolist(), heights.tolist(), dotted=True)
        )
    ends = np.concatenate([np.concatenate([x.lower, x.upper]) for x in samples])
    low, high = ends[np.isfinite(ends)].min(), ends[np.isfinite(ends)].max()
    x = np.union1d(np.linspace(low, high, _POINTS), np.concatenate([c.x for c in curves]) * size)
    x = np.unique(x.round()) if is_discrete else x
    floor = min(min(curve.y) for curve in curves) * 10.0**-_DENSITY_DECADES
    fitted = chances(x, x, samples[0].absolute, inference.values) + math.log(per_unit)
    curves.append(Curve("Fit", (x / size).tolist(), _heights(fitted, floor)))
    title = unit.heading("Size" if samples[0].absolute else "Value")
    plot = LinePlot(curves, title, "Probability" if is_discrete else "Density", "y")
    yield Figure("The data and the fit, on a logarithmic scale.", plot)


def reach_of(fit: Fit) -> float | None:
    """The value of the variable that the answer turns on, if its kind knows one."""
    entry = fit.inference.observed.reach
    return abs(float(exact_number(fit.inference.model, entry))) or None if entry else None


def _is_same(rival: Rival, fit: Fit) -> bool:
    """As when a further component has no weight. Its curve would hide that of the fit."""
    gain = rival.inference.log_likelihood - fit.log_likelihood
    return rival.is_own or (
        abs(gain) < 0.05 and len(rival.inference.free) > len(fit.inference.free)
    )


def tail_figure(fit: Fit) -> Iterator[Figure]:
    inference, samples = fit.inference, fit.inference.samples
    two_sided, unit, curves = is_two_sided(samples), samples[0].unit, []
    size = float(unit.size)
    for sample in samples[:_MAX_SAMPLES]:
        tail = tail_of(sample, two_sided, whole_size(sample, inference.chances, inference.values))
        if len(tail.counts):
            shares = (tail.counts / tail.size).tolist()
            curves.append(
                Curve(_label(fit, sample), (tail.distances / size).tolist(), shares, dotted=True)
            )
    reach, points = reach_of(fit), inference.space.spread.points
    start = 0.0 if two_sided else float(points[0])
    last = max(furthest(samples, two_sided)[0], float(abs(points).max()))
    x = np.linspace(start, 1.05 * max(last, reach) if reach else 2 * last - start, _POINTS)
    x = np.unique(x.round()) if inference.observed.is_discrete else x
    floor = 10.0**-_TAIL_DECADES / inference.space.spread.count
    lines = [("Fit", inference, inference.values)]
    if fit.risk in inference.worst:
        worst = inference.space.values(inference.worst[fit.risk])
        lines.append(("At the upper limit", inference, worst))
    others = [rival for rival in fit.candidates if not _is_same(rival, fit)][:_MAX_RIVALS]
    lines += [(rival.title, rival.inference, rival.inference.values) for rival in others]
    for label, own, values in lines:
        heights = _heights(own.chances(x, math.inf, two_sided, values), floor)
        curves.append(Curve(label, (x / size).tolist(), heights))
    title = unit.heading("Distance from 0" if two_sided else "Value")
    caption = (
        "The tail: the share of values at or beyond each distance, under the fit, under the "
        f"parameters that give {fit.risk or 'the output'} its upper limit, and under the best "
        "other families."
    )
    yield Figure(caption, LinePlot(curves, title, "Share beyond", "y"))
