"""Samplers of a region model: the moments of the number of losses, and its probabilities."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import comb, inf
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.region.model import COMPARISONS, SYSTEMS, RegionModel
from ..simulation.estimate import trials_needed
from ..simulation.sampler import Counts, Floats, Random, Request, Sampler, chunk_size, weighted
from .traffic import MAX_WEIGHT, Proposal, Traffic

_ORDERS = {
    "mean": 1,
    "variance": 2,
    "third_central_moment": 3,
    "fourth_central_moment": 4,
    "skewness": 3,
    "kurtosis": 4,
}
_PILOT_TRIALS = 3000


def is_checked(output: str) -> bool:
    """A comparison or an odd moment may be too near zero for any relative error to be reached."""
    return output not in COMPARISONS and _ORDERS.get(output.partition(".")[2], 0) != 3


def sampler(model: RegionModel, request: Request) -> Sampler:
    request.refuse_stages(model)
    if request.output in COMPARISONS:
        parts = [sampler(model, replace(request, output=f"{name}.variance")) for name in SYSTEMS]
        return _Comparison(parts, is_ratio=request.output == "variance_ratio")
    system, _, quantity = request.output.partition(".")
    traffic, statistic = Traffic(model, system), _Statistic(quantity)
    if request.method == "crude" and not statistic.order:
        return _Losses(traffic, statistic, None)
    statistic, proposal = _tuned(traffic, statistic, request)
    if request.method == "importance":
        return _Losses(traffic, statistic, proposal)
    crude = _Losses(traffic, statistic, None)
    pilot = proposal.draw(request.random, _PILOT_TRIALS)
    crude.least_trials = trials_needed(statistic.scores(pilot.losses)[-1], pilot.log_weights)
    return crude


@dataclass(frozen=True)
class _Statistic:
    """A probability of the number of losses, or a moment, found from powers of it less `centre`."""

    quantity: str
    centre: float = 0

    @property
    def order(self) -> int:
        return _ORDERS.get(self.quantity, 0)

    @property
    def count(self) -> int:
        """The number of losses that a trial should aim at."""
        if self.order:
            return 1
        return 2 if self.quantity == "p_multiple" else int(self.quantity.rpartition("_")[2])

    @property
    def is_exact_count(self) -> bool:
        return self.quantity.startswith("p_exactly")

    def scores(self, losses: Counts) -> Floats:
        if self.order:
            return np.cumprod([losses - float(self.centre)] * self.order, axis=0)
        compare: Callable[..., Any] = np.equal if self.is_exact_count else np.greater_equal
        return np.asarray(compare(losses, self.count)[None], dtype=np.float64)

    def combine(self, means: NDArray[Any]) -> Any:
        if self.order < 2:
            return means[0]
        raw = [1, *means]

        def central(order: int) -> Any:
            return sum(comb(order, j) * raw[j] * (-raw[1]) ** (order - j) for j in range(order + 1))

        if self.quantity in ("skewness", "kurtosis"):
            return central(self.order) / central(2) / central(2) ** (self.order / 2 - 1)
        return central(self.order)


class _Losses(Sampler):
    def __init__(self, traffic: Traffic, statistic: _Statistic, proposal: Proposal | None) -> None:
        self._traffic, self._statistic, self._proposal = traffic, statistic, proposal
        self.is_binomial = not (proposal or statistic.order)
        self.ceiling = float(traffic.pairs) ** statistic.order * (MAX_WEIGHT if proposal else 1)
        work = 16 * traffic.classes
        self.size = chunk_size(4 * work + 2 * len(proposal.laws) if proposal else work)

    def draw(self, random: Random, size: int) -> Floats:
        if not self._proposal:
            return self._statistic.scores(self._traffic.draw(random, size))
        trials = self._proposal.draw(random, size)
        return weighted(self._statistic.scores(trials.losses), trials.log_weights)

    def combine(self, means: NDArray[Any]) -> Any:
        return self._statistic.combine(means)

    def without_hits(self, chance: float) -> tuple[float, float]:
        return super().without_hits(chance) if self._statistic.order < 3 else (-inf, inf)


class _Comparison(Sampler):
    """The two systems' variances, from independent trials."""

    def __init__(self, parts: list[Sampler], *, is_ratio: bool) -> None:
        self._parts, self._is_ratio = parts, is_ratio
        self.size = min(part.size for part in parts) // 2
        self.least_trials = max(part.least_trials for part in parts)

    def draw(self, random: Random, size: int) -> Floats:
        return np.vstack([part.draw(random, size) for part in self._parts])

    def combine(self, means: NDArray[Any]) -> Any:
        first, second = self._parts[0].combine(means[:2]), self._parts[1].combine(means[2:])
        return first / second if self._is_ratio else first - second

    def without_hits(self, chance: float) -> tuple[float, float]:
        return 0 if self._is_ratio else -inf, inf


def _tuned(
    traffic: Traffic, statistic: _Statistic, request: Request
) -> tuple[_Statistic, Proposal]:
    proposal = Proposal.even(traffic, statistic.count, statistic.is_exact_count)
    size = _PILOT_TRIALS * request.effort
    if statistic.order > 1:
        # Powers about a typical count do not cancel when the central moment is formed.
        statistic = replace(statistic, centre=np.median(traffic.draw(request.random, 1001)))
    for _ in range(3):
        trials = proposal.draw(request.random, size)
        scores = np.abs(weighted(statistic.scores(trials.losses), trials.log_weights))
        if scores.any():
            proposal = proposal.refitted(trials, (scores / scores.sum(axis=1)[:, None]).sum(axis=0))
    return statistic, proposal
