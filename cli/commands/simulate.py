"""Estimate a model's outputs by Monte Carlo, each with a 95% interval."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...proofs.simulation.chunks import WorkersLostError
from ...proofs.simulation.running import Interrupted, Plan, Simulation, chosen_workers, simulate
from ...proofs.simulation.sampler import METHODS
from ...symbolic.base.errors import LimitError
from ..options import add_model, chosen_model
from ..printing import print_json, print_table, printable


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add = parser.add_argument
    add("--method", choices=METHODS, default="importance", help="the sampler (importance)")
    add("--rel-error", type=float, metavar="R", help="stop at this half-width over value (0.05)")
    add("--trials", type=count, metavar="N", help="the most trials for an output")
    add("--seed", type=int, default=0, metavar="N", help="the seed (0)")
    add("--workers", type=int, metavar="N", help="processes to use (all cores)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def count(text: str) -> float:
    """A whole number, which may be written as 1e9."""
    return int(text) if text.isdecimal() else float(text)


def run(arguments: Namespace) -> int:
    model = chosen_model(arguments)
    plan = Plan(arguments.method, arguments.rel_error, arguments.trials, arguments.seed)
    with chosen_workers(arguments.workers, None, arguments.scheduler, processes=True) as workers:
        try:
            simulation = simulate(model, arguments.output, plan, workers)
        except (Interrupted, WorkersLostError) as interruption:
            _show(interruption.partial, arguments.json)
            raise
    _show(simulation, arguments.json)
    short = [name for name, found in simulation.items() if found.stopped == "budget"]
    if not (short and plan.target):
        return 0
    remedy = "Raise --trials" + ", or use --method importance" * (plan.method != "importance")
    raise LimitError(
        printable(
            f"the budget ran out before {', '.join(short)} reached {plan.target:g}. {remedy}."
        )
    )


def _show(simulation: Simulation, as_json: bool) -> None:
    if as_json:
        print_json(simulation.as_json())
        return
    counted = "runs" if simulation.plan.method == "staged" else "trials"
    print_table(
        ("output", "estimate", "95% interval", counted, "effective hits", "largest share"),
        (
            (
                name,
                found.texts()[0],
                "[{1}, {2}]".format(*found.texts()),
                f"{found.trials:,}",
                f"{found.effective_hits:,.0f}",
                f"{found.largest_share:.2%}",
            )
            for name, found in simulation.items()
        ),
    )
