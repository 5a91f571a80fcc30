"""Progress of long work. The library is silent unless a caller asks to be shown it."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO

_QUIET_SECONDS = 2.0

_listener: ContextVar[Callable[[str], None] | None] = ContextVar("listener", default=None)


def progress(message: str) -> None:
    """Say what is under way. Call it as often as is handy: few messages are shown."""
    if listener := _listener.get():
        listener(message)


@contextmanager
def showing_progress(stream: TextIO) -> Iterator[None]:
    last = time.monotonic()

    def show(message: str) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            print(f"... {message}", file=stream, flush=True)

    token = _listener.set(show)
    try:
        yield
    finally:
        _listener.reset(token)
