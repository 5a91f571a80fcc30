"""Print the derivation of a model's outputs, step by step."""

from __future__ import annotations

import textwrap
from argparse import ArgumentParser, Namespace

from ...reports.derivation_section import step_pieces
from ...reports.formulas import Typesetter, step_labels
from ...symbolic.derivation import Block, Step
from ..options import add_model, chosen_model
from ..printing import print_json, printable


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--format", choices=("text", "latex"), default="text")


def run(arguments: Namespace) -> int:
    derivation = chosen_model(arguments).derive()
    steps = derivation.steps(arguments.output)
    labels = step_labels(steps, derivation.model.parameters)
    typesetter = Typesetter(labels)

    def latex(step: Step | Block) -> str:
        return " ".join(step_pieces(step, labels, typesetter))

    if arguments.json:
        listed = [
            {
                "names": step.names,
                "formula": _text(step),
                "latex": latex(step),
                "reason": step.reason,
            }
            for step in steps
        ]
        print_json({"steps": listed})
        return 0
    mark = "% " if arguments.format == "latex" else "# "
    for step in steps:
        print(
            textwrap.fill(printable(step.reason), 100, initial_indent=mark, subsequent_indent=mark)
        )
        if arguments.format == "latex":
            print(f"\\[ {latex(step)} \\]\n")
        else:
            print(printable(f"{', '.join(step.names)} = {_text(step)}"), end="\n\n")
    return 0


def _text(step: Step | Block) -> str:
    return str(step.formula) if isinstance(step, Step) else f"<{len(step.program):,} operations>"
