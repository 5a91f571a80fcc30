"""The document of a model, a claim or a study, and the index of a report."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

from ..numeric.precise import Evaluation
from ..proofs.check import Status, Verification
from ..proofs.subjects import Subject, verify
from ..proofs.verification import model_checks
from ..symbolic.model import Model
from .check_sections import finding, verdict, verdict_table
from .document import (
    Bullets,
    Document,
    Link,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
    inlines,
    paragraphs,
    prose,
)
from .model_sections import Outcome, full_sections, results_table
from .record import Bibliography, record_section
from .study_sections import study_sections

_MEANINGS = {
    Status.PROVED: "holds on the whole stated domain, by exact arithmetic.",
    Status.REFUTED: "an exact or rigorously enclosed counterexample is attached.",
    Status.AGREES: "a numeric comparison is within its tolerance or interval. It is not a proof.",
    Status.DIFFERS: "a numeric comparison is outside its tolerance or interval.",
    Status.UNDECIDED: "a budget ran out, or the source lacks an input.",
}


@dataclass(frozen=True)
class Page:
    """A document, with the verdicts and the models' outcomes behind it."""

    subject: Subject
    document: Document
    verification: Verification
    outcomes: Mapping[str, Outcome]


def page(name: str, subject: Subject, outputs: Iterable[str] | None, digits: int) -> Page:
    bibliography = Bibliography()
    if isinstance(subject, Model):
        outcome = Outcome.of(Evaluation(subject.derive(), outputs, digits))
        outcomes = {name: outcome}
        checks = Verification(model_checks(outcome.evaluation.derivation, list(outcome.evaluation)))
        verdicts = verdict_table(checks, f"Verdicts: {checks.summary()}")
        sections = [Section("Results", [results_table(outcome), verdicts])]
        sections += full_sections(outcome, checks, bibliography)
    else:
        checks = verify(subject, outputs)
        outcomes = {
            key: Outcome.of(Evaluation(subject.shelf.derivation(key), subject.outputs[key], digits))
            for key in subject.verified_models
        }
        sections = list(study_sections(subject, checks, outcomes, bibliography))
    for outcome in outcomes.values():
        bibliography.cite(outcome.evaluation.derivation.citations)
    sections += [record_section(subject, checks), *bibliography.sections()]
    parts = [*paragraphs(subject.description), *sections]
    return Page(subject, Document(subject.title, subject.source, parts), checks, outcomes)


def index(pages: Mapping[str, Page]) -> Document:
    rows: list[list[Text]] = [
        [Link(page.document.title, name), page.subject.kind, page.verification.summary()]
        for name, page in pages.items()
    ]
    listed = Table("The documents of this report.", ["Document", "Kind", "Verdicts"], rows)
    sections = [Section("Documents", [listed]), *_results(pages), *_contrary(pages)]
    meanings = Bullets([[status, f": {meaning}"] for status, meaning in _MEANINGS.items()])
    expected = Paragraph(
        "A verdict is as expected if it is proved or agrees, or if it is the one that a study has "
        "on record, with a reason. The file results.json has this report’s numbers and verdicts."
    )
    sections.append(Section("How to read a verdict", [meanings, expected]))
    return Document("Safety model report", "Derived and verified by airproof", sections)


def _results(pages: Mapping[str, Page]) -> Iterator[Section]:
    parts: list[Part] = []
    for name, page in pages.items():
        if isinstance(page.subject, Model):
            table = results_table(page.outcomes[name])
            caption = [Link(page.document.title, name), ". ", *inlines(table.caption)]
            parts.append(Table(caption, table.header, table.rows))
    if parts:
        yield Section("Results", parts)


def _contrary(pages: Mapping[str, Page]) -> Iterator[Section]:
    rows: list[list[Text]] = [
        [Link(name, name), prose(check.title), verdict(check), finding(check)]
        for name, page in pages.items()
        for check in page.verification
        if check.status.is_against or not check.as_expected
    ]
    if rows:
        header = ["Document", "Claim", "Verdict", "Finding"]
        table = Table("What does not hold. Each document gives the evidence.", header, rows)
        yield Section("Claims that are refuted, and figures that differ", [table])
