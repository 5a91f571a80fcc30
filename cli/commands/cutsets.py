"""Count a fault tree's minimal cut sets, list the most probable, and judge the approximations."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from itertools import zip_longest
from typing import NamedTuple

from ...numeric.fault_tree.approximations import Approximation, approximations
from ...numeric.fault_tree.cut_sets import NOT_COHERENT, CutSets, cut_sets
from ...numeric.fault_tree.selection import lacks_values, selection
from ...symbolic.base.errors import LimitError
from ...symbolic.fault_tree.derivation import FaultTreeDerivation
from ..options import add_digits, add_model
from ..outputs_in_turn import add_workers
from ..printing import print_table
from ..tree_analysis import analyse_outputs


class _Found(NamedTuple):
    sets: CutSets
    approximations: list[Approximation]
    is_truncated: bool
    note: str = ""


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    parser.add_argument("--top", type=int, default=20, metavar="N", help="list this many sets (20)")
    parser.add_argument(
        "--max-failures", type=int, metavar="M", help="truncate at 1 to M failures (3)"
    )
    parser.add_argument("--cutoff", "--cut-off", metavar="P", help="omit the less probable sets")
    parser.add_argument(
        "--max-order", "--limit-order", type=int, metavar="K", help="omit sets of over K events"
    )
    add_workers(parser)


def run(arguments: Namespace) -> int:
    return analyse_outputs(arguments, _analyse, _as_json, _show)


def _analyse(derivation: FaultTreeDerivation, output: str, arguments: Namespace) -> _Found:
    chosen = selection(derivation, output, arguments.cutoff, arguments.max_order)
    sets = cut_sets(derivation, output, arguments.top, arguments.digits, chosen)
    failures = arguments.max_failures
    if failures is None:
        failures = 0 if chosen.is_truncated else 3
    try:
        if lacks_values(derivation, output):
            raise LimitError("the probabilities, since some events have none.")
        rows = approximations(derivation, output, failures, arguments.digits, chosen)
    except LimitError as error:
        return _Found(sets, [], chosen.is_truncated, str(error))
    return _Found(sets, rows, chosen.is_truncated)


def _as_json(found: _Found) -> dict[str, object]:
    rows = {row.method: row.as_json() for row in found.approximations}
    return (
        found.sets.as_json()
        | {"approximations": rows}
        | ({"note": found.note} if found.note else {})
    )


def _show(name: str, found: _Found) -> None:
    sets, scope = found.sets, " within the limits" * found.is_truncated
    print(f"{name}: {sets.count:,} minimal cut set{'s' * (sets.count != 1)}{scope}")
    if sets.omitted:
        print(f"The omitted sets add at most {sets.omitted}.")
    if not sets.coherent:
        print(NOT_COHERENT)
    print_table(("order", "count"), [(order, f"{n:,}") for order, n in sets.by_order.items()])
    print(end="\n" * bool(sets.most_probable))
    print_table(
        ("probability", "from", "events"),
        [
            (cut.probability or "", origin or "", sets.named(cut) or "(no event)")
            for cut, origin in zip_longest(sets.most_probable, sets.origins)
        ],
    )
    print()
    print_table(
        ("method", "value", "relative error", "omits at most"),
        [(row.method, row.value, row.error or "", row.bound or "") for row in found.approximations],
    )
    if found.note:
        print(f"Not shown: {found.note}")
