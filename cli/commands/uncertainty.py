"""Propagate the parameters' distributions to each output's mean and quantiles."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...proofs.simulation.estimate import rounded_text
from ...proofs.simulation.uncertainty import QUANTILES, SAMPLES, Spread, propagate
from ..options import add_model, chosen_model
from ..printing import print_json, print_table
from .simulate import count


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--samples", type=count, default=SAMPLES, metavar="N", help=f"draws ({SAMPLES})")
    add("--quantile", type=float, action="append", metavar="Q", help="levels (0.05, 0.5, 0.95)")
    add("--seed", type=int, default=0, metavar="N", help="the seed (0)")


def run(arguments: Namespace) -> int:
    derivation, levels = chosen_model(arguments).derive(), arguments.quantile or QUANTILES
    spreads = propagate(derivation, arguments.output, arguments.samples, levels, arguments.seed)
    if arguments.json:
        outputs = {name: spread.as_json() for name, spread in spreads.items()}
        print_json({"seed": str(arguments.seed), "outputs": outputs})
        return 0
    rows = [(name, *row) for name, spread in spreads.items() for row in _rows(spread)]
    print_table(("output", "statistic", "value", "95% interval"), rows)
    return 0


def _rows(spread: Spread) -> list[tuple[str, str, str]]:
    sampled = {"mean": spread.mean} | {f"quantile {q}": s for q, s in spread.quantiles.items()}
    rows = [("point value", rounded_text(spread.point, 4), "")]
    for label, found in sampled.items():
        value, lower, upper = (rounded_text(x, 4) for x in (found.value, found.lower, found.upper))
        rows.append((label, value, f"[{lower}, {upper}]"))
    return [*rows, ("standard deviation", rounded_text(spread.standard_deviation, 3), "")]
