"""Warnings: the input is legal and the result stands, but the user should know something.

Each goes to Python's `warnings`, unless the command line shows it, and to every open record.
A model, claim or study keeps those of its reading, and each verb repeats them with `warn_of`.
"""

from __future__ import annotations

import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from types import FrameType
from typing import NamedTuple, Protocol


class AirproofWarning(UserWarning):
    """The input is legal but probably not what was meant, or a result needs care."""


class Doubtful(Protocol):
    @property
    def warnings(self) -> tuple[str, ...]: ...


class _Record(NamedTuple):
    messages: list[str]
    show: Callable[[str], None] | None


_records: ContextVar[tuple[_Record, ...]] = ContextVar("records", default=())


def warn(message: str) -> None:
    """Say one or two whole sentences: the place, what is doubtful, and the remedy."""
    for messages, show in reversed(_records.get()):
        if message in messages:
            return
        messages.append(message)
        if show:
            show(message)
            return
    warnings.warn(message, AirproofWarning, stacklevel=_depth_of_caller())


def warn_of(*subjects: Doubtful) -> None:
    for message in dict.fromkeys(text for subject in subjects for text in subject.warnings):
        warn(message)


@contextmanager
def recording_warnings(show: Callable[[str], None] | None = None) -> Iterator[list[str]]:
    """The distinct warnings of the block. With `show` they go to it, and no further."""
    record = _Record([], show)
    token = _records.set((*_records.get(), record))
    try:
        yield record.messages
    finally:
        _records.reset(token)


def holding_warnings() -> AbstractContextManager[list[str]]:
    """A record that shows nothing: whoever keeps the warnings gives them later."""
    return recording_warnings(lambda _: None)


def recorded_warnings() -> list[str]:
    """What the innermost record holds so far."""
    return [message for record in _records.get()[-1:] for message in record.messages]


def _depth_of_caller() -> int:
    """So that Python names the user's line, and not ours."""
    package = __name__.partition(".")[0]
    frame: FrameType | None = sys._getframe(1)
    depth = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == package:
        frame, depth = frame.f_back, depth + 1
    return depth
