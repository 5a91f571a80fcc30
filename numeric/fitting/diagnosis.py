"""What the user must know before trusting a fit."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import combinations

import numpy as np
from scipy.special import gammainc

from ...symbolic.base.errors import quoted
from ...symbolic.observations.sample import Sample
from .estimates import Estimate, figure
from .inference import Inference
from .limits import drop_at
from .tails import is_two_sided, tail_of, whole_size

_FEW_VALUES = 30
# A count of values in the tail that the fit makes less likely than this is held against it.
_SURPRISE = 1e-5


def faults(inference: Inference) -> Iterator[str]:
    """The reasons why the limits do not hold."""
    for sample in inference.samples:
        yield from _of_tail(inference, sample)
    slopes = inference.surface.sloped(inference.point)[1] * inference.surface.steps(inference.point)
    if (abs(slopes) > 1).any() and not inference.active:
        name = inference.space.names[np.argmax(abs(slopes))]
        yield (
            f"The search stopped while the likelihood still rose with {name}. The values and the "
            "limits may be wrong. Give nearer values, or fewer free parameters."
        )


def doubts(inference: Inference, estimates: Mapping[str, Estimate]) -> Iterator[str]:
    yield from _of_parameters(inference, estimates)
    yield from _of_peaks(inference)
    for sample in inference.samples:
        yield from _of_sample(inference, sample)
    if inference.space.spread.count < _FEW_VALUES:
        yield f"With under {_FEW_VALUES} values, the limits hold less often than their level says."


def _of_parameters(inference: Inference, estimates: Mapping[str, Estimate]) -> Iterator[str]:
    space, maximum = inference.space, inference.maximum
    if maximum.tied:
        names = " and ".join(space.names[k] for k in maximum.tied)
        yield (
            f"The data cannot identify {names}: they fix only a combination of them. Their values "
            "are one choice of many, and the limits span all. Set one, or add data."
        )
    for k, name in enumerate(space.names):
        found, side = estimates[name], space.sides(inference.point)[k]
        is_open = [found.lower == space.end(k, -1), found.upper == space.end(k, 1)]
        if k in maximum.tied or k in maximum.collapsed:
            continue
        if side and found.value == space.end(k, side):
            yield (
                f"The maximum is on a boundary: {name} is {found.value:g}, as if its cause "
                f"{'never' if side < 0 else 'always'} happened. The data allow "
                f"{found.figures()[1 if side > 0 else 2]}. Use the limits, and not the values."
            )
        elif all(is_open):
            yield f"The data cannot identify {name}. The limits span all its values."
        elif any(is_open):
            yield (
                f"The data give no {'lower' if is_open[0] else 'upper'} limit for {name}: it may "
                f"be {space.end(k, -1 if is_open[0] else 1):g}. Use the limits, and not its value."
            )
    for text in dict.fromkeys(space.margins.needs[k].entry.text for k in inference.active[:1]):
        bound = space.margins.bounds[inference.active[0], 0]
        yield f"The maximum is on a boundary: {quoted(text)} is {bound:g}."


def _of_peaks(inference: Inference) -> Iterator[str]:
    space, maximum, values = inference.space, inference.maximum, inference.values
    for k in maximum.collapsed:
        yield (
            f"A component collapses: the likelihood grows as {space.names[k]} shrinks onto single "
            "values. The best other maximum is given, if any. For rounded data, give --rounded."
        )
    drops = [maximum.peak.height - peak.height for peak in inference.region().peaks]
    if near := [drop for drop in drops if 1e-3 < drop < drop_at(inference.level)]:
        yield (
            f"The likelihood has another peak, only {min(near):.2g} lower. The outputs' limits "
            "include it, and the parameters' limits may not."
        )
    scales = np.flatnonzero(space.is_positive & (space.powers == 1) & (maximum.events > 1))
    for a, b in combinations(scales, 2):
        wide, narrow = (a, b) if space.given[a] > space.given[b] else (b, a)
        if space.given[wide] >= 2 * space.given[narrow] and values[wide] < values[narrow]:
            yield (
                f"{space.names[narrow]} is now wider than {space.names[wide]}: their components "
                "have changed places. Results by cause may not mean what their names say."
            )


def _of_sample(inference: Inference, sample: Sample) -> Iterator[str]:
    exact, space = sample.counts[sample.lower == sample.upper], inference.space
    scales = inference.values[space.is_positive & (space.powers == 1)]
    if not inference.observed.is_discrete and 1 < len(exact) < exact.sum() / 2:
        commonest = sample.lower[sample.lower == sample.upper][np.argsort(-exact)[:5]]
        step = float(np.diff(np.sort(commonest)).min())
        if (step > scales / 3).any():
            shown = f"{step / sample.unit.size:.6g}"
            yield (
                f"The values of {sample.origin} come in steps of {sample.unit.after(shown)}, but "
                f"are taken as exact. If they are rounded, give --rounded {shown}."
            )
    if not sample.absolute and sample.counts.sum() >= 10 and (sample.lower >= 0).all():
        below = inference.chances(-math.inf, -1e-300, False, inference.values)[0]
        is_expected = sample.window and not sample.window.absolute
        if math.exp(below) * sample.counts.sum() > 5 and not is_expected:
            yield (
                f"No value of {sample.origin} is negative, though the fit makes "
                f"{math.exp(below):.0%} of them so. If they are sizes, give --absolute."
            )


def _of_tail(inference: Inference, sample: Sample) -> Iterator[str]:
    two_sided, values = is_two_sided(inference.samples), inference.values
    tail = tail_of(sample, two_sided, whole_size(sample, inference.chances, values))
    expected = tail.size * np.exp(inference.chances(tail.distances, math.inf, two_sided, values))
    rare = (gammainc(tail.counts, expected) < _SURPRISE) & (tail.counts > 1.5 * expected)
    for k in np.flatnonzero(rare)[np.argsort(expected[rare] / tail.counts[rare])][:1]:
        distance = sample.unit.after(figure(tail.distances[k] / float(sample.unit.size), 3))
        yield (
            f"The fit understates the tail: at {distance} or beyond it expects "
            f"{figure(expected[k], 2)} values, and the data have {tail.counts[k]:,.0f} "
            f"({sample.origin}). The limits assume the family, so they do not hold. Use one with a "
            "heavier tail, or add a component."
        )
