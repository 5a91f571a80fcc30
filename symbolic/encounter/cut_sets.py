"""The sets of failures that add most to an encounter's risk.

Let P(K) be the risk if only the units in K can fail. What K adds is P(K) less what each of its
proper subsets adds, so the risk is exactly the sum over all K. A set adds little unless it is a
minimal cut set of the layers that it takes away, and only those are tried.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations
from math import comb, prod
from typing import NamedTuple

import numpy as np
from flint import arb

from ..base.precision import working_precision
from ..boolean.formula import all_of, any_of
from ..language.expression import total
from ..steps import Block
from ..textbook.step_values import BITS, StepValues
from .derivation import EncounterDerivation
from .expressions import filled
from .layers import Unit
from .misses import miss_of

_MAX_ORDER, _MAX_SETS, _MAX_TRIED = 3, 20_000, 40
# A set is not tried if it cannot add this share of the risk.
_NEGLIGIBLE = 0.002

Failures = tuple[Unit, ...]


class CutSet(NamedTuple):
    """`chance` is that of all its units failing in the encounter, and `added` is its term."""

    units: Failures
    lost: tuple[str, ...]
    chance: arb
    added: arb


class CutSets:
    """Of one of the risks, for layers that no failure can bring back."""

    def __init__(self, derivation: EncounterDerivation, output: str) -> None:
        derivation.steps(output)
        self._derivation, self._output, self._model = derivation, output, derivation.model
        self._values = StepValues(self._model.parameters, recorded=derivation.recorded)
        layers = self._model.layers
        self._units = list({x: None for layer in layers for x in self._model.units(layer).values()})
        self._lost = self._lost_layers()
        self._misses = {x.name: arb(self._values[f"{x.name}.{miss_of(output)}"]) for x in layers}
        self._chances = {unit: self._chance(unit) for unit in self._units}
        self._added: dict[object, arb] = {}

    def leading(self, risk: float) -> list[CutSet]:
        """The empty set, and those that may matter beside this risk."""
        chances = {unit: float(chance) for unit, chance in self._chances.items()}
        misses = {name: float(miss) for name, miss in self._misses.items()}
        bounds = {
            units: prod(map(chances.__getitem__, units))
            * prod(miss for name, miss in misses.items() if name not in lost)
            for units, lost in self._lost.items()
            if units and all(self._lost[x] != lost for x in combinations(units, len(units) - 1))
        }
        tried = sorted(
            (x for x in bounds if bounds[x] > _NEGLIGIBLE * risk), key=lambda x: -bounds[x]
        )
        with working_precision(BITS):
            return [
                CutSet(
                    x,
                    self._lost[x],
                    prod((self._chances[u] for u in x), start=arb(1)),
                    self._adds(x),
                )
                for x in ((), *tried[:_MAX_TRIED])
            ]

    def _lost_layers(self) -> dict[Failures, tuple[str, ...]]:
        model, units = self._model, self._units
        orders = (k for k in range(_MAX_ORDER + 1) if comb(len(units), k) <= _MAX_SETS)
        sets = [chosen for order in orders for chosen in combinations(units, order)]
        failed = {unit: np.zeros(len(sets), bool) for unit in units}
        for number, chosen in enumerate(sets):
            for unit in chosen:
                failed[unit][number] = True
        down = {}
        for layer in model.layers:
            states = {name: failed[unit] for name, unit in model.units(layer).items()}
            down[layer.name] = model.gates.evaluate([layer.fails], states, len(sets))[0].tolist()
        return {x: tuple(name for name in down if down[name][k]) for k, x in enumerate(sets)}

    def _chance(self, unit: Unit) -> arb:
        rates = zip(self._model.timeline.segments, self._model.failure_rates(unit), strict=True)
        terms = [filled("r*T", r=x.expression, T=part.length) for part, x in rates if x]
        return arb(self._values.of(filled("-expm1(-H)", H=total(*terms) if terms else 0)))

    def _adds(self, units: Failures) -> arb:
        # Units that fail alike, and to the same effect, add the same.
        rates = ([x and x.expression for x in self._model.failure_rates(unit)] for unit in units)
        key = (*map(tuple, rates), *map(self._lost.get, _subsets(units)))
        if key not in self._added:
            smaller = (self._adds(x) for x in _subsets(units) if x != units)
            self._added[key] = self._risk(units) - sum(smaller, arb(0))
        return self._added[key]

    def _risk(self, units: Failures) -> arb:
        """If only these can fail."""
        layers = []
        for layer in self._model.layers:
            own = set(self._model.units(layer).values())
            cuts = (x for x in _subsets(units) if layer.name in self._lost[x] and own.issuperset(x))
            fails = any_of(all_of(unit.component for unit in cut) for cut in cuts)
            layers.append(replace(layer, fails=fails))
        model = replace(self._model, layers=tuple(layers))
        program, arguments = self._derivation.risk_program(self._output, model)
        return arb(self._values.of_step(Block(("",), program, arguments, "", ("",)))[0])


def _subsets(units: Failures) -> Iterator[Failures]:
    return (chosen for size in range(len(units) + 1) for chosen in combinations(units, size))
