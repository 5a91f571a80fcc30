"""Standard streams that may be full, closed or in a legacy code page, and Ctrl-C."""

from __future__ import annotations

import io
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO


class _Output:
    """Keeps a failure to write, which argparse would swallow, and names the stream in it."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self._failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        try:
            return self._stream.write(text)
        except OSError as error:
            raise self._failed(error) from None

    def flush(self) -> None:
        if self._failure:
            raise self._failure
        try:
            self._stream.flush()
        except OSError as error:
            raise self._failed(error) from None

    def _failed(self, error: OSError) -> OSError:
        _discard(self._stream)
        self._failure = OSError(error.errno, f"the output cannot be written: {error.strerror}")
        return self._failure


@contextmanager
def guarded_output() -> Iterator[None]:
    """All that the block prints is written by its end, in UTF-8 unless to a terminal."""
    if sys.stdout is None:
        raise BrokenPipeError
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    output = _Output(sys.stdout)
    try:
        with redirect_stdout(output):
            yield
    finally:
        output.flush()


def say(line: str) -> None:
    """On standard error. If that fails there is nowhere left to say so."""
    try:
        if sys.stderr:
            print(line, file=sys.stderr, flush=True)
    except OSError:
        _discard(sys.stderr)


def _discard(stream: TextIO) -> None:
    """Python flushes once more at exit, which would fail in the same way."""
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


@contextmanager
def unmasked_interrupts() -> Iterator[None]:
    """A library that is interrupted while it loads may raise some other error in its place."""
    received = []

    def interrupt(number: int, _: object) -> None:
        received.append(number)
        raise KeyboardInterrupt

    # Only the main thread may set a handler.
    with suppress(ValueError):
        if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
            signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if received:
            raise KeyboardInterrupt from None
        raise
    finally:
        if signal.getsignal(signal.SIGINT) is interrupt:
            signal.signal(signal.SIGINT, signal.default_int_handler)
