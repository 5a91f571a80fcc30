"""One aircraft's position error in floats: draws from it, and logarithms of its density."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...symbolic.overlap.mixture import GAUSSIAN, Mixture
from ...symbolic.overlap.model import OverlapModel
from ..inputs import float_values
from ..simulation.sampler import Floats, Random

_STEPS = np.array([1, 2, 4, 6, 8, 16, 32, 64, 128, 256, 512, 1024, 2048])
# A window this narrow, in scales, has the density at its middle to 1e-6.
_NARROW = 1e-6
_BLOCK = 2**18


class ErrorLaw:
    """The mixture made a probability law. `total` is the sum of the weights that the model uses."""

    def __init__(self, model: OverlapModel, mixture: Mixture) -> None:
        parts = mixture.components
        numbers = [e for p in parts for e in (p.weight.expression, p.mean.expression, p.scale)]
        weights, means, scales = np.reshape(float_values(model, numbers), (-1, 3)).T
        self.total = 1.0 if mixture.rule == "normalise" else float(weights.sum())
        kept = weights > 0
        self._shares = weights[kept] / weights.sum()
        self._means, self._scales = means[kept], scales[kept]
        self._gaussian = np.array([part.shape == GAUSSIAN for part in parts])[kept]

    def __len__(self) -> int:
        return len(self._shares)

    @property
    def peak(self) -> float:
        """A bound on the density."""
        return float((self._shares / self._scales).sum() / 2)

    def draw(self, random: Random, size: int) -> Floats:
        part = random.choice(len(self), size, p=self._shares)
        gaussian, errors = self._gaussian[part], np.empty(size)
        errors[gaussian] = random.standard_normal(np.count_nonzero(gaussian))
        errors[~gaussian] = random.laplace(size=np.count_nonzero(~gaussian))
        return np.asarray(self._means[part] + self._scales[part] * errors)

    def landmarks(self) -> Floats:
        """Points that span every component. Components that are alike give the same points."""
        units = 2 ** np.floor(np.log2(self._scales) - 1)[:, None]
        centres = np.round(self._means[:, None] / units)
        return np.unique((centres + np.concatenate([-_STEPS, [0], _STEPS])) * units)

    def log_density(self, points: Floats, width: float | None = None) -> Floats:
        """The density at each point; or with `width`, the probability of being that near it."""
        blocks = np.array_split(points, 1 + len(points) * len(self) // _BLOCK)
        return np.concatenate([self._log_density(block, width) for block in blocks])

    def _log_density(self, points: Floats, width: float | None) -> Floats:
        logs = np.empty((len(self), len(points)))
        for gaussian in (True, False):
            chosen = self._gaussian == gaussian
            scales = self._scales[chosen, None]
            z = np.abs(points - self._means[chosen, None]) / scales
            density = -(z * z + np.log(2 * np.pi)) / 2 if gaussian else -z - np.log(2)
            if width is None:
                logs[chosen] = density - np.log(scales)
            else:
                logs[chosen] = _log_window(z, width / scales, density, gaussian)
        logs += np.log(self._shares)[:, None]
        top = np.maximum(logs.max(axis=0), -1e300)
        with np.errstate(divide="ignore"):
            return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))


def _log_window(z: Floats, width: Floats, log_density: Floats, gaussian: bool) -> Floats:
    def log_tail(x: Floats) -> Floats:
        if gaussian:
            return np.asarray(special.log_ndtr(-x))
        return np.where(x > 0, -x - np.log(2), np.log1p(-np.exp(-np.abs(x)) / 2))

    near, far = log_tail(z - width), log_tail(z + width)
    with np.errstate(divide="ignore", invalid="ignore"):
        between = np.nan_to_num(near + np.log(-np.expm1(far - near)), nan=-np.inf, neginf=-np.inf)
        return np.where(width < _NARROW, log_density + np.log(2 * width), between)
