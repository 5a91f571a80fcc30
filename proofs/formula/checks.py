"""A formula model against values found from its Model alone."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ...symbolic.formula.derivation import FormulaDerivation
from ..verdict import Check


def checks(derivation: FormulaDerivation, outputs: Sequence[str]) -> Iterator[Check]:
    return iter(())
