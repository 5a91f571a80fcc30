"""One model and its data: the maximum of the likelihood, and the limits of any quantity."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.language.expression import Name
from ...symbolic.model import Model
from ...symbolic.observations.observed import observed_in
from ...symbolic.observations.sample import Array, Sample
from ...symbolic.program.program import Program
from .condensing import condensed
from .constraints import without_equations
from .estimates import Estimate, Size, from_logarithm
from .likelihood import Chances, Likelihood
from .limits import Limit, Region, drop_at
from .maximum import Maximum, maximum
from .quantities import Computed, Coordinate
from .space import Space
from .surface import Surface

_SEARCH_CELLS, _LIMIT_CELLS = 100, 800
# The most that condensing may change a difference of log-likelihoods by.
_CONDENSING_ERROR = 0.01
_ON_BOUND = 1e-9


class Inference:
    """`samples` are merged. `model` defines each free weight that an equation fixes."""

    def __init__(
        self,
        model: Model,
        variable: str | None,
        free: Sequence[str],
        samples: Sequence[Sample],
        level: float,
    ) -> None:
        self.model, self.free = without_equations(model, free)
        self.observed, self.samples, self.level = observed_in(self.model, variable), samples, level
        self.chances = Chances(self.observed, self.free)
        self.space = Space(self.model, self.observed, self.free, self._condensed(_LIMIT_CELLS))
        self._whole, cells = self._surface(samples), _LIMIT_CELLS
        rough = self._surface(self._condensed(_SEARCH_CELLS))
        while True:
            self.surface = self._surface(used := self._condensed(cells))
            self.maximum: Maximum = maximum(rough, self.surface) or self._impossible()
            if list(used) == list(samples) or self._is_faithful():
                break
            cells *= 8
        self.point = self.maximum.peak.point
        for k in self.maximum.collapsed:
            if self.surface.sloped(self.point)[1][k] < -0.5 or self.space.sides(self.point)[k]:
                raise UndefinedError(
                    f"{model.place}: a component collapses: the likelihood grows without end as "
                    f"{self.free[k]} shrinks onto values that repeat, and has no maximum. If the "
                    "values are rounded, give the step with --rounded. Otherwise set it."
                )
        self._regions: dict[float, Region] = {}
        # The parameters at which each output has its upper limit.
        self.worst: dict[str, Array] = {}

    def _condensed(self, cells: int) -> list[Sample]:
        return [x if self.observed.is_discrete else condensed(x, cells) for x in self.samples]

    def _surface(self, samples: Sequence[Sample]) -> Surface:
        return Surface(self.space, Likelihood(self.chances, samples))

    def _is_faithful(self) -> bool:
        """Whether the condensed data give the same drops as all, two standard errors away."""
        point, steps = self.maximum.peak.point, 2 * self.surface.steps(self.maximum.peak.point)
        turns = np.where(np.arange(len(point)) % 2, -1, 1)
        tried = [self.space.clipped(point + x * steps) for x in (0, 1, -turns)]
        with np.errstate(invalid="ignore"):
            errors = np.array([self._whole.height(x) - self.surface.height(x) for x in tried])
        return not (abs(errors[1:] - errors[0]) > _CONDENSING_ERROR).any()

    def _impossible(self) -> Maximum:
        for sample in self.samples:
            found = self.chances(sample.lower, sample.upper, sample.absolute, self.space.given)
            for row in np.flatnonzero(~np.isfinite(found))[:1]:
                low, high = (x[row] / float(sample.unit.size) for x in (sample.lower, sample.upper))
                what = f"the value {low:g}" if low == high else f"a value from {low:g} to {high:g}"
                raise self.model.place.error(
                    f"{self.observed.name} cannot take {what} ({sample.origin}) at any parameters "
                    "that were tried. Correct the data or the distribution, or give nearer values."
                )
        raise LimitError(f"{self.model.place}: no search could start. Give nearer values.")

    @cached_property
    def values(self) -> Array:
        """At the maximum, with a weight that is on its bound exactly there."""
        space, sides = self.space, self.space.sides(self.point)
        values = np.where(self.point == space.start, space.given, space.values(self.point))
        return np.where(
            space.may_be_zero & (sides < 0), 0, np.where(space.is_share & (sides > 0), 1, values)
        )

    @cached_property
    def log_likelihood(self) -> float:
        return self._whole.height(self.point)

    @property
    def aic(self) -> float:
        """Akaike's criterion. The smaller of two is better."""
        return 2 * len(self.free) - 2 * self.log_likelihood

    @cached_property
    def active(self) -> list[int]:
        """The margins that are 0 at the maximum."""
        near = [self.point, *(self.point + np.diag(self.surface.steps(self.point)))]
        found = self.space.margins(self.space.values(np.array(near)).T)
        sizes = abs(found[:, 1:] - found[:, :1]).max(axis=1)
        return [int(k) for k in np.flatnonzero((found[:, 0] <= 1e-4 * sizes) & (sizes > _ON_BOUND))]

    def region(self, events: float | None = None) -> Region:
        """For a parameter with so many events behind it; without, for anything else."""
        usual = drop_at(self.level)
        widest = drop_at(self.level, 0 if self.active else self.maximum.events.min())
        drop = (
            widest
            if events is None or self.active or drop_at(self.level, events) > usual
            else usual
        )
        if drop not in self._regions:
            self._regions[drop] = Region(self.surface, self.maximum, drop)
            if drop > usual and usual in self._regions:
                self._regions[drop].include(self._regions[usual])
        return self._regions[drop]

    def parameter(self, name: str) -> Estimate:
        if name not in self.free:
            program = self.model.parameters.program([Name(name)], self.free)
            return self.computed(program, name, everywhere=False)
        k, ends = self.free.index(name), []
        for side in (-1, 1):
            point = self.region(self.maximum.events[k]).extreme(Coordinate(k), side, False).point
            is_open = self.space.sides(point)[k] == side
            ends.append(self.space.end(k, side) if is_open else float(self.space.values(point)[k]))
        value = float(self.values[k])
        return Estimate(value, min(ends[0], value), max(ends[1], value))

    def computed(
        self, program: Program, name: str, sides: Sequence[int] = (-1, 1), everywhere: bool = True
    ) -> Estimate:
        """A limit that is not asked for is the value."""
        logged, plain = (Computed(program, self.space, x) for x in (True, False))
        (logarithm,) = logged.of(self.values[None])
        value = (
            from_logarithm(logarithm)
            if np.isfinite(logarithm)
            else float(plain.of(self.values[None])[0])
        )
        if math.isnan(value):
            raise UndefinedError(
                f"{self.model.place}: {name} has no value at the fitted parameters."
            )
        is_positive = np.isfinite(logarithm) or np.isfinite(logged.at(self.point[None])[0])
        quantity = logged if is_positive else plain
        found = {-1: value, 1: value}
        for side in sides if quantity.varies else ():
            limit = self.region().extreme(quantity, side, everywhere)
            found[side] = self._size(quantity, limit, side)
            if side > 0:
                self.worst[name] = limit.point
            elif quantity is logged and found[side] < value / 20 and self._falls(logged, limit):
                # A logarithm cannot follow it through 0.
                lowest = self._size(plain, self.region().extreme(plain, side, everywhere), side)
                found[side] = lowest if lowest < 0 else found[side]
        return Estimate(value, min(found[-1], value), max(found[1], value))

    def _falls(self, logged: Computed, limit: Limit) -> bool:
        """Whether it may pass through 0. An integral is looked at only if it falls as if so."""
        slopes = logged.sloped(limit.point)[1] * self.surface.steps(limit.point)
        return not logged.is_costly or bool(abs(slopes).max() > 30)

    def _size(self, quantity: Computed, limit: Limit, side: int) -> Size:
        """Infinite, if it still grows where the search had to stop."""
        outward = side * quantity.sloped(limit.point)[1] * self.space.sides(limit.point)
        scale = 1 if quantity.logged else abs(limit.value)
        is_weight = self.space.may_be_zero & (self.space.sides(limit.point) < 0)
        grows = (outward > 1e-2 * scale) & (quantity.logged | ~is_weight)
        value = side * math.inf if grows.any() else limit.value
        return from_logarithm(value) if quantity.logged else value
