"""Samplers of an overlap model: draw the aircraft's position errors."""

from __future__ import annotations

import numpy as np

from ...symbolic.overlap.model import (
    ACCIDENT_RATE,
    DENSITY,
    ENCROACHMENT,
    OPPOSITE_PROBABILITY,
    PROBABILITY,
    OverlapModel,
)
from ...symbolic.overlap.reich import DIRECTIONS
from ..inputs import float_values
from ..simulation.estimate import trials_needed
from ..simulation.sampler import Floats, Random, Request, Sampler, chunk_size, weighted
from .error_law import ErrorLaw
from .quadrature import Curve
from .traffic import Stream

_OUTPUTS = (DENSITY, PROBABILITY, ENCROACHMENT, ACCIDENT_RATE, OPPOSITE_PROBABILITY)
_NATURAL_SHARE = 0.2
_REFINEMENTS = 12
_MAX_TABLE_WORK = 4_000_000


def sampler(model: OverlapModel, request: Request) -> Sampler:
    request.refuse_stages(model)
    if request.output not in _OUTPUTS:
        raise request.no_sampler(model, _OUTPUTS)
    pair = _Pair(model, request.output)
    if request.method == "importance":
        return _Tilted(pair)
    crude = _Crude(pair)
    if not crude.is_binomial:
        points, log_weights = _Tilted(pair).points(request.random, 2000)
        crude.least_trials = trials_needed(np.exp(pair.log_given(points)), log_weights)
    return crude


class _Pair:
    """The output is `factor` times the mean, over the first aircraft's error, of `log_given`."""

    def __init__(self, model: OverlapModel, output: str) -> None:
        first, *seconds = (
            Curve.of(model, m, m.components) for m in (model.first, model.second, model.opposite)
        )
        # The second aircraft flies either way, as often as that way counts.
        rates = [float(output != OPPOSITE_PROBABILITY), float(output == OPPOSITE_PROBABILITY)]
        if output == ACCIDENT_RATE:
            rates = [Stream.of(model, way).accident_rate for way in DIRECTIONS.values()]
        alike = model.opposite is model.second or not sum(rates)
        second = seconds[0] if alike else Curve.joined(seconds, [x / sum(rates) for x in rates])
        self.output, self.first, self.second = output, ErrorLaw(first), ErrorLaw(second)
        reach = (model.corridor if output == ENCROACHMENT else model.width) or model.separation
        distances = (model.separation.expression, reach.expression)
        self.separation, self.reach = float_values(model, distances)
        self.factor = self.first.total * (1 if output == ENCROACHMENT else self.second.total)
        self.factor *= sum(rates)
        self.ceiling = self.factor * (self.second.peak if output == DENSITY else 1)

    def log_given(self, points: Floats) -> Floats:
        if self.output == ENCROACHMENT:
            return np.where(np.abs(points) >= self.reach, 0, -np.inf)
        width = None if self.output == DENSITY else self.reach
        return self.second.log_density(points - self.separation, width)

    def landmarks(self) -> Floats:
        if self.output == ENCROACHMENT:
            return np.array([-self.reach, self.reach])
        shifts = [0] if self.output == DENSITY else [-self.reach, self.reach]
        return np.add.outer(self.second.landmarks() + self.separation, shifts).ravel()


class _Crude(Sampler):
    """A density is no event's probability: its score is the second density at the first's place."""

    def __init__(self, pair: _Pair) -> None:
        self._pair, self.ceiling, self.is_binomial = pair, pair.ceiling, pair.output != DENSITY
        self.size = chunk_size(16 if self.is_binomial else 16 + 4 * len(pair.second))

    def draw(self, random: Random, size: int) -> Floats:
        pair = self._pair
        points = pair.first.draw(random, size)
        if pair.output in (DENSITY, ENCROACHMENT):
            return np.exp(pair.log_given(points)) * pair.factor
        gaps = points - pair.separation - pair.second.draw(random, size)
        return np.where(np.abs(gaps) < pair.reach, pair.factor, 0.0)


class _Tilted(Sampler):
    """The first error comes from a histogram fitted to the tails that matter, or from its own law.

    Given it, the second aircraft is forced to the same place, with its chance of being there.
    """

    def __init__(self, pair: _Pair) -> None:
        self._pair, self.ceiling = pair, pair.ceiling / _NATURAL_SHARE
        components = len(pair.first) + len(pair.second)
        self.size = min(chunk_size(16 * components), 2**12)
        edges = np.union1d(pair.first.landmarks(), pair.landmarks())
        thinning = 1 + len(edges) * components // _MAX_TABLE_WORK
        self._edges, self._shares = self._histogram(np.union1d(edges[::thinning], edges[-1:]))

    def _histogram(self, edges: Floats) -> tuple[Floats, Floats]:
        """Halve the cells that may hold much, until the integrand is nearly flat in them."""
        heights = self._log_integrand(edges)
        for _ in range(_REFINEMENTS):
            middles = (edges[:-1] + edges[1:])[_cell_shares(edges, heights) > 0.01] / 2
            edges, first = np.unique(np.concatenate([edges, middles]), return_index=True)
            heights = np.concatenate([heights, self._log_integrand(middles)])[first]
        return edges, _cell_shares(edges, heights)

    def _log_integrand(self, points: Floats) -> Floats:
        return self._pair.first.log_density(points) + self._pair.log_given(points)

    def points(self, random: Random, size: int) -> tuple[Floats, Floats]:
        """Errors of the first aircraft, with their log weights."""
        natural, widths = random.binomial(size, _NATURAL_SHARE), np.diff(self._edges)
        cells = random.choice(len(widths), size - natural, p=self._shares)
        tilted = self._edges[cells] + widths[cells] * random.random(len(cells))
        points = np.concatenate([self._pair.first.draw(random, natural), tilted])
        table = np.pad(self._shares / widths, 1)[np.searchsorted(self._edges, points, "right")]
        with np.errstate(divide="ignore"):
            gains = np.log((1 - _NATURAL_SHARE) * table) - self._pair.first.log_density(points)
        return points, -np.logaddexp(np.log(_NATURAL_SHARE), gains)

    def draw(self, random: Random, size: int) -> Floats:
        points, log_weights = self.points(random, size)
        logs = self._pair.log_given(points) + log_weights
        return weighted((logs > -np.inf) * self._pair.factor, logs)


def _cell_shares(edges: Floats, log_heights: Floats) -> Floats:
    logs = np.maximum(np.maximum(log_heights[:-1], log_heights[1:]), -1e300) + np.log(
        np.diff(edges)
    )
    shares = np.exp(logs - logs.max())
    return np.asarray(shares / shares.sum())
