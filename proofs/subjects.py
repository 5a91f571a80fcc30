"""What can be verified and reported: a model, a claim or a study, by path or by bundled name."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from ..symbolic.base.errors import InputError, quoted, suggestion
from ..symbolic.base.kinds import MODEL_KINDS
from ..symbolic.base.warning import holding_warnings
from ..symbolic.inputs.files import recording_digests
from ..symbolic.inputs.toml_file import read_toml
from ..symbolic.loading import check_format, is_open_psa, model_from, read_model
from ..symbolic.model import Model

if TYPE_CHECKING:
    from ..symbolic.claim.model import Claim
    from .studies.study import Study
    from .verdict import Verification

Subject: TypeAlias = "Model | Claim | Study"
Source: TypeAlias = "str | os.PathLike[str]"

_STUDIES = Path(__file__).parent / "studies"


def bundled_studies() -> dict[str, Path]:
    return {path.parent.name: path for path in sorted(_STUDIES.glob("*/study.toml"))}


def bundled_models() -> dict[str, Path]:
    paths = (path for path in sorted(_STUDIES.glob("*/*.toml")) if path.stem != "study")
    return {f"{path.parent.name}/{path.stem}": path for path in paths}


def locate(source: Source) -> Path:
    """A file wins over a bundled name."""
    name = os.fspath(source)
    if os.path.exists(name) and not os.path.isdir(name):
        return Path(name)
    if os.path.isfile(os.path.join(name, "study.toml")):
        return Path(name, "study.toml")
    bundled = bundled_studies() | bundled_models()
    if name not in bundled:
        hint = "Check the path." if Path(name).suffix else suggestion(name, bundled)
        raise InputError(f"{quoted(name)} is neither a file nor a bundled name. {hint}")
    return bundled[name]


def load(*sources: Source) -> Subject:
    """One TOML file, or the XML files of one Open-PSA model."""
    if not sources:
        raise InputError("No model is named. Give a path, or a bundled name.")
    paths = [locate(source) for source in sources]
    if paths[0].suffix.lower() in (".csv", ".xlsx"):
        raise InputError(
            f"{paths[0]}: a table does not say what its numbers mean. Name it from a model file: "
            'table = "..." in a fault tree, or transitions = "..." in an event tree.'
        )
    if len(paths) > 1 or is_open_psa(*paths):
        return read_model(*paths)
    subject: Subject
    with recording_digests() as digests, holding_warnings() as notes:
        file = read_toml(paths[0], os.fspath(sources[0]))
        check_format(file)
        kind = file.need("kind", '"region"').choice((*MODEL_KINDS, "claim", "study"))
        if kind == "study":
            from .studies.study import read_study

            subject = read_study(file)
        elif kind == "claim":
            from ..symbolic.claim.model import read_claim_file

            subject = read_claim_file(file)
        else:
            subject = model_from(file)
    return replace(subject, digests=tuple(dict.fromkeys(digests)), notes=tuple(notes))


def load_named(sources: Iterable[Source]) -> dict[str, Subject]:
    """Subjects by short, distinct names. All XML files form one model; none is all studies."""
    listed = list(sources) or list(bundled_studies())
    together = [source for source in listed if is_open_psa(Path(source))]
    groups = [[source] for source in listed if source not in together] + [together] * bool(together)
    subjects: dict[str, Subject] = {}
    for group in groups:
        path = locate(group[0]).absolute()
        name = path.parent.name if path.name == "study.toml" else path.stem
        subjects[distinct_name(name, subjects)] = load(*group)
    return subjects


def distinct_name(name: str, taken: Iterable[str]) -> str:
    used = {other.casefold() for other in taken}
    candidates = (name if count == 1 else f"{name}-{count}" for count in range(1, len(used) + 2))
    return next(candidate for candidate in candidates if candidate.casefold() not in used)


def with_values(subject: Subject, values: Mapping[str, object] | None) -> Subject:
    if not values:
        return subject
    if not isinstance(subject, Model):
        raise InputError(
            f"Parameters cannot be set for the {subject.kind} {quoted(subject.title)}, whose "
            "verdicts rest on its own. Name one of its models, or edit a copy."
        )
    return subject.with_values(values)


def verify(subject: Subject, outputs: Iterable[str] | None = None) -> Verification:
    from ..symbolic.claim.model import Claim
    from .verdict import Verification
    from .verification import model_checks

    if isinstance(subject, Model):
        return Verification(model_checks(subject.derive(), outputs))
    if outputs:
        raise InputError(f"A {subject.kind} has no outputs to choose from. Name a model.")
    if isinstance(subject, Claim):
        from .prover.decision import decide

        return Verification([decide(subject)])
    return Verification(subject.checks())
