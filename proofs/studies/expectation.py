"""The verdict that a study records for a check, so that a change in it fails the run."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

from ...symbolic.inputs.toml_file import Field, innermost
from ..verdict import Check, Status

EXPECTATION_KEYS = ("expect", "reason", "correction")


@dataclass(frozen=True)
class Expectation:
    status: Status | None
    reason: str
    correction: str

    def applied(self, check: Check) -> Check:
        return replace(check, expected=self.status, reason=self.reason, correction=self.correction)


def read_expectation(layers: Sequence[Field]) -> Expectation:
    expect, reason, correction = (innermost(layers, key) for key in EXPECTATION_KEYS)
    status = Status(expect.choice(list(Status))) if expect else None
    if expect and status not in (Status.PROVED, Status.AGREES) and not reason:
        raise expect.place.error(f'{status} is expected without a reason. Add reason = "...".')
    return Expectation(
        status, reason.text() if reason else "", correction.text() if correction else ""
    )
