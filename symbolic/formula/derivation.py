"""The outputs of a formula model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from typing import Any

from ..base.caching import cached_property
from ..derivation import Derivation, Output
from ..language.expression import Name, names_in, scaled, substituted
from ..language.labels import name_latex
from ..steps import Step
from .grammar import MEMBER, QUESTIONS, WHOLES, parts_of
from .model import FormulaModel
from .quantities import Definition, in_order


class FormulaDerivation(Derivation):
    model: FormulaModel

    def __init__(self, model: FormulaModel) -> None:
        super().__init__(model)
        # For a step, the parameters whose values it was derived for.
        self.shaped_by: dict[str, frozenset[str]] = {}

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        found = {}
        for name, own in self.model.results.items():
            dimension = self.model.dimensions[name]
            unit = own.shown_in(dimension, self.model.parameters.units)
            is_measured = bool(dimension or own.unit is not None)
            description = own.description or own.entry.text
            found[name] = Output(name, description, unit.name, is_measured, unit.size)
        return found

    def size_of(self, name: str) -> Fraction:
        """What a step of this name must be multiplied by, to be in the model's units."""
        return self.unit_size(name) if name in self.model.results else Fraction(1)

    @cached_property
    def _answers(self) -> Any:
        """Only a model that asks questions needs SymPy."""
        from .answers import Answers

        return Answers(self, self.model, self.size_of, self.shaped_by)

    def _derive(self, output: str) -> None:
        model = self.model
        for name in in_order(model.quantities, [output]):
            quantity = model.quantities[name]
            if name in self._steps or name in model.random_names or quantity.each:
                continue
            assert isinstance(quantity, Definition)
            expression = quantity.entry.expression
            if any(part.function in (*QUESTIONS, *WHOLES, MEMBER) for part in parts_of(expression)):
                self._answers.record(name, quantity.entry)
                continue
            sizes = {x: scaled(Name(x), self.size_of(x)) for x in names_in(expression)}
            shown = scaled(substituted(expression, sizes), 1 / self.size_of(name))
            self.record(Step(name, shown, "As defined.", name_latex(name)))

    def structural(self, outputs: str | Iterable[str] | None = None) -> frozenset[str]:
        names, table = [output.name for output in self.select(outputs)], self.model.parameters
        waiting = [x for step in self.steps(names) for x in self.shaped_by.get(step.names[0], ())]
        for name in waiting:
            waiting += self._steps[name].uses if name in self._steps else ()
        own = table.needed_by(x for x in waiting if x not in self._steps)
        own += [*(drawn := self.averaged(names)), *table.structural(drawn)]
        return super().structural(names) | {x for x in own if not table.is_borrowed(x)}

    def averaged(self, outputs: Sequence[str]) -> list[str]:
        return self.model.drawn_by(outputs)


derive = FormulaDerivation
