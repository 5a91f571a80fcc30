"""Print the derivation of a model's outputs, step by step, or as stand-alone source code."""

from __future__ import annotations

import sys
import textwrap
from argparse import ArgumentParser, Namespace

from ...analysis import export
from ...reports.content.formulas import Typesetter, step_labels
from ...reports.sections.derivation import step_pieces, step_quantity
from ...symbolic.base.errors import LimitError
from ...symbolic.derivation import Block, Derivation, Step
from ..options import add_model, chosen_model
from ..printing import print_json, printable


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    parser.add_argument("--format", choices=("text", "latex", "python", "c"), default="text")


def run(arguments: Namespace) -> int:
    if arguments.format not in ("python", "c"):
        derivation = chosen_model(arguments).derive()
        wanted = [output.name for output in derivation.select(arguments.output)]
        derived = [name for name in wanted if _within_limits(derivation, name)]
        _print_steps(derivation, derived, arguments)
        return 0 if derived == wanted else 3
    source = export(chosen_model(arguments), arguments.format, outputs=arguments.output)
    if arguments.json:
        print_json({"language": arguments.format, "source": source})
    else:
        print(source, end="")
    return 0


def _within_limits(derivation: Derivation, output: str) -> bool:
    try:
        derivation.steps(output)
    except LimitError as error:
        print(printable(f"airproof: {output}: {error}"), file=sys.stderr)
        return False
    return True


def _print_steps(derivation: Derivation, outputs: list[str], arguments: Namespace) -> None:
    steps = derivation.steps(outputs)
    defined = [part for step in steps if isinstance(step, Block) for part in step.where]
    labels = step_labels([*steps, *defined], derivation.model.parameters)
    typesetter = Typesetter(labels)

    def latex(step: Step | Block) -> str:
        return " ".join(
            step_pieces(step, labels, typesetter, step_quantity(step, derivation.model))
        )

    if arguments.json:
        listed = [
            {
                "names": step.names,
                "formula": _text(step),
                "latex": latex(step),
                "reason": step.reason,
                "in_unit": step_quantity(step, derivation.model) or None,
            }
            for step in steps
        ]
        print_json({"steps": listed})
        return
    mark = "% " if arguments.format == "latex" else "# "
    reason = None
    for step in steps:
        if step.reason != reason:
            lines = textwrap.wrap(printable(reason := step.reason), 98)
            print(*(f"{mark}{line}\n" for line in lines), sep="", end="")
        if arguments.format == "latex":
            for part in (step, *(step.where if isinstance(step, Block) else ())):
                print(f"\\[ {latex(part)} \\]\n")
        else:
            names = printable(", ".join(step.names))
            text = step_quantity(step, derivation.model) or _text(step)
            print(names, "=", "\n".join(map(printable, text.split("\n"))), end="\n\n")


def _text(step: Step | Block) -> str:
    return str(step.formula) if isinstance(step, Step) else step.text
