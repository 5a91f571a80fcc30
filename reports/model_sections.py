"""The sections that describe any model: results, inputs, derivation, and those of its kind."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ..numeric.precise import Evaluation
from ..numeric.value import Value
from ..symbolic.kinds import kind_module
from ..symbolic.model import Model
from .derivation_section import derivation_parts
from .document import Code, Numeral, Paragraph, Part, Section, Table, Text, inlines

MAX_SHOWN_ROWS = 200


def results_table(evaluation: Evaluation) -> Table:
    rows: list[list[Text]] = []
    for name, found in evaluation.attempts():
        output = evaluation.derivation.output(name)
        shown: Text = f"No value: {str(found).partition(f'{name}: ')[2]}"
        if isinstance(found, Value):
            shown = [Numeral(str(found)), f" {output.unit}" if output.unit else ""]
        rows.append([Code(name), output.description, shown])
    caption = f"Outputs, each rounded to {evaluation.digits} digits that are certain."
    return capped(Table(caption, ["Output", "Meaning", "Value"], rows))


def inputs_section(model: Model) -> Section:
    units = model.parameters.units
    named = {"times": units.time, "lengths": units.length}
    parts: list[Part] = [
        Paragraph(f"Bare {what} are in {unit}.") for what, unit in named.items() if unit
    ]
    if model.parameters:
        columns: Mapping[str, list[Text]] = {
            "Parameter": [Code(name) for name in model.parameters],
            "Value": [Code(p.entry.text) for p in model.parameters.values()],
            "Meaning": [p.description for p in model.parameters.values()],
            "Source": [p.source for p in model.parameters.values()],
        }
        filled = {title: cells for title, cells in columns.items() if any(cells)}
        rows = list(zip(*filled.values(), strict=True))
        parts.append(capped(Table("Parameters, exactly as given.", list(filled), rows)))
    definition: list[list[Text]] = [
        [label, Code(", ".join(entry.text for entry in entries))]
        for label, entries in model.definition()
    ]
    if definition:
        parts.append(capped(Table("The model's definition.", ["Entry", "Value"], definition)))
    return Section("Inputs", parts)


def derivation_section(evaluation: Evaluation) -> Section:
    derived = [name for name, found in evaluation.attempts() if isinstance(found, Value)]
    return Section("Derivation", list(derivation_parts(evaluation.derivation, derived)))


def kind_sections(evaluation: Evaluation) -> Iterator[Section]:
    kind = evaluation.derivation.model.kind
    yield from kind_module(".kinds.{}", kind, __package__).sections(evaluation)


def capped(table: Table) -> Table:
    """A long table's first rows, with a caption that says so."""
    if len(table.rows) <= MAX_SHOWN_ROWS:
        return table
    note = f" The first {MAX_SHOWN_ROWS} of {len(table.rows):,} rows are shown."
    return Table([*inlines(table.caption), note], table.header, table.rows[:MAX_SHOWN_ROWS])
