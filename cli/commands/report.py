"""Derive, verify and write a report. With no name, of all bundled studies."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...api import named_subjects
from ...reports.formats import FORMATS
from ...reports.writing import Report, write_report
from ...symbolic.base.cores import local_cores
from ...symbolic.base.errors import InputError
from ..options import add_digits, add_subjects, assignments
from ..printing import print_checks, print_json, printable


def configure(parser: ArgumentParser) -> None:
    add_subjects(parser)
    add_digits(parser)
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="the report's folder")
    parser.add_argument(
        "--format", action="append", metavar="LIST", help=f"any of {','.join(FORMATS)} (html)"
    )
    parser.add_argument(
        "--check",
        action="store_true",
        help="write nothing; say which results differ from the report in DIR, and exit 1 if any",
    )
    parser.add_argument(
        "--workers", type=int, metavar="N", help="processes that share the documents (all cores)"
    )


def run(arguments: Namespace) -> int:
    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers is {arguments.workers}. Give 1 or more.")
    report = write_report(
        named_subjects(arguments.subjects, assignments(arguments.set)),
        Path(arguments.out),
        arguments.output,
        arguments.digits,
        formats=arguments.format or "html",
        check=arguments.check,
        workers=arguments.workers or local_cores(),
    )
    for message in report.missing_values:
        print(f"airproof: {printable(message)}", file=sys.stderr)
    if arguments.json:
        print_json(_as_json(report, arguments.check))
        return report.exit_code
    print_checks(report.verification, only_unexpected=True)
    for line in (*report.differences, *(f"Note: {remark}" for remark in report.remarks)):
        print(printable(line))
    if arguments.check:
        count = len(report.differences)
        found = f"{count} difference{'s' * (count > 1)}" if count else "No result differs"
        print(printable(f"{found} from the report in {arguments.out}."))
    for path in report.files:
        if path.stem == "index":
            print(printable(f"Wrote {path}"))
    return report.exit_code


def _as_json(report: Report, checked: bool) -> dict[str, object]:
    if checked:
        found = {"differences": report.differences, "remarks": report.remarks}
        return found | report.verification.as_json()
    files = [str(path) for path in report.files]
    return {"index": str(report.index), "files": files} | report.verification.as_json()
