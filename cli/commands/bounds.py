"""Bound an output for every value of some parameters in their ranges.

With a target: exits 0 if the output is at or under it throughout, and 1 with a point where not.
"""

from __future__ import annotations

from argparse import ArgumentParser, Namespace

from ...analysis import bounds
from ..analysis_options import add_vary, print_lines, single_output, varied_ranges
from ..options import add_digits, add_model, chosen_model
from ..printing import print_json

_EXIT_CODES = {None: 0, "proved": 0, "refuted": 1, "undecided": 3}


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser, 6)
    add_vary(parser, "NAME=LOW:HIGH", "a parameter's range; repeat for others")
    parser.add_argument("--target", metavar="VALUE", help="a number, expression or other output")


def run(arguments: Namespace) -> int:
    found = bounds(
        chosen_model(arguments),
        varied_ranges(arguments),
        output=single_output(arguments),
        target=arguments.target,
        digits=arguments.digits,
    )
    if arguments.json:
        print_json(found.as_json())
    else:
        print_lines(found.summary())
    return _EXIT_CODES[found.status]
