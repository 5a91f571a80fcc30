"""Derive, evaluate and verify the mathematics of rare-event safety models."""

from __future__ import annotations

import importlib
import sys
from typing import TYPE_CHECKING, Any

from .symbolic.base.version import VERSION

if TYPE_CHECKING:
    from .analysis import bounds, compare, export, leading_terms, sensitivity, solve, sweep
    from .api import (
        check,
        derive,
        evaluate,
        evaluator,
        lambdify,
        load,
        model,
        prove,
        report,
        save,
        simulate,
        uncertainty,
        verify,
    )
    from .fault_trees import cutsets, importance
    from .fitting import fit
    from .symbolic.base.errors import AirproofError, InputError, LimitError, UndefinedError
    from .symbolic.base.warning import AirproofWarning

__version__ = VERSION
__all__ = [
    "AirproofError",
    "AirproofWarning",
    "InputError",
    "LimitError",
    "UndefinedError",
    "bounds",
    "check",
    "compare",
    "cutsets",
    "derive",
    "evaluate",
    "evaluator",
    "export",
    "fit",
    "importance",
    "lambdify",
    "leading_terms",
    "load",
    "model",
    "prove",
    "report",
    "save",
    "sensitivity",
    "simulate",
    "solve",
    "sweep",
    "uncertainty",
    "verify",
]
_HOMES = (
    ".symbolic.base.errors",
    ".symbolic.base.warning",
    ".api",
    ".analysis",
    ".fault_trees",
    ".fitting",
)


def __getattr__(name: str) -> Any:
    """Import on first use, so that the command line starts quickly."""
    for module in _HOMES if name in __all__ else ():
        if found := getattr(importlib.import_module(module, __name__), name, None):
            return found
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if "IPython" in sys.modules:
    importlib.import_module(".reports.notebook", __name__).register()
