"""A number that a study computes: an expression in the outputs of its models."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...numeric.analysis.analysed_output import output_program, outputs_in
from ...numeric.analysis.solution import Crossing
from ...numeric.analysis.solving import Equation, solve_equation
from ...numeric.analysis.spans import read_ranges
from ...numeric.analysis.targets import target_entry
from ...numeric.balls.certainty import is_certain
from ...numeric.balls.rounding import may_be_round
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import certain_value
from ...symbolic.arithmetic.balls import Real
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.goal import SEARCH_KEYS, Goal, read_goal
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.toml_file import Field, innermost, merged
from ...symbolic.language.expression import names_in
from ...symbolic.model import Model
from ...symbolic.output_scope import output_entry
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ...symbolic.textbook.step_values import Shared, StepValues

QUANTITY_KEYS = ("model", "value", "set", "scale", "with", "solve")

_SHARED_BITS = 112


class Shelf:
    """A study's models by name, with one derivation for each setting of their parameters.

    `named` is the study's table of the quantities that any value may use.
    """

    def __init__(self, models: Mapping[str, Model], named: Mapping[str, Field]) -> None:
        self.models, self.named = models, named
        self._quantities: dict[str, Quantity | None] = {}
        self._set_models: dict[tuple[object, ...], Model] = {}
        self._derivations: dict[tuple[object, ...], Derivation] = {}
        self._balls: dict[tuple[Derivation, str], Real] = {}
        self._shared: Shared = {}

    def __getstate__(self) -> dict[str, Any]:
        """Another process gets the models, which took time to check, and derives for itself."""
        return vars(self) | {"_derivations": {}, "_balls": {}, "_shared": {}, "_quantities": {}}

    def forget_work(self) -> None:
        """A derivation's steps stand in the order in which its outputs were first asked for."""
        vars(self).update(self.__getstate__())

    def enclosure(self, derivation: Derivation, output: str) -> Real:
        """The output as a ball. All models and settings share the steps that they have alike."""
        if (derivation, output) not in self._balls:
            model = derivation.model
            values = StepValues(
                model.parameters, bits=_SHARED_BITS, longest=math.inf, shared=self._shared
            )
            if output not in model.computed_parameters:
                values.run(derivation.holding().steps(output))
            self._balls[derivation, output] = values[output]
        return self._balls[derivation, output]

    def quantity(self, name: str) -> Quantity:
        if name not in self._quantities:
            self._quantities[name] = None
            self.named[name].allow(("model", "value", "set", "scale"))
            self._quantities[name] = read_quantity([self.named[name]], self)
        if not (found := self._quantities[name]):
            raise self.named[name].place.error("it is defined from itself. Break the loop.")
        return found

    def derivation(self, name: str, values: Mapping[str, object] | None = None) -> Derivation:
        key = (name, *sorted((values or {}).items()))
        if key not in self._set_models:
            self._set_models[key] = self.models[name].with_values(values)
        if key not in self._derivations:
            self._derivations[key] = self._set_models[key].derive()
        return self._derivations[key]


@dataclass(frozen=True)
class Quantity:
    """`entry` is over the outputs and parameters of `model` with `values` set, and `others`.

    With a `goal`, the quantity is the one value of a parameter at which `entry` meets the target.
    """

    shelf: Shelf
    model: str
    values: Mapping[str, object]
    entry: Entry
    others: Mapping[str, Quantity]
    goal: Goal | None = None
    # Those of the `values` that are multiples of the model's own.
    scaled: frozenset[str] = frozenset()
    _roots: dict[int, Crossing] = dataclasses.field(default_factory=dict, init=False, compare=False)

    @property
    def derivation(self) -> Derivation:
        return self.shelf.derivation(self.model, self.values)

    def value(self, digits: int) -> Value:
        if not self.goal:
            ball = self.ball()
            if is_certain(ball, digits, 4 * digits + 1) and not may_be_round(ball, digits):
                return Value.of(ball, digits)
            return certain_value(self.program(), digits)
        if max(self._roots, default=0) < digits:
            self._roots[digits] = self._root(self.goal, digits)
        return self._roots[max(self._roots)].rounded(digits)

    def ball(self) -> Real:
        own, table = self.derivation, self.derivation.model.parameters
        outputs = outputs_in(own, self.entry, self.others)
        parts = {name: self.shelf.enclosure(own, name) for name in outputs}
        parts |= {name: other.ball() for name, other in self.others.items()}
        builder = ProgramBuilder(list(parts))
        nodes = table.lower(builder, (n for n in names_in(self.entry.expression) if n in table), {})
        nodes.update(zip(parts, builder.inputs, strict=True))
        program = builder.finish([builder.expression(self.entry.expression, nodes)])
        return run_balls(program, list(parts.values()), _SHARED_BITS, 8 * _SHARED_BITS)[0]

    def program(self, free: Sequence[str] = ()) -> Program:
        others = {name: other.program(free) for name, other in self.others.items()}
        return output_program(self.derivation, self.entry, free, others)

    def with_values(self, values: Mapping[str, object]) -> Quantity:
        """With these parameters set in each of its models that has them."""
        known = self.shelf.models[self.model].parameters
        own = {name: value for name, value in values.items() if name in known}
        others = {name: other.with_values(values) for name, other in self.others.items()}
        return replace(self, values={**self.values, **own}, others=others)

    def parts(self) -> Iterator[Quantity]:
        """Itself, and all that it uses."""
        yield self
        used = {*names_in(self.entry.expression), *(self.others if self.goal else ())}
        for name, other in self.others.items():
            yield from other.parts() if name in used else ()

    def behind_outputs(self) -> list[str]:
        """The parameters that its own model's outputs bring in."""
        return self.derivation.parameters(outputs_in(self.derivation, self.entry, self.others))

    def structural(self) -> set[str]:
        """The parameters that cannot be inputs of `program`; for a solved quantity, all."""
        if self.goal:
            return {name for model in self.shelf.models.values() for name in model.parameters}
        found = self.derivation.structural(outputs_in(self.derivation, self.entry, self.others))
        return set(found).union(*(other.structural() for other in self.others.values()))

    def _root(self, goal: Goal, digits: int) -> Crossing:
        """The `others` keep their own value of the parameter, so that they can be the target."""
        varied = read_ranges(self.derivation.model, {goal.parameter: (goal.low, goal.high)})
        target = target_entry(
            self.derivation, goal.target, self.entry, self.others, varied.values()
        )
        equation = Equation(self.derivation, self.entry, target, self.others)
        solution = solve_equation(equation, goal, digits)
        if solution.status != "unique":
            raise UndefinedError(solution.headline())
        if solution.crossings[0].value.digits < digits:
            raise LimitError(f"{digits} digits are not certain. {solution.headline()}")
        return solution.crossings[0]


def read_quantity(layers: Sequence[Field], shelf: Shelf) -> Quantity:
    """From a table and the rows within it. Each of `with` inherits the model and `set`."""
    others = {}
    for name, field in merged(layers, "with").items():
        field.allow(("model", "value", "set", "scale"))
        others[name] = _read([*layers, field], [field], shelf, {})
    quantity = _read(layers, layers, shelf, others)
    table = innermost(layers, "solve")
    if not table:
        return quantity
    table = replace(table, raw={key: part.raw for key, part in merged(layers, "solve").items()})
    table.allow(SEARCH_KEYS)
    model = quantity.derivation.model
    goal = read_goal(table, model.parameters)
    target_entry(quantity.derivation, goal.target, quantity.entry, others)
    read_ranges(model, {goal.parameter: (goal.low, goal.high)})
    return replace(quantity, goal=goal)


def _read(
    layers: Sequence[Field], scaled: Sequence[Field], shelf: Shelf, others: dict[str, Quantity]
) -> Quantity:
    name = (innermost(layers, "model") or layers[0].need("model", '"name"')).choice(shelf.models)
    table = shelf.models[name].parameters
    values: dict[str, object] = {}
    for key, field in merged(layers, "set").items():
        # An inherited setting may be meant for another quantity's model.
        if key in table or scaled is layers or key in scaled[0].get("set", {}):
            table.require_known([key])
            values[key] = field.entry(table.scope).text
    for key, field in merged(scaled, "scale").items():
        table.require_known([key])
        values[key] = (
            f"({field.entry(table.scope).text})*({values.get(key, table[key].entry.text)})"
        )
    field = innermost(layers, "value") or layers[-1].need("value", '"an output"')
    entry = output_entry(field, shelf.derivation(name), {**shelf.named, **others})
    named = (x for x in names_in(entry.expression) if x in shelf.named and x not in others)
    others = others | {x: shelf.quantity(x) for x in named}
    multiples = frozenset(merged(scaled, "scale")) - merged(layers, "set").keys()
    return Quantity(shelf, name, values, entry, others, scaled=multiples)
