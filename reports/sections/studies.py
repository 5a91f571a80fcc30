"""The sections of a study: its findings, the published figures beside ours, and its models."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from ...proofs.studies.chart import Chart
from ...proofs.studies.comparison import Comparison
from ...proofs.studies.study import Study
from ...proofs.verdict import Check, Verification
from ...symbolic.base.numerals import short_text
from ...symbolic.base.progress import progress
from ...symbolic.model import Model
from ..content.document import (
    BarChart,
    Code,
    Curve,
    Figure,
    Inline,
    LinePlot,
    Numeral,
    Paragraph,
    Part,
    Section,
    Strong,
    Table,
    Text,
    inlines,
    paragraphs,
    prose,
)
from .checks import evidence_parts, verdict, written_like
from .claims import Verdicts, claims_section
from .findings import contrary_tables, finding_bullets, placed_checks, section_keys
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

_MAX_LACKING = 6


def study_sections(
    study: Study, outcomes: Mapping[str, Outcome], verdicts: Verdicts
) -> Iterator[Section]:
    by_id, checks = verdicts.checks, Verification(verdicts.checks.values())
    yield Section("Findings", list(_findings(study, checks)))
    if study.claims:
        yield claims_section(study.claim_groups, verdicts)
    if study.comparisons:
        tables = _comparison_sections(study, by_id)
        yield Section("Published and computed figures", [*_standing(study), *tables])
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
    further = []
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
        evidence = evidence_parts(own, bibliography)
        further.append(
            Section(model.title, [*parts, *results, *_inputs(model, in_full), *evidence])
        )
    if further:
        yield Section("Further models" if in_full else "Models", further)


def _findings(study: Study, checks: Verification) -> Iterator[Part]:
    yield finding_bullets(study)
    keys = section_keys(study)
    yield from contrary_tables(placed_checks(checks, "", keys))
    yield Paragraph(f"Verdicts: {checks.summary()}")


def _standing(study: Study) -> Iterator[Section]:
    quantities = [x.quantity for table in study.comparisons for x in table.rows if x.is_judged]
    found = {x: None for quantity in quantities for x in study.assumptions(quantity)}
    # Several models may give one input, and inputs with one story share a row.
    stories: dict[tuple[str, ...], dict[str, None]] = {}
    for x in sorted(found, key=lambda x: (bool(x.value), x.standing, x.name)):
        story = (
            x.standing,
            x.plausible.text if x.plausible else "",
            x.source,
            "" if x.value else x.name,
        )
        stories.setdefault(story, {})[f"{x.name} = {x.value}"] = None
    rows: list[list[Text]] = [
        [name or Code(", ".join(inputs)), standing, Code(span) if span else "", prose(source)]
        for (standing, span, source, name), inputs in stories.items()
    ]
    for structure in filter(study.is_confirmed, study.structures):
        tables = [table for table in study.comparisons if table.id in structure.confirmed_by]
        count = sum(row.is_judged for table in tables for row in table.rows)
        titles = " and ".join(table.title.partition(":")[0] for table in tables)
        x, said = structure.assumption, f"It gives all {count} figures of {titles}"
        said = f"{x.source}. {said}, so we choose to count it as printed".lstrip(". ")
        rows.append([x.name, f"{x.standing}, and confirmed", "", prose(said)])
    if rows:
        caption = "The inputs behind the figures below that the source does not print."
        if any(row[2] for row in rows):
            caption += " What is plausible is our judgement, and not the source's."
        header = ["Input", "Standing", "Plausible", "Why"]
        yield Section("What is inferred or assumed", [filled(Table(caption, header, rows))])


def _comparison_sections(study: Study, by_id: Mapping[str, Check]) -> Iterator[Section]:
    before = ""
    for number, table in enumerate(study.comparisons, 1):
        checks = [by_id.get(table.row_id(row)) for row in table.rows]
        parts, resting = list(_comparison_parts(table, checks)), _resting(checks)
        said = ["The same as for the table before." if resting == before else resting] * bool(
            resting
        )
        confirmed = {
            structure.assumption.name: None
            for row, check in zip(table.rows, checks, strict=True)
            if row.quantity and check and check.status.is_against
            for structure in filter(study.is_confirmed, study.structures_behind(row.quantity))
        }
        if confirmed:
            said.append(
                f"What differs also rests on {'; '.join(confirmed)}, which the source does not "
                "print, but which other figures confirm."
            )
        parts += [Paragraph([Strong("Assumptions."), " ", " ".join(said)])] * bool(said)
        before = resting
        yield Section(table.title, parts, f"table-{number}")


def _comparison_parts(comparison: Comparison, checks: Sequence[Check | None]) -> Iterator[Part]:
    notes: dict[str, int] = {}
    cells = []
    for row, check in zip(comparison.rows, checks, strict=True):
        judged = verdict(check) if check else []
        if check and (note := _note(check)):
            judged.append(f" ({_letter(notes.setdefault(note, len(notes)))})")
        span = " to ".join(written_like(row.published, short_text(x)) for x in row.interval or ())
        computed = written_like(row.published, check.computed if check else row.computed())
        published, taken, ours = (Numeral(x) if x else "" for x in (row.published, span, computed))
        cells.append(_Cell(published, taken, ours, judged))
    caption = "As published, and as computed here."
    if not any(row.published for row in comparison.rows):
        caption = "Computed here; every digit is certain."
    yield from paragraphs(comparison.description)
    if comparison.columns:
        yield filled(_grid(comparison, cells, caption))
    else:
        rows = [[prose(row.label), *x] for row, x in zip(comparison.rows, cells, strict=True)]
        yield filled(Table(caption, ["Case", "Published", "Taken as", "Computed", "Verdict"], rows))
    for note, number in notes.items():
        yield Paragraph(prose(f"({_letter(number)}) {note}"))


class _Cell(NamedTuple):
    published: Text
    taken_as: Text
    computed: Text
    verdict: list[Inline]


def _grid(comparison: Comparison, cells: Sequence[_Cell], caption: str) -> Table:
    """In the source's own rows and columns, with our line under each of its lines."""
    lines: dict[str, dict[str, _Cell]] = {}
    for row, cell in zip(comparison.rows, cells, strict=True):
        assert row.cell
        lines.setdefault(row.cell[0], {})[row.cell[1]] = cell
    rows: list[list[Text]] = []
    for label, line in lines.items():
        shown = [line.get(column, _Cell("", "", "", [])) for column in comparison.columns]
        name = prose(label[:1].upper() + label[1:])
        is_published = any(x.published for x in shown)
        if is_published:
            rows.append([name, "published", *(x.published for x in shown)])
        ours = ([*inlines(x.computed), " ", *x.verdict] if x.verdict else x.computed for x in shown)
        rows.append(["" if is_published else name, "computed" * is_published, *ours])
    headings = (x[:1].upper() + x[1:] if x.islower() else x for x in comparison.columns)
    return Table(caption, ["Case", "", *headings], rows)


def _resting(checks: Sequence[Check | None]) -> str:
    each = [set(check.assumptions) for check in checks if check and check.computed]
    names = {
        name: None for check in checks if check and check.computed for name in check.assumptions
    }
    shared = [name for name in names if all(name in own for own in each)]
    others = [name for name in names if name not in shared]
    said = [f"These figures rest on: {'; '.join(shared)}."] * bool(shared)
    said += [
        f"Some {'also' if shared else 'of these figures'} rest on: {'; '.join(others)}."
    ] * bool(others)
    return " ".join(said)


def _note(check: Check) -> str:
    """A figure's own number and interval are in the table."""
    said = check.evidence if check.status == "undecided" else ""
    if check.ratio is not None:
        said = check.evidence.partition("stands for.")[2].strip()
        said = said.replace(
            f"these assumptions: {', '.join(check.assumptions)}", "the assumptions below"
        )
    return " ".join(filter(None, (said, check.reason, check.correction)))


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
            yield parameter_table(model, changed, f"The parameters that differ from {like}.")
        else:
            yield Paragraph(f"The parameters are {like}.")
        own, shared = definition_rows(model), definition_rows(base)
        rows = [row for row in own if row not in shared]
        lacking = [label for label in dict(shared) if label not in dict(own)]
        if 2 * len(rows) > len(own) or len(lacking) > _MAX_LACKING:
            yield capped(Table("The model’s definition.", ["Entry", "Value"], own))
        elif rows := [*rows, *((label, Code("none")) for label in lacking)]:
            caption = "The entries of its definition that differ from that model’s."
            yield capped(Table(caption, ["Entry", "Value"], rows))
    else:
        yield from input_parts(model)


def _figure(chart: Chart) -> Figure:
    progress(f"computing the figure: {chart.caption[:60]}", 1)
    values = [(label, chart.values(quantity)) for label, quantity in chart.series]
    if not chart.x:
        bars = [(label, found[0]) for label, found in values]
        return Figure(prose(chart.caption), BarChart(bars, chart.y_label, bool(chart.log)))
    curves = [Curve(label, [float(x) for x in chart.grid], found) for label, found in values]
    return Figure(prose(chart.caption), LinePlot(curves, chart.x_label, chart.y_label, chart.log))
