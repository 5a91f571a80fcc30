"""A target: checked against the dimension of what must meet it, and put in that one's unit."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace

from ...symbolic.base.errors import Place, quoted
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.bare_numbers import check_bare_numbers
from ...symbolic.inputs.dimensions import Dimensions
from ...symbolic.inputs.parameters import Entry
from ...symbolic.inputs.toml_file import Field
from ...symbolic.language.expression import Apply, Name, Number
from ...symbolic.language.units import HOURLY, PURE, RATE, output_dimension
from ...symbolic.model import Model
from ...symbolic.output_scope import output_entry
from .analysed_output import outputs_in
from .spans import Range


def given_target(model: Model, value: object) -> Field:
    return Field(str(value), Place(model.place.file, "the target"))


def target_entry(
    derivation: Derivation,
    target: Field,
    left: str | Entry,
    others: Collection[str] = (),
    varied: Iterable[Range] = (),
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
    given |= {x.name: x.dimension for x in varied if x.dimension not in (None, PURE)}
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
    hourly = [name for name, unit in units.items() if unit == HOURLY]
    if hour == 1 or not hourly:
        return entry
    in_models_units = Dimensions(table, given | dict.fromkeys(hourly), open_numbers=True)
    powers, of_left = (
        {model.bare_numbers.reduced(form).written.time for form in in_models_units.forms(side)}
        for side in (entry, left)
    )
    if powers == of_left == {0}:
        return entry
    if named or needed != RATE or powers != {RATE.time} or any(of_left):
        raise entry.place.error("give the target as a bare number, in the unit of the output.")
    return replace(entry, expression=Apply("product", (entry.expression, Number(hour))))
