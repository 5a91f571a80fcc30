"""Whether one layer of an encounter misses, given when its equipment fails.

Times here count up, from the earliest start of any layer. A unit that never fails has time inf.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping

import numpy as np

from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean, any_of, renamed
from ...symbolic.encounter.layers import Layer, Unit
from ...symbolic.encounter.model import EncounterModel
from ..event_tree.sampled_walks import Walks
from ..simulation.sampler import Counts, Flags, Floats, Random
from .rates import detection_rates, response_rate

EXACT, CDET, CDET_PMS, PMS_BDD = OUTPUTS = (
    "collision",
    "collision_cdet",
    "collision_cdet_pms",
    "collision_pms_bdd",
)


class LayerTrials:
    """What all layers share: their window, and when their equipment is down."""

    # The chance of a miss with the equipment working, roughly; and the detection's total hazard.
    usual_miss: float
    hazard = 0.0

    def __init__(
        self, model: EncounterModel, layer: Layer, output: str, units: Mapping[Unit, int]
    ) -> None:
        self._gates, self._fails, self._output = model.gates, layer.fails, output
        self._names = list(model.units(layer))
        self.units = np.array([units[unit] for unit in model.units(layer).values()], dtype=np.intp)
        segments = model.timeline.segments
        origin = segments[0].start if segments else 0
        self.start, self.end = (float(origin - time) for time in model.window(layer))

    def is_down(self, failures: Floats, time: Floats | float) -> Flags:
        states = dict(zip(self._names, failures[self.units] <= time, strict=True))
        return self._gates.evaluate([self._fails], states, failures.shape[1])[0]

    def is_lost(self, failures: Floats) -> Flags:
        """As the approximate outputs see the equipment: at one instant."""
        return self.is_down(failures, np.finfo(float).max if self._output == CDET else self.end)

    def logic(self, prefix: str, events: list[list[str]], starts: Floats) -> dict[str, Boolean]:
        """Gates over each unit's events, one a segment. The gate `prefix` is: down in time."""
        inside = np.count_nonzero(
            starts <= self.start if self._output == EXACT else starts < self.end
        )
        gates = self._gates.behind([self._fails])
        names = {name: prefix + name for name in (*self._names, *gates)}
        table = {names[gate]: renamed(self._gates[gate], names) for gate in gates}
        for name, unit in zip(self._names, self.units, strict=True):
            table[names[name]] = any_of(events[unit][: None if self._output == CDET else inside])
        return table | {prefix: renamed(self._fails, names)}

    def missed(self, failures: Floats, random: Random) -> Flags:
        raise NotImplementedError

    def miss_chance(self, failures: Floats, random: Random | None) -> Floats:
        """An unbiased estimate of the chance of a miss; with no `random`, a rough value."""
        raise NotImplementedError


class TreeTrials(LayerTrials):
    def __init__(
        self, model: EncounterModel, layer: Layer, output: str, units: Mapping[Unit, int]
    ) -> None:
        super().__init__(model, layer, output, units)
        assert layer.own_tree
        graph = layer.own_tree.tree.graph(model.parameters)
        ends = (number for number, rows in enumerate(graph.leaving) if not rows)
        missed = [end for end in ends if graph.pairs[end].state not in layer.own_tree.resolved]
        self._walks = Walks(model, graph, missed)
        self.usual_miss = float(self._walks.chance(np.ones((1, 1), dtype=bool))[0])

    def missed(self, failures: Floats, random: Random) -> Flags:
        always = np.ones((1, failures.shape[1]), dtype=bool)
        return self.is_lost(failures) | self._walks.walked(always, random)

    def miss_chance(self, failures: Floats, random: Random | None) -> Floats:
        return np.where(self.is_lost(failures), 1, self.usual_miss)


class DetectionTrials(LayerTrials):
    """A layer detects when its hazard, summed while it is up, passes a unit exponential."""

    def __init__(
        self, model: EncounterModel, layer: Layer, output: str, units: Mapping[Unit, int]
    ) -> None:
        super().__init__(model, layer, output, units)
        with working_precision(128):
            self._rates = np.array([float(rate) for rate in detection_rates(model, layer)] or [0.0])
            response = response_rate(model, layer)
        self._response = None if response is None else float(response)
        self._step = float(model.timeline.step or 0)
        self._knots = np.linspace(self.start, self.end, len(self._rates) + 1)
        self._hazards = np.concatenate([[0], np.cumsum(self._rates * np.diff(self._knots))])
        self.hazard = float(self._hazards[-1])
        self._edges, self._shares, self._late = self._alert_proposal()
        self.usual_miss = float(np.exp(-self.hazard)) + self._late

    def missed(self, failures: Floats, random: Random) -> Flags:
        needed = np.asarray(random.standard_exponential(failures.shape[1]))
        reached = np.full(len(needed), np.inf)
        for trials, before, after in self._spells(failures):
            left = needed[trials]
            found = (left >= 0) & (left < after - before)
            reached[trials[found]] = (before + left)[found]
            needed[trials] -= after - before
        late = self._unanswered(np.interp(reached, self._hazards, self._knots))
        return np.asarray(np.isinf(reached) | (random.random(len(needed)) < late))

    def miss_chance(self, failures: Floats, random: Random | None) -> Floats:
        """No detection at all, plus one alert forced into the window and left unanswered."""
        size = failures.shape[1]
        cells = random.choice(len(self._shares), size, p=self._shares) if random else [0] * size
        widths = np.diff(self._edges)[cells]
        alert = self._edges[cells] + widths * (random.random(size) if random else 0.5)
        due = np.interp(alert, self._knots, self._hazards)
        summed, until_alert = np.zeros(size), np.zeros(size)
        for trials, before, after in self._spells(failures):
            summed[trials] += after - before
            until_alert[trials] += np.clip(due[trials], before, after) - before
        down = self.is_down(failures, alert) if self._output == EXACT else self.is_lost(failures)
        density = self._rate_at(alert) * np.exp(-until_alert) * self._unanswered(alert)
        late = density * widths / self._shares[cells] if random else self._late
        return np.asarray(np.exp(-summed) + late * ~down)

    def _spells(self, failures: Floats) -> Iterator[tuple[Counts, Floats, Floats]]:
        """The trials in a spell of being up, and the working layer's hazard at its two ends."""
        size = failures.shape[1]
        if self._output != EXACT:
            kept = np.flatnonzero(~self.is_lost(failures))
            yield kept, np.zeros(len(kept)), np.full(len(kept), self.hazard)
            return
        trials, since = np.arange(size), np.full(size, self.start)
        while len(trials):
            own = failures[self.units]
            until = np.where(own > since, own, self.end).min(axis=0, initial=self.end)
            up = ~self.is_down(failures, since)
            before, after = (np.interp(t[up], self._knots, self._hazards) for t in (since, until))
            yield trials[up], before, after
            going = until < self.end
            trials, since, failures = trials[going], until[going], failures[:, going]

    def _rate_at(self, times: Floats) -> Floats:
        return self._rates[np.searchsorted(self._knots[1:-1], times, side="right")]

    def _unanswered(self, alerts: Floats) -> Floats:
        """The chance that an alert at this time gets no response before the window closes."""
        left = np.maximum(self.end - alerts, 0)
        if self._output == PMS_BDD:
            left = np.full(len(alerts), self.end - self.start)
        elif self._output != EXACT:
            left = np.floor(left / self._step) * self._step
        if self._response is None:
            return np.asarray(left == 0, dtype=np.float64)
        return np.exp(-self._response * left)

    def _alert_proposal(self) -> tuple[Floats, Floats, float]:
        """Cells of the window, each one's share of the forced alerts, and the chance of a late one.

        Most alerts go where a working layer's would be unanswered; the rest are defensive.
        """
        length = self.end - self.start
        if not length:
            return self._knots[[0, -1]], np.ones(1), 0.0
        near = length * 2 ** -np.arange(1, 30, 0.25)
        marks = [np.linspace(self.start, self.end, 129), self.start + near, self.end - near]
        last_step = [max(self.end - self._step, self.start)]
        edges = np.unique(np.concatenate([*marks, self._knots, last_step]))
        hazards = np.interp(edges, self._knots, self._hazards)
        detected = np.exp(-hazards[:-1]) * -np.expm1(-np.diff(hazards))
        late = detected * self._unanswered((edges[:-1] + edges[1:]) / 2)
        parts = zip((0.7, 0.15, 0.15), (late, detected, np.diff(edges)), strict=True)
        shares = sum(weight * (part / part.sum()) for weight, part in parts if part.any())
        return edges, shares / np.sum(shares), float(late.sum())
