"""A report's pages, each made in a process of its own where there are cores for that."""

from __future__ import annotations

import gc
import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Collection, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import suppress
from queue import Empty
from time import monotonic
from typing import Any

from ..symbolic.base.errors import LimitError
from ..symbolic.base.progress import listening, progress
from .content.drawings import Pictures, keep_pictures, pictures_of
from .pages import Job, Page, page_of

_POLL_SECONDS = 0.1
# Starting a process takes about as long as this many parts of a study.
_LEAST_PARTS = 30
_MAX_PROCESSES = 32
_queue: list[Any] = []


def made_pages(jobs: Sequence[Job], workers: int, suffixes: Collection[str]) -> list[Page]:
    """In the order of the jobs. A process also draws its page's pictures, with these suffixes."""
    count = min(workers, len(jobs), _MAX_PROCESSES)
    if count < 2 or sum(max(job.parts, 5) for job in jobs) < _LEAST_PARTS:
        return list(map(page_of, jobs))
    context = multiprocessing.get_context("spawn")
    queue, others = context.Queue(), set(multiprocessing.active_children())
    settings = (queue, gc.get_threshold(), sys.get_int_max_str_digits())
    with ProcessPoolExecutor(count, context, _start, settings) as pool:
        try:
            longest_first = sorted(jobs, key=lambda job: -job.parts)
            futures = {job.stem: pool.submit(_made, job, suffixes) for job in longest_first}
            while not all(future.done() for future in futures.values()):
                for future in filter(lambda future: future.done(), futures.values()):
                    future.result()
                with suppress(Empty):
                    progress(*queue.get(timeout=_POLL_SECONDS))
            made = [futures[job.stem].result() for job in jobs]
        except BaseException as error:
            for process in set(multiprocessing.active_children()) - others:
                process.terminate()
            if isinstance(error, BrokenProcessPool):
                raise LimitError(
                    "A process of the report was stopped, perhaps for lack of memory. Try "
                    "--workers 1."
                ) from None
            raise
    for _, pictures in made:
        keep_pictures(pictures)
    return [page for page, _ in made]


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
