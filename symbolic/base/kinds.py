"""The kinds of model. Each has a package of its name in every layer that treats it specially."""

from __future__ import annotations

import importlib
from typing import Any

# With the module of the kind's package in `symbolic` that has its `read`.
MODEL_KINDS = {
    "region": "model",
    "fault-tree": "model",
    "event-tree": "model",
    "encounter": "reading",
    "overlap": "model",
    "formula": "model",
}


def kind_module(pattern: str, kind: str, package: str | None) -> Any:
    """Import `pattern`, such as ".{}.model", with the kind's package name in the braces."""
    return importlib.import_module(pattern.format(kind.replace("-", "_")), package)
