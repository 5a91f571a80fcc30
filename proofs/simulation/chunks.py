"""Seeded chunks of trials, drawn anywhere and delivered in order."""

from __future__ import annotations

import sys
import time
import zlib
from collections import deque
from collections.abc import Generator, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, wait
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from ...symbolic.base.errors import LimitError
from ...symbolic.base.progress import progress
from .sampler import Random, Sampler
from .tally import Tally

_CHUNKS_IN_TASK = 8


class WorkersLostError(LimitError):
    """`partial` is the simulation as far as it had come."""

    partial: Any = None


@dataclass(frozen=True)
class Workers:
    """With no executor, chunks are drawn in this thread.

    So they are for the first `head_start` seconds, since a short run is over before a pool starts.
    """

    executor: Executor | None = None
    count: int = 1
    head_start: float = 0


@dataclass(frozen=True)
class Streams:
    """The random numbers of one output. They do not depend on which others are simulated."""

    seed: int
    name: str

    def tuning(self) -> Random:
        return self._stream(0, 0)

    def chunk(self, index: int) -> Random:
        return self._stream(1, index)

    def _stream(self, phase: int, index: int) -> Random:
        key = (zlib.crc32(self.name.encode()), phase, index)
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=key))


def tallies(
    sampler: Sampler, streams: Streams, trials: int, workers: Workers
) -> Generator[Tally, None, None]:
    """The tally of each chunk in turn. Closing the generator cancels what was drawn ahead."""
    chunks = enumerate(min(sampler.size, trials - done) for done in range(0, trials, sampler.size))
    deadline = time.monotonic() + workers.head_start
    while not workers.executor or time.monotonic() < deadline:
        if not (task := list(islice(chunks, 1))):
            return
        yield from draw_chunks(sampler, streams, task)
    pending: deque[Future[list[Tally]]] = deque()
    try:
        while True:
            while len(pending) < 2 * workers.count and (
                task := list(islice(chunks, _CHUNKS_IN_TASK))
            ):
                pending.append(workers.executor.submit(draw_chunks, sampler, streams, task))
            if not pending:
                return
            yield from _awaited(pending[0])
            pending.popleft()
    except losses() as error:
        raise WorkersLostError(
            f"The workers stopped before the simulation ended ({type(error).__name__}). "
            "Check that they are running and have enough memory."
        ) from error
    finally:
        for future in pending:
            future.cancel()


def losses() -> tuple[type[BaseException], ...]:
    """What a pool raises when its workers are gone. Dask's can come only if it is imported."""
    of_dask = (
        getattr(sys.modules.get(f"distributed.{module}"), name, None)
        for module, name in (
            ("scheduler", "KilledWorker"),
            ("comm.core", "CommClosedError"),
            ("client", "ClosedClientError"),
        )
    )
    return BrokenExecutor, CancelledError, *filter(None, of_dask)


def draw_chunks(sampler: Sampler, streams: Streams, task: list[tuple[int, int]]) -> list[Tally]:
    return [Tally.of(sampler.draw(streams.chunk(index), size)) for index, size in task]


def _awaited(future: Future[list[Tally]]) -> Iterator[Tally]:
    while not future.done() and not wait([future], timeout=10).done:
        progress("waiting for a worker")
    return iter(future.result())
