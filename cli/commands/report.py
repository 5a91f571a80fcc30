"""Derive, verify and write a report. With no name, of all bundled studies."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...api import report
from ..options import add_digits, add_subjects, assignments
from ..printing import print_checks, print_json


def configure(parser: ArgumentParser) -> None:
    add_subjects(parser)
    add_digits(parser)
    parser.add_argument("-o", "--out", required=True, metavar="DIR", help="the report's folder")


def run(arguments: Namespace) -> int:
    written = report(
        arguments.subjects,
        arguments.out,
        assignments(arguments.set),
        outputs=arguments.output,
        digits=arguments.digits,
    )
    if arguments.json:
        print_json({"index": str(written.index), **written.verification.as_json()})
    else:
        print_checks(written.verification, only_unexpected=True)
        print(f"Wrote {written.index}")
    return written.verification.exit_code
