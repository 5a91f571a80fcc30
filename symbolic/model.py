"""What every kind of model has, and the part of a model file that all kinds share."""

from __future__ import annotations

import dataclasses
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from pathlib import PurePath
from typing import TYPE_CHECKING, ClassVar, Self, TypedDict

from .base.caching import cached_property
from .base.errors import Place
from .base.kinds import kind_module
from .distributions.point_values import point_requirements
from .distributions.reading import read_distribution
from .inputs.bare_numbers import BareNumbers, check_bare_numbers
from .inputs.dimensions import Dimensions
from .inputs.goal import Goal, read_goal
from .inputs.outputs import OwnOutput
from .inputs.parameters import STANDINGS, Entry, Parameter, Parameters, Plausible
from .inputs.quantities import check_laws, checked_settings, doubts_of_laws
from .inputs.requirements import (
    Requirement,
    check_requirements,
    checked_dimensions,
    finite_parameters,
)
from .inputs.toml_file import Field
from .language.expression import names_in
from .language.grammar import Scope
from .language.grammar import check_name as check_name
from .language.units import METRES, PURE, SECONDS, Dimension, Units

if TYPE_CHECKING:
    from .derivation import Derivation

HEADER_KEYS = ("format", "kind", "title", "description", "source")
COMMON_KEYS = (
    *HEADER_KEYS,
    "time_unit",
    "length_unit",
    "parameters",
    "solve",
    "outputs",
    "uses",
    "fit",
)


@dataclass(frozen=True, repr=False, eq=False)
class Titled:
    """What a model, a claim and a study have in common."""

    kind: ClassVar[str]

    title: str
    description: str
    source: str
    _: KW_ONLY
    # The name and SHA-256 of each file that it was read from.
    digests: tuple[tuple[str, str], ...] = ()
    # The warnings that reading those files gave.
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<{self.kind} {self.title!r}>"

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return self.notes


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Model(Titled, ABC):
    """An immutable, validated model. `airproof.load` makes one."""

    parameters: Parameters
    goal: Goal | None = None
    # The `[outputs]` table, unless the kind derives that itself.
    own_outputs: Mapping[str, OwnOutput] = dataclasses.field(default_factory=dict)
    reads_outputs: ClassVar[bool] = False
    # The content of its TOML file, or of the mapping that it was made from.
    written: Field | None = None

    def __repr__(self) -> str:
        return f"<{self.kind} model {self.title!r}>"

    @property
    def place(self) -> Place:
        return self.parameters.place

    def derive(self) -> Derivation:
        """A derivation that has done no work yet."""
        found: Derivation = kind_module(".{}.derivation", self.kind, __package__).derive(self)
        return found

    @abstractmethod
    def requirements(self) -> Iterator[Requirement]:
        """What must hold of the model's numbers, whatever the parameters are set to."""

    @abstractmethod
    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        """The model's own numbers, in labelled rows for a report."""

    def whole_definition(self) -> Iterator[tuple[str, list[Entry]]]:
        yield from self.definition()
        yield from ((f"output {name}", [x.entry]) for name, x in self.own_outputs.items())

    def named_entries(self) -> Mapping[str, Entry]:
        """What the user defined by a formula, other than parameters, in the model's units."""
        return {name: output.entry for name, output in self.own_outputs.items()}

    def every_requirement(self) -> Iterator[Requirement]:
        """With those of the models that it uses."""
        yield from self.requirements()
        for use in (self.parameters.uses or {}).values():
            yield from use.requirements(self.parameters)

    @property
    def computed_parameters(self) -> frozenset[str]:
        """Those whose definitions the model works out again when others are set."""
        return frozenset()

    def with_rates_named(self) -> Self:
        """The same model, with a parameter for each failure rate that is written as a number."""
        return self

    def doubts(self) -> Iterator[str]:
        """What is legal at the parameters' values, but surely not what was meant."""
        return iter(())

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        """Worked out only when asked for, so the points of a sweep or a search pay nothing."""
        uses = self.parameters.uses
        found = [*self.notes, *doubts_of_laws(self), *self.doubts()]
        return tuple(dict.fromkeys([*found, *(uses.doubts(self) if uses else ())]))

    def validated(self) -> Self:
        check_requirements(self._all_requirements(), self.parameters)
        check_laws(self)
        return self

    @cached_property
    def bare_numbers(self) -> BareNumbers:
        return BareNumbers(checked_dimensions(self._all_requirements(), self.parameters))

    def dimension(self, entry: Entry, given: Mapping[str, Dimension | None]) -> Dimension | None:
        """Of an entry over the parameters and the names `given`; None where that is open."""
        unknown = [name for name in names_in(entry.expression) if given.get(name, PURE) is None]
        dimensions = Dimensions(self.parameters, given)
        form = dimensions.forms(entry)[0]
        check_bare_numbers(dimensions)
        if not form.is_definite:
            form = self.bare_numbers.reduced(form)
        return None if form.bare or (unknown and form.vague) else form.written

    def _all_requirements(self) -> list[Requirement]:
        for use in (self.parameters.uses or {}).values():
            # It checks its own.
            use.at(self.parameters)
        return [
            *point_requirements(self.parameters),
            *finite_parameters(self.parameters),
            *self.requirements(),
        ]

    def with_values(self, values: Mapping[str, object] | None) -> Self:
        """The model with these parameters set, checked as a file would be."""
        if not values:
            return self
        return replace(self, parameters=checked_settings(self, values)).validated()


class Common(TypedDict):
    title: str
    description: str
    source: str
    parameters: Parameters
    goal: Goal | None


def read_common(file: Field) -> Common:
    """The shared keys."""
    parameters = _read_parameters(file)
    return Common(
        title=file.get("title", PurePath(file.place.file).stem).text(),
        description=file.get("description", "").text(),
        source=file.get("source", "").text(),
        parameters=parameters,
        goal=read_goal(file.get("solve", {}), parameters) if "solve" in file else None,
    )


def read_units(file: Field) -> Units:
    return Units(
        file.get("time_unit", "").choice(SECONDS) if "time_unit" in file else None,
        file.get("length_unit", "").choice(METRES) if "length_unit" in file else None,
    )


def _read_parameters(file: Field) -> Parameters:
    """By now `loading` has put the models themselves in place of the `uses` table."""
    empty, uses = Parameters({}, read_units(file), file.place), file.get("uses", None).raw
    fields = file.get("parameters", {}).members()
    scope = (uses.listed(empty) if uses else empty).scope.adding(fields)
    table = {}
    for name, field in fields.items():
        check_name(name, field.place)
        table[name] = read_parameter(field, scope)
    found: Parameters = uses.joined(table, empty) if uses else empty.updated(table)
    return found


def read_parameter(field: Field, scope: Scope) -> Parameter:
    """A bare value, or a table that adds its meaning, its source and its distribution.

    With a distribution and no value, the point value is the distribution's mean.
    """
    if not field.is_table:
        return Parameter(field.entry(scope))
    keys = ("value", "description", "source", "distribution", "symbol", "standing", "plausible")
    law = read_distribution(field, scope, keys) if "distribution" in field else None
    if not law:
        field.allow(keys)
    return Parameter(
        law.point if law and "value" not in field else field.need("value", "1e-5").entry(scope),
        field.get("description", "").text(),
        field.get("source", "").text(),
        law,
        field.get("symbol", "").text(),
        field.get("standing", "").choice(STANDINGS) if "standing" in field else "",
        _read_plausible(field, scope) if "plausible" in field else None,
    )


def _read_plausible(parameter: Field, scope: Scope) -> Plausible:
    field = parameter.get("plausible", [])
    if parameter.get("standing", "").text() not in ("inferred", "assumed"):
        raise field.place.error('only an open input has this. Add standing = "assumed".')
    if field.is_table:
        field.allow(("one_of",))
    listed = field.need("one_of", "[1, 2, 5]") if field.is_table else field
    entries = tuple(item.entry(scope) for item in listed.items())
    if len(entries) < 2 or (len(entries) > 2 and not field.is_table):
        raise field.place.error("give two ends, as in [1, 5], or values: { one_of = [1, 2, 5] }.")
    return Plausible(entries, not field.is_table)
