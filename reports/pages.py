"""The document of a model or a study, and the index of a report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ..numeric.precise import Evaluation
from ..proofs.check import Verification
from ..proofs.studies.chart import Chart
from ..proofs.studies.comparison import Comparison
from ..proofs.studies.study import Study
from ..proofs.subjects import Subject, verify
from ..proofs.verification import model_checks
from ..symbolic.model import Model
from .check_sections import contrary_row, evidence_table, verdict, verdict_table
from .document import (
    BarChart,
    Bullets,
    Curve,
    Document,
    Figure,
    LinePlot,
    Link,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    paragraphs,
)
from .model_sections import derivation_section, inputs_section, kind_sections, results_table


@dataclass(frozen=True)
class Page:
    """A document with the numbers and verdicts behind it. A lone model's evaluation is named ""."""

    subject: Subject
    document: Document
    verification: Verification
    evaluations: Mapping[str, Evaluation]


def page(subject: Subject, outputs: Iterable[str] | None = None, digits: int = 10) -> Page:
    if isinstance(subject, Model):
        return _model_page(subject, outputs, digits)
    return _study_page(subject, verify(subject, outputs), digits)


def index(pages: Mapping[str, Page]) -> Document:
    links = {name: Link(page.document.title, name) for name, page in pages.items()}
    listed: list[list[Text]] = [
        [links[n], page.verification.summary()] for n, page in pages.items()
    ]
    parts: list[Part] = [Table("The documents of this report.", ["Document", "Verdicts"], listed)]
    contrary: list[list[Text]] = [
        [Link(name, name), *contrary_row(check)]
        for name, page in pages.items()
        for check in page.verification
        if check.status.is_against
    ]
    if contrary:
        header = ["Document", "Claim", "Verdict", "Finding"]
        table = Table("Each document gives the evidence.", header, contrary)
        parts.append(Section("Claims that are refuted, and figures that differ", [table]))
    return Document("Safety model report", "Derived and verified by airproof", parts)


def _model_page(model: Model, outputs: Iterable[str] | None, digits: int) -> Page:
    evaluation = Evaluation(model.derive(), outputs, digits)
    checks = Verification(model_checks(evaluation.derivation, list(evaluation)))
    parts = [
        *paragraphs(model.description),
        Section("Results", [results_table(evaluation), verdict_table(checks, checks.summary())]),
        inputs_section(model),
        derivation_section(evaluation),
        Section("Checks", [evidence_table(checks)]),
        *kind_sections(evaluation),
    ]
    return Page(model, Document(model.title, model.source, parts), checks, {"": evaluation})


def _study_page(study: Study, checks: Verification, digits: int) -> Page:
    evaluations = {
        name: Evaluation(study.shelf.derivation(name), study.outputs[name], digits)
        for name in study.verified_models
    }
    parts = [*paragraphs(study.description), Section("Findings", list(_findings(study, checks)))]
    if study.comparisons:
        tables = [_comparison_section(comparison, checks) for comparison in study.comparisons]
        parts.append(Section("Published and computed figures", tables))
    for name, evaluation in evaluations.items():
        model = evaluation.derivation.model
        own = [check for check in checks if check.id.startswith(f"{name}/")]
        sections = [Section("Results", [results_table(evaluation)])]
        if study.roles[name] == "full":
            sections += [inputs_section(model), derivation_section(evaluation)]
        sections.append(Section("Checks", [evidence_table(own)]))
        if study.roles[name] == "full":
            sections += kind_sections(evaluation)
        parts.append(Section(model.title, [*paragraphs(model.description), *sections]))
    if study.charts:
        parts.append(Section("Figures", [_figure(chart) for chart in study.charts]))
    return Page(study, Document(study.title, study.source, parts), checks, evaluations)


def _findings(study: Study, checks: Verification) -> Iterator[Part]:
    if study.findings:
        yield Bullets(study.findings)
    yield Paragraph(f"Verdicts: {checks.summary()}")
    if rows := [contrary_row(c) for c in checks if c.status.is_against or not c.as_expected]:
        yield Table("What does not hold as published.", ["Claim", "Verdict", "Finding"], rows)


def _comparison_section(comparison: Comparison, checks: Verification) -> Section:
    by_id = {check.id: check for check in checks}
    rows: list[list[Text]] = []
    notes: dict[str, None] = {}
    for row in comparison.rows:
        check = by_id.get(comparison.row_id(row))
        computed = Numeral(check.computed if check else row.computed())
        rows.append([row.label, Numeral(row.published), computed, verdict(check) if check else ""])
        if check:
            texts = (check.evidence if row.missing else "", check.reason, check.correction)
            notes.update(dict.fromkeys(filter(None, texts)))
    header = ["Case", "Published", "Computed", "Verdict"]
    shown = [0, 1, 2, 3] if any(row.is_judged for row in comparison.rows) else [0, 2]
    shown = shown if any(row.label for row in comparison.rows) else shown[1:]
    table = Table(
        comparison.title, [header[i] for i in shown], [[row[i] for i in shown] for row in rows]
    )
    parts = [*paragraphs(comparison.description), table, *map(Paragraph, notes)]
    return Section(comparison.title, parts)


def _figure(chart: Chart) -> Figure:
    values = [(label, chart.values(quantity)) for label, quantity in chart.series]
    if not chart.x:
        bars = [(label, found[0]) for label, found in values]
        return Figure(chart.caption, BarChart(bars, chart.y_label, bool(chart.log)))
    curves = [Curve(label, [float(x) for x in chart.grid], found) for label, found in values]
    return Figure(chart.caption, LinePlot(curves, chart.x_label, chart.y_label, chart.log))
