"""Checks as tables of verdicts, and one by one with their evidence."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping

from ..proofs.check import Check
from .document import Code, Inline, Paragraph, Part, Table, Text


def verdict(check: Check) -> list[Inline]:
    if check.expected and not check.as_expected:
        return [check.status, f" (unexpected: {check.expected} is on record)"]
    return [check.status]


def verdict_table(checks: Iterable[Check], caption: str) -> Table:
    return Table(caption, ["Check", "Verdict"], [[check.title, verdict(check)] for check in checks])


def evidence_table(checks: Iterable[Check]) -> Table:
    rows: list[list[Text]] = [[check.title, verdict(check), check.evidence] for check in checks]
    return Table("Checks, and what each found.", ["Check", "Verdict", "Evidence"], rows)


def point(values: Mapping[str, str]) -> Code:
    return Code(", ".join(f"{name} = {value}" for name, value in values.items()))


def evidence_parts(check: Check) -> Iterator[Part]:
    yield Paragraph([*verdict(check), f" {check.evidence}"])
    if check.counterexample:
        yield Paragraph(["Counterexample: ", point(check.counterexample), "."])
    if check.witness:
        yield Paragraph(["Witness: ", point(check.witness), "."])
    if check.reason:
        yield Paragraph(check.reason)
    if check.correction:
        yield Paragraph(f"Corrected statement: {check.correction}")


def contrary_row(check: Check) -> list[Text]:
    """A refuted or differing claim: what was said, and what was found."""
    found: Text = check.correction or check.evidence
    if check.computed:
        found = f"Published {check.published}; computed {check.computed}."
    return [check.title, verdict(check), found]
