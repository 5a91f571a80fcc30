"""Print a model's outputs. Every printed digit is certain."""

from __future__ import annotations

import sys
from argparse import ArgumentParser, Namespace

from ...api import evaluate
from ...numeric.balls.value import Value
from ..options import add_digits, add_model, chosen_model
from ..printing import print_json, print_table


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser)


def run(arguments: Namespace) -> int:
    model = chosen_model(arguments)
    evaluation = evaluate(model, digits=arguments.digits, outputs=arguments.output)
    attempts = dict(evaluation.attempts())
    values = {name: found for name, found in attempts.items() if isinstance(found, Value)}
    errors = {name: str(found) for name, found in attempts.items() if name not in values}
    if arguments.json:
        outputs = {name: value.as_json() for name, value in values.items()}
        print_json({"outputs": outputs} | ({"errors": errors} if errors else {}))
    else:
        rows = [(n, value, evaluation.derivation.output(n).unit) for n, value in values.items()]
        print_table(("output", "value", "unit"), rows)
    for message in errors.values():
        print(f"airproof: {message}", file=sys.stderr)
    return 3 if errors else 0
