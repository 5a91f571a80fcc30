"""A model's tree from a table, whose values the model file declares as probabilities or rates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

from ..base.errors import quoted
from ..boolean.gates import Gates
from ..inputs.parameters import Entry, Parameter, Parameters
from ..inputs.requirements import Requirement
from ..inputs.toml_file import Field
from ..language.expression import Expression, Name, Number, quotient
from ..language.units import RATE, SECONDS, TIME
from .built_ins import BuiltIn
from .laws import exponential

if TYPE_CHECKING:
    from .table import Leaf


class TreeLogic(NamedTuple):
    events: tuple[str, ...]
    gates: Gates
    parameters: Parameters
    conditions: tuple[Requirement, ...]
    built_ins: Mapping[Expression, BuiltIn]


def logic_from_table(file: Field, parameters: Parameters) -> TreeLogic:
    from .table import read_tree_table

    source = file.need("table", '"tree.csv"')
    if "values" not in file:
        raise file.place.error(
            "the table does not say what its probabilityvalue column holds. Add values = "
            '"probability", or values = "rate" with rate_unit = "min" and exposure = "8 min".'
        )
    as_rates = file.get("values", "").choice(("probability", "rate")) == "rate"
    for key in ("rate_unit", "exposure"):
        if key in file and not as_rates:
            raise file.get(key, "").place.error('it applies only to values = "rate". Remove it.')
    tree = read_tree_table(source, parameters.scope, parameters)
    for top in tree.tops:
        if top.name not in tree.gates:
            raise top.place.error(f"the basic event {quoted(top.name)} has no parent. Give it one.")
    values = _values(tree.leaves)
    added, conditions = _from_rates(file, values, parameters) if as_rates else (values, [])
    for name, entry in added.items():
        if name in parameters or name in tree.gates:
            raise entry.place.error(f"the model already has the name {quoted(name)}. Rename one.")
    parameters = parameters.updated({name: Parameter(entry) for name, entry in added.items()})
    return TreeLogic(tuple(values), tree.gates, parameters, tuple(conditions), {})


def _values(leaves: list[Leaf]) -> dict[str, Entry]:
    values: dict[str, Entry] = {}
    for leaf in leaves:
        first = values.setdefault(leaf.name, leaf.value)
        if first.expression != leaf.value.expression:
            raise leaf.value.place.error(
                f"{quoted(leaf.name)} is {leaf.value.text} here, but {first.text} in "
                f"{first.place.key}. Rows of one name are one event: make them agree, or rename."
            )
    return values


def _from_rates(
    file: Field, rates: dict[str, Entry], parameters: Parameters
) -> tuple[dict[str, Entry], list[Requirement]]:
    """NAME.rate as in the table, and NAME = 1 - exp(-NAME.rate * exposure)."""
    unit = file.need("rate_unit", '"min"').choice(SECONDS)
    exposure = file.need("exposure", '"8 min"').entry(parameters.scope)
    if isinstance(exposure.expression, Number) and not exposure.expression.dimension:
        raise exposure.place.error(f'{exposure.text} has no unit. Give one, as in "8 {unit}".')
    added = {}
    conditions = [Requirement(exposure, "An exposure cannot be negative.", 0, dimension=TIME)]
    for name, value in rates.items():
        rate, place = f"{name}.rate", value.place
        if rate in rates:
            raise place.error(f"{quoted(rate)} is the name of this event's rate. Rename the other.")
        plain = isinstance(value.expression, Number)
        text = f"{value.text} /{unit}" if plain else f"({value.text})/(1 {unit})"
        per_unit = quotient(value.expression, Number(*parameters.units.one(unit)))
        added[rate] = Entry(per_unit, text, place)
        chance = exponential(Name(rate), exposure.expression)
        added[name] = Entry(chance, f"1 - exp(-{rate}*({exposure.text}))", place)
        named = Entry(Name(rate), rate, place)
        conditions.append(Requirement(named, "A rate cannot be negative.", 0, dimension=RATE))
    return added, conditions
