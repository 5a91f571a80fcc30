"""Write a report into a folder, or check the one that is there."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..proofs.subjects import Subject
from ..proofs.verdict import Verification
from ..symbolic.base.errors import InputError, quoted, suggestion
from ..symbolic.base.progress import progress, progress_bar
from ..symbolic.base.warning import warn
from .content.document import Document
from .folder import RESULTS, damaged, earlier_results, is_unchanged, replace_report
from .formats import FORMATS
from .pages import Page, all_checks, index, jobs_of
from .processes import made_pages
from .results import Json, differences, remarks, results


@dataclass(frozen=True)
class Report:
    """`index` is that of the first format, and `files` are those that this run wrote.

    After a check, `differences` says what is not as in the folder, and `remarks` what else changed.
    """

    index: Path
    files: tuple[Path, ...]
    verification: Verification
    missing_values: tuple[str, ...] = ()
    differences: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def exit_code(self) -> int:
        if self.differences:
            return 1
        return self.verification.exit_code or (3 if self.missing_values else 0)


def write_report(
    subjects: Mapping[str, Subject],
    folder: Path,
    outputs: str | Iterable[str] | None = None,
    digits: int = 10,
    *,
    formats: str | Iterable[str] = "html",
    check: bool = False,
    opening: Document | None = None,
    workers: int = 1,
) -> Report:
    """With `check`, nothing is written: the results are compared with those in the folder.

    An `opening` gives the index its title and its first parts. `workers` processes share the pages.
    """
    chosen = _chosen(formats)
    renderers = {} if check else {name: _renderer(name) for name in chosen}
    earlier = earlier_results(folder)
    if check and not earlier:
        raise InputError(
            f"{folder}: there is no report to check, since {RESULTS} is missing. Write one first."
        )
    names = None if outputs is None else [outputs] if isinstance(outputs, str) else list(outputs)
    jobs, files = jobs_of(subjects, names, digits), dict[str, bytes]()
    suffixes = {"pdf" if name == "tex" else "svg" for name in renderers}
    with progress_bar(sum(job.parts for job in jobs) + len(renderers)):
        made = made_pages(jobs, workers, suffixes)
        pages = {job.stem: page for job, page in zip(jobs, made, strict=True)}
        documents = {"index": index(pages, opening)} | {k: p.document for k, p in pages.items()}
        files |= {path: text.encode() for page in made for path, text in page.certificates.items()}
        for name, renderer in renderers.items():
            progress(f"writing {name}", 1)
            files |= renderer.files(documents)
    for job, page in zip(jobs, made, strict=True):
        for text in (text for text in page.warnings if text not in job.subject.warnings):
            warn(text)
    report = _summary(pages, folder / f"index.{chosen[0]}")
    found = results({name: page.results for name, page in pages.items()})
    if check and earlier:
        return _compared(report, folder, earlier, found)
    replace_report(folder, found, files)
    return replace(report, files=tuple(folder / name for name in [*files, RESULTS]))


def _chosen(formats: str | Iterable[str]) -> list[str]:
    listed = [formats] if isinstance(formats, str) else list(formats) or [""]
    names = [name.strip().lower() for text in listed for name in str(text).split(",")]
    names = [{module: name for name, module in FORMATS.items()}.get(n, n) for n in names]
    for name in names:
        if name not in FORMATS:
            raise InputError(f"{quoted(name)} is not a report format. {suggestion(name, FORMATS)}")
    return list(dict.fromkeys(names))


def _renderer(name: str) -> Any:
    try:
        return importlib.import_module(f".formats.{FORMATS[name]}", __package__)
    except ModuleNotFoundError as error:
        if error.name != "typst":
            raise
        raise InputError("PDF needs the pdf extra. Install airproof[pdf].") from None


def _summary(pages: Mapping[str, Page], index_file: Path) -> Report:
    missing = (text for page in pages.values() for text in page.missing_values)
    warnings = dict.fromkeys(text for page in pages.values() for text in page.warnings)
    return Report(index_file, (), all_checks(pages), tuple(missing), warnings=tuple(warnings))


def _compared(report: Report, folder: Path, earlier: Json, now: Json) -> Report:
    try:
        changed, noted = list(differences(earlier, now)), tuple(remarks(earlier, now))
    except (AttributeError, KeyError, TypeError):
        raise damaged(folder) from None
    for name, recorded in earlier["files"].items():
        if not is_unchanged(folder / name, recorded):
            changed.append(f"{name}: {'edited' if (folder / name).exists() else 'missing'}")
    return replace(report, differences=tuple(changed), remarks=noted)
