"""A number that a study computes: an expression in the outputs of its models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ...numeric.precise import certain_value
from ...numeric.value import Value
from ...symbolic.builder import ProgramBuilder
from ...symbolic.derivation import Derivation
from ...symbolic.expression import names_in
from ...symbolic.model import Model
from ...symbolic.output_scope import output_entry
from ...symbolic.parameters import Entry
from ...symbolic.program import Program
from ...symbolic.toml_file import Field

QUANTITY_KEYS = ("model", "value", "set", "scale", "with")


class Shelf:
    """A study's models by name, with one derivation for each setting of their parameters."""

    def __init__(self, models: Mapping[str, Model]) -> None:
        self.models = models
        self._derivations: dict[tuple[object, ...], Derivation] = {}

    def derivation(self, name: str, values: Mapping[str, object] | None = None) -> Derivation:
        key = (name, *sorted((values or {}).items()))
        if key not in self._derivations:
            self._derivations[key] = self.models[name].with_values(values).derive()
        return self._derivations[key]


@dataclass(frozen=True)
class Quantity:
    """`entry` is over the outputs and parameters of `model` with `values` set, and `others`."""

    shelf: Shelf
    model: str
    values: Mapping[str, object]
    entry: Entry
    others: Mapping[str, Quantity]

    @property
    def derivation(self) -> Derivation:
        return self.shelf.derivation(self.model, self.values)

    def value(self, digits: int) -> Value:
        return certain_value(self.program(), digits)

    def program(self, free: Sequence[str] = ()) -> Program:
        builder = ProgramBuilder(free)
        return builder.finish([self._lower(builder, free)])

    def with_values(self, values: Mapping[str, object]) -> Quantity:
        """With these parameters set in each of its models that has them."""
        known = self.shelf.models[self.model].parameters
        own = {name: value for name, value in values.items() if name in known}
        others = {name: other.with_values(values) for name, other in self.others.items()}
        return replace(self, values={**self.values, **own}, others=others)

    def structural(self) -> set[str]:
        found = set(self.derivation.structural(self._outputs))
        return found.union(*(other.structural() for other in self.others.values()))

    @property
    def _outputs(self) -> list[str]:
        parameters = self.shelf.models[self.model].parameters
        used = names_in(self.entry.expression)
        return [name for name in used if name not in self.others and name not in parameters]

    def _lower(self, builder: ProgramBuilder, free: Sequence[str]) -> int:
        table = self.derivation.model.parameters
        used = [name for name in names_in(self.entry.expression) if name in table]
        nodes = table.lower(builder, used, dict(zip(free, builder.inputs, strict=True)))
        outputs = self._outputs
        nodes.update(zip(outputs, self.derivation.lower(builder, outputs, free), strict=True))
        nodes.update({name: other._lower(builder, free) for name, other in self.others.items()})
        return builder.expression(self.entry.expression, nodes)


def innermost(layers: Sequence[Field], key: str) -> Field | None:
    """The key in the last of these tables that has it: a row overrides its table."""
    return next((layer.get(key, None) for layer in reversed(layers) if key in layer), None)


def read_quantity(layers: Sequence[Field], shelf: Shelf) -> Quantity:
    """From a table and the rows within it. Each of `with` inherits the model and `set`."""
    others = {}
    for name, field in _merged(layers, "with"):
        field.allow(("model", "value", "set", "scale"))
        others[name] = _read([*layers, field], [field], shelf, {})
    return _read(layers, layers, shelf, others)


def _read(
    layers: Sequence[Field], scaled: Sequence[Field], shelf: Shelf, others: dict[str, Quantity]
) -> Quantity:
    name = (innermost(layers, "model") or layers[0].need("model", '"name"')).choice(shelf.models)
    table = shelf.models[name].parameters
    values: dict[str, object] = {}
    for key, field in _merged(layers, "set"):
        # An inherited setting may be meant for another quantity's model.
        if key in table or scaled is layers or key in scaled[0].get("set", {}):
            table.require_known([key])
            values[key] = field.entry(table.scope).text
    for key, field in _merged(scaled, "scale"):
        table.require_known([key])
        values[key] = (
            f"({field.entry(table.scope).text})*({values.get(key, table[key].entry.text)})"
        )
    field = innermost(layers, "value") or layers[-1].need("value", '"an output"')
    return Quantity(
        shelf, name, values, output_entry(field, shelf.derivation(name), others), others
    )


def _merged(layers: Sequence[Field], key: str) -> Iterator[tuple[str, Field]]:
    yield from {k: v for layer in layers for k, v in layer.get(key, {}).members().items()}.items()
