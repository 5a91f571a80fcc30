"""Write a commented starter file, or a copy of a bundled model or study. Nothing is overwritten."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from pathlib import Path

from ..analysis_options import print_lines
from ..options import add_json
from ..printing import print_json
from ..starting import KINDS, write_copy


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", metavar="KIND", help=f"{', '.join(KINDS)}, or a bundled name")
    parser.add_argument(
        "path", nargs="?", metavar="PATH", help="a .toml file, or a folder (default: after KIND)"
    )
    add_json(parser)


def run(arguments: Namespace) -> int:
    written = write_copy(arguments.name, Path(arguments.path) if arguments.path else None)
    if arguments.json:
        print_json({"files": [str(path) for path in written]})
    else:
        print_lines(f"Wrote {path}" for path in written)
    return 0
