"""The layered encounter of Noh's dissertation (2020), Chapter 3."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

from ..base.caching import cached_property
from ..base.errors import quoted
from ..base.numerals import short_text
from ..boolean.formula import formula_text
from ..event_tree.sums import graph_requirements
from ..inputs.parameters import Entry, Parameter
from ..inputs.requirements import Requirement
from ..inputs.timed import at_time, is_timed, time_dimension
from ..language.expression import ZERO, Name, names_in
from ..language.units import PURE, RATE, TIME
from .layers import Layer, LayeredModel, Unit
from .timeline import Timeline, Window, timeline

METHODS = {"cdet": "cDET", "cdet_pms": "cDET-PMS", "pms_bdd": "PMS-BDD"}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class EncounterModel(LayeredModel):
    """Two aircraft are on a collision course, and collide if no layer gets a response.

    Times count down to the collision. The units fail independently, at their `failure_rates`.
    Given their failure times, the layers are independent.
    """

    kind = "encounter"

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
        if len(rates) == 1 and not timed:
            return [rates[0]] * self.timeline.steps(self.window(layer).length)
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

    def with_rates_named(self) -> Self:
        components, added = dict(self.components), {}
        for name, component in self.components.items():
            key = "lambda_" + re.sub(r"\W", "_", name)
            if not (names_in(component.rate.expression) or key in self.parameters or key in added):
                added[key] = Parameter(component.rate, symbol=f"lambda_{name.replace('_', ' ')}")
                rate = replace(component.rate, expression=Name(key))
                components[name] = component._replace(rate=rate)
        if not added:
            return self
        return replace(self, components=components, parameters=self.parameters.updated(added))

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
                yield from graph_requirements(layer.own_tree.tree.graph(self.parameters))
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
        for name in self.gates.behind(layer.fails for layer in self.layers):
            yield f"gate {name}", [Entry(ZERO, formula_text(self.gates[name]), self.place)]
        for name, (rate, during, transient) in self.components.items():
            yield f"{name}: failure rate{', transient' * transient}", [rate]
            for window, entry in during.items():
                yield f"{name}: failure rate during {window}", [entry]
        if self.geometry:
            yield from self.geometry.definition()
            yield "covariance", [Entry(ZERO, self.geometry.covariance, self.place)]
        if self.traffic:
            yield from ((key, [entry]) for key, entry in self.traffic.entries.items())


def _rate(entry: Entry) -> Requirement:
    return Requirement(entry, "A rate cannot be negative.", lower=0, dimension=RATE)


def _layer_definition(layer: Layer) -> Iterator[tuple[str, list[Entry]]]:
    name = layer.name
    yield f"{name}: start and end", [layer.start, layer.end]
    if layer.fails is not False:
        yield f"{name}: lost if", [Entry(ZERO, formula_text(layer.fails), layer.start.place)]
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
