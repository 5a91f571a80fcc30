"""Derive, evaluate and verify the mathematics of rare-event safety models."""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api import check, derive, evaluate, evaluator, lambdify, load, prove, report, verify
    from .symbolic.errors import AirproofError, InputError, LimitError, UndefinedError

__version__ = "0.1.0"
__all__ = [
    "AirproofError",
    "InputError",
    "LimitError",
    "UndefinedError",
    "check",
    "derive",
    "evaluate",
    "evaluator",
    "lambdify",
    "load",
    "prove",
    "report",
    "verify",
]


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = ".symbolic.errors" if name.endswith("Error") else ".api"
    return getattr(importlib.import_module(module, __name__), name)


def __dir__() -> list[str]:
    return __all__
