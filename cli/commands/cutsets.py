"""Count a fault tree's minimal cut sets, list the most probable, and judge the approximations."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from typing import NamedTuple

from ...numeric.fault_tree.approximations import Approximation, approximations
from ...numeric.fault_tree.cut_sets import NOT_COHERENT, CutSets, cut_sets
from ...symbolic.base.errors import LimitError
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..options import add_digits, add_model
from ..printing import print_table
from ..tree_analysis import analyse_outputs


class _Found(NamedTuple):
    sets: CutSets
    approximations: list[Approximation]
    note: str = ""


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    parser.add_argument("--top", type=int, default=20, metavar="N", help="list this many sets (20)")
    parser.add_argument(
        "--max-failures", type=int, default=3, metavar="M", help="truncate at 1 to M failures (3)"
    )


def run(arguments: Namespace) -> int:
    def analyse(derivation: FaultTreeDerivation, output: str) -> _Found:
        sets = cut_sets(derivation, output, arguments.top, arguments.digits)
        try:
            return _Found(
                sets, approximations(derivation, output, arguments.max_failures, arguments.digits)
            )
        except LimitError as error:
            return _Found(sets, [], str(error))

    return analyse_outputs(arguments, analyse, _as_json, _show)


def _as_json(found: _Found) -> dict[str, object]:
    rows = {row.method: row.as_json() for row in found.approximations}
    return (
        found.sets.as_json()
        | {"approximations": rows}
        | ({"note": found.note} if found.note else {})
    )


def _show(name: str, found: _Found) -> None:
    sets = found.sets
    print(f"{name}: {sets.count:,} minimal cut set{'s' * (sets.count != 1)}")
    if not sets.coherent:
        print(NOT_COHERENT)
    print_table(("order", "count"), [(order, f"{n:,}") for order, n in sets.by_order.items()])
    print(end="\n" * bool(sets.most_probable))
    print_table(
        ("probability", "events"),
        [(cut.probability, ", ".join(cut.events) or "(no event)") for cut in sets.most_probable],
    )
    print()
    print_table(
        ("method", "value", "relative error", "omits at most"),
        [(row.method, row.value, row.error or "", row.bound or "") for row in found.approximations],
    )
    if found.note:
        print(f"Not shown: {found.note}")
