"""An encounter solved over every state of its units, in float64 with positive terms only.

A state has one bit for each unit: 0 is working and 1 is failed. Where there are too many, the chain
may keep the likeliest, and bound what the others could add. Nothing is merged, and the formulas are
read by their truth tables.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.base.errors import LimitError
from ...symbolic.encounter.layers import Layer
from ...symbolic.encounter.model import EncounterModel
from ...symbolic.encounter.timeline import Window
from ..inputs import float_values
from .rates import detection_rates, failure_rates, response_rate

Floats = NDArray[np.floating[Any]]
# A layer's axis, its rate of detection in each state, and whether the conflict outlasts that.
Move = tuple[int, Floats, bool]

# The most jumps of the uniformised chain that are expected in one go; exp(-200) is a normal float.
_MAX_JUMPS = 200
# About what an array operation costs before its first cell.
_OVERHEAD_CELLS = 2000
_MAX_BITS, _MAX_LIKELY = 62, 20_000


def independent_groups(model: EncounterModel) -> list[list[Layer]]:
    groups: list[list[Layer]] = []
    for layer in model.layers:
        own = set(model.units(layer).values())
        apart = [g for g in groups if all(own.isdisjoint(model.units(x).values()) for x in g)]
        joined = [other for group in groups if group not in apart for other in group]
        groups = [*apart, [*joined, layer]]
    return groups


class Dense:
    """The risk that these layers leave.

    With a `floor`, `exact` leaves out each state whose units are less likely than that to fail,
    and so is too low by at most `omitted`.
    """

    def __init__(self, model: EncounterModel, layers: Sequence[Layer], floor: float = 0) -> None:
        self._model, self._layers = model, layers
        units = {unit: None for layer in layers for unit in model.units(layer).values()}
        self._axes = {unit: axis for axis, unit in enumerate(units)}
        self._failure = [list(map(float, failure_rates(model, unit))) for unit in units]
        self._states: NDArray[np.int64] = np.arange(0 if floor else 2 ** len(units))
        self.omitted = 0.0
        if floor:
            self._states, self.omitted = self._likely(floor)
        self.cells = len(self._states)
        timed = [layer for layer in layers if layer.detection]
        self._detection = {x.name: list(map(float, detection_rates(model, x))) for x in timed}
        self._response = {x.name: response_rate(model, x) for x in timed}

    def _likely(self, floor: float) -> tuple[NDArray[np.int64], float]:
        """In order. A state that is left out extends one that is kept, by its next unit."""
        lengths = [float(segment.length) for segment in self._model.timeline.segments]
        states, chances, omitted = np.zeros(1, np.int64), np.ones(1), 0.0
        for bit, rates in enumerate(reversed(self._failure)):
            further = chances * -math.expm1(-np.dot(rates, lengths))
            kept = further >= floor
            omitted += float(further[~kept].sum())
            if bit >= _MAX_BITS or len(states) + kept.sum() > _MAX_LIKELY:
                raise LimitError("The chain has too many likely states.")
            states = np.concatenate([states, states[kept] | 1 << bit])
            chances = np.concatenate([chances, further[kept]])
        return states, omitted

    def _failures(self, segment: int) -> tuple[Floats, Any]:
        """The rate at which each state is left, and the matrix of those at which it is entered."""
        from scipy.sparse import csr_array

        states, leaving = self._states, np.zeros(self.cells)
        entering = csr_array((self.cells, self.cells))
        for bit, rates in enumerate(reversed(self._failure)):
            is_failed = states >> bit & 1 == 1
            leaving[~is_failed] += rates[segment]
            after = np.flatnonzero(is_failed)
            before = np.searchsorted(states, states[after] ^ 1 << bit)
            flows = np.full(len(after), rates[segment])
            entering += csr_array((flows, (after, before)), entering.shape)
        return leaving, entering

    def _down(self, layer: Layer) -> NDArray[np.bool_]:
        cells, last = self._states, len(self._axes) - 1
        units = self._model.units(layer).items()
        failed = {name: (cells >> last - self._axes[unit]) % 2 == 1 for name, unit in units}
        return self._model.gates.evaluate([layer.fails], failed, self.cells)[0]

    def _start(self) -> Floats:
        state = np.zeros(self.cells)
        state[0] = 1
        return state

    def approximation(self, method: str) -> float:
        """At its instant, a layer multiplies each state in which it works by its miss."""
        state, waiting = self._start(), list(self._layers)
        segments = self._model.timeline.segments
        for index, segment in enumerate(segments):
            for axis, rates in enumerate(self._failure):
                hazard = rates[index] * float(segment.length)
                halves = state.reshape(2**axis, 2, -1)
                halves[:, 1] -= math.expm1(-hazard) * halves[:, 0]
                halves[:, 0] *= math.exp(-hazard)
            for layer in list(waiting):
                if segment.end <= (0 if method == "cdet" else self._model.window(layer).end):
                    state *= np.where(self._down(layer), 1, self._miss(layer, method))
                    waiting.remove(layer)
        return float(state.sum())

    def _miss(self, layer: Layer, method: str) -> float:
        if layer.own_tree:
            return _unresolved(self._model, layer)
        length, rates = self._model.window(layer).length, self._detection[layer.name]
        given = self._response[layer.name]
        response = math.inf if given is None else float(given)
        if not length:
            return 1.0
        if method == "pms_bdd":
            hazard = math.fsum(rates) / len(rates) * length
            return math.exp(-hazard) - math.expm1(-hazard) * math.exp(-response * length)
        steps, searching, alerted = self._model.timeline.steps(length), 1.0, 0.0
        step = float(length / steps)
        for rate in rates * (steps // len(rates)):
            alerted = alerted * math.exp(-response * step) - searching * math.expm1(-rate * step)
            searching *= math.exp(-rate * step)
        return searching + alerted

    def exact(self) -> float:
        """The Markov chain of the units and the open layers, each searching (0) or alerted (1)."""
        state, active = self._start()[None], list[Layer]()
        working = {layer.name: ~self._down(layer) for layer in self._layers}
        for index, segment in enumerate(self._model.timeline.segments):
            for layer in self._open(segment):
                if layer not in active:
                    state = np.concatenate([state, np.zeros_like(state)])
                    active.insert(0, layer)
            failures = self._failures(index)
            for time, rates in self._pieces(segment, active):
                moves, exits = list[Move](), []
                for axis, (layer, rate) in enumerate(zip(active, rates, strict=True)):
                    response = self._response[layer.name]
                    moves.append((axis, rate * working[layer.name], response is not None))
                    exits.append((axis, float(response or 0)))
                state = _evolved(state, failures, moves, exits, time)
            for layer in [x for x in active if self._model.window(x).end == segment.end]:
                state = _halves(state, active.index(layer)).sum(axis=1).reshape(-1, self.cells)
                active.remove(layer)
        return float(state.sum())

    def exact_work(self) -> float:
        """About how many cells `exact` touches."""
        work = 0.0
        for index, segment in enumerate(self._model.timeline.segments):
            layers = self._open(segment)
            fixed = sum(rates[index] for rates in self._failure)
            fixed += sum(float(self._response[layer.name] or 0) for layer in layers)
            axes = len(self._axes) + len(layers)
            for time, rates in self._pieces(segment, layers):
                terms = 2 * (fixed + sum(rates)) * time + 12 + axes
                work += terms * (axes + 4) * (self.cells * 2 ** len(layers) + _OVERHEAD_CELLS)
        return work

    def _open(self, segment: Window) -> list[Layer]:
        return [x for x in self._layers if x.name in self._model.timeline.open_in[segment]]

    def _pieces(self, segment: Window, layers: list[Layer]) -> Iterator[tuple[float, list[float]]]:
        """Each stretch of constant rates: its length, and these layers' detection rates."""
        timeline, lists = self._model.timeline, [self._detection[x.name] for x in layers]
        if all(len(rates) == 1 for rates in lists):
            yield float(segment.length), [rates[0] for rates in lists]
            return
        for time in timeline.step_starts(segment):
            done = (timeline.steps(self._model.window(x).start - time) for x in layers)
            rates = [found[k % len(found)] for found, k in zip(lists, done, strict=True)]
            yield float(timeline.step or Fraction()), rates


def _halves(state: Floats, axis: int) -> Floats:
    """A view whose second axis is this layer's, and whose last runs over the units' states."""
    return state.reshape(2**axis, 2, -1, state.shape[-1])


def _evolved(
    state: Floats,
    failures: tuple[Floats, Any],
    moves: Sequence[Move],
    exits: Sequence[tuple[int, float]],
    time: float,
) -> Floats:
    """By uniformisation. A move goes from 0 to 1 on its axis, or out; an exit goes out from 1."""
    leaving = np.zeros_like(state) + failures[0]
    for axis, rate, _ in moves:
        _halves(leaving, axis)[:, 0] += rate
    for axis, response in exits:
        _halves(leaving, axis)[:, 1] += response
    fastest = float(leaving.max())
    parts = math.ceil(fastest * time / _MAX_JUMPS)
    for _ in range(parts):
        term, jumps = state * math.exp(-fastest * time / parts), 0
        state = term.copy()
        while jumps < fastest * time / parts or (term > 1e-17 * state).any():
            following = term * (fastest - leaving)
            following += (failures[1] @ term.T).T
            for axis, rate, stays in moves:
                if stays:
                    _halves(following, axis)[:, 1] += rate * _halves(term, axis)[:, 0]
            jumps += 1
            term = following * (time / parts / jumps)
            state += term
    return state


def _unresolved(model: EncounterModel, layer: Layer) -> float:
    assert layer.own_tree
    graph = layer.own_tree.tree.graph(model.parameters)
    chances = iter(float_values(model, (row.probability.expression for row in graph.transitions)))
    reached, total = [1.0] + [0.0] * len(graph.pairs), 0.0
    for pair, rows, here in zip(graph.pairs, graph.leaving, reached, strict=False):
        for row in rows:
            reached[row.target] += here * next(chances) * (row.condition is True)
        if not rows and pair.state not in layer.own_tree.resolved:
            total += here
    return total
