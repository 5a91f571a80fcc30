"""Binary decision diagrams under a node budget, through OxiDD."""

from __future__ import annotations

import mmap
import operator
import os
import tempfile
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..errors import LimitError
from .formula import Boolean
from .gates import Gates

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction, BDDManager
    from oxidd.zbdd import ZBDDManager

MAX_NODES = 12_000_000
# OxiDD recurses once a level, on the stack of the thread that calls it.
MAX_LEVELS = 10_000

_USUAL_BUDGET = 2**22
_BYTES_PER_NODE, _BYTES_PER_CACHE_ENTRY, _BYTES_FOR_THREADS = 40, 20, 2**27
_WORKER_STACK = ("OXIDD_STACK_SIZE", str(2**24))
# A store that is dropped before its collector thread first waits is never freed, nor are its
# threads. So a short-lived one is kept until several more have been made.
_recent: deque[object] = deque(maxlen=12)
Store = TypeVar("Store", "BDDManager", "ZBDDManager")

_FOLDS = {"and": operator.and_, "or": operator.or_, "xor": operator.xor}


class Diagram(NamedTuple):
    """Node 0 is false and node 1 is true; the others follow by level, the deepest first."""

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

        self.variables, self.budget = tuple(variables), budget
        self._store = new_store(BDDManager, len(variables), budget)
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


def exported(store: Any, functions: Sequence[Any]) -> Diagram:
    """The nodes of a BDD or ZBDD store under these functions, after its two terminals.

    OxiDD gives nodes in bulk only as a DDDMP file.
    """
    try:
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "nodes")
            store.export_dddmp(path, functions, ascii=True)
            return _read_dddmp(path, store.num_vars())
    except OSError as error:
        raise LimitError(
            f"the decision diagram cannot be written to a temporary file: {error}. Free some "
            "space, or set TMPDIR."
        ) from None


def check_levels(count: int) -> None:
    if count > MAX_LEVELS:
        raise LimitError(
            f"{count:,} events are tied together by shared gates, and a decision diagram is "
            f"limited to {MAX_LEVELS:,}. Simplify the model."
        )


def new_store(kind: Callable[[int, int, int], Store], levels: int, capacity: int) -> Store:
    """An OxiDD manager of this kind, with its variables."""
    # With a cache much smaller than its result, one operation can take exponential time.
    cache = min(capacity, 2 ** min(levels // 2 + 8, 23))
    needed = capacity * _BYTES_PER_NODE + cache * _BYTES_PER_CACHE_ENTRY + _BYTES_FOR_THREADS
    try:
        # OxiDD aborts the process if it cannot allocate, so ask first.
        mmap.mmap(-1, needed).close()
    except OSError:
        raise LimitError(
            f"a decision diagram of {capacity:,} nodes needs {needed >> 20:,} MiB, which this "
            "process cannot have. Raise its memory limit, or simplify the model."
        ) from None
    # Its idle worker thread would reserve 1 GiB of address space.
    os.environ.setdefault(*_WORKER_STACK)
    store = kind(capacity, cache, 1)
    store.add_vars(levels)
    if cache <= 2**16:
        _recent.append(store)
    return store


def _read_dddmp(path: Path, levels: int) -> Diagram:
    """A node is a line: its number, its variable's rank in the support, its two children."""
    with path.open("rb") as stream:
        header = {key: rest for key, *rest in map(bytes.split, iter(stream.readline, b".nodes\n"))}
        stream.readline(), stream.readline()
        chunks = [np.array([0, -1, 1, 1, 0, -1, 2, 2], dtype=np.int32)]
        while text := stream.read(2**22) + stream.readline():
            if text := text.removesuffix(b".end\n"):
                chunks.append(np.fromstring(text, dtype=np.int32, sep=" "))
    rows = np.concatenate(chunks).reshape(-1, 4)
    assert header[b".rootids"][:2] == [b"1", b"2"]
    assert len(rows) == int(header[b".nnodes"][0])
    support = np.array([*map(int, header[b".permids"]), levels], dtype=np.int32)
    roots = tuple(int(word) - 1 for word in header[b".rootids"][2:])
    return Diagram(support[rows[:, 1]], rows[:, 2] - 1, rows[:, 3] - 1, roots)


class BudgetError(LimitError):
    """A manager's nodes ran out."""


@contextmanager
def within(budget: int) -> Iterator[None]:
    """Report a full store as a limit."""
    from oxidd.util import DDMemoryError

    try:
        yield
    except DDMemoryError:
        raise BudgetError(
            f"the decision diagram is over the limit of {budget:,} nodes. Simplify the model."
        ) from None


@contextmanager
def bdd_manager(variables: Sequence[Hashable], budget: int = _USUAL_BUDGET) -> Iterator[Manager]:
    """A manager for the length of a `with` block. Past the budget, the block raises LimitError."""
    check_levels(len(variables))
    with within(budget):
        yield Manager(variables, budget)
