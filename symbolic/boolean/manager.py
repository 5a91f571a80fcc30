"""Binary decision diagrams under a node budget, through OxiDD."""

from __future__ import annotations

import operator
import tempfile
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError
from .formula import Boolean
from .gates import Gates

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

MAX_NODES = 2**24
MAX_LEVELS = 20_000

_FOLDS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


class Diagram(NamedTuple):
    """Node 0 is false and node 1 is true; each other node comes after its two children."""

    level: NDArray[np.int32]
    high: NDArray[np.int32]
    low: NDArray[np.int32]
    roots: tuple[int, ...]


class Manager:
    """Functions of `variables`, the first at the root. Make one with `bdd_manager`.

    A function is an oxidd BDDFunction: it is hashable, and has &, |, ^, ~, ite, valid,
    satisfiable, cofactors (true, false) and node_level (the index in `variables`).
    """

    def __init__(self, variables: Sequence[Hashable], budget: int) -> None:
        from oxidd.bdd import BDDManager

        if len(variables) > MAX_LEVELS:
            raise LimitError(f"a decision diagram is over the limit of {MAX_LEVELS:,} variables.")
        self.variables = tuple(variables)
        self._store = BDDManager(budget, min(budget, 2**16), 1)
        self._store.add_vars(len(variables))
        self.true, self.false = self._store.true(), self._store.false()
        self.variable = {name: self._store.var(level) for level, name in enumerate(variables)}

    def build(
        self, formulas: Sequence[Boolean], gates: Gates, events: Mapping[str, BDDFunction]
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
            return reduce(_FOLDS[connective], parts)
        reached = [self.true] + [self.false] * count
        for part in parts:
            for k in range(count, 0, -1):
                reached[k] = part.ite(reached[k - 1], reached[k])
        return reached[count]

    def export(self, functions: Sequence[BDDFunction]) -> Diagram:
        """The functions' nodes in arrays. OxiDD gives them in bulk only as a DDDMP file."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nodes")
            self._store.export_dddmp(path, [self.false, self.true, *functions], ascii=True)
            head, _, body = path.read_bytes().partition(b".nodes\n")
        header = {key: rest for key, *rest in map(bytes.split, head.splitlines())}
        false, true, *roots = (int(word) - 1 for word in header[b".rootids"])
        assert (false, true) == (0, 1)
        body = body.replace(b"F", b"0", 1).replace(b"T", b"0", 1).removesuffix(b".end\n")
        rows = np.fromstring(body, dtype=np.int32, sep=" ").reshape(-1, 4)
        support = np.array([*map(int, header[b".permids"]), len(self.variables)], dtype=np.int32)
        rows[:2, 1:] = (-1, 1, 1), (-1, 2, 2)
        return Diagram(support[rows[:, 1]], rows[:, 2] - 1, rows[:, 3] - 1, tuple(roots))


@contextmanager
def bdd_manager(variables: Sequence[Hashable], budget: int = MAX_NODES) -> Iterator[Manager]:
    """A manager for the length of a `with` block. Past the budget, the block raises LimitError."""
    from oxidd.util import DDMemoryError

    try:
        yield Manager(variables, budget)
    except DDMemoryError:
        raise LimitError(
            f"the decision diagram is over the limit of {budget:,} nodes. Simplify the formulas."
        ) from None
