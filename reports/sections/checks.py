"""Checks as tables of verdicts, and with their evidence."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal

from ...proofs.simulation.estimate import risk_text, rounded_text
from ...proofs.verdict import Check, Simulation, Status
from ...symbolic.language.labels import name_latex
from ..content.document import Figure, Inline, IntervalPlot, Math, Numeral, Part, Table, Text, prose
from .record import Bibliography

SIMULATED = "Simulated"
_MAX_SUMMARY_NAMES, _MAX_DRAWN = 8, 30
_PLAIN = re.compile(r"-?[0-9.]+ ?%?")
_DECIMAL = re.compile(r"-?[0-9]+(\.[0-9]+)?(e-?[0-9]{1,4})?")


def verdict(check: Check, is_brief: bool = False) -> list[Inline]:
    """It may be brief where a note follows."""
    if check.expected and not check.as_expected:
        return [check.status, f" (unexpected: {check.expected} is on record)"]
    return [check.status, *[" (not reproduced)"] * (check.is_not_reproduced and not is_brief)]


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


def evidence_parts(
    checks: Iterable[Check],
    bibliography: Bibliography,
    caption: str = "Checks, and what each found.",
    is_drawn: bool = True,
) -> Iterator[Part]:
    """Simulations are drawn, and only one that does not simply agree gets a sentence too."""
    checks = list(checks)
    drawn = [(check, found) for check in checks if (found := check.simulation)]
    if said := [x for x in checks if not x.simulation or x.status is not Status.AGREES]:
        yield evidence_table(said, bibliography, caption)
    if not drawn:
        return
    names = [check.title.removesuffix(" against simulation") for check, _ in drawn]
    subject = ""
    if len({name.rpartition(": ")[0] for name in names}) == 1 < len(names):
        subject = names[0].rpartition(": ")[0]
        names = [name.rpartition(": ")[2] for name in names]
    rows: list[list[Text]] = [
        [
            name,
            f"{x.trials:,}" + " runs" * (x.method == "staged"),
            Numeral(x.texts[0]),
            [Numeral(x.texts[1]), " to ", Numeral(x.texts[2])],
            Numeral(rounded_text(x.exact, 6)),
            verdict(check),
        ]
        for name, (check, x) in zip(names, drawn, strict=True)
    ]
    spans = [
        (name, _excess(x.value, x), _excess(x.lower, x), _excess(x.upper, x))
        for name, (_, x) in zip(names, drawn, strict=True)
        if x.exact and math.isfinite(x.upper - x.lower)
    ]
    if spans and is_drawn:
        yield Figure(
            "Each simulation with its interval, against the formula's value at 0. To agree, an "
            "interval must hold that value, and be too narrow to hide an error of 10%.",
            IntervalPlot(spans[:_MAX_DRAWN], "Simulation less formula, in per cent of the formula"),
        )
    risk = Numeral(risk_text(max(x.risk for _, x in drawn)))
    methods = " or ".join(dict.fromkeys(x.method for _, x in drawn))
    header = [SIMULATED, "Trials", "Estimate", "Interval", "Formula", "Verdict"]
    yield Table(
        [
            f"{subject}. " * bool(subject),
            f"By {methods} sampling. Each interval misses the truth with a chance of at most ",
            risk,
            ".",
        ],
        header,
        rows,
    )


def _excess(value: float, found: Simulation) -> float:
    return 100 * (value / found.exact - 1)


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
        said = prose(f". {check.correction}".rstrip())
        return ["Published ", Numeral(check.published), "; computed ", computed, *said]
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
