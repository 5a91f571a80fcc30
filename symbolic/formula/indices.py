"""The key `each`, which makes a family: the indices of its members."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass

from ..base.errors import quoted
from ..inputs.distribution import gap
from ..inputs.entries import Entry, Requirement
from ..inputs.toml_file import Field
from ..language.expression import ONE
from ..language.grammar import NAME, Scope

_NAMES = rf"{NAME.pattern}(?:\s*<\s*{NAME.pattern})*"
_RUN = re.compile(rf"\s*({_NAMES})\s+in\s+(.+?)\.\.(.+?)(?:,(?=\s*{_NAMES}\s+in\s)|$)", re.DOTALL)
_MAX_INDICES = 6


@dataclass(frozen=True)
class Run:
    """Rising indices, as in i < j in 1..n."""

    names: tuple[str, ...]
    low: Entry
    high: Entry


@dataclass(frozen=True)
class Each:
    """Every choice of one set of indices from each run."""

    runs: tuple[Run, ...]
    text: str

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for run in self.runs for name in run.names)

    @property
    def entries(self) -> list[Entry]:
        return [end for run in self.runs for end in (run.low, run.high)]

    def requirements(self) -> Iterator[Requirement]:
        for run in self.runs:
            whole, empty = (
                "An index runs between whole numbers.",
                "A family cannot have fewer than 0 members.",
            )
            yield from (Requirement(end, whole, whole=True) for end in (run.low, run.high))
            if run.low.expression == ONE:
                yield Requirement(run.high, empty, lower=0)
            else:
                yield Requirement(gap(run.high, run.low), empty, lower=-1)


def runs_in(field: Field) -> list[tuple[tuple[str, ...], str, str]]:
    """The names and the two ends of each run, as text."""
    text, position, found = field.text().strip(), 0, []
    while match := _RUN.match(text, position):
        found.append((tuple(NAME.findall(match[1])), match[2].strip(), match[3].strip()))
        position = match.end()
    names = [name for run in found for name in run[0]]
    if not found or position < len(text) or not len(set(names)) == len(names) <= _MAX_INDICES:
        raise field.place.error(
            f'{quoted(text)} is not understood. Write as in "i in 1..n", "i < j in 1..n" or '
            f'"i in 1..n, j in 1..m", with at most {_MAX_INDICES} different indices.'
        )
    return found


def read_each(field: Field, scope: Scope) -> Each:
    runs = (
        Run(names, *(Field(end, field.place).entry(scope) for end in ends))
        for names, *ends in runs_in(field)
    )
    each = Each(tuple(runs), field.text().strip())
    if taken := [name for name in each.names if name in scope.names]:
        raise field.place.error(f"the model already has the name {taken[0]}. Rename the index.")
    return each
