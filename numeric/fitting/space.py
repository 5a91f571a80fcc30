"""The coordinates that searches move in: a logit for a share, and a logarithm for a size."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import expit, logit

from ...symbolic.inputs.entries import Requirement
from ...symbolic.model import Model
from ...symbolic.observations.observed import Observed
from ...symbolic.observations.sample import Array, Sample
from ..analysis.analysed_output import exact_number
from .constraints import Margins, moving, support_needs

# How far, in these coordinates, a search goes from the sizes that the file and the data suggest.
_REACH, _SHAPE_REACH, _WEIGHT_REACH, _LINEAR_REACH = 14.0, 6.0, 28.0, 1e3
_MAX_LOGIT = 30.0


class Spread:
    """The finite numbers in the data, which suggest sizes and places."""

    def __init__(self, samples: Sequence[Sample]) -> None:
        ends = [x for s in samples for x in (s.lower, s.upper, np.array((s.window or ())[:2]))]
        points = np.unique(np.concatenate(ends))
        self.points = points[np.isfinite(points)] if np.isfinite(points).any() else np.ones(1)
        self.widest = float(abs(self.points).max()) or 1.0
        self.size = float(np.subtract(*np.quantile(self.points, [0.75, 0.25]))) or self.widest
        self.count = sum(sample.size for sample in samples)
        exact = np.unique(np.concatenate([s.lower[s.lower == s.upper] for s in samples]))
        # A component as narrow as this fits single values, and not their distribution.
        gap = float(np.median(np.diff(exact))) if len(exact) > 1 else self.size * len(exact)
        self.grain = min(2 * gap, self.size / 50)


class Space:
    """A point is an array of coordinates. Searches stay between `lowest` and `highest`."""

    def __init__(
        self, model: Model, observed: Observed, free: Sequence[str], samples: Sequence[Sample]
    ) -> None:
        table, powers = model.parameters, observed.powers()
        self.names, self.spread = tuple(free), Spread(samples)
        self.given = np.array([float(exact_number(model, table[name].entry)) for name in free])
        self.powers = np.array([powers.get(name, 0) for name in free])
        needs = moving(model.every_requirement(), table, free)
        own = Margins(needs, table, free)
        self.is_positive = self._never(own, lambda x: (-1e-9 * x, -x, -1e3 * x))
        self.is_share = self.is_positive & self._never(own, lambda _: (1 + 1e-9, 2, 1e3))
        self.may_be_zero = self.is_positive & own.hold(
            self.given[:, None] * (1 - np.eye(len(free)))
        )
        self.may_be_zero |= self.is_share & (self.powers == 0) & ~self._never(own, lambda _: (0,))
        self._sizes = np.where(self.powers == 1, self.spread.size, np.maximum(abs(self.given), 1))
        self.lowest, self.highest = map(
            np.array, zip(*map(self._reach, range(len(free))), strict=True)
        )
        self.start = self.point(self.given)
        needs += moving(support_needs(observed, samples), table, free)
        self.margins = Margins(self._breakable(needs, model), table, free)

    def _never(
        self, margins: Margins, tried: Callable[[float], Sequence[float]]
    ) -> np.typing.NDArray[np.bool_]:
        """For each parameter, whether these values are refused, whatever any one other is."""
        count, found = len(self.names), []
        changes = [(k, factor) for k in range(count) for factor in (1, 1e-3, 0.5, 1e3, -1, -1e3)]
        for own in range(count):
            columns = []
            for value in tried(abs(self.given[own]) or 1):
                for other, factor in changes:
                    columns.append(column := self.given.copy())
                    column[other] *= factor
                    column[own] = value
            found.append(not margins.hold(np.transpose(columns)).any())
        return np.array(found)

    def _reach(self, k: int) -> tuple[float, float]:
        given, power, spread = self.given[k], self.powers[k], self.spread
        if self.is_share[k]:
            return min(np.log(given or 1), -np.log(spread.count)) - _WEIGHT_REACH, _MAX_LOGIT
        if not self.is_positive[k]:
            far = max(abs(given), spread.widest * (power == 1)) / self._sizes[k] + _LINEAR_REACH
            return -far, far
        suggested = [spread.size**power, spread.widest**power] if power else [1]
        sizes = np.log([given or 1, *suggested])
        reach = _REACH if power else _WEIGHT_REACH if self.may_be_zero[k] else _SHAPE_REACH
        return sizes.min() - reach, sizes.max() + reach

    def _breakable(self, needs: list[Requirement], model: Model) -> list[Requirement]:
        """Those that the coordinates do not keep by themselves."""
        random = np.random.default_rng(0)
        shares = np.clip(random.uniform(-0.5, 1.5, (400, len(self.names))), 0, 1)
        points = [*(self.lowest + shares * (self.highest - self.lowest)), *self.draws(random, 100)]
        margins = Margins(needs, model.parameters, self.names)
        fails = margins(self.values(np.array(points)).T).min(axis=1) < 0
        return list({id(x): x for x, bad in zip(margins.needs, fails, strict=True) if bad}.values())

    def values(self, point: Array) -> Array:
        """The parameters at a point, or at rows of points."""
        with np.errstate(over="ignore"):
            sizes = np.where(self.is_positive, np.exp(point), point * self._sizes)
        return np.where(self.is_share, expit(point), sizes)

    def slopes(self, point: Array) -> Array:
        sizes = np.where(self.is_positive, self.values(point), self._sizes)
        return np.where(self.is_share, sizes * expit(-point), sizes)

    def point(self, values: Array) -> Array:
        with np.errstate(all="ignore"):
            found = np.where(self.is_positive, np.log(values), values / self._sizes)
            return self.clipped(np.where(self.is_share, logit(values), found))

    def clipped(self, point: Array) -> Array:
        return np.clip(point, self.lowest, self.highest)

    def allows(self, point: Array) -> bool:
        return not self.margins.needs or bool(self.margins.hold(self.values(point)[:, None])[0])

    def sides(self, point: Array) -> np.typing.NDArray[np.int64]:
        """-1 for a coordinate at its lowest, 1 at its highest, and otherwise 0."""
        return np.where(point > self.highest - 1e-3, 1, np.where(point < self.lowest + 1e-3, -1, 0))

    def end(self, k: int, side: int) -> float:
        """The value that the lowest or the highest coordinate stands for."""
        if side > 0:
            return 1.0 if self.is_share[k] else np.inf
        return 0.0 if self.is_positive[k] else -np.inf

    def widen(self, k: int, side: int) -> None:
        ends = self.highest if side > 0 else self.lowest
        ends[k] += side * _SHAPE_REACH if self.is_positive[k] else ends[k] * _LINEAR_REACH

    def draws(self, random: np.random.Generator, count: int) -> Array:
        """Points spread over all that is plausible from the file's values or from the data."""
        columns = [self._drawn(k, random, count) for k in range(len(self.names))]
        return self.clipped(np.transpose(columns))

    def _drawn(self, k: int, random: np.random.Generator, count: int) -> Array:
        spread, power = self.spread, self.powers[k]
        if self.is_share[k] or (self.may_be_zero[k] and not power):
            rare = random.uniform(-np.log(spread.count) - 2, 0, count)
            found = np.where(random.random(count) < 0.5, rare, random.normal(-0.5, 2, count))
            if self.is_share[k]:
                return found * (1 if self.given[k] <= 0.5 else -1)
            # It may be the mean of a count.
            found[::3] = np.log(abs(random.choice(spread.points, count)) + 1)[::3]
        elif self.is_positive[k]:
            ends = np.log([spread.size / 100, spread.widest * 5]) if power else (-1, 4)
            found = random.uniform(ends[0], ends[1], count) * (power or 1)
        elif power == 1:
            # Some lie just outside the data, as the end of a range must.
            found = random.choice(spread.points, count) / spread.size
            outer = random.choice([-2, -1.1, 1.1, 2], count) * spread.widest / spread.size
            found = np.where(random.random(count) < 0.8, found, outer)
        else:
            found = random.normal(0, 5, count)
        near = self.point(self.given)[k] + random.normal(0, 1.5, count)
        return np.where(random.random(count) < 0.25, near, found)
