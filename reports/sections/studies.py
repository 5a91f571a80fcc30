"""The sections of a study: its findings, the published figures beside ours, and its models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...proofs.studies.chart import Chart
from ...proofs.studies.comparison import Comparison
from ...proofs.studies.study import Study
from ...proofs.verdict import Check, Verification
from ...symbolic.base.numerals import short_text
from ...symbolic.base.progress import progress
from ...symbolic.model import Model
from ..content.document import (
    BarChart,
    Bullets,
    Curve,
    Figure,
    LinePlot,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    paragraphs,
    prose,
)
from .checks import evidence_table, finding, verdict, written_like
from .claims import Verdicts, claims_section
from .models import (
    Outcome,
    capped,
    definition_rows,
    filled,
    full_sections,
    input_parts,
    parameter_table,
    results_table,
)
from .record import Bibliography


def study_sections(
    study: Study, outcomes: Mapping[str, Outcome], verdicts: Verdicts
) -> Iterator[Section]:
    by_id, checks = verdicts.checks, Verification(verdicts.checks.values())
    yield Section("Findings", list(_findings(study, checks)))
    if study.claims:
        yield claims_section(study.claim_groups, verdicts)
    if study.comparisons:
        tables = [_comparison_section(comparison, by_id) for comparison in study.comparisons]
        yield Section("Published and computed figures", tables)
    if simulated := [by_id[key] for row in study.simulations for key in row.ids]:
        caption = "Simulations beside the exact values."
        yield Section("Simulations", [evidence_table(simulated, verdicts.bibliography, caption)])
    if study.charts:
        yield Section("Figures", [_figure(chart) for chart in study.charts])
    yield from _model_sections(study, outcomes, checks, verdicts.bibliography)


def _model_sections(
    study: Study, outcomes: Mapping[str, Outcome], checks: Verification, bibliography: Bibliography
) -> Iterator[Section]:
    in_full = [study.shelf.models[name] for name, role in study.roles.items() if role == "full"]
    elsewhere = {table.row_id(row) for table in study.comparisons for row in table.rows}
    elsewhere |= {claim.id for claim in study.claims}
    elsewhere |= {key for row in study.simulations for key in row.ids}
    further = []
    for name, model in study.shelf.models.items():
        progress(f"reporting {name}")
        own = [c for c in checks if c.id.startswith(f"{name}/") and c.id not in elsewhere]
        parts = paragraphs(model.description)
        if study.roles[name] == "full":
            parts.append(Section("Results", [results_table(outcomes[name])]))
            parts += full_sections(outcomes[name], own, bibliography)
            yield Section(model.title, parts)
            continue
        if any(model.description == other.description for other in in_full):
            parts = []
        results = [results_table(outcomes[name])] if name in outcomes else []
        evidence = [evidence_table(own, bibliography)] if own else []
        further.append(
            Section(model.title, [*parts, *results, *_inputs(model, in_full), *evidence])
        )
    if further:
        yield Section("Further models" if in_full else "Models", further)


def _findings(study: Study, checks: Verification) -> Iterator[Part]:
    if study.findings:
        yield Bullets([prose(text) for text in study.findings])
    yield Paragraph(f"Verdicts: {checks.summary()}")
    contrary = [check for check in checks if check.status.is_against or not check.as_expected]
    if rows := [[prose(check.title), verdict(check), finding(check)] for check in contrary]:
        caption = f"What does not hold as published{'' if checks else ', or is not as expected'}."
        yield Table(caption, ["Claim", "Verdict", "Finding"], rows)


def _comparison_section(comparison: Comparison, checks: Mapping[str, Check]) -> Section:
    rows: list[list[Text]] = []
    notes: dict[str, int] = {}
    for row in comparison.rows:
        check = checks.get(comparison.row_id(row))
        computed = check.computed if check else row.computed()
        judged = verdict(check) if check else []
        if check and (note := _note(check)):
            judged.append(f" ({_letter(notes.setdefault(note, len(notes)))})")
        span = " to ".join(written_like(row.published, short_text(x)) for x in row.interval or ())
        texts = (row.published, span, written_like(row.published, computed))
        rows.append([prose(row.label), *(Numeral(text) if text else "" for text in texts), judged])
    caption = "As published, and as computed here."
    if not any(row.published for row in comparison.rows):
        caption = "Computed here; every digit is certain."
    table = filled(Table(caption, ["Case", "Published", "Taken as", "Computed", "Verdict"], rows))
    explained = [Paragraph(prose(f"({_letter(number)}) {note}")) for note, number in notes.items()]
    return Section(comparison.title, [*paragraphs(comparison.description), table, *explained])


def _note(check: Check) -> str:
    undecided = check.evidence if check.status == "undecided" else ""
    return " ".join(filter(None, (undecided, check.reason, check.correction)))


def _letter(number: int) -> str:
    return chr(ord("a") + number % 26) * (1 + number // 26)


def _inputs(model: Model, in_full: list[Model]) -> Iterator[Part]:
    """A model that is mostly one of those given in full shows only how it departs from that."""

    def changes(base: Model) -> list[str]:
        given = {name: parameter.entry.text for name, parameter in base.parameters.items()}
        return [name for name, p in model.parameters.items() if given.get(name) != p.entry.text]

    base = min(in_full, key=lambda other: len(changes(other)), default=None)
    if base and 2 * len(changes(base)) < len(model.parameters):
        like = f"those of “{base.title}”"
        if changed := {name: model.parameters[name] for name in changes(base)}:
            yield parameter_table(changed, f"The parameters that differ from {like}.")
        else:
            yield Paragraph(f"The parameters are {like}.")
        shared = set(definition_rows(base))
        if rows := [row for row in definition_rows(model) if row not in shared]:
            caption = "The entries of its definition that differ from that model’s."
            yield capped(Table(caption, ["Entry", "Value"], rows))
    else:
        yield from input_parts(model)


def _figure(chart: Chart) -> Figure:
    progress(f"computing the figure: {chart.caption[:60]}")
    values = [(label, chart.values(quantity)) for label, quantity in chart.series]
    if not chart.x:
        bars = [(label, found[0]) for label, found in values]
        return Figure(prose(chart.caption), BarChart(bars, chart.y_label, bool(chart.log)))
    curves = [Curve(label, [float(x) for x in chart.grid], found) for label, found in values]
    return Figure(prose(chart.caption), LinePlot(curves, chart.x_label, chart.y_label, chart.log))
