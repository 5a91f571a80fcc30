"""Every function that a formula can use, each as one record. All files of this folder are read."""

from __future__ import annotations

import importlib
import pkgutil

from .record import ARITY, BY_CODE, FUNCTIONS, Function, Op

__all__ = ["ARITY", "BY_CODE", "FUNCTIONS", "Function", "Op"]

for _name in sorted(module.name for module in pkgutil.iter_modules(__path__)):
    importlib.import_module(f".{_name}", __name__)
