"""The probabilities of a fault tree's outputs."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

from ..boolean.joint import joint_probabilities
from ..derivation import Block, Derivation, Output
from ..labels import text_latex
from .model import FaultTreeModel


class FaultTreeDerivation(Derivation):
    model: FaultTreeModel

    @cached_property
    def outputs(self) -> Mapping[str, Output]:
        return {name: Output(name, f"Probability of {name}") for name in self.model.tops}

    def _derive(self, output: str) -> None:
        found = joint_probabilities([self.model.tops[output]], self.model.gates)
        reason = "Shannon's expansion along a binary decision diagram."
        self.record(Block((output,), found.program, found.arguments, reason, (text_latex(output),)))
