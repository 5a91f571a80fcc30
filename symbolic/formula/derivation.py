"""The outputs of a formula model."""

from __future__ import annotations

from collections.abc import Mapping

from ..base.caching import cached_property
from ..derivation import Derivation, Output, Step
from ..language.expression import names_in
from ..language.labels import name_latex
from .model import FormulaModel


class FormulaDerivation(Derivation):
    model: FormulaModel

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        return {n: Output(n, x.description, x.unit) for n, x in self.model.results.items()}

    def _derive(self, output: str) -> None:
        named = self.model.named
        for name in names_in(named[output].expression):
            if name in named and name not in self._steps:
                self._derive(name)
        self.record(Step(output, named[output].expression, "As defined.", name_latex(output)))


derive = FormulaDerivation
