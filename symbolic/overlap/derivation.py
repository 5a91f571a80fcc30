"""The outputs of an overlap model, whole and by cause."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import product

import sympy

from ..base.caching import cached_property
from ..base.errors import LimitError
from ..derivation import Derivation, Output
from ..language.expression import ONE, Expression, times
from ..language.labels import name_latex, text_latex
from ..program.program import Program
from ..steps import Block, Line, Step
from ..sympy_bridge import Formula
from ..sympy_bridge.to_sympy import as_formula
from . import any_shape
from . import closed_forms as forms
from .accidents import Accidents
from .closed_forms import ClosedForm
from .mixture import AnyComponent, Mixture, Shape, closed, distributed
from .model import (
    ACCIDENT_RATE,
    DENSITY,
    ENCROACHMENT,
    ERROR_DENSITY,
    OPPOSITE_PROBABILITY,
    PROBABILITY,
    WEIGHT,
    OverlapModel,
)
from .reading import EVERY_CAUSE, EVERY_PAIR
from .sums import Arguments, Choices, pair_choices, single_choices, summed
from .textbook import OverlapText

OVERLAPS = (DENSITY, PROBABILITY, OPPOSITE_PROBABILITY)

_LABELS = {
    DENSITY: "f_o",
    PROBABILITY: "P_w",
    OPPOSITE_PROBABILITY: "P_{w,o}",
    ENCROACHMENT: "P_E",
    ERROR_DENSITY: "f_1",
    WEIGHT: "W",
}
_MEANINGS = {
    DENSITY: "the density of the difference of the two errors at the separation S",
    PROBABILITY: "the probability that the two errors differ by S to within the width w",
    ENCROACHMENT: "the probability that the error is outside the corridor c",
    ERROR_DENSITY: "the density of the error at the corridor c",
    WEIGHT: "1",
}
_FUNCTIONS = {
    "exprel": "exprel(x) is (exp(x) - 1)/x, and 1 at 0",
    "erfcx": "erfcx(x) is exp(x²) erfc(x)",
    "erf_window": "erf_window(x, h) is erf(x + h) - erf(x - h)",
}


class OverlapDerivation(Derivation):
    model: OverlapModel

    def __init__(self, model: OverlapModel) -> None:
        super().__init__(model)
        self.citations.add(
            "H. J. Rome and V. Krishnan, Causal Probabilistic Model for Evaluating Future "
            "Transoceanic Airplane Separations, IEEE, 1990."
        )
        # The quantity and the shapes of each sum, by its program.
        self._sums: dict[Program, tuple[str, tuple[Shape, ...]]] = {}
        self._terms: dict[Expression, str] = {}

    @cached_property
    def _quantities(self) -> dict[str, Output]:
        model = self.model
        per_length = f"per {model.parameters.units.length}" if model.parameters.units.length else ""
        found = [Output(DENSITY, "Overlap density at the separation", per_length)]
        if model.width:
            found.append(Output(PROBABILITY, "Probability that the aircraft overlap"))
        if model.opposite is not model.second:
            found.append(Output(OPPOSITE_PROBABILITY, "The same, in opposite directions"))
        if model.corridor:
            found.append(Output(ENCROACHMENT, "Probability of being outside the corridor"))
            found.append(Output(ERROR_DENSITY, "Density of the error at the corridor", per_length))
        found.append(Output(WEIGHT, "Sum of the first aircraft's weights"))
        return {output.name: output for output in found}

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        usual = {k: v for k, v in self._quantities.items() if k not in (ERROR_DENSITY, WEIGHT)}
        if self.model.reich:
            usual |= {output.name: output for output in self._accidents.usual_outputs()}
        return usual

    @cached_property
    def _accidents(self) -> Accidents:
        return Accidents(self, self.model, self._overlap)

    def causes(self, quantity: str) -> list[str]:
        mixtures = [self.model.first, *[self._second(quantity)] * (quantity in OVERLAPS)]
        return list({cause: None for mixture in mixtures for cause in mixture.causes})

    def _second(self, quantity: str) -> Mixture:
        return self.model.opposite if quantity == OPPOSITE_PROBABILITY else self.model.second

    def _further_names(self) -> Iterable[str]:
        if self.model.reich:
            yield from (f"{ACCIDENT_RATE}.{ending}" for ending in self._accidents.endings()[:30])
        for quantity in self._quantities:
            endings = [EVERY_CAUSE, *[EVERY_PAIR] * (quantity in OVERLAPS), *self.causes(quantity)]
            yield from (quantity, *(f"{quantity}.{ending}" for ending in endings[:30]))

    def _further_outputs(self, name: str) -> list[Output]:
        quantity, *causes = name.split(".")
        if quantity == ACCIDENT_RATE and self.model.reich:
            return self._accidents.outputs(causes)
        if quantity not in self._quantities:
            return []
        whole, first, second = self._quantities[quantity], self.model.first, self._second(quantity)
        if causes == [EVERY_CAUSE]:
            return self.select(f"{quantity}.{cause}" for cause in self.causes(quantity))
        if causes == [EVERY_PAIR] and quantity in OVERLAPS:
            return self.select(
                f"{quantity}.{a}.{b}" for a, b in product(first.causes, second.causes)
            )
        match causes:
            case []:
                return [whole]
            case [cause] if cause in self.causes(quantity):
                part = f"the part due to {cause}"
            case [a, b] if quantity in OVERLAPS and a in first.causes and b in second.causes:
                part = f"{a} on the first aircraft and {b} on the second"
            case _:
                return []
        return [Output(name, f"{whole.description}: {part}", whole.unit)]

    def explained(self, steps: Sequence[Step | Block]) -> Iterable[Line]:
        return OverlapText(self.model, self.unused_name).lines(steps, self._sums)

    def _derive(self, output: str) -> None:
        quantity, *causes = output.split(".")
        if quantity == ACCIDENT_RATE:
            self._accidents.derive(output)
            return
        first, second, label = self.model.first, self._second(quantity), _LABELS[quantity]
        quantity = PROBABILITY if quantity == OPPOSITE_PROBABILITY else quantity
        if causes:
            label += f"({text_latex(', '.join(causes))})"
        reason = "The sums over the shapes, added."
        if quantity not in OVERLAPS:
            components = first.causes[causes[0]] if causes else first.components
            total = self._single_sum(f"sum.{output}", quantity, components) / self._divisor(first)
        elif len(causes) == 1:
            own = [mixture.causes.get(causes[0], []) for mixture in (first, second)]
            total = self._pair_sum(f"first.{output}", quantity, own[0], second.components)
            total += self._pair_sum(f"second.{output}", quantity, first.components, own[1])
            total /= 2
            reason = "Each pair of components gives half of its term to the cause of each."
        else:
            rows = first.causes[causes[0]] if causes else first.components
            columns = second.causes[causes[1]] if causes else second.components
            total = self._pair_sum(f"sum.{output}", quantity, rows, columns)
        if quantity in OVERLAPS:
            total /= self._divisor(first) * self._divisor(second)
        only = self._steps.get(total.name) if total.is_Symbol else None
        if isinstance(only, Block):
            self.record(replace(only, names=(output,), labels=(label,)))
        else:
            self.define(output, total, reason, label)

    def _divisor(self, mixture: Mixture) -> Formula:
        if mixture.rule != "normalise":
            return sympy.S.One
        key = "second" if mixture is self.model.second else "opposite"
        name = "weights.first" if mixture is self.model.first else f"weights.{key}"
        if name not in self._steps:
            total = self._single_sum(name, WEIGHT, mixture.components)
            self.define(name, total, "The weights are divided by their sum.", r"W_{\Sigma}")
        return sympy.Symbol(name)

    def _single_sum(self, name: str, quantity: str, components: Sequence[AnyComponent]) -> Formula:
        arguments, total = Arguments(), sympy.S.Zero
        for shape, choices in single_choices(closed(components), arguments):
            form = ClosedForm(sympy.S.One)
            if quantity != WEIGHT and self.model.corridor:
                form = (forms.outside_form if quantity == ENCROACHMENT else forms.density_form)(
                    shape
                )
                choices[forms.CORRIDOR] = arguments.numbers([self.model.corridor.expression])
            total += self._sum(name, quantity, (shape,), form, choices, arguments)
        for part in distributed(components):
            term: Expression = ONE
            corridor = self.model.corridor
            if quantity != WEIGHT and corridor:
                at = any_shape.outside if quantity == ENCROACHMENT else any_shape.density
                term = at(part, corridor.expression)
            reason = f"For a {part.name} component, {_MEANINGS[quantity]}."
            total += self._weighted(part.weight.expression, term, reason)
        return total

    def _pair_sum(
        self,
        name: str,
        quantity: str,
        first: Sequence[AnyComponent],
        second: Sequence[AnyComponent],
    ) -> Formula:
        arguments, total = Arguments(), self._integrals(quantity, first, second)
        rows = closed(first)
        for shapes, choices in pair_choices(
            rows, rows if second is first else closed(second), arguments
        ):
            choices[forms.SEPARATION] = arguments.numbers([self.model.separation.expression])
            if quantity == PROBABILITY and self.model.width:
                choices[forms.WIDTH] = arguments.numbers([self.model.width.expression])
            form = forms.pair_form(shapes, quantity == PROBABILITY)
            total += self._sum(name, quantity, shapes, form, choices, arguments)
        return total

    def _sum(
        self,
        name: str,
        quantity: str,
        shapes: tuple[Shape, ...],
        form: ClosedForm,
        choices: Choices,
        arguments: Arguments,
    ) -> Formula:
        name, index = f"{name}.{'_'.join(shape.name for shape in shapes)}", "ij"[: len(shapes)]
        where = [(symbol.name, formula) for symbol, formula in form.where]
        where.append((f"t_{index}", form.formula))
        weights = r"\,".join(name_latex(f"p_{letter}") for letter in index)
        initials = "".join(shape.name[0].upper() for shape in shapes)
        # A convolution of symmetric densities with one peak has that shape too (Wintner).
        falls = len(shapes) == 2 and all(shape.law.falls_from_centre for shape in shapes)
        distance = (forms.SEPARATION, forms.MEAN_J, forms.MEAN_I) * falls
        summation = Block(
            names=(name,),
            program=summed(form, choices, len(arguments), distance),
            arguments=tuple(arguments),
            reason=_reason(quantity, shapes, form),
            labels=(rf"{{{_LABELS[quantity]}}}^{{\text{{{initials}}}}}",),
            summary=rf"\sum_{{\text{{{index}}}}} {weights}\,{name_latex(where[-1][0])}",
            structural=self.model.structural,
            where=tuple(Step(symbol, formula, "", name_latex(symbol)) for symbol, formula in where),
        )
        self._sums[summation.program] = quantity, shapes
        self.record(summation)
        return sympy.Symbol(name)

    def _overlap(
        self,
        name: str,
        rows: Sequence[AnyComponent],
        second: Mixture,
        columns: Sequence[AnyComponent],
    ) -> Formula:
        divisor = self._divisor(self.model.first) * self._divisor(second)
        return self._pair_sum(name, PROBABILITY, rows, columns) / divisor

    def _integrals(
        self, quantity: str, first: Sequence[AnyComponent], second: Sequence[AnyComponent]
    ) -> Formula:
        """Of the pairs that have no closed form. Each is a step, which all outputs share."""
        model, terms = self.model, []
        pairs: list[tuple[AnyComponent, AnyComponent]] = [
            *product(distributed(first), second),
            *product(closed(first), distributed(second)),
        ]
        if len(pairs) > any_shape.MAX_INTEGRALS:
            raise LimitError(
                f"{len(pairs):,} pairs of components need an integral, and the limit is "
                f"{any_shape.MAX_INTEGRALS}. Use fewer that are neither Gaussian nor Laplace."
            )
        width = model.width.expression if model.width and quantity == PROBABILITY else None
        for a, b in pairs:
            term = any_shape.pair_integral(
                a, b, model.separation.expression, width, model.parameters
            )
            reason = f"For a {a.name} and a {b.name} component, {_MEANINGS[quantity]}."
            terms.append(
                self._weighted(times(a.weight.expression, b.weight.expression), term, reason)
            )
        return sympy.Add(*terms)

    def _weighted(self, weight: Expression, term: Expression, reason: str) -> Formula:
        if term not in self._terms:
            self._terms[term] = name = f"term.{len(self._terms) + 1}"
            label = f"t_{{{len(self._terms)}}}"
            self.record(Step(name, term, reason, label, structural=self.model.structural))
        return as_formula(weight) * sympy.Symbol(self._terms[term])


def _reason(quantity: str, shapes: tuple[Shape, ...], form: ClosedForm) -> str:
    names = [shape.name.capitalize() for shape in shapes]
    over = f"the {names[0]} components"
    if len(shapes) == 2:
        over = f"the pairs of a {names[0]} and a {names[1]} component"
    used = {type(call).__name__ for call in form.formula.atoms(sympy.Function)}
    notes = "".join(f" {text}." for name, text in _FUNCTIONS.items() if name in used)
    return (
        f"The sum over {over}, with weights p, means μ, and standard deviations or Laplace "
        f"scales b. The term t is {_MEANINGS[quantity]}.{notes}"
    )


derive = OverlapDerivation
