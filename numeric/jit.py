"""Compile a function with numba, cached on disk where that can be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba


def compiled(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, nogil=True)(function)
    except RuntimeError:
        # There is no folder to write the cache to.
        return numba.njit(nogil=True)(function)
