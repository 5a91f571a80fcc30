"""An `[outputs]` table: the user's own outputs, and the units that they are given in."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from ..base.errors import quoted
from ..base.ordering import CycleError, in_dependency_order
from ..language.expression import names_in
from ..language.grammar import Scope, check_name
from ..language.units import PURE, Dimension, Unit, Units
from .entries import Entry
from .toml_file import Field


@dataclass(frozen=True)
class OwnOutput:
    entry: Entry
    description: str = ""
    # As it was written; None where it was not.
    unit: str | None = None

    def shown_in(self, dimension: Dimension | None, units: Units) -> Unit:
        """The output is the entry, whose dimension this is if known, over the unit's size.

        A unit that airproof does not know, or one on a model's pure numbers, is only a label.
        """
        if self.unit is None:
            return Unit(units.unit(dimension or PURE).phrase)
        size, wanted = units.read(self.unit) or (Fraction(1), PURE)
        if dimension == PURE != wanted and not units.declared:
            return Unit(self.unit)
        if dimension not in (None, wanted):
            raise self.entry.place.error(
                f"{quoted(self.entry.text)} is {dimension}, which cannot be given in "
                f"{quoted(self.unit)}. Check its units, or leave the key unit out."
            )
        return Unit(self.unit, size)


def in_order(outputs: Mapping[str, OwnOutput]) -> list[str]:
    """Each after those that it uses."""
    try:
        return in_dependency_order(
            outputs, lambda x: (n for n in names_in(outputs[x].entry.expression) if n in outputs)
        )
    except CycleError as cycle:
        raise outputs[cycle.path[0]].entry.place.error(
            f"the outputs are circular: {cycle}. Define one of them without the others."
        ) from None


def read_outputs(table: Field, scope: Scope) -> dict[str, OwnOutput]:
    """Each is an expression, or a table of `value`, `description` and `unit`."""
    found = {}
    for name, field in table.members().items():
        check_name(name, field.place)
        if not field.is_table:
            found[name] = OwnOutput(field.entry(scope))
            continue
        field.allow(("value", "description", "unit"))
        found[name] = OwnOutput(
            field.need("value", '"2*x"').entry(scope),
            field.get("description", "").text(),
            field.get("unit", "").text().strip() if "unit" in field else None,
        )
    return found
