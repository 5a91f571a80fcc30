"""Formulas under other values of house events, through copies of the gates that these change."""

from __future__ import annotations

from collections.abc import Mapping

from ..boolean.formula import Boolean
from ..boolean.gates import Gates
from ..fault_tree.ledger import Ledger
from .names import Declarations, allow_only
from .xml_file import Element


class Settings:
    def __init__(self, gates: Gates, ledger: Ledger) -> None:
        self.gates, self._ledger = gates, ledger
        self._names: dict[frozenset[tuple[str, Boolean]], dict[str, Boolean]] = {}
        self._copies: dict[str, Boolean] = {}

    def under(self, formula: Boolean, changes: Mapping[str, Boolean], suffix: str) -> Boolean:
        """The formula with these events replaced. A copy's name ends in the suffix."""
        if not changes:
            return formula
        names = self._names.setdefault(frozenset(changes.items()), dict(changes))
        found, copies = self.gates.copied(formula, names, lambda x: self._ledger.fresh(x + suffix))
        self._copies |= copies
        return found

    def all_gates(self) -> Gates:
        return Gates({**self.gates, **self._copies}, {}) if self._copies else self.gates


def house_setting(step: Element, declared: Declarations) -> dict[str, bool]:
    """What a <set-house-event> says."""
    step.choice("direction", ("forward",), "forward")
    allow_only(step, ("constant",))
    return {declared.events.find(step, (), "house-event").name: step.only().truth()}
