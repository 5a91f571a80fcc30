"""Progress of long work. The library is silent unless a caller asks to be shown it."""

from __future__ import annotations

import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TextIO

_QUIET_SECONDS, _REDRAW_SECONDS, _BAR = 2.0, 0.1, 24

# It is given a message, and the number of parts of the work that have just been finished.
Listener = Callable[[str, int], None]
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_terminal: ContextVar[TextIO | None] = ContextVar("terminal", default=None)


def progress(message: str, finished: int = 0) -> None:
    """Say what is under way. Call it as often as is handy: few messages are shown."""
    if hears := _listener.get():
        hears(message, finished)


def listener() -> Listener:
    """Whoever hears of progress now."""
    return _listener.get() or (lambda message, finished: None)


@contextmanager
def listening(hears: Listener | None) -> Iterator[None]:
    token = _listener.set(hears)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def showing_progress(stream: TextIO) -> Iterator[None]:
    last = time.monotonic()

    def show(message: str, finished: int) -> None:
        nonlocal last
        if time.monotonic() - last >= _QUIET_SECONDS:
            last = time.monotonic()
            print(f"... {message}", file=stream, flush=True)

    token = _terminal.set(stream if stream.isatty() else None)
    try:
        with listening(show):
            yield
    finally:
        _terminal.reset(token)


@contextmanager
def progress_bar(parts: int) -> Iterator[None]:
    """On a terminal, one line that is redrawn, and wiped at the end. Print nothing meanwhile."""
    if not (stream := _terminal.get()):
        yield
        return
    done, last, width = 0, 0.0, shutil.get_terminal_size().columns - 1

    def draw(message: str, finished: int) -> None:
        nonlocal done, last
        done = min(parts, done + finished)
        if time.monotonic() - last >= _REDRAW_SECONDS:
            last, bar = time.monotonic(), "#" * (_BAR * done // parts)
            # One column a character, whatever a title holds.
            said = "".join(c if " " <= c <= "~" else " " for c in message)
            line = f"[{bar:.<{_BAR}}] {done / parts:4.0%} {said}"
            print(f"\r{line[:width]:<{width}}", end="", file=stream, flush=True)

    try:
        with listening(draw):
            yield
    finally:
        print(f"\r{'':<{width}}\r", end="", file=stream, flush=True)
