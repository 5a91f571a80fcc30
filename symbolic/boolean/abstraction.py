"""Formulas that imply a given one, or that it implies, made by ignoring inputs of its gates.

An ignored input is taken as false for the lower formula and as true for the upper one, and a
negation swaps the two. They bound the formula in every state, so at all probabilities.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from .formula import Boolean, Connective, all_of, any_of, negation
from .gates import Gates, States

# Below 1, so that an explanation prefers the inputs that are already heeded.
_REUSE = 0.5


class Abstraction:
    """`gates` has one connective a gate, each after its inputs; the last is `top`."""

    def __init__(self, formula: Boolean, gates: Gates) -> None:
        self.gates: dict[str, Connective] = {}
        for name in gates.behind([formula]):
            self._add(gates[name], name)
        self.top = self._add(Connective("and", (formula,)))
        # The positions of the inputs that a gate's lower or upper formula heeds.
        self._heeded: dict[tuple[str, bool], set[int]] = {}

    def _add(self, formula: Boolean, name: str = "") -> str:
        if not isinstance(formula, Connective):
            formula = Connective("and", (formula,))
        parts = tuple(
            p if not isinstance(p, Connective) else self._add(p) for p in formula.arguments
        )
        # No name of the user's can hold this character.
        name = name or f"\0{len(self.gates)}"
        self.gates[name] = Connective(formula.operator, parts, formula.count)
        return name

    def bound(self, upper: bool) -> tuple[Boolean, Gates]:
        table = {
            f"{name}\0{side}": self._side(name, side)
            for name in self.gates
            for side in (False, True)
        }
        return f"{self.top}\0{upper}", Gates(table, {})

    def _side(self, name: str, upper: bool) -> Boolean:
        gate, heeded = self.gates[name], self._heeded.get((name, upper))
        if not heeded:
            return upper

        def inputs(side: bool) -> tuple[Boolean, ...]:
            named = (f"{part}\0{side}" if part in self.gates else part for part in gate.arguments)
            return tuple(part if i in heeded else side for i, part in enumerate(named))

        if gate.operator != "xor":
            return Connective(gate.operator, inputs(upper != (gate.operator == "not")), gate.count)
        # A parity is known only where every input is.
        pairs = zip(inputs(False), inputs(True), strict=True)
        doubt = any_of(all_of([high, negation(low)]) for low, high in pairs)
        parity = Connective("xor", inputs(False))
        return any_of([parity, doubt]) if upper else all_of([parity, negation(doubt)])

    def judged(
        self, states: dict[str, States], size: int
    ) -> tuple[dict[str, States], list[NDArray[np.intp]]]:
        """All truths in states that make the upper formula true; and where each side is wrong."""
        names = list(self.gates)
        truths = states | dict(
            zip(names, Gates(self.gates, {}).evaluate(names, states, size), strict=True)
        )
        lower, rails = self.bound(upper=False)
        missed = truths[self.top] & ~rails.evaluate([lower], states, size)[0]
        return truths, [np.flatnonzero(missed), np.flatnonzero(~truths[self.top])]

    def explain(self, truth: Mapping[Boolean, bool], surprise: Mapping[Boolean, float]) -> None:
        """Heed enough inputs to decide the top in this state, by way of its likeliest events."""
        costs, reasons = dict(surprise), {}
        for name, gate in self.gates.items():
            heeded = self._heeded.get((name, not truth[name]), ())
            price = [
                costs.get(p, 0) * (_REUSE if i in heeded else 1)
                for i, p in enumerate(gate.arguments)
            ]
            chosen = list(range(len(price)))
            if gate.operator not in ("not", "xor"):
                needed = {"and": len(price), "or": 1}.get(gate.operator, gate.count)
                chosen = [i for i in chosen if truth[gate.arguments[i]] == truth[name]]
                chosen.sort(key=price.__getitem__)
                del chosen[needed if truth[name] else len(price) - needed + 1 :]
            reasons[name] = chosen
            costs[name] = sum(costs.get(gate.arguments[i], 0) for i in chosen)
        wanted: set[Boolean] = {self.top}
        for name, gate in reversed(self.gates.items()):
            if name in wanted:
                self._heeded.setdefault((name, not truth[name]), set()).update(reasons[name])
                wanted.update(gate.arguments[i] for i in reasons[name])
