"""Binary decision diagrams under a node budget, through OxiDD."""

from __future__ import annotations

import operator
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any

from ..base.errors import InputError, LimitError
from .formula import Boolean
from .gates import Gates
from .store import Diagram, exported, opened_store

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager

MAX_NODES = 12_000_000
# OxiDD recurses once a level, on the stack of the thread that calls it.
MAX_LEVELS = 10_000

_limit: ContextVar[int | None] = ContextVar("limit", default=None)
_USUAL_BUDGET = 2**22
_FOLDS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


class Manager:
    """Functions of `variables`, the first at the root. Make one with `bdd_manager`.

    A function is an oxidd BDDFunction: it is hashable, and has &, |, ^, ~, ite, valid,
    satisfiable, cofactors (true, false) and node_level (the index in `variables`).
    """

    def __init__(self, store: BDDManager, variables: Sequence[Hashable], budget: int) -> None:
        self.variables, self.budget = tuple(variables), budget
        self._store = store
        self._kept: list[BDDFunction] = []
        self.true, self.false = self._store.true(), self._store.false()
        self.variable = {name: self._store.var(level) for level, name in enumerate(variables)}

    def build(
        self, formulas: Sequence[Boolean], gates: Gates, events: Mapping[Any, BDDFunction]
    ) -> list[BDDFunction]:
        """The formulas' functions, where each event stands for the function given for it."""
        known = dict(events)
        for name in gates.behind(formulas):
            known[name] = self._function(gates[name], known)
        return [self._function(formula, known) for formula in formulas]

    def _function(self, formula: Boolean, known: Mapping[str, BDDFunction]) -> BDDFunction:
        if isinstance(formula, str):
            return known[formula]
        if isinstance(formula, bool):
            return self.true if formula else self.false
        parts = [self._function(part, known) for part in formula.arguments]
        if formula.operator == "not":
            return ~parts[0]
        return self.combine(formula.operator, parts, formula.count)

    def combine(self, connective: str, parts: Sequence[BDDFunction], count: int) -> BDDFunction:
        # From the deepest root upwards, so that independent parts are each walked once.
        parts = sorted(parts, key=lambda part: -(part.node_level() or 0))
        if connective != "atleast":
            result, fold = parts[0], _FOLDS[connective]
            for part in parts[1:]:
                result = self.kept(fold(result, part))
            return result
        reached = [self.true] + [self.false] * count
        for index, part in enumerate(parts):
            for k in range(min(count, index + 1), max(0, count - len(parts) + index), -1):
                reached[k] = self.kept(part.ite(reached[k - 1], reached[k]))
        return reached[count]

    def kept(self, function: BDDFunction) -> BDDFunction:
        """Hold a result until `collect`.

        OxiDD collects garbage in a thread of its own when the store is nearly full. With none to
        find, whether the budget suffices does not depend on that thread's timing.
        """
        self._kept.append(function)
        return function

    @property
    def size(self) -> int:
        return self._store.approx_num_inner_nodes()

    def collect(self) -> None:
        self._kept.clear()
        self._store.gc()

    def export(self, functions: Sequence[BDDFunction]) -> Diagram:
        return exported(self._store, [self.false, self.true, *functions])


def node_limit() -> int:
    return _limit.get() or MAX_NODES


@contextmanager
def limiting_nodes(count: int | None) -> Iterator[None]:
    """Give the diagrams that the block builds this limit. None changes nothing."""
    if count is not None and not (type(count) is int and 2**10 <= count <= 2**30):
        raise InputError(f"The limit of nodes is {count!r}. Give 1,024 to {2**30:,}.")
    token = _limit.set(count or _limit.get())
    try:
        yield
    finally:
        _limit.reset(token)


def check_levels(count: int) -> None:
    if count > MAX_LEVELS:
        raise LimitError(
            f"{count:,} events are tied together by shared gates, and a decision diagram is "
            f"limited to {MAX_LEVELS:,}. Simplify the model."
        )


@contextmanager
def bdd_manager(variables: Sequence[Hashable], budget: int = _USUAL_BUDGET) -> Iterator[Manager]:
    """A manager for the length of a `with` block. Past the budget, the block raises LimitError."""
    from oxidd.bdd import BDDManager

    check_levels(len(variables))
    with opened_store(BDDManager, len(variables), budget) as store:
        yield Manager(store, variables, budget)
