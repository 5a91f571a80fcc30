"""Evaluate over a grid of parameter values. Every printed digit is certain."""

from __future__ import annotations

import json
import sys
from argparse import ArgumentParser, Namespace
from itertools import chain, islice
from pathlib import Path

from ...analysis import sweep
from ...numeric.analysis.sweeping import Sweep
from ...numeric.balls.printed_numbers import decimal_text
from ...reports.sweep_files import save_sweep, write_csv
from ...symbolic.base.errors import InputError
from ...symbolic.base.warning import recorded_warnings
from ..analysis_options import add_vary, print_lines, varied
from ..options import add_digits, add_model, chosen_model

# The columns take their widths from this many rows, so that the rest need not be held.
_MEASURED_ROWS = 2000


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    add_vary(parser, "NAME=GRID", "LOW:HIGH:POINTS, LOW:HIGH:POINTS:log or A,B,C; repeat for more")
    parser.add_argument("--csv", action="store_true", help="print CSV")
    parser.add_argument("-o", "--out", metavar="FILE", help="write .csv, or plot .svg, .pdf, .png")


def run(arguments: Namespace) -> int:
    if arguments.json + arguments.csv + bool(arguments.out) > 1:
        raise InputError("Give only one of --json, --csv and --out.")
    model = chosen_model(arguments)
    found = sweep(model, varied(arguments), outputs=arguments.output, digits=arguments.digits)
    if arguments.out:
        save_sweep(found, Path(arguments.out))
        print_lines([f"Wrote {arguments.out}"])
    elif arguments.csv:
        write_csv(found, sys.stdout)
    else:
        (_print_json if arguments.json else _print_table)(found)
    return 0


def _print_json(found: Sweep) -> None:
    opening = f'{{"columns": {json.dumps(found.columns)}, "rows": ['
    for row in found:
        print(opening, json.dumps([cell or None for cell in row]), sep="\n  ", end="")
        opening = ","
    in_units = {
        axis.name: [decimal_text(axis.at(i) / axis.range.unit.size) for i in range(axis.size)]
        for axis in found.axes
        if axis.range.unit.name
    }
    rest: dict[str, object] = {"units": found.units, "in_unit": in_units}
    if warnings := recorded_warnings():
        rest["warnings"] = warnings
    print(f"\n], {json.dumps(rest)[1:]}")


def _print_table(found: Sweep) -> None:
    header = [axis.range.unit.heading(axis.name) for axis in found.axes]
    header += [output.name + f" ({output.unit})" * bool(output.unit) for output in found.outputs]
    rows = ([cell or "none" for cell in row] for row in found.in_units())
    first = [header, *islice(rows, _MEASURED_ROWS)]
    widths = [max(map(len, column)) for column in zip(*first, strict=True)]
    print_lines("  ".join(map(str.ljust, row, widths)).rstrip() for row in chain(first, rows))
