"""OxiDD's node stores: made safely, freed reliably, and read out in bulk."""

from __future__ import annotations

import mmap
import os
import tempfile
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..base.errors import LimitError

_BYTES_PER_NODE, _BYTES_PER_CACHE_ENTRY, _BYTES_FOR_THREADS = 40, 20, 2**27
_WORKER_STACK = ("OXIDD_STACK_SIZE", str(2**24))
# A store is freed by its collector thread, which misses the signal unless it is waiting for one.
# So a small store is kept until that thread has had time to start.
_GRACE_SECONDS, _SMALL = 0.05, 2**16
_recent: deque[tuple[float, object]] = deque()


class BudgetError(LimitError):
    """A manager's nodes ran out."""


class Diagram(NamedTuple):
    """Node 0 is false and node 1 is true; the others follow by level, the deepest first."""

    level: NDArray[np.int32]
    high: NDArray[np.int32]
    low: NDArray[np.int32]
    roots: tuple[int, ...]


@contextmanager
def opened_store(kind: Callable[[int, int, int], Any], levels: int, capacity: int) -> Iterator[Any]:
    """An OxiDD manager of this kind, with its variables. If it fills, the block raises."""
    from oxidd.util import DDMemoryError

    # With a cache much smaller than the pairs of nodes that it meets, one operation can take
    # exponential time. They may far outnumber the nodes: two wide votes can have an empty product.
    pairs = min(16 * capacity, max(1024 * levels, min(32 * levels**2, 2**19)), 2**21)
    cache = min(max(capacity, pairs), 2 ** min(levels // 2 + 8, 23))
    with suppress(IndexError):
        while _recent[0][0] < time.monotonic() - _GRACE_SECONDS:
            _recent.popleft()
    _require_memory(capacity, cache)
    # Its worker thread would reserve 1 GiB of address space.
    os.environ.setdefault(*_WORKER_STACK)
    store, is_full = kind(capacity, cache, 1), False
    store.add_vars(levels)
    try:
        yield store
    except DDMemoryError:
        is_full = True
        raise BudgetError(
            f"the decision diagram is over the limit of {capacity:,} nodes. Simplify the model."
        ) from None
    finally:
        if (
            is_full
            or store.gc_count()
            or store.approx_num_inner_nodes() >= capacity // 100 * 95 > 0
        ):
            _await_collector(store, 10 if capacity <= _SMALL else 200)
        if capacity <= _SMALL:
            _recent.append((time.monotonic(), store))


def _await_collector(store: Any, milliseconds: int) -> None:
    """It starts when a store is 95% full, unless a small one has filled before the thread began.

    Naming a variable waits for it to finish.
    """
    for _ in range(milliseconds):
        if store.gc_count():
            break
        time.sleep(0.001)
    store.set_var_name(0, "")
    time.sleep(0.002)


def _require_memory(capacity: int, cache: int) -> None:
    """OxiDD aborts the process if it cannot allocate, so ask first."""
    needed = capacity * _BYTES_PER_NODE + cache * _BYTES_PER_CACHE_ENTRY + _BYTES_FOR_THREADS
    # An earlier store may still be on its way out.
    for pause in (0, 0.1, 1):
        time.sleep(pause)
        try:
            mmap.mmap(-1, needed).close()
        except OSError:
            continue
        return
    raise LimitError(
        f"a decision diagram of {capacity:,} nodes needs {needed >> 20:,} MiB, which this process "
        "cannot have. Raise its memory limit, or simplify the model."
    )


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
