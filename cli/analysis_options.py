"""The arguments and printing that the analysis commands share."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from collections.abc import Iterable

from ..symbolic.base.errors import InputError, quoted
from .options import assignments
from .printing import printable


def add_vary(parser: ArgumentParser, form: str, meaning: str, *, required: bool = True) -> None:
    parser.add_argument(
        "--vary", action="append", default=[], required=required, metavar=form, help=meaning
    )


def varied(arguments: Namespace) -> dict[str, str]:
    found = assignments(arguments.vary, "--vary")
    if len(found) < len(arguments.vary):
        raise InputError("--vary names a parameter twice. Give each once.")
    return found


def varied_ranges(arguments: Namespace) -> dict[str, list[str]]:
    ranges = {name: text.split(":") for name, text in varied(arguments).items()}
    for name, ends in ranges.items():
        if len(ends) != 2:
            raise InputError(f"--vary {quoted(name + '=' + ':'.join(ends))}: give NAME=LOW:HIGH.")
    return ranges


def single_output(arguments: Namespace) -> str | None:
    if len(arguments.output or ()) > 1:
        raise InputError("This command takes one --output. Run it once for each.")
    return str(arguments.output[0]) if arguments.output else None


def print_lines(lines: Iterable[str]) -> None:
    for line in lines:
        print(printable(line))
