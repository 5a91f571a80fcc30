"""A report's pages, shared among processes where there are cores for that."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Collection, Sequence
from concurrent.futures import Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any

from ..symbolic.base.errors import LimitError
from ..symbolic.base.progress import listener, listening
from .content.drawings import Pictures, keep_pictures, pictures_of
from .pages import Job, Page, page_of

_POLL_SECONDS = 0.1
# Starting a process takes about as long as this many parts of a study.
_LEAST_PARTS = 30
_MAX_PROCESSES = 32
_queue: list[Any] = []


def made_pages(jobs: Sequence[Job], workers: int, suffixes: Collection[str]) -> list[Page]:
    """In the order of the jobs. A process also draws its pages' pictures, with these suffixes."""
    count = min(workers, len(jobs), _MAX_PROCESSES)
    if count < 2 or sum(max(job.parts, 5) for job in jobs) < _LEAST_PARTS:
        return list(map(page_of, jobs))
    context = multiprocessing.get_context("spawn")
    queue, others = context.Queue(), set(multiprocessing.active_children())
    settings = (queue, gc.get_threshold(), sys.get_int_max_str_digits())
    # This process is one of them, since it has imported and read all that is needed.
    with ProcessPoolExecutor(count - 1, context, _start, settings) as pool:
        try:
            made = _Team(pool, count - 1, queue, suffixes).pages(jobs)
        except BaseException as error:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            if isinstance(error, BrokenProcessPool):
                raise LimitError(
                    "A process of the report was stopped, perhaps for lack of memory. Try "
                    "--workers 1."
                ) from None
            raise
    return [made[job.stem] for job in jobs]


class _Team:
    """Whoever is free takes the longest job that is left."""

    def __init__(self, pool: Executor, size: int, queue: Any, suffixes: Collection[str]) -> None:
        self._pool, self._size, self._queue, self._suffixes = pool, size, queue, suffixes
        self._waiting, self._given = list[Job](), dict[str, Future[tuple[Page, Pictures]]]()
        self._show, self._last = listener(), 0.0

    def pages(self, jobs: Sequence[Job]) -> dict[str, Page]:
        self._waiting, made = sorted(jobs, key=lambda job: job.parts), {}
        while self._waiting:
            job = self._waiting.pop()
            self._tend()
            with listening(self._pass_on):
                made[job.stem] = page = page_of(job)
            pictures_of(page.document.parts, self._suffixes)
            self._wait(0)
        while self._wait(_POLL_SECONDS):
            self._tend()
        for stem, future in self._given.items():
            made[stem], pictures = future.result()
            keep_pictures(pictures)
        return made

    def _wait(self, seconds: float) -> bool:
        """Whether others are still at work. It raises the error of one that has failed."""
        done, running = wait(self._given.values(), seconds)
        for future in done:
            future.result()
        return bool(running)

    def _pass_on(self, message: str, finished: int) -> None:
        self._show(message, finished)
        if monotonic() - self._last > _POLL_SECONDS:
            self._tend()

    def _tend(self) -> None:
        """Give work to those that are free, and show their progress."""
        self._last, busy = monotonic(), sum(not future.done() for future in self._given.values())
        with suppress(BrokenProcessPool):
            for _ in range(min(self._size - busy, len(self._waiting))):
                self._given[self._waiting[-1].stem] = self._pool.submit(
                    _made, self._waiting[-1], self._suffixes
                )
                self._waiting.pop()
        with suppress(Empty):
            while True:
                self._show(*self._queue.get_nowait())


def _start(queue: Any, thresholds: tuple[int, ...], digits: int) -> None:
    # Ctrl-C reaches the whole process group, and only the parent has something to say.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.set_threshold(*thresholds)
    sys.set_int_max_str_digits(digits)
    queue.cancel_join_thread()
    _queue.append(queue)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that is killed cannot stop its workers."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _made(job: Job, suffixes: Collection[str]) -> tuple[Page, Pictures]:
    last = 0.0

    def pass_on(message: str, finished: int) -> None:
        nonlocal last
        if finished or monotonic() - last > _POLL_SECONDS:
            last = monotonic()
            _queue[0].put((message, finished))

    with listening(pass_on):
        page = page_of(job)
    return page, pictures_of(page.document.parts, suffixes)
