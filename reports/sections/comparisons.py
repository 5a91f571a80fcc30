"""A study's published figures beside ours, and what those rest on."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import NamedTuple

from ...proofs.studies.comparison import Comparison, Row
from ...proofs.studies.study import Study
from ...proofs.verdict import Check
from ...symbolic.base.numerals import short_text
from ...symbolic.language.expression import names_in
from ..content.document import (
    Code,
    Inline,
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
from .checks import verdict, written_like
from .models import (
    filled,
)

_MAX_SIDE_BY_SIDE, _MAX_SPAN = 2, 28


def comparisons_section(study: Study, by_id: Mapping[str, Check]) -> Section:
    said = "The tables, figures and equations that a heading or a note names are the source’s."
    parts = [*paragraphs(said * bool(study.source)), *_standing(study), *_named(study)]
    return Section("Published and computed figures", [*parts, *_comparison_sections(study, by_id)])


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
        stories.setdefault(story, {})[f"{x.name}={x.value}"] = None
    rows: list[list[Text]] = [
        [name or Code(", ".join(inputs)), standing, span, prose(source)]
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
        caption = "The inputs behind the figures below that we could not take from the source."
        if any(row[2] for row in rows):
            caption += " What is plausible is our judgement, and not the source's."
        header = ["Input", "Standing", "Plausible", "Why"]
        yield Section("What is inferred or assumed", [filled(Table(caption, header, rows))])


def _named(study: Study) -> Iterator[Section]:
    rows: list[list[Text]] = []
    for name in study.shelf.named:
        quantity = study.shelf.quantity(name)
        settings = ", ".join(f"{key}={value}" for key, value in quantity.values.items())
        title = study.shelf.models[quantity.model].title
        rows.append([Code(name), Code(quantity.entry.text), settings and Code(settings), title])
    if rows:
        caption, header = "The quantities that the tables below use.", ["Name", "Is", "With"]
        if len({row[3] for row in rows}) == 1:
            caption, rows = f"{caption[:-1]}, all of “{rows[0][3]}”.", [row[:3] for row in rows]
        table = Table(caption, [*header, "Model"][: len(rows[0])], rows)
        yield Section("Named quantities", [filled(table)])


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
                f"What differs also rests on {'; '.join(confirmed)}, which we could not take "
                "from the source, but which its other figures confirm."
            )
        parts += [Paragraph([Strong("Assumptions."), " ", " ".join(said)])] * bool(said)
        before = resting
        yield Section(table.title, parts, f"table-{number}")


def _comparison_parts(comparison: Comparison, checks: Sequence[Check | None]) -> Iterator[Part]:
    notes: dict[str, int] = {}
    cells = []
    for row, check in zip(comparison.rows, checks, strict=True):
        judged = verdict(check, is_brief=True) if check else []
        if check and (note := _note(check)):
            judged.append(f" ({_letter(notes.setdefault(note, len(notes)))})")
        span = _span(row)
        computed = written_like(row.published, check.computed if check else row.computed())
        published, taken, ours = (Numeral(x) if x else "" for x in (row.published, span, computed))
        cells.append(_Cell(published, taken, ours, judged))
    caption = "As published, and as computed here."
    if not any(row.published for row in comparison.rows):
        caption = "Computed here; every digit is certain."
    yield from paragraphs(comparison.description)
    settings = [_settings(row) for row in comparison.rows]
    shared = [x for x in settings[0] if all(x in own for own in settings)] if settings else []
    own = [[x for x in found if x not in shared] for found in settings]
    said: Text = [caption, " Throughout, ", Code(", ".join(shared)), "."] if shared else caption
    if comparison.columns:
        yield filled(_grid(comparison, cells, own, said))
    else:
        rows = [
            [_case(row.label, found), *x]
            for row, found, x in zip(comparison.rows, own, cells, strict=True)
        ]
        yield filled(Table(said, ["Case", "Published", "Taken as", "Computed", "Verdict"], rows))
    for note, number in notes.items():
        yield Paragraph(prose(f"({_letter(number)}) {note}"))


class _Cell(NamedTuple):
    published: Text
    taken_as: Text
    computed: Text
    verdict: list[Inline]


def _span(row: Row) -> str:
    span = " to ".join(written_like(row.published, short_text(x)) for x in row.interval or ())
    if row.interval and len(span) > _MAX_SPAN:
        low, high = row.interval
        return min(
            span, f"{short_text((low + high) / 2)} ± {short_text((high - low) / 2)}", key=len
        )
    return span


def _settings(row: Row) -> list[str]:
    """What a reader needs beside the model: the values that the row sets, or its arithmetic."""
    if not (quantity := row.quantity):
        return []
    if not names_in(quantity.entry.expression):
        return [quantity.entry.text]
    values, told = quantity.values, re.split(r"[\s,]+", row.label)
    if all(str(x) in told and (len(values) == 1 or k in told) for k, x in values.items()):
        return []
    # A scaled value is written (factor)*(value).
    factors = {name: str(values[name])[1:].partition(")*(")[0] for name in quantity.scaled}
    return [f"{k} × {factors[k]}" if k in factors else f"{k}={x}" for k, x in values.items()]


def _case(label: str, settings: Sequence[str]) -> Text:
    if not settings:
        return prose(label)
    return [*prose(label), ": " * bool(label), Code(", ".join(settings))]


def _grid(
    comparison: Comparison, cells: Sequence[_Cell], settings: Sequence[list[str]], caption: Text
) -> Table:
    """In the source's own rows and columns, with ours beside each figure or under it."""
    lines: dict[str, dict[str, _Cell]] = {}
    common: dict[str, list[str]] = {}
    for row, cell, own in zip(comparison.rows, cells, settings, strict=True):
        assert row.cell
        lines.setdefault(label := row.cell[0], {})[row.cell[1]] = cell
        common[label] = [x for x in common.get(label, own) if x in own]
    headings = [x[:1].upper() + x[1:] if x.islower() else x for x in comparison.columns]
    is_published = any(cell.published for cell in cells)
    is_beside = is_published and len(headings) <= _MAX_SIDE_BY_SIDE
    # Columns that are our own variants of one published figure.
    figures = [[x.published for x in line.values() if x.published] for line in lines.values()]
    is_one = all(len(set(x)) < 2 for x in figures) and any(len(x) > 1 for x in figures)
    rows: list[list[Text]] = []
    for label, line in lines.items():
        shown = [line.get(column, _Cell("", "", "", [])) for column in comparison.columns]
        name, theirs = prose(label[:1].upper() + label[1:]), [x.published for x in shown]
        ours = [[*inlines(x.computed), " ", *x.verdict] if x.verdict else x.computed for x in shown]
        case = _case(label[:1].upper() + label[1:], common[label])
        if is_one or not (is_beside or any(theirs)):
            rows.append([case, next(filter(None, theirs), ""), *ours])
        elif is_beside:
            rows.append([case, *chain(*zip(theirs, ours, strict=True))])
        else:
            rows += [[name, "published", *theirs], [_case("", common[label]), "computed", *ours]]
    if is_beside and not is_one:
        pairs = (f"{x}: {whose}" for x in headings for whose in ("published", "computed"))
        return Table(caption, ["Case", *pairs], rows)
    return Table(caption, ["Case", "Published" * is_one, *headings], rows)


def _resting(checks: Sequence[Check | None]) -> str:
    each = [set(check.assumptions) for check in checks if check and check.computed]
    names = sorted(set().union(*each), key=lambda name: (" " not in name, name.lower()))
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
