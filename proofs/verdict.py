"""The verdict of one check, and of a run of them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, NamedTuple


class Status(StrEnum):
    PROVED = "proved"
    REFUTED = "refuted"
    AGREES = "agrees"
    DIFFERS = "differs"
    UNDECIDED = "undecided"

    @property
    def is_against(self) -> bool:
        return self in (Status.REFUTED, Status.DIFFERS)


class Simulation(NamedTuple):
    """An estimate in its interval, beside the formula. `texts` has the first three as printed."""

    value: float
    lower: float
    upper: float
    exact: float
    texts: tuple[str, ...]
    trials: int
    method: str
    risk: float


@dataclass(frozen=True)
class Check:
    """A verdict with its evidence. All text is plain text.

    Only a rigorous method gives `proved` or `refuted`; a numeric comparison `agrees` or `differs`.
    A study may record the status that it `expected`, with its `reason`. A published figure may
    rest on `assumptions`; where it is not met, its `ratio` is the published over the computed.
    """

    id: str
    title: str
    status: Status
    evidence: str
    statement: str = ""
    published: str = ""
    computed: str = ""
    counterexample: Mapping[str, str] | None = None
    witness: Mapping[str, str] | None = None
    expected: Status | None = None
    reason: str = ""
    correction: str = ""
    solver: str = ""
    seed: int | None = None
    citations: tuple[str, ...] = ()
    certificate: Mapping[str, Any] | None = field(default=None, repr=False)
    assumptions: tuple[str, ...] = ()
    ratio: float | None = None
    simulation: Simulation | None = field(default=None, repr=False)

    @property
    def is_not_reproduced(self) -> bool:
        """The figure is not met, but that may be the fault of our assumptions."""
        return self.status is Status.UNDECIDED and self.ratio is not None

    @property
    def as_expected(self) -> bool:
        if self.expected:
            return self.status is self.expected
        return self.status in (Status.PROVED, Status.AGREES)

    def as_json(self) -> dict[str, Any]:
        found = {key: value for key, value in vars(self).items() if value not in (None, "", ())}
        for key in ("certificate", "citations", "simulation"):
            found.pop(key, None)
        if self.ratio is not None:
            found["ratio"] = f"{self.ratio:.6g}"
        if self.seed is not None:
            found["seed"] = str(self.seed)
        return found | {"as_expected": self.as_expected}


class Verification(tuple[Check, ...]):
    """The checks of a run. It is true when all came out as expected."""

    def __new__(cls, checks: Iterable[Check] = ()) -> Verification:
        return super().__new__(cls, checks)

    @property
    def exit_code(self) -> int:
        """1 if a check failed or a recorded verdict changed; else 3 if one is undecided; else 0."""
        unexpected = [check for check in self if not check.as_expected]
        if any(check.expected or check.status is not Status.UNDECIDED for check in unexpected):
            return 1
        return 3 if unexpected else 0

    def __bool__(self) -> bool:
        return self.exit_code == 0

    def find(self, check_id: str) -> Check:
        """The one check whose id is this, or ends in this after a slash."""
        found = [check for check in self if f"/{check.id}".endswith(f"/{check_id}")]
        if len(found) != 1:
            raise KeyError(f"{len(found)} checks have the id {check_id!r}.")
        return found[0]

    def summary(self) -> str:
        counts = Counter(check.status for check in self)
        parts = ", ".join(f"{counts[status]} {status}" for status in Status if counts[status])
        unexpected = sum(not check.as_expected for check in self)
        outcome = f"{unexpected} not as expected" if unexpected else "all as expected"
        return f"{parts}; {outcome}." if len(self) else "No checks."

    def as_json(self) -> dict[str, Any]:
        return {"checks": [check.as_json() for check in self]}


def all_steps(part: Any) -> Iterator[Mapping[str, Any]]:
    """The steps of the proofs in a part of a certificate, whatever their rules are."""
    pending = [part]
    while pending:
        if isinstance(part := pending.pop(), dict):
            yield from [part] if "rule" in part else ()
            pending += reversed(part.values())
        elif isinstance(part, list):
            pending += reversed(part)
