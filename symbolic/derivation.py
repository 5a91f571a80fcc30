"""The Derivation: what every model kind produces, and all that later stages see of it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from .base.caching import cached_property
from .base.errors import quoted, suggestion
from .base.ordering import in_dependency_order
from .inputs.outputs import in_order
from .language.expression import Name, names_in, scaled, substituted
from .language.labels import name_latex
from .language.units import PURE, Dimension, Units
from .model import Model
from .program.builder import ProgramBuilder
from .program.program import Program
from .steps import Block, Line, Step
from .sympy_bridge import Formula


@dataclass(frozen=True)
class Output:
    name: str
    description: str
    unit: str = ""
    # False where bare numbers leave its dimension open: it is then in the model's units.
    is_measured: bool = True
    # Of a user's unit, in the model's: 1 for a unit that only labels the model's pure numbers.
    size: Fraction | None = None

    def measure(self, units: Units) -> tuple[Fraction, Dimension | None]:
        """The size of its unit in the model's, and its dimension."""
        return (
            (units.read(self.unit) or (Fraction(1), PURE))
            if self.is_measured
            else (Fraction(1), None)
        )


class Derivation(ABC):
    """Named steps over a model's parameters, and named outputs, each derived when first asked for.

    A kind gives `kind_outputs` and `_derive`. An output is the step, or the parameter, of its name.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        # The publications behind the methods used so far, for a report's bibliography.
        self.citations: set[str] = set()
        self._steps: dict[str, Step | Block] = {}
        self._needed: dict[tuple[str, ...], list[Step | Block]] = {}

    @property
    @abstractmethod
    def kind_outputs(self) -> Mapping[str, Output]:
        """The kind's outputs that are given when none is named."""

    @cached_property
    def outputs(self) -> Mapping[str, Output]:
        """The outputs that are given when none is named."""
        return {**self.kind_outputs, **{name: x for name, (x, _) in self._own.items()}}

    @cached_property
    def _own(self) -> dict[str, tuple[Output, Step]]:
        """The user's own outputs. Their steps are kept apart, so no name of a kind's can clash."""
        own, table = self.model.own_outputs, self.model.parameters
        found: dict[str, tuple[Output, Step]] = {}
        sizes: dict[str, Fraction] = {}
        given: dict[str, Dimension | None] = {}
        for name in in_order(own):
            entry = own[name].entry
            named = [x for x in names_in(entry.expression) if x not in table]
            for other in (x for x in named if x not in own):
                (output,) = self._named(other)
                sizes[other], given[other] = output.measure(table.units)
            given[name] = dimension = self.model.dimension(entry, given)
            unit = own[name].shown_in(dimension, table.units)
            sizes[name], is_measured = unit.size, bool(dimension or own[name].unit is not None)
            inside = substituted(entry.expression, {x: scaled(Name(x), sizes[x]) for x in named})
            step = Step(name, scaled(inside, 1 / unit.size), "As defined.", name_latex(name))
            description = own[name].description or entry.text
            found[name] = Output(name, description, unit.name, is_measured, unit.size), step
        return {name: found[name] for name in own}

    @abstractmethod
    def _derive(self, output: str) -> None:
        """Record the step of this name, and those that it needs."""

    def _further_outputs(self, name: str) -> list[Output]:
        """What a name outside `outputs` stands for: one output, a group of them, or nothing."""
        return []

    def _further_names(self) -> Iterable[str]:
        """Examples of further outputs, to suggest after a misspelling."""
        return ()

    def select(self, names: str | Iterable[str] | None = None) -> list[Output]:
        """The outputs of these names, or the usual ones."""
        if names is None:
            return list(self.outputs.values())
        selected = {}
        for name in [names] if isinstance(names, str) else names:
            found = [self.outputs[name]] if name in self.outputs else self._named(name)
            if not found:
                lent = uses.lent_names() if (uses := self.model.parameters.uses) else ()
                hint = suggestion(name, [*self.outputs, *self._further_names(), *lent])
                raise self.model.place.error(f"there is no output {quoted(name)}. {hint}")
            selected.update({output.name: output for output in found})
        return list(selected.values())

    def _named(self, name: str) -> list[Output]:
        """The kind's outputs of this name, or else those of a model that is used."""
        if name in self.kind_outputs:
            return [self.kind_outputs[name]]
        uses = self.model.parameters.uses
        if (found := self._further_outputs(name)) or not (used := uses and uses.find(name)):
            return found
        return list(used[0].outputs(used[1]))

    def output(self, name: str) -> Output:
        """The one output of this name."""
        found = self.select(name)
        if found[0].name != name:
            raise self.model.place.error(
                f"{name} is a group of outputs. Name one of them, such as {found[0].name}."
            )
        return found[0]

    def is_of_kind(self, output: str) -> bool:
        """Whether the kind derives it: it is neither the user's formula nor another model's."""
        if output in self.model.own_outputs:
            return False
        is_borrowed = self.model.parameters.is_borrowed(output)
        return not is_borrowed or bool(self._further_outputs(output))

    def unit_size(self, output: str) -> Fraction:
        """The output is a multiple of this, in the model's units."""
        found = self.output(output)
        return found.size or found.measure(self.model.parameters.units)[0]

    @property
    def recorded(self) -> Mapping[str, Step | Block]:
        """The steps so far, by their names."""
        return self._steps

    def record(self, step: Step | Block) -> None:
        self._steps.update(dict.fromkeys(step.names, step))
        self._needed.clear()

    def steps(self, outputs: str | Iterable[str] | None = None) -> list[Step | Block]:
        """The steps that these outputs need, in the order of their derivation."""
        names = self.behind_own([output.name for output in self.select(outputs)])
        own = [self._own[name][1] for name in names if name in self._own]
        names = list(filter(self.is_of_kind, names))
        for name in names:
            if name not in self._steps:
                self._derive(name)

        def behind(used: Iterable[str]) -> Iterable[Step | Block]:
            return filter(None, dict.fromkeys(map(self._steps.get, used)))

        if (key := tuple(names)) not in self._needed:
            needed = set(in_dependency_order(behind(names), lambda step: behind(step.uses)))
            self._needed[key] = [x for x in dict.fromkeys(self._steps.values()) if x in needed]
        return [*self._needed[key], *own]

    def behind_own(self, outputs: Iterable[str]) -> list[str]:
        """These outputs, each after the outputs that the user defined it from."""
        table = self.model.parameters

        def named(name: str) -> Iterable[str]:
            used = self._own[name][1].uses if name in self._own else ()
            return (x for x in used if x not in table)

        return in_dependency_order(outputs, named)

    def _named_parameters(self, outputs: str | Iterable[str] | None) -> list[str]:
        """Those that the steps name, with the borrowed outputs among them."""
        names = [output.name for output in self.select(outputs)]
        used = [*names, *(name for step in self.steps(names) for name in step.uses)]
        return self.parameters_among(used, self.steps(names))

    def parameters_among(self, names: Iterable[str], steps: Iterable[Step | Block]) -> list[str]:
        """A used tree's gate is both borrowed and a step of this tree. The step counts."""
        table = self.model.parameters
        own = {name for step in steps for name in step.names} if table.uses else ()
        return [
            x
            for x in dict.fromkeys(names)
            if x in table and not (x in own and table.is_borrowed(x))
        ]

    def borrowed(self, outputs: str | Iterable[str] | None = None) -> dict[str, Any]:
        """The outputs of other models behind these, each with its `derivation` and `output`."""
        table = self.model.parameters
        return table.borrowed_by(self._named_parameters(outputs)) if table.uses else {}

    def all_steps(self, outputs: str | Iterable[str] | None = None) -> list[Step | Block]:
        """With those of the models that are used."""
        used = (
            x
            for x in self.borrowed(outputs).values()
            if x.output not in x.derivation.model.computed_parameters
        )
        inner = (step for x in used for step in x.derivation.all_steps(x.output))
        return [*inner, *self.steps(outputs)]

    def explained(self, steps: Sequence[Step | Block]) -> Iterable[Line]:
        """The steps as a paper would give them. A name that is kept must keep its value.

        Those that the outputs no longer need are dropped, so a kind may pass on all the others.
        """
        return steps

    def unused_name(self, name: str) -> str:
        """For a step of the textbook form."""
        while name in self.model.parameters or name in self._steps:
            name += "'"
        return name

    def parameters(self, outputs: str | Iterable[str] | None = None) -> list[str]:
        """The parameters that these outputs depend on, in the model's order."""
        names = [output.name for output in self.select(outputs)]
        table = self.model.parameters
        needed = {*table.needed_by(self._named_parameters(names)), *self.structural(names)}
        return [name for name in table if name in needed]

    def structural(self, outputs: str | Iterable[str] | None = None) -> frozenset[str]:
        """The parameters that set the number of terms: changing one means deriving again."""
        names, table = [output.name for output in self.select(outputs)], self.model.parameters
        direct = sorted(name for step in self.steps(names) for name in step.structural)
        through = table.structural(self._named_parameters(names)) if table.uses else ()
        return frozenset(
            x for x in (*table.needed_by(direct), *through) if not table.is_borrowed(x)
        )

    def is_provisional(self, output: str) -> bool:
        """Whether values at which its formula has none call for deriving again."""
        steps = self.all_steps(output)
        return any(isinstance(step, Step) and step.is_provisional for step in steps)

    def averaged(self, outputs: Sequence[str]) -> list[str]:
        """The parameters that these take as random variables. They count as structural."""
        return []

    def formula(self, output: str, *, follow: bool = True) -> Formula:
        """The output as one SymPy expression over plain symbols named as the parameters.

        With `follow`, a parameter that is defined from others is replaced by its definition.
        """
        from sympy import Symbol

        table, name = self.model.parameters, self.output(output).name
        kept = (
            x for x in self.parameters(name) if not (follow and names_in(table[x].entry.expression))
        )
        return self.formula_from(name, {x: Symbol(x) for x in kept})

    def formula_from(self, output: str, given: Mapping[str, Formula]) -> Formula:
        """With these formulas for parameters, and the definitions of the others."""
        from sympy import Symbol

        from .sympy_bridge.function_classes import expression_formula
        from .sympy_bridge.to_sympy import as_formula, program_formulas

        table, found = self.model.parameters, dict(given)
        steps = [] if output in self.model.computed_parameters else self.steps(output)
        used = [output, *(name for step in steps for name in step.uses)]
        for name in table.needed_by(self.parameters_among(used, steps), given):
            if name not in given:
                found[name] = expression_formula(table[name].entry.expression, found)
        known = {Symbol(name): x for name, x in found.items() if x != Symbol(name)}
        for step in steps:
            if isinstance(step, Step):
                formulas = [step.formula.xreplace(known)]
            else:
                arguments = [as_formula(argument).xreplace(known) for argument in step.arguments]
                formulas = program_formulas(step.program, arguments)
            known.update(zip(map(Symbol, step.names), formulas, strict=True))
        return Symbol(output).xreplace(known)

    def holding(self, free: Iterable[str] = ()) -> Derivation:
        """One with the same values while only the `free` parameters move. It may be smaller."""
        return self

    def program(self, outputs: Sequence[str], free: Sequence[str] = ()) -> Program:
        """The outputs as a Program of the `free` parameters; the others keep their values."""
        builder = ProgramBuilder(free)
        return builder.finish(self.lower(builder, outputs, free))

    def lower(
        self, builder: ProgramBuilder, outputs: Sequence[str], free: Sequence[str]
    ) -> list[int]:
        """Add the outputs to a builder whose inputs are the `free` parameters."""
        nodes = self.holding(free).named_nodes(builder, outputs, free)
        return [nodes[name] for name in outputs]

    def named_nodes(
        self, builder: ProgramBuilder, outputs: Sequence[str], free: Sequence[str]
    ) -> dict[str, int]:
        """Lower the outputs, and give the node of each parameter and step behind them.

        The builder's first inputs are the `free` parameters.
        """
        if fixed := self.structural(outputs).intersection(free):
            raise self.model.place.error(
                f"{min(fixed)} sets the number of terms of this output, so it cannot vary within "
                "one formula. Set it, and derive again."
            )
        given = dict(zip(free, builder.inputs[: len(free)], strict=True))
        nodes = self.model.parameters.lower(builder, self.parameters(outputs), given)
        return self.nodes_from(builder, outputs, nodes)

    def nodes_from(
        self, builder: ProgramBuilder, outputs: Sequence[str], given: Mapping[str, int]
    ) -> dict[str, int]:
        """As `named_nodes`, from the nodes of some parameters."""
        table = self.model.parameters
        steps = self.steps([x for x in outputs if x not in self.model.computed_parameters])
        used = [*outputs, *(name for step in steps for name in step.uses)]
        nodes = table.lower(builder, self.parameters_among(used, steps), given)
        for step in steps:
            step.lower(builder, nodes)
        return nodes

    def define(self, name: str, definition: Formula, reason: str, label: str) -> Formula:
        """Record a step, and return its symbol for later steps to use."""
        from sympy import Symbol

        self.record(Step(name, definition, reason, label))
        return Symbol(name)
