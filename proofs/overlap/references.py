"""The logarithm of each output of an overlap model, by quadrature of its definition."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import product

import numpy as np
from scipy.special import logsumexp

from ...symbolic.inputs.parameters import Entry
from ...symbolic.overlap.mixture import Mixture
from ...symbolic.overlap.model import (
    ACCIDENT_RATE,
    DENSITY,
    ENCROACHMENT,
    ERROR_DENSITY,
    OPPOSITE_PROBABILITY,
    PROBABILITY,
    OverlapModel,
)
from ...symbolic.overlap.reich import DIRECTIONS, OPERATIONAL, TECHNICAL
from ..inputs import float_values
from .quadrature import Curve, log_integral
from .traffic import Stream


class References:
    def __init__(self, model: OverlapModel) -> None:
        self.model = model
        self.log_value, self._log_overlap = cache(self._log_value), cache(self._integrated)

    def tolerance(self, log_value: float) -> float:
        """The relative error to allow: float64 rounds large logarithms, and distant points."""
        curves = [self._curve(mixture) for mixture in self.model.mixtures]
        distances = (self.model.separation, self.model.width, self.model.corridor)
        span = sum(abs(self.number(entry)) for entry in distances if entry)
        span += sum(abs(curve.mean).max(initial=0) for curve in curves)
        finest = min(curve.scale.min(initial=math.inf) for curve in curves)
        return float(max(1e-9, 1e-12 * abs(log_value), 1e-14 * span / finest))

    def number(self, entry: Entry | None) -> float:
        return float_values(self.model, [entry.expression])[0] if entry else math.nan

    def log_outside(self, distance: float, cause: str | None = None) -> float:
        curve = self._curve(self.model.first, cause)
        sides = (curve, curve.reflected())
        return float(logsumexp([log_integral([side], distance) for side in sides]))

    def _curve(self, mixture: Mixture, cause: str | None = None) -> Curve:
        components = [part for part in mixture.components if cause in (None, part.cause)]
        return Curve.of(self.model, mixture, components)

    def _log_value(self, output: str) -> float:
        quantity, *causes = output.split(".")
        if quantity == ACCIDENT_RATE:
            return float(logsumexp([-math.inf, *self._log_accidents(causes)]))
        if quantity in (DENSITY, PROBABILITY, OPPOSITE_PROBABILITY):
            way = "opposite" if quantity == OPPOSITE_PROBABILITY else "same"
            overlap = partial(self._log_overlap, quantity != DENSITY, way)
            if len(causes) != 1:
                return overlap(*causes)
            return float(logsumexp([overlap(*causes, None), overlap(None, *causes)])) - math.log(2)
        corridor = self.number(self.model.corridor)
        if quantity == ENCROACHMENT:
            return self.log_outside(corridor, *causes)
        curve = self._curve(self.model.first, *causes)
        if not len(curve):
            return -math.inf
        at_corridor = quantity == ERROR_DENSITY
        return float(
            curve.log_at(np.array(corridor)) if at_corridor else logsumexp(curve.log_weights)
        )

    def _integrated(
        self, windowed: bool, way: str, own: str | None = None, other: str | None = None
    ) -> float:
        model = self.model
        width = self.number(model.width) if windowed else None
        second = self._curve(model.met(way), other).moved(self.number(model.separation), width)
        return log_integral([self._curve(model.first, own), second])

    def _log_accidents(self, words: Sequence[str]) -> Iterator[float]:
        """A term for each direction, and each pair of causes that counts."""
        model = self.model
        is_cause = bool(words) and any(words[0] in mixture.causes for mixture in model.mixtures)
        for name, way in DIRECTIONS.items():
            pairs: dict[tuple[str, ...], float] = {}
            pair: tuple[str, ...]
            charged: tuple[str, ...]
            if len(words) == 2 or not words or (words == [name] and not is_cause):
                pairs[tuple(words) if is_cause else ()] = 1
            else:
                for pair in product(model.first.causes, model.met(way).causes):
                    if model.technical.issuperset(pair):
                        charged = pair if is_cause else (TECHNICAL,)
                    else:
                        charged = tuple(set(pair) - model.technical) if is_cause else (OPERATIONAL,)
                    pairs[pair] = charged.count(words[0]) / len(charged)
            rate, met = Stream.of(model, way).accident_rate, model.met(way)
            for pair, share in pairs.items():
                if share * rate > 0:
                    overlap = self._log_overlap(True, "same" if met is model.second else way, *pair)
                    yield overlap + math.log(share * rate)
