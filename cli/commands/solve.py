"""Find every value of a parameter at which an output meets a target, with a rigorous bracket.

What is not given comes from the model's [solve] table. Exits 1 if there is no crossing.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...analysis import solve
from ...symbolic.base.errors import InputError
from ..analysis_options import add_vary, print_lines, single_output, varied_ranges
from ..options import add_digits, add_model, chosen_model
from ..printing import print_json

_EXIT_CODES = {"unique": 0, "several": 0, "none": 1, "undecided": 3}


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser)
    add_vary(parser, "NAME=LOW:HIGH", "the parameter to find, and its range", required=False)
    parser.add_argument("--target", metavar="VALUE", help="a number, expression or other output")
    parser.add_argument("--step", metavar="SIZE", help="try only LOW, LOW + SIZE, ...")


def run(arguments: Namespace) -> int:
    ranges = varied_ranges(arguments)
    if len(ranges) > 1:
        raise InputError("solve finds one parameter. Give one --vary, and --set the others.")
    parameter, between = next(iter(ranges.items()), (None, None))
    solution = solve(
        chosen_model(arguments),
        parameter,
        between,
        arguments.target,
        output=single_output(arguments),
        step=arguments.step,
        digits=arguments.digits,
    )
    if arguments.json:
        print_json(solution.as_json())
    else:
        print_lines(solution.summary())
    return _EXIT_CODES[solution.status]
