"""Samplers of an encounter: draw when each unit fails, and then what each layer does."""

from __future__ import annotations

import numpy as np
from scipy import special

from ...symbolic.base.precision import working_precision
from ...symbolic.boolean.formula import Boolean, all_of, any_of
from ...symbolic.boolean.gates import Gates
from ...symbolic.encounter.model import EncounterModel
from ..simulation.equipment_cases import StagedSampler, least_chance
from ..simulation.importance import EventSpace, importance_sampler
from ..simulation.leads import Leads
from ..simulation.sampler import (
    Counts,
    Flags,
    Floats,
    NoSamplerError,
    Random,
    Request,
    Sampler,
    chunk_size,
)
from .layer_trials import CDET, CDET_PMS, OUTPUTS, DetectionTrials, TreeTrials
from .rates import failure_rates

_EVEN_TRIALS, _EVEN_FAILURES = 0.2, 0.3


def sampler(model: EncounterModel, request: Request) -> Sampler:
    if request.output not in OUTPUTS:
        raise request.no_sampler(model, OUTPUTS)
    if request.output in (CDET, CDET_PMS) and (reason := max(map(model.misfit, model.layers))):
        raise NoSamplerError(f"{model.place}: {request.output}: {reason}")
    encounter = _Encounter(model, request.output)
    if request.method == "staged":
        return _Staged(encounter)
    crude = _Crude(encounter)
    return crude if request.method == "crude" else importance_sampler(encounter, crude, request)


class _Encounter(EventSpace):
    """An event is that a unit fails in a segment of time, if it has not failed before."""

    def __init__(self, model: EncounterModel, output: str) -> None:
        units = list(
            dict.fromkeys(u for layer in model.layers for u in model.units(layer).values())
        )
        numbers = {unit: number for number, unit in enumerate(units)}
        self.layers = [
            (TreeTrials if layer.own_tree else DetectionTrials)(model, layer, output, numbers)
            for layer in sorted(model.layers, key=lambda layer: -model.window(layer).end)
        ]
        segments = model.timeline.segments
        self._edges = np.array([0, *(float(segments[0].start - part.end) for part in segments)])
        with working_precision(128):
            rates = [[float(rate) for rate in failure_rates(model, unit)] for unit in units]
        self._hazards = np.reshape(rates, (len(units), len(segments))) * np.diff(self._edges)
        self._summed = np.cumsum(np.column_stack([np.zeros(len(units)), self._hazards]), axis=1)
        self.lifetime_hazards = self._summed[:, -1]
        self.chances = -np.expm1(-self._hazards.ravel()), np.exp(-self._hazards.ravel())
        self.work = len(units) + 40 * len(self.layers)
        # How steeply a failure's effect falls within each segment.
        self._slopes = np.full(len(segments), 1e-3)
        for layer in self.layers:
            inside = (self._edges[:-1] >= layer.start) & (self._edges[:-1] < layer.end)
            shares = np.diff(self._edges)[inside] / (layer.end - layer.start)
            self._slopes[inside] += layer.hazard * shares * (output == OUTPUTS[0])

    def leads(self) -> Leads:
        """Roughly: every layer misses, by chance or because its equipment is down."""
        units, segments = self._hazards.shape
        events = [[f"{unit} in {part}" for part in range(segments)] for unit in range(units)]
        misses = {f"miss {i}": layer.usual_miss for i, layer in enumerate(self.layers)}
        table: dict[str, Boolean] = {}
        for miss, layer in zip(misses, self.layers, strict=True):
            table |= layer.logic(f"{miss}: ", events, self._edges[:-1])
        top = all_of(any_of([f"{miss}: ", miss]) for miss in misses)
        return Leads(
            Gates(table, {}), top, [e for row in events for e in row], self.chances, misses
        )

    def failure_times(self, unit: int, hazards: Floats) -> Floats:
        """When the unit's summed hazard passes each of these."""
        times, failed = np.full(len(hazards), np.inf), hazards < self.lifetime_hazards[unit]
        times[failed] = np.interp(hazards[failed], self._summed[unit], self._edges)
        return times

    def score(self, states: Flags, random: Random | None) -> Floats:
        failures, scores = self._forced(states, random)
        for layer in self.layers:
            scores *= layer.miss_chance(failures, random)
        return scores

    def _forced(self, states: Flags, random: Random | None) -> tuple[Floats, Floats]:
        """Failure times within their segments, and the weights that undo their early bias.

        A failure matters most early in a window, before the layer has had time to detect.
        """
        size: int = states.shape[1]
        failures = np.full((len(self._hazards), size), np.inf)
        if not states.size:
            return failures, np.ones(size)
        by_unit = states.reshape(*self._hazards.shape, size)
        unit, trial = np.nonzero(by_unit.any(axis=1))
        segment = by_unit[unit, :, trial].argmax(axis=1)
        slopes, weights = self._slopes[segment], np.ones(size)
        quantiles = 1 / (2 + slopes)
        if random:
            quantiles = random.random(len(unit))
            early = (random.random(size) > _EVEN_TRIALS)[trial]
            early &= random.random(len(unit)) > _EVEN_FAILURES
            quantiles[early] = (-np.log1p(quantiles * np.expm1(-slopes)) / slopes)[early]
            density = np.exp(-slopes * quantiles) / special.exprel(-slopes)
            gains = np.bincount(
                trial, np.log(_EVEN_FAILURES + (1 - _EVEN_FAILURES) * density), size
            )
            weights = 1 / (_EVEN_TRIALS + (1 - _EVEN_TRIALS) * np.exp(np.minimum(gains, 700)))
        hazards = self._hazards[unit, segment]
        within = -np.log1p(quantiles * np.expm1(-hazards)) / hazards
        # Never at the very start of the segment, which is the end of the window before.
        start = self._edges[segment]
        times = start + within * np.diff(self._edges)[segment]
        failures[unit, trial] = np.maximum(times, np.nextafter(start, np.inf))
        return failures, weights


class _Crude(Sampler):
    is_binomial = True

    def __init__(self, encounter: _Encounter) -> None:
        self._encounter, self.size = encounter, chunk_size(len(encounter.lifetime_hazards) + 32)

    def draw(self, random: Random, size: int) -> Flags:
        encounter, going = self._encounter, np.arange(size)
        failures = random.standard_exponential((len(encounter.lifetime_hazards), size))
        for unit, hazards in enumerate(failures):
            failures[unit] = encounter.failure_times(unit, hazards)
        for layer in encounter.layers:
            missed = layer.missed(failures, random)
            going, failures = going[missed], failures[:, missed]
        hits = np.zeros(size, dtype=bool)
        hits[going] = True
        return hits


class _Staged(StagedSampler):
    """A stage is a layer; a mode is which layers had their equipment down, or a unit failing.

    Cases have failure times, so each is held apart. The chance that any of a stage's new units
    fails is known, and takes no trials: the cases with and without such a failure go on as two
    modes.
    """

    pooled = 2**14

    def __init__(self, encounter: _Encounter) -> None:
        self._encounter = encounter
        self.rarest = least_chance(np.array([layer.usual_miss for layer in encounter.layers]))

    def run(self, random: Random) -> tuple[float, int]:
        hazards = self._encounter.lifetime_hazards
        failures, masses = np.full((len(hazards), 1), np.inf), np.ones(1)
        modes, known = np.zeros(1, dtype=np.int64), hazards == 0
        for layer in self._encounter.layers:
            new = layer.units[~known[layer.units]]
            known[new], total = True, hazards[new].sum()
            masses = np.outer(masses, [np.exp(-total), -np.expm1(-total)]).ravel()
            picked, masses, modes = self._restarted(masses, np.add.outer(2 * modes, [0, 1]), random)
            failures, failing = failures[:, picked // 2], np.flatnonzero(picked % 2)
            if len(failing):
                failures[np.ix_(new, failing)] = self._some_fail(new, len(failing), random)
            missed = layer.missed(failures, random)
            failures, masses = failures[:, missed], masses[missed]
            if not len(masses):
                break
            modes = 2 * modes[missed] + layer.is_down(failures, layer.end)
        return float(masses.sum()), self.pooled

    def _restarted(
        self, masses: Floats, modes: Counts, random: Random
    ) -> tuple[Counts, Floats, Counts]:
        """The cases that the stage's trials start from, and each trial's mass and mode."""
        mode = np.unique(modes.ravel(), return_inverse=True)[1]
        counts, units = self.allotted(masses, mode, random)
        picked = np.repeat(np.arange(len(masses)), counts)
        return picked, units[picked], mode[picked]

    def _some_fail(self, units: Counts, size: int, random: Random) -> Floats:
        """Failure times given that one or more are finite: pick the first unit of them to fail."""
        totals = self._encounter.lifetime_hazards[units]
        shares = np.exp(totals - np.cumsum(totals)) * -np.expm1(-totals)
        first = random.choice(len(units), size, p=shares / shares.sum())
        times = np.empty((len(units), size))
        for position, unit in enumerate(units):
            reach = np.where(first == position, np.expm1(-totals[position]), -1)
            hazards = np.where(first > position, np.inf, -np.log1p(random.random(size) * reach))
            times[position] = self._encounter.failure_times(unit, hazards)
        return times
