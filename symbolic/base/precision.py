"""The one owner of python-flint's precision, which is a single setting for the whole process."""

from __future__ import annotations

import os
import threading

from flint import ctx

_lock = threading.RLock()


class working_precision:
    """A block with this many bits, and this many `terms` in a power series.

    One thread at a time is inside such a block, so none may wait there for another, or yield.
    """

    __slots__ = ("_before", "_bits", "_terms")

    def __init__(self, bits: int, terms: int = 10) -> None:
        self._bits, self._terms = bits, terms

    def __enter__(self) -> None:
        _lock.acquire()
        self._before = ctx.prec, ctx.cap
        try:
            ctx.prec, ctx.cap = self._bits, self._terms
        except BaseException:
            self.__exit__()
            raise

    def __exit__(self, *_: object) -> None:
        ctx.prec, ctx.cap = self._before
        _lock.release()


def current_bits() -> int:
    """The precision of the block that the caller is in."""
    return int(ctx.prec)


if hasattr(os, "register_at_fork"):
    # A child has only the forking thread, so no other may hold the lock at that moment.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )
