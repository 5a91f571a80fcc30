"""Write a report into a folder."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from ..proofs.check import Verification
from ..proofs.subjects import Subject, distinct_name
from ..symbolic.errors import InputError
from . import html
from .pages import Page, index, page


@dataclass(frozen=True)
class Report:
    index: Path
    verification: Verification


def write_report(
    subjects: Mapping[str, Subject],
    folder: Path,
    outputs: Iterable[str] | None = None,
    digits: int = 10,
) -> Report:
    pages: dict[str, Page] = {}
    for name, subject in subjects.items():
        stem = distinct_name(
            re.sub(r"[^\w.-]+", "-", name).strip(".-") or "model", ["index", *pages]
        )
        pages[stem] = page(subject, outputs, digits)
    documents = {name: found.document for name, found in pages.items()} | {"index": index(pages)}
    files = {f"{name}.html": html.render(document) for name, document in documents.items()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None
    checks = (
        replace(check, id=f"{name}/{check.id}")
        for name, found in pages.items()
        for check in found.verification
    )
    return Report(folder / "index.html", Verification(checks))
