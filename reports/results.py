"""A report's numbers and verdicts as JSON, and how those of two reports differ."""

from __future__ import annotations

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ..proofs.subjects import Subject
from ..proofs.verdict import Verification
from ..symbolic.inputs.parameters import SET_SOURCE
from .content.document import (
    BarChart,
    Document,
    Figure,
    LinePlot,
    Numeral,
    Part,
    Section,
    Table,
    plain,
)
from .sections.checks import SIMULATED
from .sections.models import Outcome
from .sections.record import settings, versions

RESULTS_FORMAT = 1
# Raised when reports gain checks, or their tables change in form. A file without it has 1.
LAYOUT = 2
# The words of a check may change, and so may the last digits of its evidence, without its result.
_CHECK_RESULTS = ("status", "expected", "statement", "published", "computed")
_CHECK_POINTS = ("counterexample", "witness")

Json = dict[str, Any]


def results(documents: Mapping[str, Json]) -> Json:
    found = {
        "format": RESULTS_FORMAT,
        "layout": LAYOUT,
        "versions": versions(),
        "documents": documents,
    }
    # Through text, so that it compares equal to what is read back.
    return dict(json.loads(json.dumps(found)))


def document_results(
    subject: Subject,
    document: Document,
    outcomes: Mapping[str, Outcome],
    checks: Verification,
    warnings: Sequence[str],
) -> Json:
    shown = list(_placed(document.parts, ()))
    return {
        "kind": subject.kind,
        "title": subject.title,
        "inputs": [{"file": name, "sha256": digest} for name, digest in subject.digests],
        "set": settings(subject),
        **({"warnings": warnings} if warnings else {}),
        "models": {name: _model(outcome) for name, outcome in outcomes.items()},
        **checks.as_json(),
        "tables": [_table(*item) for item in shown if _holds_numbers(item[1])],
        "figures": [_figure(place, part) for place, part in shown if _is_plot(part)],
    }


def _model(outcome: Outcome) -> Json:
    outputs = {}
    for name, value in outcome.values.items():
        unit = outcome.evaluation.derivation.output(name).unit
        outputs[name] = value.as_json() | ({"unit": unit} if unit else {})
    return {
        # A switch that is as in its file is part of the logic, which the file's digest covers.
        "parameters": {
            name: p.entry.text
            for name, p in outcome.model.parameters.items()
            if not p.is_switch or p.source == SET_SOURCE
        },
        "outputs": outputs,
        "errors": dict(outcome.errors),
    }


def _placed(parts: Sequence[Part], titles: tuple[str, ...]) -> Iterator[tuple[str, Any]]:
    for part in parts:
        if isinstance(part, Section):
            yield from _placed(part.parts, (*titles, part.title))
        else:
            yield " / ".join(titles), part


def _holds_numbers(part: Part) -> bool:
    """Whether it is a table with a column of results, and not of sentences that quote some."""
    cells = (cell for row in part.rows for cell in row) if isinstance(part, Table) else ()
    is_simulated = isinstance(part, Table) and part.header[:1] == [SIMULATED]
    # An estimate's last digits may differ between machines.
    return not is_simulated and any(isinstance(cell, Numeral) for cell in cells)


def _is_plot(part: Part) -> bool:
    return isinstance(part, Figure) and isinstance(part.drawing, LinePlot | BarChart)


def _table(place: str, table: Table) -> Json:
    header, *rows = ([plain(cell) for cell in row] for row in [table.header, *table.rows])
    return {"section": place, "caption": plain(table.caption), "header": header, "rows": rows}


def _figure(place: str, figure: Figure) -> Json:
    """As a table of its points, to the six digits that no platform's rounding disturbs."""
    if isinstance(figure.drawing, BarChart):
        header = ["bar", figure.drawing.value_label]
        rows = [[label, f"{value:.6g}"] for label, value in figure.drawing.bars]
    else:
        assert isinstance(figure.drawing, LinePlot)
        header = ["curve", figure.drawing.x_label, figure.drawing.y_label]
        rows = [
            [curve.label, f"{x:.6g}", f"{y:.6g}"]
            for curve in figure.drawing.curves
            for x, y in zip(curve.x, curve.y, strict=True)
        ]
    return _table(place, Table(figure.caption, header, rows))


def differences(earlier: Json, now: Json) -> Iterator[str]:
    """One line for each result that is not what it was."""
    before, after = earlier["documents"], now["documents"]
    for name in before | after:
        if name not in before or name not in after:
            yield f"{name}: {'no longer reported' if name in before else 'not in the report'}"
            continue
        old, new = before[name], after[name]
        if earlier.get("layout", 1) != now["layout"]:
            old, new = _in_common(old, new)
        old, new = _flat(old), _flat(new)
        for key in old | new:
            if old.get(key) != new.get(key):
                yield f"{name}: {key}: {_change(old.get(key), new.get(key))}"


def _in_common(old: Json, new: Json) -> tuple[Json, Json]:
    """Across layouts: without new checks, tables and figures that only one has, or rows' labels."""
    ids = {check["id"] for check in old["checks"]}
    old, new = dict(old), new | {"checks": [c for c in new["checks"] if c["id"] in ids]}
    for what in ("tables", "figures"):
        first, second = (
            {(item["section"], *item["header"]) for item in side[what]} for side in (old, new)
        )
        for side in (old, new):
            side[what] = [x for x in side[what] if (x["section"], *x["header"]) in first & second]
    for side in (old, new):
        side["tables"] = [
            x | {"rows": [row[1:] or row for row in x["rows"]]} for x in side["tables"]
        ]
    return old, new


def remarks(earlier: Json, now: Json) -> Iterator[str]:
    """What has changed besides the results: the input files, and the software."""
    for name, document in now["documents"].items():
        known = earlier["documents"].get(name, document)["inputs"]
        for item in document["inputs"]:
            if item not in known:
                yield f"{item['file']} has changed since the report was written."
    if earlier.get("layout", 1) != now["layout"]:
        yield "The report has an earlier layout. Only the checks and tables of both were compared."
    for name, version in now["versions"].items():
        if earlier["versions"].get(name, version) != version:
            yield f"{name} was {earlier['versions'][name]}, and is now {version}."


def _flat(document: Json) -> Json:
    flat: Json = {}
    for name, model in document["models"].items():
        within = f" of {name}" if document["kind"] == "study" else ""
        flat |= {f"parameter {key}{within}": text for key, text in model["parameters"].items()}
        flat |= {f"output {key}{within}": "no value" for key in model["errors"]}
        for key, output in model["outputs"].items():
            flat[f"output {key}{within}"] = f"{output['value']} {output.get('unit', '')}".strip()
    for check in document["checks"]:
        for key in (*_CHECK_RESULTS, *_CHECK_POINTS):
            if key in check:
                flat[f"check {check['id']}, {key}"] = check[key]
    for what in ("table", "figure"):
        for item in document[f"{what}s"]:
            flat.setdefault(f"{what} in “{item['section']}”", []).extend(item["rows"])
    return flat


def _change(old: Any, new: Any) -> str:
    if isinstance(old, list) and isinstance(new, list):
        length = max(len(old), len(new))
        rows = ([*side, *[None] * (length - len(side))] for side in (old, new))
        changed = [pair for pair in zip(*rows, strict=True) if pair[0] != pair[1]]
        return (
            f"{len(changed)} of {length} rows differ; the first {_change(*map(_shown, changed[0]))}"
        )
    return f"was {_shown(old)}, is now {_shown(new)}"


def _shown(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name} = {text}" for name, text in value.items())
    if isinstance(value, list):
        whole = value and isinstance(value[0], list)
        return f"{len(value)} rows" if whole else f"({', '.join(map(str, value))})"
    return "absent" if value is None else str(value)
