"""One aircraft's position error in floats: draws from it, and logarithms of its density."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..simulation.sampler import Floats, Random
from ..twins import bell, twin
from .quadrature import Curve

_STEPS = np.array([1, 2, 4, 6, 8, 16, 32, 64, 128, 256, 512, 1024, 2048])
_BLOCK = 2**18


class ErrorLaw:
    """A curve made a probability law. `total` is the sum of its weights."""

    def __init__(self, curve: Curve) -> None:
        weights = np.exp(curve.log_weights)
        self._curve, self.total = curve, float(weights.sum())
        self._shares = weights / self.total

    def __len__(self) -> int:
        return len(self._shares)

    @property
    def peak(self) -> float:
        """A bound on the density; with other shapes than bells, the most that is seen."""
        curve = self._curve
        heights = sum(bell(form).height * chosen for form, chosen in curve.shapes)
        found = (heights * np.exp(curve.log_weight) / curve.scale).sum()
        for part in curve.others:
            logs = part.log_at(np.union1d(part.quantiles, part.corners), None)
            found += 2 * np.exp(logs[np.isfinite(logs)].max())
        return float(found / self.total)

    def draw(self, random: Random, size: int) -> Floats:
        curve, part = self._curve, random.choice(len(self), size, p=self._shares)
        errors = np.empty(size)
        for form, chosen in curve.shapes:
            own = np.pad(chosen, (0, len(curve.others)))[part]
            standard = twin(form).draw(random, np.count_nonzero(own), 0, 1)
            errors[own] = curve.mean[part[own]] + curve.scale[part[own]] * standard
        for number, other in enumerate(curve.others, len(curve.mean)):
            errors[part == number] = other.draw(random, int((part == number).sum()))
        return errors

    def landmarks(self) -> Floats:
        """Points that span every component. Components that are alike give the same points."""
        curve = self._curve
        units = 2 ** np.floor(np.log2(curve.scale) - 1)[:, None]
        centres = np.round(curve.mean[:, None] / units)
        bells = (centres + np.concatenate([-_STEPS, [0], _STEPS])) * units
        others = (x for part in curve.others for x in (part.quantiles, part.corners))
        return np.unique(np.concatenate([bells.ravel(), *others]))

    def log_density(self, points: Floats, width: float | None = None) -> Floats:
        """The density at each point; or with `width`, the probability of being that near it."""
        curve = replace(self._curve, width=width)
        blocks = np.array_split(points, 1 + len(points) * len(self) // _BLOCK)
        with np.errstate(all="ignore"):
            return np.asarray(
                np.concatenate([curve.log_at(x) for x in blocks]) - np.log(self.total)
            )
