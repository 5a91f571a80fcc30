"""The sections of a study: its findings, simulations and figures, and its models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping

from ...proofs.studies.chart import Chart
from ...proofs.studies.study import Study
from ...proofs.verdict import Verification
from ...symbolic.base.progress import progress
from ..content.document import (
    BarChart,
    Curve,
    Figure,
    LinePlot,
    Paragraph,
    Part,
    Section,
    paragraphs,
    prose,
)
from .checks import evidence_parts
from .claims import Verdicts, claims_section
from .comparisons import comparisons_section
from .departures import departures
from .findings import contrary_tables, finding_bullets, placed_checks, section_keys
from .models import (
    Outcome,
    full_sections,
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
        yield comparisons_section(study, by_id)
    if simulated := [by_id[key] for row in study.simulations for key in row.ids]:
        parts = evidence_parts(simulated, verdicts.bibliography, "What the simulations show.")
        yield Section("Simulations", list(parts), "simulations")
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
    further, shown = [], list(in_full)
    for name, model in study.shelf.models.items():
        progress(f"reporting {name}", 1)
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
        evidence = evidence_parts(own, bibliography, is_drawn=False)
        inputs = list(departures(model, shown))
        shown.append(model)
        further.append(Section(model.title, [*parts, *results, *inputs, *evidence]))
    if further:
        yield Section("Further models" if in_full else "Models", further)


def _findings(study: Study, checks: Verification) -> Iterator[Part]:
    yield finding_bullets(study)
    keys = section_keys(study)
    yield from contrary_tables(placed_checks(checks, "", keys))
    yield Paragraph(f"Verdicts: {checks.summary()}")


def _figure(chart: Chart) -> Figure:
    progress(f"computing the figure: {chart.caption[:60]}", 1)
    values = [(label, chart.values(quantity)) for label, quantity in chart.series]
    if not chart.x:
        bars = [(label, found[0]) for label, found in values]
        return Figure(prose(chart.caption), BarChart(bars, chart.y_label, bool(chart.log)))
    curves = [Curve(label, [float(x) for x in chart.grid], found) for label, found in values]
    return Figure(prose(chart.caption), LinePlot(curves, chart.x_label, chart.y_label, chart.log))
