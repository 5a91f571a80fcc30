"""A formula that implies a given one, or that it implies, for trees too large to solve exactly.

A large gate far from the top is taken as unknown: false or true, whichever moves the top the
wanted way. That holds in every state, so the probability is a bound for all parameter values.
"""

from __future__ import annotations

import operator
from collections.abc import Iterator
from functools import reduce

from ..errors import LimitError
from .formula import Boolean, Connective, all_of, any_of, mentions, negation
from .gates import Gates
from .network import Network, network_of

MAX_BOUND_NODES = 2**20
# Gates over at most this many events, times the depth, are kept at any depth.
_EVENTS_PER_DEPTH = 4


def bounding_network(formula: Boolean, gates: Gates, upper: bool) -> Network:
    """The deepest approximation that fits the budget. If all fits, it is exact."""
    found = network_of([upper], gates)
    for unknown in _unknown_gates(formula, gates):
        rails = _Rails()
        for name in gates.behind([formula]):
            rails.known[name] = (False, True) if name in unknown else rails.of(gates[name])
        bound = rails.of(formula)[upper]
        try:
            found = network_of([bound], Gates(rails.table, {}), MAX_BOUND_NODES)
        except LimitError:
            break
    return found


def _unknown_gates(formula: Boolean, gates: Gates) -> Iterator[set[str]]:
    """Ever smaller sets, down to the empty one."""
    names = gates.behind([formula])
    support = {event: 1 << index for index, event in enumerate(gates.events([formula]))}
    for name in names:
        support[name] = reduce(operator.or_, (support[part] for part in mentions(gates[name])), 0)
    depth = dict.fromkeys(mentions(formula), 0)
    for name in reversed(names):
        for part in mentions(gates[name]):
            depth[part] = min(depth.get(part, len(names)), depth[name] + 1)
    unknown, reach = set(names), 1
    while True:
        most = _EVENTS_PER_DEPTH * reach
        unknown = {
            name for name in unknown if depth[name] >= reach and support[name].bit_count() > most
        }
        yield unknown
        if not unknown:
            return
        reach += 1 + reach // 3


class _Rails:
    """Each formula as a lower and an upper one, which are gates in `table`."""

    def __init__(self) -> None:
        self.known: dict[Boolean, tuple[Boolean, Boolean]] = {}
        self.table: dict[str, Boolean] = {}

    def of(self, formula: Boolean) -> tuple[Boolean, Boolean]:
        if not isinstance(formula, Connective):
            return self.known.get(formula, (formula, formula))
        lows, highs = zip(*map(self.of, formula.arguments), strict=True)
        if formula.operator == "not":
            return self._named(negation(highs[0])), self._named(negation(lows[0]))
        low, high = (Connective(formula.operator, parts, formula.count) for parts in (lows, highs))
        if formula.operator != "xor":
            return self._named(low), self._named(high)
        # A parity is known only where every input is.
        doubt = any_of(all_of([b, negation(a)]) for a, b in zip(lows, highs, strict=True))
        return self._named(all_of([low, negation(doubt)])), self._named(any_of([low, doubt]))

    def _named(self, formula: Boolean) -> str:
        # No name of the user's can hold this character.
        name = f"\0{len(self.table)}"
        self.table[name] = formula
        return name
