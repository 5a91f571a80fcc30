"""The report of two designs: the comparison, and then each design with its own evidence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from ..numeric.analysis.comparing import Comparison
from ..numeric.balls.printed_numbers import plain
from .content.document import (
    BarChart,
    Code,
    Document,
    Figure,
    Link,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
)
from .sections.models import capped, filled
from .writing import Report, write_report

_SIDES = ("first", "second")
_MAX_CHARTED = 10


def write_comparison(
    comparison: Comparison, folder: Path, formats: str | Iterable[str] = "html"
) -> Report:
    sides = dict(zip(_SIDES, (comparison.first, comparison.second), strict=True))
    models = {name: side.derivation.model for name, side in sides.items()}
    if models["first"].title == models["second"].title:
        models = {name: replace(m, title=f"{m.title}: {name} design") for name, m in models.items()}
    usual = all(name in side.derivation.outputs for side in sides.values() for name in side)
    outputs = None if usual else list(comparison.first)
    opening = comparison_document(comparison)
    return write_report(models, folder, outputs, formats=formats, opening=opening)


def comparison_document(comparison: Comparison) -> Document:
    first, second = (side.derivation.model.title for side in (comparison.first, comparison.second))
    other = Link("the same, changed" if first == second else second, "second")
    named: Text = ["The first design is ", Link(first, "first"), ". The second is ", other, "."]
    changes: list[list[Text]] = [
        [name, *(Code(text) if text else "none" for text in texts)]
        for name, *texts in comparison.changes
    ]
    table = Table("The inputs that differ, as written.", ["Input", "First", "Second"], changes)
    parts: list[Part] = [Section("Comparison", [Paragraph(named), *_outputs(comparison)])]
    if changes:
        parts.append(Section("What differs", [capped(table)]))
    return Document("Two designs compared", "Derived and verified by airproof", parts)


def _outputs(comparison: Comparison) -> Iterator[Part]:
    rows: list[list[Text]] = [
        [Code(contrast.name), *(Numeral(plain(x)) for x in contrast.figures()), contrast.unit]
        for contrast in comparison.outputs
    ]
    header = ["Output", "First", "Second", "Second over first", "Second less first", "Unit"]
    yield capped(filled(Table("Both designs. Every digit shown is certain.", header, rows)))
    bars = [
        (f"{contrast.name}, {side}", float(value))
        for contrast in comparison.outputs[:_MAX_CHARTED]
        if contrast.first and contrast.second
        for side, value in zip(_SIDES, (contrast.first, contrast.second), strict=True)
    ]
    if sizes := [size for _, size in bars]:
        log = 0 < 30 * min(sizes) < max(sizes)
        yield Figure("The outputs of both designs.", BarChart(bars, "Value", log))
