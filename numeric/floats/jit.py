"""Compile a function with numba, cached on disk where that can be written."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import numba

if numba.config.DISABLE_JIT:
    # Each user of this module falls back on NumPy, as where numba is not installed.
    raise ImportError("numba is switched off by NUMBA_DISABLE_JIT.")


def compiled(function: Callable[..., Any], signature: Any = None) -> Any:
    """With a `signature`, as a C function."""
    jit = partial(numba.cfunc, signature) if signature else partial(numba.njit, nogil=True)
    try:
        return jit(cache=True, error_model="numpy")(function)
    except RuntimeError:
        # There is no folder to write the cache to.
        return jit(error_model="numpy")(function)
