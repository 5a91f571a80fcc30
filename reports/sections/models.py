"""The sections that describe any model: results, inputs, derivation, and those of its kind."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby, islice

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation
from ...proofs.verdict import Check
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.kinds import kind_module
from ...symbolic.inputs.parameters import Parameter
from ...symbolic.model import Model
from ...symbolic.textbook.step_values import StepValues
from ..content.derivation_lines import value_text
from ..content.document import (
    Code,
    Math,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    inlines,
    prose,
)
from ..content.formulas import parameter_labels
from . import analysis as analysis_sections
from .checks import evidence_parts
from .derivation import LEADING_TITLE, derivation_parts, evaluation_parts, leading_parts
from .record import Bibliography

MAX_SHOWN_ROWS = 200
_BARE_NUMBER = re.compile(r"[-+0-9.e]+")


@dataclass(frozen=True)
class Outcome:
    """A model's outputs: the values, and for each output that has none, the reason."""

    evaluation: Evaluation
    values: Mapping[str, Value]
    errors: Mapping[str, str]

    @classmethod
    def of(cls, evaluation: Evaluation) -> Outcome:
        attempts = dict(evaluation.attempts())
        values = {name: found for name, found in attempts.items() if isinstance(found, Value)}
        errors = {
            name: _reason(found, evaluation.derivation.model).removeprefix(f"{name}: ")
            for name, found in attempts.items()
            if not isinstance(found, Value)
        }
        return cls(evaluation, values, errors)

    @property
    def model(self) -> Model:
        return self.evaluation.derivation.model


def results_table(outcome: Outcome) -> Table:
    evaluation = outcome.evaluation
    rows: list[list[Text]] = []
    for output in map(evaluation.derivation.output, evaluation):
        if output.name in outcome.errors:
            shown: Text = f"No value: {outcome.errors[output.name]}"
        else:
            shown = [Numeral(str(outcome.values[output.name])), f" {output.unit}".rstrip()]
        rows.append([Code(output.name), output.description, shown])
    caption = f"Outputs, each rounded to {evaluation.digits} digits that are certain."
    if (written := outcome.model.written) and "fit" in written:
        caption += " They take the fitted parameters as exact, which they are not."
    return capped(filled(Table(caption, ["Output", "Meaning", "Value"], rows)))


def input_parts(model: Model) -> Iterator[Part]:
    if said := _units_text(model):
        yield Paragraph(said)
    if model.parameters:
        yield parameter_table(model, model.parameters, "Parameters, exactly as given.")
    if definition := definition_rows(model):
        yield definition_table("The model’s definition.", definition)
    yield from _used_definitions(model)


def _units_text(model: Model) -> str:
    units = model.parameters.units
    named = {"time": units.time, "length": units.length}
    return " ".join(f"The unit of {what} is {unit}." for what, unit in named.items() if unit)


def _used_definitions(model: Model, above: str = "") -> Iterator[Part]:
    for name, use in (model.parameters.uses or {}).items():
        caption = f"The definition of {above}{name}: {use.model.title}. {_units_text(use.model)}"
        yield definition_table(caption.strip(), definition_rows(use.model))
        yield from _used_definitions(use.model, f"{above}{name}.")


def definition_rows(model: Model) -> list[tuple[str, Code]]:
    rows = model.whole_definition()
    return [(label, Code(", ".join(_cut(x.text) for x in entries))) for label, entries in rows]


def definition_table(caption: str, rows: Sequence[tuple[str, Code]]) -> Table:
    """In a run of rows on the same thing, equal values share one, as in "A, B: failure rate"."""
    merged: list[tuple[str, Code]] = []
    for what, run in groupby(rows, key=lambda row: row[0].partition(": ")[2]):
        owners: dict[tuple[Code, int], list[str]] = {}
        for number, (label, value) in enumerate(run):
            owner = label.partition(": ")[0]
            owners.setdefault((value, -1 if what and " " not in owner else number), []).append(
                owner
            )
        merged += [(", ".join(x) + f": {what}" * bool(what), key[0]) for key, x in owners.items()]
    return capped(Table(caption, ["Entry", "Value"], merged))


def _cut(text: str) -> str:
    return text if len(text) <= 300 else text[:297] + "..."


def parameter_table(model: Model, parameters: Mapping[str, Parameter], caption: str) -> Table:
    labels, values = parameter_labels(parameters), StepValues(model.parameters)
    worked_out = {
        name: value_text(values[name])
        for name, parameter in islice(parameters.items(), MAX_SHOWN_ROWS)
        if not _BARE_NUMBER.fullmatch(parameter.entry.text)
    }
    if any(worked_out.values()):
        caption += " After an equals sign is the number that the formulas use."
    rows: list[list[Text]] = [
        [
            Code(name),
            Math(labels[name]) if parameter.symbol else "",
            [Code(parameter.entry.text), " = ", Numeral(worked_out[name])]
            if worked_out.get(name)
            else Code(parameter.entry.text),
            parameter.distribution.text if parameter.distribution else "",
            prose(parameter.description),
            prose(": ".join(filter(None, (parameter.standing.capitalize(), parameter.source)))),
        ]
        for name, parameter in parameters.items()
    ]
    header = ["Parameter", "Symbol", "Value", "Distribution", "Meaning", "Source"]
    return capped(filled(Table(caption, header, rows)))


def full_sections(
    outcome: Outcome, checks: Sequence[Check], bibliography: Bibliography
) -> Iterator[Section]:
    """All that follows a model's results."""
    derivation = outcome.evaluation.derivation
    yield from analysis_sections.target_sections(outcome.evaluation)
    if inputs := list(input_parts(outcome.model)):
        yield Section("Inputs", inputs)
    steps = list(derivation_parts(derivation, list(outcome.values), outcome.values))
    # These may use further methods, which are then cited too.
    own = kind_module("..kinds.{}", outcome.model.kind, __package__).sections(outcome.evaluation)
    further = [
        *_within_limits(own, outcome.model),
        *_within_limits(analysis_sections.sections(outcome.evaluation), outcome.model),
    ]
    if mark := bibliography.cite(derivation.citations):
        steps.append(Paragraph(f"The methods used for this model are those of{mark}."))
    if steps:
        yield Section("Derivation", steps)
    leading = [part for x in further if x.title == LEADING_TITLE for part in x.parts]
    if leading := [*leading_parts(derivation, outcome.values), *leading]:
        yield Section(LEADING_TITLE, leading)
    yield Section("Checks", list(evidence_parts(checks, bibliography)))
    yield from (section for section in further if section.title != LEADING_TITLE)
    if run := list(evaluation_parts(derivation, list(outcome.values))):
        yield Section("Appendix: the form that is run", run)


def _within_limits(sections: Iterator[Section], model: Model) -> Iterator[Section]:
    """Further analysis that cannot be done must not cost the reader the results."""
    try:
        yield from sections
    except (LimitError, UndefinedError) as error:
        said = f"Some further analysis of this model is left out: {_reason(error, model)}"
        yield Section("Left out", [Paragraph(said)])


def _reason(error: Exception, model: Model) -> str:
    """Without the model's path, on which a report must not depend."""
    return str(error).replace(f"{model.place}: ", "")


def capped(table: Table) -> Table:
    """A long table's first rows, with a caption that says so."""
    if len(table.rows) <= MAX_SHOWN_ROWS:
        return table
    note = f" The first {MAX_SHOWN_ROWS} of {len(table.rows):,} rows are shown."
    return Table([*inlines(table.caption), note], table.header, table.rows[:MAX_SHOWN_ROWS])


def filled(table: Table) -> Table:
    """Without the columns that are empty throughout."""
    kept = [i for i in range(len(table.header)) if any(row[i] for row in table.rows)]
    header, *rows = ([row[i] for i in kept] for row in [table.header, *table.rows])
    return Table(table.caption, header, rows) if kept else table
