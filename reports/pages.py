"""The document of a model, a claim or a study, and the index of a report."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from ..numeric.evaluate.precise import Evaluation
from ..proofs.certificates import certificate_files, file_stem
from ..proofs.studies.study import Study
from ..proofs.subjects import Subject, distinct_name, verify
from ..proofs.verdict import Status, Verification
from ..proofs.verification import model_checks
from ..symbolic.base.progress import progress
from ..symbolic.base.warning import holding_warnings
from ..symbolic.claim.model import Claim
from ..symbolic.model import Model
from .content.document import (
    Bullets,
    Code,
    Document,
    Link,
    Paragraph,
    Part,
    Section,
    Text,
    paragraphs,
)
from .results import Json, document_results
from .sections.analysis import TARGET_TITLE
from .sections.checks import verdict, verdict_table
from .sections.claims import Verdicts, claim_page_sections
from .sections.findings import contrary_tables, finding_bullets, placed_checks, section_keys
from .sections.models import Outcome, full_sections, results_table
from .sections.record import Bibliography, record_section
from .sections.studies import study_sections

_MAX_STEM = 60
_FIT_TITLE = "What the data show"
_MEANINGS = {
    Status.PROVED: "holds on the whole stated domain, by exact arithmetic or rigorous enclosure.",
    Status.REFUTED: "an exact or rigorously enclosed counterexample is attached.",
    Status.AGREES: "a numeric comparison is within its tolerance or interval. It is not a proof.",
    Status.DIFFERS: "a numeric comparison is outside its tolerance or interval.",
    Status.UNDECIDED: "a budget ran out, the source lacks an input, or a figure is not reproduced "
    "under inputs that we had to infer or assume.",
}


@dataclass(frozen=True)
class Page:
    """A document and all that a report needs of it, as plain data that can leave a process.

    `summary` is for the index, and `keys` has the section of each check that has one.
    """

    document: Document
    verification: Verification
    summary: Sequence[Part]
    keys: Mapping[str, str]
    results: Json
    missing_values: tuple[str, ...]
    certificates: Mapping[str, str]
    warnings: tuple[str, ...]


@dataclass(frozen=True)
class Job:
    """`taken` has the names that the certificates of earlier pages may have."""

    stem: str
    subject: Subject
    outputs: list[str] | None
    digits: int
    taken: tuple[str, ...]

    @property
    def parts(self) -> int:
        """How many steps of progress it reports."""
        if not isinstance(study := self.subject, Study):
            return 1
        checked = (study.claims, study.comparisons, study.simulations, study.verified_models)
        return 1 + sum(map(len, (*checked, study.charts, study.shelf.models)))


def jobs_of(subjects: Mapping[str, Subject], outputs: list[str] | None, digits: int) -> list[Job]:
    """Each page's file and certificates are named here, so that no job waits for another."""
    jobs, taken = list[Job](), list[str]()
    for name, subject in subjects.items():
        stem = re.sub(r"[^\w.-]+", "-", name)[:_MAX_STEM].strip(".-") or "model"
        stem = distinct_name(stem, ["index", *(job.stem for job in jobs)])
        jobs.append(Job(stem, subject, outputs, digits, tuple(taken)))
        ids = [x.id for x in subject.claims] if isinstance(subject, Study) else []
        for check_id in ["claim"] if isinstance(subject, Claim) else ids:
            taken.append(file_stem(f"{stem}/{check_id}", taken))
    return jobs


def page_of(job: Job) -> Page:
    """Its warnings are held back, for the caller to give."""
    stem, subject = job.stem, job.subject
    progress(f"verifying {stem}")
    if isinstance(subject, Study):
        subject.shelf.forget_work()
    with holding_warnings() as raised:
        outcomes, checks = _results_of(stem, subject, job.outputs, job.digits)
        texts = certificate_files([replace(x, id=f"{stem}/{x.id}") for x in checks], job.taken)
        own = {f"certificates/{file}": text for file, text in texts.items()}
        paths = dict(zip((check.id for check in checks if check.certificate), own, strict=True))
        verdicts = Verdicts({check.id: check for check in checks}, paths, Bibliography())
        document = _document(subject, outcomes, verdicts)
        summary = list(_found(stem, subject, outcomes, checks, document))
    warnings = tuple(dict.fromkeys([*subject.warnings, *raised]))
    document = _with_warnings(document, warnings)
    missing = (
        f"{model}: {output}: {reason}"
        for model, outcome in outcomes.items()
        for output, reason in outcome.errors.items()
    )
    keys = section_keys(subject) if isinstance(subject, Study) else {}
    results = document_results(subject, document, outcomes, checks, warnings)
    progress(f"finished {stem}", 1)
    return Page(document, checks, summary, keys, results, tuple(missing), own, warnings)


def _with_warnings(document: Document, warnings: Sequence[Text]) -> Document:
    """They come before the first section, so that nobody reads a result without them."""
    if not warnings:
        return document
    parts = list(document.parts)
    first = next(index for index, part in enumerate(parts) if isinstance(part, Section))
    parts.insert(first, Section("Warnings", [Bullets(warnings)]))
    return replace(document, parts=parts)


def all_checks(pages: Mapping[str, Page]) -> Verification:
    return Verification(
        replace(check, id=f"{name}/{check.id}")
        for name, page in pages.items()
        for check in page.verification
    )


def _results_of(
    name: str, subject: Subject, outputs: list[str] | None, digits: int
) -> tuple[dict[str, Outcome], Verification]:
    if isinstance(subject, Model):
        evaluation = Evaluation(subject.derive(), outputs, digits)
        outcome = Outcome.of(evaluation)
        return {name: outcome}, Verification(model_checks(evaluation.derivation, list(evaluation)))
    checks = verify(subject, outputs)
    if isinstance(subject, Claim):
        return {}, checks
    return {
        key: Outcome.of(Evaluation(subject.shelf.derivation(key), subject.outputs[key], digits))
        for key in subject.verified_models
    }, checks


def _document(subject: Subject, outcomes: Mapping[str, Outcome], verdicts: Verdicts) -> Document:
    checks, bibliography = Verification(verdicts.checks.values()), verdicts.bibliography
    if isinstance(subject, Model):
        (outcome,) = outcomes.values()
        listed = verdict_table(checks, f"Verdicts: {checks.summary()}")
        sections = [Section("Results", [results_table(outcome), listed])]
        if subject.written and "fit" in subject.written:
            from .sections.fit import fit_sections

            sections[:0] = fit_sections(subject, bibliography, _FIT_TITLE)
        sections += full_sections(outcome, checks, bibliography)
    elif isinstance(subject, Claim):
        sections = list(claim_page_sections(subject, verdicts))
    else:
        sections = list(study_sections(subject, outcomes, verdicts))
    for outcome in outcomes.values():
        bibliography.cite(outcome.evaluation.derivation.citations)
    sections += [record_section(subject, checks), *bibliography.sections()]
    return Document(subject.title, subject.source, [*paragraphs(subject.description), *sections])


def index(pages: Mapping[str, Page], opening: Document | None = None) -> Document:
    """It takes the title of `opening`, and starts with its parts."""
    found = [
        Section(page.document.title + f" ({name})" * (len(pages) > 1), page.summary)
        for name, page in pages.items()
    ]
    sections = [Section("What was found", found)]
    placed = [
        x for k, page in pages.items() for x in placed_checks(page.verification, k, page.keys)
    ]
    names = {name: name for name in pages} if len(pages) > 1 else None
    if contrary := list(contrary_tables(placed, names)):
        sections.append(Section("What does not hold", contrary))
    meanings = Bullets([[status, f": {meaning}"] for status, meaning in _MEANINGS.items()])
    expected = Paragraph(
        "A verdict is as expected if it is proved or agrees, or if it is the one that a study has "
        "on record, with a reason. The file results.json has this report’s numbers and verdicts."
    )
    sections.append(Section("How to read a verdict", [meanings, expected]))
    opening = opening or Document("Safety model report", "Derived and verified by airproof", [])
    warnings: list[Text] = [
        [Link(name, name), ". ", text] for name, page in pages.items() for text in page.warnings
    ]
    return _with_warnings(replace(opening, parts=[*opening.parts, *sections]), warnings)


def _found(
    name: str,
    subject: Subject,
    outcomes: Mapping[str, Outcome],
    checks: Verification,
    document: Document,
) -> Iterator[Part]:
    if isinstance(subject, Study):
        yield finding_bullets(subject, name)
    elif isinstance(subject, Model):
        if fitted := _opening(document, _FIT_TITLE, 2):
            yield from fitted
        else:
            yield results_table(outcomes[name])
            yield from _opening(document, TARGET_TITLE, 1)
    else:
        yield Paragraph([Code(checks[0].statement), " is ", *verdict(checks[0]), "."])
    whole = Link(f"The whole {'model' if isinstance(subject, Model) else subject.kind}", name)
    yield Paragraph([whole, f": {checks.summary()}"])


def _opening(document: Document, title: str, count: int) -> Sequence[Part]:
    """The first parts of a section that answers the model's own question, if it has that."""
    sections = (part for part in document.parts if isinstance(part, Section))
    return next((section.parts[:count] for section in sections if section.title == title), [])
