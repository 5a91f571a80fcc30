"""The fault tree and the output that an analysis is of."""

from __future__ import annotations

from ...symbolic.derivation import Derivation
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..evaluate.precise import Evaluation


def as_fault_tree(derivation: Derivation) -> FaultTreeDerivation:
    if not isinstance(derivation, FaultTreeDerivation):
        raise derivation.model.place.error(
            f"this is a model of kind {derivation.model.kind}. Name a fault tree: a file with "
            'kind = "fault-tree", or Open-PSA XML.'
        )
    return derivation


def sole_output(derivation: Derivation, output: str | None) -> str:
    """The output of this name, or else the model's only one."""
    names = [found.name for found in derivation.select(output or derivation.kind_outputs)]
    if len(names) > 1:
        raise derivation.model.place.error(
            f"the model has {len(names)} outputs. Name one, such as {names[0]!r}."
        )
    return names[0]


def check_request(derivation: Derivation, output: str, digits: int) -> None:
    """An evaluation checks its output and digits at once, and computes nothing until read."""
    Evaluation(derivation, output, digits)
