"""Certificates, and claims in SMT-LIB, as files."""

from __future__ import annotations

import json
import re
from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from ..symbolic.base.errors import InputError, LimitError
from ..symbolic.claim.certificate_file import read_certificate
from .checker.algebra import PastLimit, Rejected
from .checker.certificate import check
from .subjects import Subject, distinct_name
from .verdict import Check


def file_stem(check_id: str, taken: Iterable[str]) -> str:
    return distinct_name(re.sub(r"[^\w.-]+", "-", check_id).strip(".-")[:150] or "claim", taken)


def certificate_files(checks: Iterable[Check], taken: Collection[str] = ()) -> dict[str, str]:
    """The name and text of a JSON file for each check that has a certificate."""
    texts: dict[str, str] = {}
    for found in checks:
        if found.certificate:
            data = {"id": found.id, "title": found.title, **found.certificate}
            texts[file_stem(found.id, [*taken, *texts])] = _as_text(data)
    return {f"{stem}.json": text for stem, text in texts.items()}


def _as_text(certificate: dict[str, Any]) -> str:
    """The statement is set out for people. The evidence, which is most of it, takes one line."""
    evidence = json.dumps(certificate.pop("evidence"), separators=(",", ":"))
    return (
        json.dumps(certificate, indent=1).removesuffix("\n}") + f',\n "evidence": {evidence}\n}}\n'
    )


def smt_files(subjects: Mapping[str, Subject]) -> dict[str, str]:
    """The name and text of a file for each claim that has a polynomial form."""
    from ..symbolic.claim.model import Claim
    from .prover.decision import smt_script
    from .studies.study import Study

    claims = {
        f"{name}/claim": subject for name, subject in subjects.items() if isinstance(subject, Claim)
    }
    for name, subject in subjects.items():
        if isinstance(subject, Study):
            claims |= {f"{name}/{listed.id}": listed.claim for listed in subject.claims}
    texts: dict[str, str] = {}
    for name, claim in claims.items():
        if script := smt_script(claim):
            texts[file_stem(name, texts)] = script
    return {f"{stem}.smt2": text for stem, text in texts.items()}


def write_files(folder: Path, files: Mapping[str, str]) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, text in files.items():
            (folder / name).write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: cannot be written: {error.strerror}.") from None


def check_certificate(path: Path) -> tuple[bool, list[str]]:
    """Whether the checker accepts the file, with the statement checked or else the fault."""
    data = read_certificate(path)
    try:
        return True, check(data)
    except Rejected as error:
        return False, [str(error)]
    except PastLimit as error:
        raise LimitError(f"{path}: past the checker's limits: {error}.") from None
