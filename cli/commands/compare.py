"""Set two designs side by side: two models, or one with and without some changes."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ...analysis import compare
from ...numeric.analysis.comparing import Comparison
from ...numeric.balls.printed_numbers import plain
from ...symbolic.base.errors import InputError
from ..analysis_options import print_lines
from ..options import add_common, add_digits, assignments
from ..printing import print_checks, print_json, print_table

_MAX_CHANGES = 20


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("first", metavar="FIRST", help="a path or bundled name")
    parser.add_argument("second", nargs="?", metavar="SECOND", help="the first again, if left out")
    add_common(parser)
    add_digits(parser, 6)
    parser.add_argument(
        "--change", action="append", default=[], metavar="NAME=VALUE", help="set in the second only"
    )
    parser.add_argument("-o", "--out", metavar="DIR", help="verify both, and write a report here")
    parser.add_argument("--format", action="append", metavar="LIST", help="as for report (html)")


def run(arguments: Namespace) -> int:
    if arguments.format and not arguments.out:
        raise InputError("--format is for a report. Add -o DIR.")
    found = compare(
        arguments.first,
        arguments.second or None,
        changes=assignments(arguments.change, "--change"),
        values=assignments(arguments.set),
        outputs=arguments.output,
        digits=arguments.digits,
    )
    report = None
    if arguments.out:
        from ...reports.comparison_report import write_comparison

        report = write_comparison(found, Path(arguments.out), arguments.format or "html")
    if arguments.json:
        written = {"index": str(report.index), **report.verification.as_json()} if report else {}
        print_json(found.as_json() | written)
    else:
        _print_comparison(found)
        if report:
            print()
            print_checks(report.verification, only_unexpected=True)
            print_lines(f"Wrote {path}" for path in report.files if path.stem == "index")
    complete = all(contrast.first and contrast.second for contrast in found.outputs)
    return (report.exit_code if report else 0) or (0 if complete else 3)


def _print_comparison(found: Comparison) -> None:
    rows = [[c.name, *map(plain, c.figures()), c.unit] for c in found.outputs]
    print_table(("output", "first", "second", "second/first", "second - first", "unit"), rows)
    if found.changes:
        print()
        shown = found.changes[:_MAX_CHANGES]
        cells = [[text if len(text) <= 45 else f"{text[:42]}..." for text in row] for row in shown]
        print_table(("input", "first", "second"), [[c or "none" for c in row] for row in cells])
    if (left := len(found.changes) - _MAX_CHANGES) > 0:
        print(f"... and {left:,} more. --json lists them all.")
