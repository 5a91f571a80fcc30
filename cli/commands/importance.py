"""Give the importance measures of a fault tree's events. Every printed digit is certain."""

from __future__ import annotations

from argparse import ArgumentParser, BooleanOptionalAction, Namespace

from ...numeric.fault_tree.importance import Importance, importance
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..options import add_digits, add_model
from ..outputs_in_turn import add_workers
from ..printing import print_table
from ..tree_analysis import analyse_outputs

_COLUMNS = {
    "probability": "probability",
    "birnbaum": "Birnbaum",
    "criticality": "criticality",
    "fussell_vesely": "Fussell-Vesely",
    "raw": "RAW",
    "rrw": "RRW",
    "fussell_vesely_cut_sets": "FV by cut sets",
    "label": "label",
}


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    parser.add_argument("--top", type=int, metavar="N", help="give only the N most critical events")
    parser.add_argument(
        "--cut-set-form",
        action=BooleanOptionalAction,
        help="give Fussell-Vesely by cut sets too (where that is quick)",
    )
    add_workers(parser)


def run(arguments: Namespace) -> int:
    return analyse_outputs(
        arguments, _analyse, lambda rows: {"events": {x.event: x.as_json() for x in rows}}, _show
    )


def _analyse(tree: FaultTreeDerivation, output: str, arguments: Namespace) -> list[Importance]:
    return importance(tree, output, arguments.digits, arguments.top, arguments.cut_set_form)


def _show(name: str, rows: list[Importance]) -> None:
    print(f"{name}:" if rows else f"{name} depends on no event.")
    texts = {row.event: row.as_json() for row in rows}
    cells = ([event, *(own.get(key, "") for key in _COLUMNS)] for event, own in texts.items())
    print_table(("event", *_COLUMNS.values()), cells)
