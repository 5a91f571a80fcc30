"""Checks as tables of verdicts, and with their evidence."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from decimal import Decimal

from ...proofs.verdict import Check
from ...symbolic.language.labels import name_latex
from ..content.document import Inline, Math, Numeral, Table, Text, prose
from .record import Bibliography

_MAX_SUMMARY_NAMES = 8
_PLAIN = re.compile(r"-?[0-9.]+ ?%?")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]{1,4})?")


def verdict(check: Check) -> list[Inline]:
    if check.expected and not check.as_expected:
        return [check.status, f" (unexpected: {check.expected} is on record)"]
    return [check.status]


def verdict_table(checks: Iterable[Check], caption: str) -> Table:
    rows = [[prose(check.title), verdict(check)] for check in checks]
    return Table(caption, ["Check", "Verdict"], rows)


def evidence_table(
    checks: Iterable[Check],
    bibliography: Bibliography | None = None,
    caption: str = "Checks, and what each found.",
) -> Table:
    rows = []
    for check in checks:
        mark = bibliography.cite(check.citations) if bibliography else ""
        rows.append([prose(check.title + mark), verdict(check), _evidence(check)])
    return Table(caption, ["Check", "Verdict", "Evidence"], rows)


def point(values: Mapping[str, str]) -> list[Inline]:
    """Names that share a value are set equal to each other, as in x = y = 0."""
    names: dict[str, list[str]] = {}
    for name, value in values.items():
        names.setdefault(value, []).append(name)
    shown: list[Inline] = []
    for value, listed in names.items():
        shown += [", "] if shown else []
        for name in listed:
            shown += [Math(name_latex(name)), " = "]
        shown.append(Numeral(value))
    return shown


def written_like(published: str, number: str) -> str:
    """A decimal with its digits kept, as a percentage or without a power if the other is so."""
    if not (_PLAIN.fullmatch(published) and _DECIMAL.fullmatch(number)):
        return number
    sign, digits, exponent = Decimal(number).as_tuple()
    percent = "%" * published.endswith("%")
    shifted = Decimal((sign, digits, int(exponent) + 2 * bool(percent)))
    fits = shifted.adjusted() > -7 and (int(shifted.as_tuple().exponent) <= 0 or len(digits) < 4)
    return f"{shifted:f}{percent}" if fits and shifted.adjusted() < 9 else number


def finding(check: Check) -> Text:
    """Of a claim or figure that does not hold: what was found instead."""
    if check.computed and check.published:
        computed = Numeral(written_like(check.published, check.computed))
        return ["Published ", Numeral(check.published), "; computed ", computed, "."]
    if not check.correction:
        return _evidence(check)
    values = check.counterexample or {}
    fails = ["Fails at ", *point(values), ". "] if 0 < len(values) <= _MAX_SUMMARY_NAMES else []
    return [*fails, "Corrected: ", *prose(check.correction)]


def _evidence(check: Check) -> list[Inline]:
    found = prose(check.evidence)
    if check.counterexample:
        found += [" Counterexample: ", *point(check.counterexample), "."]
    return [*found, *prose(f" {check.reason}".rstrip())]
