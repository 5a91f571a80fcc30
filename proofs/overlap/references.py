"""The logarithm of each output of an overlap model, by quadrature of its definition."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.special import logsumexp

from ...symbolic.inputs.parameters import Entry
from ...symbolic.overlap.mixture import Mixture
from ...symbolic.overlap.model import (
    ACCIDENT_RATE,
    DENSITY,
    ENCROACHMENT,
    ERROR_DENSITY,
    PROBABILITY,
    OverlapModel,
)
from ..inputs import float_values
from .quadrature import Curve, log_integral


class References:
    def __init__(self, model: OverlapModel) -> None:
        self.model = model
        self.log_value = cache(self._log_value)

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
        sides = (curve, replace(curve, mean=-curve.mean))
        return float(logsumexp([log_integral([side], distance) for side in sides]))

    def _curve(self, mixture: Mixture, cause: str | None = None) -> Curve:
        components = [part for part in mixture.components if cause in (None, part.cause)]
        return Curve.of(self.model, mixture, components)

    def _log_value(self, output: str) -> float:
        quantity, *causes = output.split(".")
        if quantity == ACCIDENT_RATE:
            factor = self._reich_factor()
            return self.log_value(PROBABILITY) + math.log(factor) if factor else -math.inf
        if quantity in (DENSITY, PROBABILITY):
            if len(causes) != 1:
                return self._log_overlap(quantity, *causes)
            halves = (self._log_overlap(quantity, *c) for c in ([*causes, None], [None, *causes]))
            return float(logsumexp(list(halves))) - math.log(2)
        corridor = self.number(self.model.corridor)
        if quantity == ENCROACHMENT:
            return self.log_outside(corridor, *causes)
        curve = self._curve(self.model.first, *causes)
        if not len(curve.mean):
            return -math.inf
        at_corridor = quantity == ERROR_DENSITY
        return float(
            curve.log_at(np.array(corridor)) if at_corridor else logsumexp(curve.log_weight)
        )

    def _log_overlap(
        self, quantity: str, own: str | None = None, other: str | None = None
    ) -> float:
        model = self.model
        width = self.number(model.width) if quantity == PROBABILITY else None
        second = self._curve(model.second, other).moved(self.number(model.separation), width)
        return log_integral([self._curve(model.first, own), second])

    def _reich_factor(self) -> float:
        """Collisions an hour for each unit of overlap probability, term by term."""
        given = {key: self.number(entry) for key, entry in self.model.reich.items()}
        sizes = [given[key] for key in ("length", "span", "height")]
        rate = 0.0
        for way, along in (("same", given["along_speed"]), ("opposite", 2 * given["speed"])):
            speeds = (along, given["across_speed"], given["vertical_speed"])
            crossings = sum(speed / (2 * size) for speed, size in zip(speeds, sizes, strict=True))
            rate += given[f"{way}_occupancy"] * crossings
        return rate * given["other_overlap"] * given["length"] / given["window"]
