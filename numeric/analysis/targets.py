"""A target: checked against the dimension of what must meet it, and put in that one's unit."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace

from ...symbolic.base.errors import Place, quoted
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.quantities import units_in
from ...symbolic.inputs.toml_file import Field
from ...symbolic.language.bare_numbers import check_bare_numbers
from ...symbolic.language.dimensions import Dimensions
from ...symbolic.language.expression import Apply, Name, Number, names_in
from ...symbolic.language.units import HOURLY, PURE, RATE, output_dimension
from ...symbolic.model import Model
from ...symbolic.output_scope import output_entry
from .analysed_output import outputs_in


def given_target(model: Model, value: object) -> Field:
    return Field(str(value), Place(model.place.file, "the target"))


def target_entry(
    derivation: Derivation, target: Field, left: str | Entry, others: Collection[str] = ()
) -> Entry:
    """An expression over the outputs and parameters. A bare number is in the unit of `left`."""
    model, table = derivation.model, derivation.model.parameters
    entry = output_entry(target, derivation, others, table.units)
    if isinstance(left, str):
        left = Entry(Name(left), left, model.place)
    named = outputs_in(derivation, entry, others)
    own = outputs_in(derivation, left, others)
    units = {name: derivation.output(name).unit for name in (*own, *named)}
    given = dict.fromkeys(others) | {name: output_dimension(unit) for name, unit in units.items()}
    dimensions = Dimensions(table, given, open_numbers=True)
    needed = dimensions.of(left)
    found = shown = dimensions.require(entry, needed)
    if not found and isinstance(entry.expression, Name) and entry.expression.name in table:
        shown = model.bare_numbers.dimension(entry.expression.name)
    if shown and needed and shown != needed and (named or shown != PURE):
        raise entry.place.error(
            f"{quoted(entry.text)} is {shown}, but {left.text} is {needed}. Check its units."
        )
    check_bare_numbers(dimensions)
    # Rates of accidents are per hour, whatever unit the model's own times are in.
    hour = table.units.one("h")[0]
    behind = table.needed_by(name for name in names_in(entry.expression) if name in table)
    sources = [entry.expression, *(table[name].entry.expression for name in behind)]
    has_units = any(unit for source in sources for unit in units_in(source))
    dimension, hourly = found or needed, [unit == HOURLY for unit in units.values()]
    mixed = any(unit != HOURLY and (given[name] or PURE).time for name, unit in units.items())
    if hour == 1 or not any(hourly) or not (mixed or (has_units and dimension and dimension.time)):
        return entry
    if mixed or named or needed != RATE:
        raise entry.place.error("give the target as a bare number, in the unit of the output.")
    return replace(entry, expression=Apply("product", (entry.expression, Number(hour))))
