"""Which kernel runs a tape: the compiled one, or NumPy where nothing can be compiled."""

from __future__ import annotations

import importlib.util
from functools import cache
from typing import Any

from .floats import numpy_kernel


@cache
def kernel() -> Any:
    """A module with `Points`, `Runner` and `runners`."""
    try:
        if importlib.util.find_spec("numba"):
            from .llvm import kernel as compiled

            return compiled
    except (ImportError, ValueError):
        pass
    return numpy_kernel
