"""One aircraft's position error in floats: draws from it, and logarithms of its density."""

from __future__ import annotations

import numpy as np

from ...symbolic.overlap.mixture import Mixture
from ...symbolic.overlap.model import OverlapModel
from ..inputs import float_values
from ..simulation.sampler import Floats, Random
from ..twins import bell, twin

_STEPS = np.array([1, 2, 4, 6, 8, 16, 32, 64, 128, 256, 512, 1024, 2048])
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
        shapes = [part.shape for part in parts]
        # For each distribution, which components have it.
        self._forms = {
            shape.law.form: np.array([own == shape for own in shapes])[kept]
            for shape in sorted(set(shapes))
        }

    def __len__(self) -> int:
        return len(self._shares)

    @property
    def peak(self) -> float:
        """A bound on the density."""
        heights = sum(bell(form).height * chosen for form, chosen in self._forms.items())
        return float((heights * self._shares / self._scales).sum())

    def draw(self, random: Random, size: int) -> Floats:
        part = random.choice(len(self), size, p=self._shares)
        errors = np.empty(size)
        for form, chosen in self._forms.items():
            errors[chosen[part]] = twin(form).draw(random, np.count_nonzero(chosen[part]), 0, 1)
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
        with np.errstate(all="ignore"):
            for form, chosen in self._forms.items():
                distances = np.abs(points - self._means[chosen, None])
                logs[chosen] = bell(form).log_at(distances, self._scales[chosen, None], width)
        logs[np.isnan(logs)] = -np.inf
        logs += np.log(self._shares)[:, None]
        top = np.maximum(logs.max(axis=0), -1e300)
        with np.errstate(divide="ignore"):
            return np.asarray(top + np.log(np.exp(logs - top).sum(axis=0)))
