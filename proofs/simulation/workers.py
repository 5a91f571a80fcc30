"""Where work is done: on this machine's cores, on a given executor, or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import signal
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import (
    FIRST_COMPLETED,
    Executor,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
    wait,
)
from contextlib import contextmanager
from typing import Any, TypeVar

from ...symbolic.base.cores import local_cores
from ...symbolic.base.errors import InputError, quoted
from ...symbolic.base.progress import progress
from .chunks import Workers, WorkersLostError, losses

MAX_WORKERS = 4096
# Windows waits on at most 63 handles at once, and the pool needs two for itself.
_MAX_WINDOWS_PROCESSES = 61
_EXAMPLE = "tcp://127.0.0.1:8786"

_Task = TypeVar("_Task", bound=Callable[[], Any])


@contextmanager
def threads(count: int) -> Iterator[Workers]:
    """The library's default: unlike processes, threads ask nothing of the calling script."""
    with ThreadPoolExecutor(count) as pool:
        yield Workers(pool if count > 1 else None, count, head_start=0.1)


@contextmanager
def processes(count: int, *, interruptible: bool = False) -> Iterator[Workers]:
    """Tasks that are long must be `interruptible`: their processes end if the block fails."""
    if sys.platform == "win32":
        count = min(count, _MAX_WINDOWS_PROCESSES)
    if count == 1:
        yield Workers()
        return
    # Ctrl-C reaches the whole process group, and only the parent has a result to report.
    ignore = (signal.SIGINT, signal.SIG_IGN)
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(count, context, signal.signal, ignore) as pool:
        others = set(multiprocessing.active_children())
        try:
            yield Workers(pool, count, head_start=1.5)
        except BaseException:
            for process in set(multiprocessing.active_children()) - others if interruptible else ():
                process.terminate()
            raise


@contextmanager
def given(executor: Executor, count: int) -> Iterator[Workers]:
    yield Workers(executor, count)


@contextmanager
def cluster(address: str, count: int | None) -> Iterator[Workers]:
    """Dask's scheduler gives the tasks of a lost worker to the others."""
    if not (isinstance(address, str) and address.strip()):
        raise InputError(f"The scheduler is {address!r}. Give its address, as in {_EXAMPLE}.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "A Dask cluster needs the cluster extra. Install it: pip install 'airproof[cluster]'"
        ) from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {quoted(address)}: {error}. Give its address, as in "
            f"{_EXAMPLE}."
        ) from None
    with client:
        slots = count or max(sum(client.nthreads().values()), local_cores())
        # Not pure, which spares Dask from hashing the sampler for every task.
        yield Workers(client.get_executor(pure=False), slots)


def as_finished(workers: Workers, tasks: Sequence[_Task]) -> Iterator[tuple[_Task, Any]]:
    """Each task with what it returns, or with a WorkersLostError, as soon as that is known."""
    if workers.executor is None:
        yield from ((task, task()) for task in tasks)
        return
    pending = {workers.executor.submit(task): task for task in tasks}
    try:
        while pending:
            progress(f"{len(tasks) - len(pending):,} of {len(tasks):,} tasks are done")
            for future in wait(pending, timeout=2, return_when=FIRST_COMPLETED).done:
                try:
                    outcome = future.result()
                except losses() as error:
                    outcome = WorkersLostError(
                        f"the workers stopped ({type(error).__name__}). Check that they are "
                        "running and have enough memory."
                    )
                yield pending.pop(future), outcome
    finally:
        for future in pending:
            future.cancel()
