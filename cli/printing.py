"""Print tables and JSON."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping, Sequence

from ..proofs.verdict import Verification
from ..symbolic.base.warning import recorded_warnings
from .streams import say


def print_json(data: Mapping[str, object]) -> None:
    warnings = recorded_warnings()
    print(json.dumps({**data, "warnings": warnings} if warnings else data, indent=2))


def print_warning(message: str) -> None:
    say(f"airproof: warning: {printable(message)}")


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Aligned columns; one that is empty throughout is left out."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    kept = [i for i in range(len(header)) if any(row[i] for row in cells)]
    widths = {i: max(len(row[i]) for row in [header, *cells]) for i in kept}
    for row in [header, *cells] if cells else []:
        print("  ".join(row[i].ljust(widths[i]) for i in kept).rstrip())


def printable(text: str) -> str:
    """A model's text cannot send control codes to the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def print_checks(checks: Verification, *, only_unexpected: bool = False) -> None:
    """A line for each check, with the evidence where it is brief or the verdict is a surprise."""
    for check in checks:
        if only_unexpected and check.as_expected:
            continue
        note = "" if check.as_expected or not check.expected else f" (expected {check.expected})"
        print(printable(f"{check.status:<9}  {check.id}: {check.title}{note}"))
        if not check.as_expected or len(checks) <= 12:
            print(f"{'':11}{printable(check.evidence)}")
        if values := check.counterexample or check.witness:
            print(f"{'':11}at {printable(', '.join(f'{k} = {v}' for k, v in values.items()))}")
    print(checks.summary())
