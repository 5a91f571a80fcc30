"""What a report rests on: files, settings, software, seeds and publications."""

from __future__ import annotations

import platform
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from importlib import metadata

from ...proofs.subjects import Subject
from ...proofs.verdict import Check
from ...symbolic.base.version import VERSION
from ...symbolic.inputs.parameters import SET_SOURCE
from ...symbolic.model import Model
from ..content.document import Code, Paragraph, Part, References, Section, Strong, Table

# Those that compute. The libraries that only draw and typeset cannot change a result.
_LIBRARIES = ("sympy", "python-flint", "mpmath", "numpy", "scipy", "numba", "oxidd", "z3-solver")


class Bibliography:
    """Publications, numbered in the order in which they are first cited."""

    def __init__(self) -> None:
        self._numbers: dict[str, int] = {}

    def cite(self, publications: Iterable[str]) -> str:
        """The mark, such as " [1, 3]"; nothing for no publication."""
        known = self._numbers
        numbers = [known.setdefault(text, len(known) + 1) for text in sorted(set(publications))]
        return f" {sorted(numbers)}" if numbers else ""

    def sections(self) -> Iterator[Section]:
        if self._numbers:
            yield Section("References", [References(list(self._numbers))])


@cache
def versions() -> dict[str, str]:
    found = {"airproof": VERSION, "Python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found


def settings(subject: Subject) -> dict[str, str]:
    """The parameters that were set after the files were read, which no hash covers."""
    if not isinstance(subject, Model):
        return {}
    return {name: p.entry.text for name, p in subject.parameters.items() if p.source == SET_SOURCE}


def record_section(subject: Subject, checks: Sequence[Check]) -> Section:
    parts: list[Part] = []
    if rows := [(name, Code(digest)) for name, digest in subject.digests]:
        parts.append(Table("The files that were read.", ["File", "SHA-256"], rows))
    if changed := settings(subject):
        listed = ", ".join(f"{name} = {text}" for name, text in changed.items())
        parts.append(Paragraph([Strong("Set for this run."), " ", Code(listed), "."]))
    software = ", ".join(f"{name} {version}" for name, version in versions().items())
    parts.append(Paragraph([Strong("Software."), f" {software}."]))
    parts.append(Paragraph([Strong("Seeds."), _seeds(checks)]))
    if any(check.certificate for check in checks):
        where = (" They are in the folder ", Code("certificates"), " beside this document, and ")
        how = (Code("airproof check FILE"), " re-checks one in exact arithmetic.")
        parts.append(Paragraph([Strong("Certificates."), *where, *how]))
    return Section("Record", parts)


def _seeds(checks: Iterable[Check]) -> str:
    uses = Counter(check.seed for check in checks if check.seed is not None)
    listed = (f"{seed}, for {count} check{'s' * (count > 1)}" for seed, count in uses.items())
    return f" {'; '.join(listed)}." if uses else " No check draws random numbers."
