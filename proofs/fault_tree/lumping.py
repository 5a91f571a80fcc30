"""Draw the private inputs of a gate as one event.

A large tree may fail in billions of equally likely ways, as when each of ten subsystems fails by
any one of thirty parts. No small mixture covers them, but with each subsystem lumped there is one.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from ...symbolic.boolean.formula import Boolean, Connective, mentions
from ...symbolic.boolean.gates import Gates
from ..simulation.leads import Chance

_MAX_SPLICED = 64


class Lumped:
    """The same formulas over fewer events, which are still independent.

    `lumps` defines each new event by the old ones.
    """

    def __init__(
        self, gates: Gates, formulas: Sequence[Boolean], chances: Mapping[str, Chance]
    ) -> None:
        needed = gates.behind(formulas)
        written = [*formulas, *(gates[name] for name in needed)]
        self._uses = Counter(name for formula in written for name in mentions(formula))
        self.chances, self._table = dict(chances), dict[str, Boolean]()
        self._lumps = dict[str, Boolean]()
        for name in needed:
            reduced = self._reduced(gates[name])
            if self._is_private(reduced):
                self.chances[name], self._lumps[name] = self.chances[str(reduced)], reduced
            else:
                self._table[name] = reduced
        self.gates, self.lumps = Gates(self._table, {}), Gates(self._lumps, {})

    def _is_private(self, formula: Boolean) -> bool:
        return isinstance(formula, str) and formula in self.chances and self._uses[formula] <= 1

    def _reduced(self, formula: Boolean) -> Boolean:
        if not isinstance(formula, Connective):
            return formula
        operator, parts = formula.operator, list(map(self._reduced, formula.arguments))
        if operator in ("and", "or"):
            parts = [inner for part in parts for inner in self._spliced(part, operator)]
            private = [str(part) for part in parts if self._is_private(part)]
            parts = [part for part in parts if not self._is_private(part)]
            if private:
                # No name of the user's can hold this character.
                parts.append(f"\0{len(self.chances)}")
                self.chances[str(parts[-1])] = _joint([self.chances[p] for p in private], operator)
                self._lumps[str(parts[-1])] = Connective(operator, tuple(private))
            if len(parts) == 1:
                return parts[0]
        return Connective(operator, tuple(parts), formula.count)

    def _spliced(self, part: Boolean, operator: str) -> Sequence[Boolean]:
        """The inputs of an input that is of the same kind, and that nothing else uses."""
        inner = part
        if isinstance(part, str) and self._uses[part] == 1:
            inner = self._table.get(part, part)
        if isinstance(inner, Connective) and inner.operator == operator:
            return inner.arguments if len(inner.arguments) <= _MAX_SPLICED else (part,)
        return (part,)


def _joint(chances: Sequence[Chance], operator: str) -> Chance:
    """The chance of all, or of any, and its complement, with no subtraction."""
    if operator == "or":
        return _joint([chance[::-1] for chance in chances], "and")[::-1]
    every, not_every = 1.0, 0.0
    for occurs, fails_to in chances:
        every, not_every = every * occurs, not_every + every * fails_to
    return every, not_every
