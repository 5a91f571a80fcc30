"""The layered encounter of Noh's dissertation (2020), Chapter 3."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING, NamedTuple

from ..base.caching import cached_property
from ..base.errors import quoted
from ..base.numerals import short_text
from ..boolean.formula import Boolean, formula_text
from ..boolean.gates import Gates
from ..inputs.parameters import Entry
from ..inputs.requirements import Requirement
from ..inputs.timed import at_time, is_timed, time_dimension
from ..inputs.toml_file import Field
from ..language.units import PURE, RATE, TIME
from ..model import Model
from .geometry import Geometry
from .timeline import Timeline, Window, timeline
from .traffic import Traffic

if TYPE_CHECKING:
    from ..derivation import Derivation
    from ..event_tree.tree import Tree

METHODS = {"cdet": "cDET", "cdet_pms": "cDET-PMS", "pms_bdd": "PMS-BDD"}


class Component(NamedTuple):
    """It fails at `rate`, or at the rate that `during` gives for a layer whose window is open."""

    rate: Entry
    during: Mapping[str, Entry]
    transient: bool


class Unit(NamedTuple):
    """What fails once and stays failed: a component, or one `layer`'s copy of a transient one."""

    component: str
    layer: str | None


class Detection(NamedTuple):
    """`rates` holds one rate, or one from each of `times` on.

    If `geometric`, that rate is a factor on the geometry's conflict rate.
    """

    rates: tuple[Entry, ...]
    times: tuple[Entry, ...] = ()
    geometric: bool = False


class OwnTree(NamedTuple):
    """With its equipment working, the layer succeeds if the tree ends in a `resolved` state."""

    tree: Tree
    resolved: tuple[str, ...]


@dataclass(frozen=True)
class Layer:
    """It detects while its window is open and `fails` is false; the pilot then responds.

    There is at most one alert. It outlives the equipment, and lapses when the window closes.
    Without a `response` rate the pilot responds at once. A layer has `detection` or `own_tree`.
    """

    name: str
    start: Entry
    end: Entry
    sensor_range: Entry | None
    fails: Boolean
    detection: Detection | None
    response: Entry | None
    own_tree: OwnTree | None


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EncounterModel(Model):
    """Two aircraft are on a collision course, and collide if no layer gets a response.

    Times count down to the collision. The units fail independently, at their `failure_rates`.
    Given their failure times, the layers are independent.
    """

    kind = "encounter"

    components: Mapping[str, Component]
    gates: Gates
    layers: tuple[Layer, ...]
    step: Entry | None
    geometry: Geometry | None
    traffic: Traffic | None

    @cached_property
    def timeline(self) -> Timeline:
        return timeline(self)

    def window(self, layer: Layer) -> Window:
        return self.timeline.windows[layer.name]

    def units(self, layer: Layer) -> dict[str, Unit]:
        """The unit that each component in the layer's formula stands for."""
        return {
            name: Unit(name, layer.name if self.components[name].transient else None)
            for name in self.gates.events([layer.fails])
        }

    def failure_rates(self, unit: Unit) -> list[Entry | None]:
        """In each of the timeline's segments; None where the unit does not exist."""
        component, rates = self.components[unit.component], list[Entry | None]()
        for segment in self.timeline.segments:
            open_now = self.timeline.open_in[segment]
            if unit.layer is None:
                named = (rate for name, rate in component.during.items() if name in open_now)
                rates.append(next(named, component.rate))
            else:
                own = component.during.get(unit.layer, component.rate)
                rates.append(own if unit.layer in open_now else None)
        return rates

    def varies(self, layer: Layer) -> bool:
        """Whether the layer's detection rate depends on time."""
        if not layer.detection:
            return False
        rates, times, geometric = layer.detection
        return geometric or bool(times) or is_timed(rates[0], self.parameters)

    def detection_rates(self, layer: Layer) -> list[Entry]:
        """For each step of the window if the rate varies, and otherwise one for all of it."""
        assert layer.detection
        if not self.varies(layer):
            return [layer.detection.rates[0]]
        rates, changes = layer.detection.rates, self.timeline.changes[layer.name]
        table, needed = self.parameters, PURE if layer.detection.geometric else RATE
        timed = {
            row: time_dimension(rate, needed, table) if table.units.time else TIME
            for row, rate in enumerate(rates)
            if is_timed(rate, table)
        }
        found, row = [], 0
        for time in self.timeline.step_starts(self.window(layer)):
            while row + 1 < len(changes) and changes[row + 1] >= time:
                row += 1
            found.append(at_time(rates[row], time, timed[row]) if row in timed else rates[row])
        return found

    def misfit(self, layer: Layer) -> str:
        """Why the stepped methods do not apply to the layer; empty if they do."""
        steps = self.window(layer).length / self.timeline.step if self.timeline.step else Fraction()
        if steps.denominator == 1 or layer.own_tree:
            return ""
        return (
            f"the window of {quoted(layer.name)} is {short_text(steps)} steps long, and the "
            "stepped methods need a whole number. Change the step, or name another output."
        )

    def derive(self) -> Derivation:
        from .derivation import EncounterDerivation

        return EncounterDerivation(self)

    def doubts(self) -> Iterator[str]:
        yield from self.geometry.doubts(self.parameters) if self.geometry else ()
        yield from self.traffic.doubts(self.parameters) if self.traffic else ()

    def requirements(self) -> Iterator[Requirement]:
        yield from self.geometry.requirements() if self.geometry else ()
        yield from self.traffic.requirements() if self.traffic else ()
        for component in self.components.values():
            yield from map(_rate, (component.rate, *component.during.values()))
        for layer in self.layers:
            if layer.own_tree:
                yield from layer.own_tree.tree.graph(self.parameters).requirements
            if layer.response:
                yield _rate(layer.response)
            if layer.detection:
                for rate in {id(rate): rate for rate in self.detection_rates(layer)}.values():
                    share = Requirement(rate, "A factor on a rate cannot be negative.", lower=0)
                    yield share if layer.detection.geometric else _rate(rate)
        yield from self.timeline.requirements

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        if self.step:
            yield "step", [self.step]
        for layer in self.layers:
            yield from _layer_definition(layer)
        for name, (rate, during, transient) in self.components.items():
            yield f"{name}: failure rate{', transient' * transient}", [rate]
            for window, entry in during.items():
                yield f"{name}: failure rate during {window}", [entry]
        if self.geometry:
            yield from self.geometry.definition()
        if self.traffic:
            yield from ((key, [entry]) for key, entry in self.traffic.entries.items())


def _rate(entry: Entry) -> Requirement:
    return Requirement(entry, "A rate cannot be negative.", lower=0, dimension=RATE)


def _layer_definition(layer: Layer) -> Iterator[tuple[str, list[Entry]]]:
    name = layer.name
    yield f"{name}: start and end; lost if {formula_text(layer.fails)}", [layer.start, layer.end]
    if layer.sensor_range:
        yield f"{name}: sensor range", [layer.sensor_range]
    if layer.detection:
        rates, times, geometric = layer.detection
        if times:
            yield f"{name}: times of change", list(times)
        yield f"{name}: {'factor on the conflict rate' if geometric else 'detection'}", list(rates)
    if layer.response:
        yield f"{name}: response", [layer.response]
    for rule in layer.own_tree.tree.rules if layer.own_tree else ():
        yield f"{name}: {rule.source} at {rule.times.text} to {rule.target}", [rule.probability]


def read(file: Field) -> EncounterModel:
    from .reading import read_encounter

    return read_encounter(file)
