"""One model as another sees it: its parameters and outputs, renamed and in the other's units."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

from ..base.caching import cached_property
from ..base.errors import InputError, LimitError, quoted
from ..derivation import Derivation, Output
from ..inputs.dimensions import Dimensions
from ..inputs.distribution import with_entries
from ..inputs.parameters import Entry, Parameter, Parameters
from ..inputs.quantities import written_dimension
from ..inputs.requirements import Requirement
from ..language.expression import (
    Apply,
    Expression,
    Name,
    Number,
    Subroutine,
    measured,
    names_in,
    scaled,
    substituted,
)
from ..language.units import PURE, Dimension, Units
from ..model import Model
from ..program.builder import ProgramBuilder
from ..sympy_bridge import Formula

# The suffix of the parameter that keeps a distribution, where the draws are in other units.
_UNCONVERTED = ".unconverted"
_MAX_REMEMBERED = 32


@dataclass(frozen=True, eq=False)
class Use:
    """`origin` tells its file from all others, and `units` are those of the model that uses it.

    `shared` maps the parameters that the using model already has, from the same file by another
    way, to their names there. `given` has the dimensions that a `set` table shows.
    """

    name: str
    model: Model
    origin: Hashable
    units: Units
    shared: Mapping[str, str] = field(default_factory=dict)
    given: Mapping[str, Dimension] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        return {key: vars(self)[key] for key in self.__dataclass_fields__}

    def outer(self, name: str) -> str:
        """What the using model calls one of this model's names."""
        return self.shared.get(name) or f"{self.name}.{name}"

    @cached_property
    def derivation(self) -> Derivation:
        """At the values in its file. It serves to name and describe the outputs."""
        return self.model.derive()

    @cached_property
    def _dimensions(self) -> dict[str, Dimension | None]:
        table = self.model.parameters
        written = Dimensions(table)
        return {
            name: self.given.get(name)
            or written.of(Entry(Name(name), name, table.place))
            or self.model.bare_numbers.dimension(name)
            for name in table
        }

    def dimension(self, name: str) -> Dimension | None:
        """Of a parameter or an output; None where its file leaves that open."""
        return self._measure(name)[1]

    def _measure(self, name: str) -> tuple[Fraction, Dimension | None]:
        if name in self._dimensions:
            return Fraction(1), self._dimensions[name]
        return self.derivation.output(name).measure(self.model.parameters.units)

    def _size(self, dimension: Dimension | None) -> Fraction:
        """Of this model's unit, in the other's."""
        try:
            return self.model.parameters.units.size_in(self.units, dimension or PURE)
        except ValueError:
            raise self.model.place.error(
                f"a quantity of {dimension} cannot be converted exactly. Give the same units to "
                "this file and to the one that uses it."
            ) from None

    def is_unconverted(self, name: str) -> bool:
        """Whether it may be in other units than the using model's, with no way to tell."""
        return self.dimension(name) is None and not self.model.parameters.units.equal(self.units)

    def takes_bare(self, name: str) -> bool:
        """Whether a bare number for this parameter means the same in both files."""
        is_bare = written_dimension(self.model.parameters, name) is None
        return is_bare and self._size(self.dimension(name)) == 1

    def require_convertible(self, name: str, value: Entry, found: Dimension | None) -> None:
        if found and self.dimension(name) in (None, PURE) and self._size(found) != 1:
            raise value.place.error(
                f"{quoted(value.text)} is {found}, but {self.outer(name)} is a bare number in a "
                "file with other units. Write its unit in that file, or set it in [uses]."
            )

    def _inward(self, name: str) -> Expression:
        return scaled(Name(self.outer(name)), 1 / self._size(self.dimension(name)))

    def _entry(self, entry: Entry, dimension: Dimension | None = None) -> Entry:
        """Over the outer names; in the outer units only if it is given its dimension."""
        inner = entry.expression
        found = scaled(
            substituted(inner, {name: self._inward(name) for name in names_in(inner)}),
            self._size(dimension),
        )
        if isinstance(found, Number) and dimension:
            is_plain = dimension == PURE and not self.units.declared
            found = Number(found.value, None if is_plain else dimension, getattr(inner, "unit", ""))
        elif not (isinstance(found, Name) and dimension is None):
            found = measured(found, dimension)
        return Entry(found, entry.text, entry.place)

    def _carried(self, part: Any) -> Any:
        """A distribution, or anything in one, over the outer names."""
        return with_entries(part, self._entry)

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        """By their outer names, as its file defines them."""
        found = {}
        for name, own in self.model.parameters.items():
            if name in self.model.computed_parameters or name in self.shared:
                continue
            outer, dimension = self.outer(name), self.dimension(name)
            law, entry = self._carried(own.distribution), self._entry(own.entry, dimension)
            if law and (size := self._size(dimension)) != 1:
                drawn = outer + _UNCONVERTED
                note = f"{outer} in the units of its own file"
                found[drawn] = Parameter(self._entry(own.entry), note, own.source, law)
                law, entry = (
                    None,
                    replace(entry, expression=measured(scaled(Name(drawn), size), dimension)),
                )
            found[outer] = replace(own, entry=entry, distribution=law, plausible=None)
        return found

    def requirements(self, outer: Parameters) -> Iterator[Requirement]:
        return map(self._carried, self.at(outer).every_requirement())

    def lends(self, name: str) -> bool:
        """Whether this is an output, or a parameter that is shared or worked out by the model."""
        if name in self._dimensions:
            return name in self.model.computed_parameters or name in self.shared
        try:
            return bool(self.derivation.output(name))
        except InputError:
            return False

    def is_result(self, name: str) -> bool:
        """Whether a name that it lends is no parameter, here or further down."""
        table = self.model.parameters
        if name in self._dimensions:
            return False
        inner = table.uses.find(name) if table.is_borrowed(name) else None
        return inner is None or bool(inner[0].is_result(inner[1]))

    def factor(self, name: str) -> Fraction:
        """An output times this is in the units of the using model."""
        size, dimension = self._measure(name)
        return size * self._size(dimension)

    def outputs(self, name: str) -> Iterator[Output]:
        """What the name stands for, if anything, as outputs of the using model in its units."""
        if name in self._dimensions:
            description = self.model.parameters[name].description
            unit = self.model.parameters.units.unit(self.dimension(name) or PURE).phrase
            own = Output(name, description, unit, self.dimension(name) is not None)
            found = [own] if self.lends(name) else []
        else:
            try:
                found = self.derivation.select(name)
            except InputError:
                return
        for output in found:
            unit = self.units.unit(self.dimension(output.name) or PURE).phrase
            unit = output.unit if self.factor(output.name) == 1 else unit
            yield Output(f"{self.name}.{output.name}", output.description, unit, output.is_measured)

    @cached_property
    def _remembered(self) -> dict[Hashable, Any]:
        return {}

    def _remember(self, key: Hashable, found: Any) -> None:
        """Models by their values and derivations by their models, for a while; outputs for good."""
        if len(self._remembered) >= _MAX_REMEMBERED:
            for old in [x for x in list(self._remembered) if not isinstance(x, str)]:
                self._remembered.pop(old, None)
        self._remembered[key] = found

    def at(self, outer: Parameters) -> Model:
        """The model by itself, with the values that the using model gives it, and checked."""
        values = {
            name: self._setting(name, outer)
            for name in self.model.parameters
            if name not in self.model.computed_parameters and self._is_changed(name, outer)
        }
        model: Model | None = self._remembered.get(key := tuple(values.items()))
        if model is None:
            self._remember(key, model := self.model.with_values(values))
        return model

    def _is_changed(self, name: str, outer: Parameters) -> bool:
        own = (self.outer(name), self.outer(name) + _UNCONVERTED)
        return name in self.shared or any(
            outer[x].entry != self.parameters[x].entry for x in own if x in self.parameters
        )

    def _setting(self, name: str, outer: Parameters) -> Entry:
        """The outer value as a constant in this model's units."""
        entry, own = outer[self.outer(name)].entry, self.dimension(name)
        found = Dimensions(outer).of(entry) or own
        if found == PURE and own != PURE and (own is None or self.takes_bare(name)):
            found = own
        elif own not in (None, PURE, found):
            raise entry.place.error(
                f"{quoted(entry.text)} is {found}, but {own} is needed. Check its units."
            )
        self.require_convertible(name, entry, found)
        size = self._size(own)
        known: dict[str, Expression] = {}
        for behind in outer.behind([entry.expression]):
            known[behind] = substituted(outer[behind].entry.expression, known)
        constant, builder = scaled(substituted(entry.expression, known), 1 / size), ProgramBuilder()
        nodes = outer.lower(builder, names_in(entry.expression), {})
        if (value := builder.value(builder.expression(entry.expression, nodes))) is not None:
            return replace(entry, expression=Number(value / size, None if found == PURE else found))
        return replace(entry, expression=measured(constant, found))

    def borrowed(self, name: str, outer: Parameters) -> Parameter:
        """An output, defined by its formula over the parameters under their outer names."""
        if name in self.shared:
            return Parameter(Entry(Name(self.outer(name)), self.outer(name), self.model.place))
        routine = self._routine(name, self.at(outer))
        call = Apply(routine, tuple(map(self._inward, routine.parameters)))
        expression = measured(scaled(call, self.factor(name)), self.dimension(name))
        return Parameter(Entry(expression, self.outer(name), self.model.place))

    def _routine(self, name: str, model: Model) -> UsedOutput:
        """Derived again only for other values of what shapes the formula."""
        found: UsedOutput | None = self._remembered.get(name)
        if found is None or not found.holds_for(model):
            derivation = self._remembered.get(model) or model.derive()
            self._remember(model, derivation)
            try:
                found = UsedOutput.of(self.outer(name), derivation, name)
            except LimitError as error:
                raise LimitError(f"{model.place}: {name}: {error}") from None
            found.fixed = tuple(map(self.outer, found.structural))
            self._remember(name, found)
        return found


class UsedOutput(Subroutine):
    """An output as a function of the `parameters` that its steps name."""

    derivation: Derivation
    output: str
    parameters: tuple[str, ...]
    structural: tuple[str, ...]
    inner: Mapping[str, Subroutine]
    _shaping: Sequence[str]

    @classmethod
    def of(cls, name: str, derivation: Derivation, output: str) -> UsedOutput:
        self, model = cls(name), derivation.model
        table, computed = model.parameters, model.computed_parameters
        self.derivation, self.output = derivation, output
        steps = [] if output in computed else derivation.steps(output)
        used = [output, *(name for step in steps for name in step.uses)]
        waiting = derivation.parameters_among(used, steps)
        direct: dict[str, None] = {}
        for each in waiting:
            if each not in direct:
                direct[each] = None
                if each in computed or table.is_borrowed(each):
                    waiting += names_in(table[each].entry.expression)
        fixed = table.structural(direct) | (derivation.structural(output) if steps else set())
        self.inner = {x: y for x, y in table.borrowed_by(direct).items() if x in direct}
        self.structural = tuple(x for x in table if x in fixed and x not in computed)
        listed = (x for x in table if (x in direct or x in fixed) and x not in computed)
        self.parameters = tuple(listed)
        is_provisional = steps and derivation.is_provisional(output)
        self._shaping = table.needed_by(self.parameters) if is_provisional else self.structural
        return self

    def holds_for(self, model: Model) -> bool:
        old, new = self.derivation.model.parameters, model.parameters
        shaping = (*self._shaping, *model.computed_parameters)
        if any(old[x].entry.expression != new[x].entry.expression for x in shaping):
            return False
        if any(bool(old[x].distribution) != bool(new[x].distribution) for x in shaping):
            return False
        # A model that is used in turn may have been derived again.
        return all(new.borrowed_by([x])[x] is routine for x, routine in self.inner.items())

    def node(self, builder: ProgramBuilder, operands: Sequence[int]) -> int:
        pairs = zip(self.parameters, operands, strict=True)
        given = {name: node for name, node in pairs if name not in self.structural}
        return self.derivation.nodes_from(builder, [self.output], given)[self.output]

    def formula(self, operands: Sequence[Formula]) -> Formula:
        given = dict(zip(self.parameters, operands, strict=True))
        return self.derivation.formula_from(self.output, given)
