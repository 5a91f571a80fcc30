"""Rank the parameters by elasticity: the percentage change of an output for 1% more of each."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from ...numeric.analysis.sensitivity import Sensitivity, sensitivity
from ...symbolic.base.errors import LimitError, UndefinedError
from ..analysis_options import print_lines
from ..options import add_digits, add_model, chosen_model
from ..printing import print_json, print_table


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    parser.add_argument(
        "--top", type=int, default=20, metavar="N", help="show and change this many parameters (20)"
    )


def run(arguments: Namespace) -> int:
    derivation = chosen_model(arguments).derive()
    found, errors = {}, {}
    for output in derivation.select(arguments.output):
        try:
            found[output] = sensitivity(derivation, output.name, arguments.digits, arguments.top)
        except (LimitError, UndefinedError) as error:
            errors[output.name] = str(error)
    if arguments.json:
        outputs = {output.name: ranked.as_json() for output, ranked in found.items()}
        print_json({"outputs": outputs} | ({"errors": errors} if errors else {}))
    else:
        for position, (output, ranked) in enumerate(found.items()):
            heading = f"{output.name} = {ranked.value} {output.unit}".rstrip()
            print_lines([""] * bool(position) + [heading])
            _print_effects(ranked)
    for message in errors.values():
        print(f"airproof: {message}", file=sys.stderr)
    return 3 if errors else 0


def _print_effects(ranked: Sensitivity) -> None:
    rows = [[effect.parameter, *effect.figures(), effect.notes()] for effect in ranked.changed]
    print_table(("parameter", "value", "elasticity", "ratio at x10", "ratio at -10%", "note"), rows)
    if left := len(ranked.effects) - len(rows):
        print(f"... and {left:,} more. Raise --top to see them.")
