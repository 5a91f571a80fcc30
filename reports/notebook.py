"""Rich display in Jupyter. The classes are named, not imported, so that this costs no time."""

from __future__ import annotations

import sys
from typing import Any

_PACKAGE = __name__.split(".")[0]
_SHOWN = {
    "numeric.evaluate.precise": ("Evaluation",),
    "numeric.balls.value": ("Value",),
    "proofs.verdict": ("Check", "Verification"),
    "proofs.studies.study": ("Study",),
    "symbolic.claim.model": ("Claim",),
    "symbolic.derivation": ("Derivation",),
    "symbolic.model": ("Model",),
}


def register() -> None:
    """Tell the running IPython, if there is one, how to show our objects as HTML."""
    shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
    if shell is None:
        return
    formatter = shell.display_formatter.formatters["text/html"]
    for module, classes in _SHOWN.items():
        for name in classes:
            formatter.for_type_by_name(f"{_PACKAGE}.{module}", name, _html)


def _html(shown: Any) -> str:
    from .display import as_html

    return as_html(shown)
