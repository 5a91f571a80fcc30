"""Give the importance measures of a fault tree's events. Every printed digit is certain."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...numeric.fault_tree.importance import Importance, importance
from ...symbolic.base.errors import InputError
from ..options import add_digits, add_model
from ..printing import print_table
from ..tree_analysis import analyse_outputs

_HEADER = ("event", "probability", "Birnbaum", "criticality", "Fussell-Vesely", "RAW", "RRW")


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    parser.add_argument("--top", type=int, metavar="N", help="give only the N most critical events")


def run(arguments: Namespace) -> int:
    if arguments.top is not None and arguments.top < 1:
        raise InputError(f"--top is {arguments.top}. Give 1 or more.")
    return analyse_outputs(
        arguments,
        lambda derivation, output: importance(derivation, output, arguments.digits)[
            : arguments.top
        ],
        lambda rows: {"events": {row.event: row.as_json() for row in rows}},
        _show,
    )


def _show(name: str, rows: list[Importance]) -> None:
    print(f"{name}:" if rows else f"{name} depends on no event.")
    shown = (
        [row.event, *(v for k, v in row.as_json().items() if k != "diagnosis")] for row in rows
    )
    print_table(_HEADER, shown)
