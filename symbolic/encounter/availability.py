"""Which layers are lost, when each is judged by its equipment at one instant.

A unit that is judged at several instants fails in one of the intervals between them. Each interval
gets an independent event, and the unit is down at an instant if the event of any earlier interval
has happened. This does the work of the phase algebra of Zang, Sun and Trivedi (1999) with a plain
decision diagram, in which nothing is subtracted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from fractions import Fraction
from functools import lru_cache, reduce
from operator import and_, or_
from typing import TYPE_CHECKING

from ..boolean.joint import diagram_program
from ..boolean.manager import Manager, bdd_manager
from ..boolean.store import BudgetError
from ..language.expression import Expression, total
from ..program.program import Program
from .expressions import filled
from .layers import Layer, Unit
from .model import EncounterModel

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

# Most encounters fit in this, and a large store takes longer to set up than they take to solve.
_SMALL_BUDGET = 2**15

# An event's probability, and that of its opposite.
Chances = tuple[Expression, Expression]
Compiled = tuple[Program, tuple[Expression, ...]]


class Availability:
    """Layers are judged at their own ends if `phased`, and otherwise all at time 0."""

    def __init__(self, model: EncounterModel, phased: bool) -> None:
        self._model = model
        self._instants = {x.name: model.window(x).end * phased for x in model.layers}
        self._judged: dict[Unit, set[Fraction]] = defaultdict(set)
        self._units = {layer.name: model.units(layer) for layer in model.layers}
        for layer in model.layers:
            for unit in self._units[layer.name].values():
                self._judged[unit].add(self._instants[layer.name])

    def weights(self, patterns: Sequence[str]) -> Compiled:
        """The probability of each pattern: a 1 for each layer that is available, or else a 0."""

        def roots(manager: Manager) -> list[BDDFunction]:
            lost = [self._lost(manager, layer) for layer in self._model.layers]
            return [
                reduce(and_, (~f if up == "1" else f for up, f in zip(pattern, lost, strict=True)))
                for pattern in patterns
            ]

        return _compiled(roots, self._events({}))

    def collision(self, misses: Mapping[str, Expression]) -> Compiled:
        """Every layer is lost or misses. A miss is one more event, so no pattern is listed."""

        def roots(manager: Manager) -> list[BDDFunction]:
            vain = (self._lost(manager, x) | manager.variable[x.name] for x in self._model.layers)
            return [reduce(and_, vain)]

        return _compiled(roots, self._events(misses))

    def _events(self, misses: Mapping[str, Expression]) -> dict[Hashable, Chances]:
        events: dict[Hashable, Chances] = {}
        done: set[Unit] = set()
        for layer in self._model.layers:
            for unit in self._units[layer.name].values():
                if unit not in done:
                    done.add(unit)
                    events |= self._intervals(unit)
            if miss := misses.get(layer.name):
                events[layer.name] = miss, filled("1 - p", p=miss)
        return events

    def _intervals(self, unit: Unit) -> dict[Hashable, Chances]:
        instants = sorted(self._judged[unit], reverse=True)
        exposures: dict[Fraction, Counted] = {
            instant: defaultdict(Fraction) for instant in instants
        }
        segments = self._model.timeline.segments
        for segment, rate in zip(segments, self._model.failure_rates(unit), strict=True):
            instant = next((instant for instant in instants if instant <= segment.end), None)
            if rate and instant is not None:
                exposures[instant][rate.expression] += segment.length
        return {(unit, instant): _chances(*found.items()) for instant, found in exposures.items()}

    def _lost(self, manager: Manager, layer: Layer) -> BDDFunction:
        now = self._instants[layer.name]
        down = {
            name: reduce(or_, (manager.variable[unit, t] for t in self._judged[unit] if t >= now))
            for name, unit in self._units[layer.name].items()
        }
        return manager.build([layer.fails], self._model.gates, down)[0]


# The time spent at each rate.
Counted = dict[Expression, Fraction]


@lru_cache(maxsize=1024)
def _chances(*exposure: tuple[Expression, Fraction]) -> Chances:
    terms = [filled("r*T", r=rate, T=time) for rate, time in exposure]
    hazard = total(*terms) if terms else 0
    return filled("-expm1(-H)", H=hazard), filled("exp(-H)", H=hazard)


def _compiled(
    roots: Callable[[Manager], list[BDDFunction]], events: Mapping[Hashable, Chances]
) -> Compiled:
    try:
        with bdd_manager(list(events), _SMALL_BUDGET) as manager:
            diagram = manager.export(roots(manager))
    except BudgetError:
        with bdd_manager(list(events)) as manager:
            diagram = manager.export(roots(manager))
    program = diagram_program(diagram, [f"x{i}" for i in range(len(events))])
    return program, tuple(chances[side] for side in (0, 1) for chances in events.values())
