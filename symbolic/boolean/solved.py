"""The decision diagrams and cut sets of formulas over one table of gates, each found once."""

from __future__ import annotations

from ..base.errors import LimitError
from .families import Family, minimal_cut_sets
from .formula import Boolean
from .gates import Gates
from .manager import node_limit
from .network import Network, network_of
from .store import BudgetError


class Solved:
    """What was over a limit of nodes is tried again only under a higher one."""

    def __init__(self, gates: Gates) -> None:
        self.gates = gates
        self._networks: dict[Boolean, Network] = {}
        self._families: dict[Boolean, Family] = {}
        self._failures: dict[tuple[Boolean, int], str] = {}

    def network(self, formula: Boolean) -> Network:
        if formula not in self._networks:
            key = formula, node_limit()
            if key in self._failures:
                raise BudgetError(self._failures[key])
            try:
                self._networks[formula] = network_of([formula], self.gates)
            except LimitError as error:
                self._failures[key] = str(error)
                raise BudgetError(str(error)) from None
        return self._networks[formula]

    def family(self, formula: Boolean) -> Family:
        """The minimal cut sets."""
        if formula not in self._families:
            self._families[formula] = minimal_cut_sets(self.network(formula))
        return self._families[formula]
