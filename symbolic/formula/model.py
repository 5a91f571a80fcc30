"""A formula model: definitions and outputs over parameters."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..base.ordering import CycleError, in_dependency_order
from ..inputs.entries import Entry, Requirement
from ..inputs.toml_file import Field
from ..language.expression import names_in
from ..language.grammar import Scope
from ..model import COMMON_KEYS, Model, check_name, read_common


@dataclass(frozen=True)
class Result:
    entry: Entry
    description: str = ""
    unit: str = ""


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FormulaModel(Model):
    kind = "formula"
    reads_outputs = True

    definitions: Mapping[str, Entry]
    results: Mapping[str, Result]

    @property
    def named(self) -> dict[str, Entry]:
        return {**self.definitions, **{name: x.entry for name, x in self.results.items()}}

    def named_entries(self) -> Mapping[str, Entry]:
        return self.named

    def requirements(self) -> Iterator[Requirement]:
        return iter(())

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        return ((name, [entry]) for name, entry in self.named.items())


def read(file: Field) -> FormulaModel:
    file.allow((*COMMON_KEYS, "definitions", "outputs"))
    common = read_common(file)
    definitions, outputs = (file.get(key, {}).members() for key in ("definitions", "outputs"))
    names = [*common["parameters"]]
    for name, field in (*definitions.items(), *outputs.items()):
        check_name(name, field.place)
        if name in names:
            raise field.place.error(f"{name} is defined twice. Rename one.")
        names.append(name)
    scope = common["parameters"].scope.adding(names)
    model = FormulaModel(
        **common,
        definitions={name: field.entry(scope) for name, field in definitions.items()},
        results={name: _result(field, scope) for name, field in outputs.items()},
    )
    named = model.named
    try:
        in_dependency_order(
            named, lambda n: (x for x in names_in(named[n].expression) if x in named)
        )
    except CycleError as cycle:
        raise named[cycle.path[0]].place.error(f"the definitions are circular: {cycle}.") from None
    return model


def _result(field: Field, scope: Scope) -> Result:
    if not field.is_table:
        return Result(field.entry(scope))
    field.allow(("value", "description", "unit"))
    texts = (field.get(key, "").text() for key in ("description", "unit"))
    return Result(field.need("value", '"2*x"').entry(scope), *texts)
