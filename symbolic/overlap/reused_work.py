"""What the copies of one model, with different parameters set, need not work out again."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from itertools import count
from typing import Any, TypeVar

from ..inputs.parameters import Parameters
from ..inputs.requirements import Requirement, check_requirements
from ..language.expression import names_in

_MAX_RESULTS, _MAX_REQUIREMENTS = 64, 100_000

_numbers = count()

T = TypeVar("T")


class Memory:
    def __init__(self) -> None:
        self._results: dict[Hashable, Any] = {}
        self._met: set[Hashable] = set()
        self._meanings: dict[Hashable, int] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return Memory, ()

    def recall(self, key: Hashable, work: Callable[[], T]) -> T:
        found: T | None = self._results.get(key)
        if found is None:
            if len(self._results) >= _MAX_RESULTS:
                self._results.clear()
            found = self._results[key] = work()
        return found

    def check(self, requirements: Iterable[Requirement], parameters: Parameters) -> None:
        """Check those that have not been met before with the same definitions behind them."""
        requirements = list(requirements)
        named = {name: None for r in requirements for name in names_in(r.entry.expression)}
        if max(len(self._met), len(self._meanings)) > _MAX_REQUIREMENTS:
            self._met, self._meanings = set(), {}
        # A number for each definition, with all that is behind it.
        behind: dict[str, int] = {}
        for name in parameters.needed_by(named):
            own = parameters[name].entry.expression
            meaning = name, own, *map(behind.get, names_in(own))
            behind[name] = self._meanings.setdefault(meaning, next(_numbers))
        keyed = {(r, *map(behind.get, names_in(r.entry.expression))): r for r in requirements}
        if new := [requirement for key, requirement in keyed.items() if key not in self._met]:
            check_alone(new, parameters)
            self._met.update(keyed)


def check_alone(requirements: list[Requirement], parameters: Parameters) -> None:
    """Check these, working out only the parameters behind them."""
    needed = parameters.needed_by(n for r in requirements for n in names_in(r.entry.expression))
    table = {name: parameters[name] for name in needed}
    check_requirements(requirements, Parameters(table, parameters.units, parameters.place))
