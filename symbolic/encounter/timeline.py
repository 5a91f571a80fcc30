"""An encounter's times as exact numbers: its windows, and the segments between their ends."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations, pairwise
from math import floor
from typing import NamedTuple

from ..base.errors import LimitError, quoted
from ..base.numerals import short_text
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement, check_requirements
from ..language.expression import Expression, difference, names_in
from ..language.units import LENGTH, TIME
from ..program.builder import ProgramBuilder
from .expressions import filled
from .layers import Layer, LayeredModel

MAX_VARYING_STEPS = 100_000
# A sensor's time that cannot be told from a whole step at this precision counts as that step.
_FLOOR_BITS = 1024


class Window(NamedTuple):
    """Times before the collision, so that start >= end."""

    start: Fraction
    end: Fraction

    @property
    def length(self) -> Fraction:
        return self.start - self.end


@dataclass(frozen=True)
class Timeline:
    """`segments` run from the earliest start to time 0, and no window begins or ends within one.

    `changes` has the times of each layer's table of detection rates. `parameters` are those that
    set a time, and `requirements` are on those times, and on the rates where windows overlap.
    """

    step: Fraction | None
    windows: Mapping[str, Window]
    segments: tuple[Window, ...]
    open_in: Mapping[Window, tuple[str, ...]]
    changes: Mapping[str, list[Fraction]]
    parameters: frozenset[str]
    requirements: tuple[Requirement, ...]

    def steps(self, length: Fraction) -> int:
        assert self.step
        return length // self.step

    def step_starts(self, window: Window) -> Iterator[Fraction]:
        step = self.step
        assert step
        return (k * step for k in range(self.steps(window.start), self.steps(window.end), -1))


def timeline(model: LayeredModel) -> Timeline:
    clock = _Clock(model)
    windows = {layer.name: clock.window(layer) for layer in model.layers}
    changes = {layer.name: clock.changes(layer, windows[layer.name]) for layer in model.layers}
    instants = {Fraction(0), *(t for window in windows.values() if window.length for t in window)}
    segments = tuple(Window(*ends) for ends in pairwise(sorted(instants, reverse=True)))
    open_in = {
        part: tuple(name for name, (start, end) in windows.items() if start > part.end >= end)
        for part in segments
    }
    named = set(clock.names)
    for layer in model.layers:
        if layer.own_tree:
            _check_tree(model, layer, windows[layer.name])
            named.update(layer.own_tree.tree.structural(model.parameters))
    needed = frozenset(model.parameters.needed_by(sorted(named)))
    needs = (*clock.on_parameters, *_one_rate_at_a_time(model, windows))
    return Timeline(clock.step, windows, segments, open_in, changes, needed, needs)


class _Clock:
    """Checks the entries that set a time, and works them out."""

    def __init__(self, model: LayeredModel) -> None:
        self._model, self._builder = model, ProgramBuilder()
        self.names: set[str] = set()
        needs = list(self._requirements())
        check_requirements(needs, model.parameters)
        # The model lists these too, since they show which bare parameters are times.
        self.on_parameters = [
            x for x in needs if x.dimension == TIME and names_in(x.entry.expression)
        ]
        self.step = self._exact(model.step) if model.step else None
        self._gridded = [x.name for x in model.layers if x.sensor_range or model.varies(x)]

    def _requirements(self) -> Iterator[Requirement]:
        model = self._model
        if model.step:
            yield Requirement(model.step, "The step must be over 0.", 0, None, True, dimension=TIME)
        for layer in model.layers:
            for time in (
                layer.start,
                layer.end,
                *(layer.detection.times if layer.detection else ()),
            ):
                remedy = "Times are counted before the collision, and cannot be negative."
                yield Requirement(time, remedy, 0, dimension=TIME)
            if layer.sensor_range and model.geometry:
                yield from model.geometry.requirements()
                remedy = "A range cannot be negative."
                yield Requirement(layer.sensor_range, remedy, 0, dimension=LENGTH)

    def window(self, layer: Layer) -> Window:
        start, end = self._on_grid(layer.start), self._on_grid(layer.end)
        if start <= end:
            raise layer.start.place.error(
                f"the layer starts at {short_text(start)} and ends at {short_text(end)}. Times are "
                "counted before the collision: make start the greater."
            )
        if layer.sensor_range:
            start = max(end, self._activation(layer.sensor_range, start))
        if self.step and self._model.varies(layer) and start - end > MAX_VARYING_STEPS * self.step:
            raise LimitError(
                f"{layer.start.place}: a detection rate that varies is over the limit of "
                f"{MAX_VARYING_STEPS:,} steps. Take a longer step."
            )
        return Window(start, end)

    def changes(self, layer: Layer, window: Window) -> list[Fraction]:
        entries = layer.detection.times if layer.detection else ()
        times = [self._exact(entry) for entry in entries]
        if times and times[0] < window.start:
            raise entries[0].place.error(
                f"the rates begin at {short_text(times[0])}, after the layer's start at "
                f"{short_text(window.start)}. Give a rate from its start."
            )
        for entry, (earlier, later) in zip(entries[1:], pairwise(times), strict=True):
            if later >= earlier:
                raise entry.place.error(
                    f"{short_text(later)} follows {short_text(earlier)}. List the times as they "
                    "come, the greatest first."
                )
        return times

    def _activation(self, sensor_range: Entry, latest: Fraction) -> Fraction:
        """When the other aircraft comes within range, put off to the next step."""
        from ..arithmetic.balls import as_fraction, is_exact
        from ..program.balls import run_balls

        assert self._model.geometry
        assert self.step
        speed = self._model.geometry.closing_speed
        time = filled("min(r/v, T)/h", r=sensor_range, v=speed, T=latest, h=self.step)
        program = self._builder.finish([self._node(time)])
        (steps,) = run_balls(program, (), _FLOOR_BITS, _FLOOR_BITS)
        if not (is_exact(steps) or (steps.is_finite() and steps.rad() < 1e-100)):
            raise speed.place.error("the aircraft do not close. Change a speed or a heading.")
        most = as_fraction(steps) + (0 if is_exact(steps) else as_fraction(steps.rad()))
        return floor(most) * self.step

    def _on_grid(self, entry: Entry) -> Fraction:
        time = self._exact(entry)
        if self.step and self._gridded and time % self.step:
            raise entry.place.error(
                f"{entry.text} is {short_text(time / self.step)} steps, but the detection of "
                f"{quoted(self._gridded[0])} goes step by step, so every window must begin and end "
                "on a step. Give a whole number of steps, or change the step."
            )
        return time

    def _exact(self, entry: Entry) -> Fraction:
        value = self._builder.value(self._node(entry.expression))
        if value is None:
            raise entry.place.error(
                f"the time {entry.text} is not an exact fraction. Use only + - * / in a time."
            )
        return value

    def _node(self, expression: Expression) -> int:
        self.names.update(names_in(expression))
        nodes = self._model.parameters.lower(self._builder, names_in(expression), {})
        return self._builder.expression(expression, nodes)


def _check_tree(model: LayeredModel, layer: Layer, window: Window) -> None:
    assert layer.own_tree
    graph = layer.own_tree.tree.graph(model.parameters)
    for pair, place in zip(graph.pairs, graph.arrivals, strict=True):
        if not window.end <= pair.time <= window.start:
            raise place.error(
                f"{pair} is outside the layer's window, from {short_text(window.start)} to "
                f"{short_text(window.end)}. Change the row, or the window."
            )


def _one_rate_at_a_time(
    model: LayeredModel, windows: Mapping[str, Window]
) -> Iterator[Requirement]:
    for name, component in model.components.items():
        couples = () if component.transient else combinations(component.during.items(), 2)
        for (first, rate), (second, other) in couples:
            starts, ends = zip(windows[first], windows[second], strict=True)
            if min(starts) > max(ends) and rate.expression != other.expression:
                text = f"the difference between the rates {rate.text} and {other.text}"
                gap = Entry(difference(rate.expression, other.expression), text, other.place)
                remedy = (
                    f"The windows of {quoted(first)} and {quoted(second)} overlap, and "
                    f"{quoted(name)} has one rate at a time. Make the two agree."
                )
                yield Requirement(gap, remedy, lower=0, upper=0, dimension=None)
