"""Print a model's outputs. Every printed digit is certain."""

from __future__ import annotations

import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import Evaluation, valid_digits
from ...symbolic.base.errors import InputError, LimitError
from ...symbolic.derivation import Derivation, Output
from ..options import add_digits, add_model
from ..outputs_in_turn import Analysis, Found, add_workers
from ..printing import print_table, printable
from ..showing_results import run_analysis

# Rows with units wait this long for one another, so that their columns can be fitted.
_PATIENCE = 2.0
_USUAL_WIDTH = 16
# More outputs of a tree than this are evaluated in one pass, and not each by itself.
_MAX_APART = 1000


class _Row(NamedTuple):
    name: str
    value: Value
    unit: str


class _Values(Analysis):
    def solver(self, derivation: Derivation, outputs: Sequence[str]) -> Callable[[str], list[_Row]]:
        is_apart = derivation.model.kind == "fault-tree" and len(outputs) <= _MAX_APART
        found = Evaluation(derivation, () if is_apart else outputs, self.arguments.digits)
        return lambda name: [_Row(name, found[name], derivation.output(name).unit)]

    def past_budget(
        self, derivation: Derivation, output: str, error: str
    ) -> tuple[list[_Row] | None, str]:
        try:
            sides = [side.name for side in derivation.select(f"{output}.bounds")]
            rows = [row for name in sides for row in self.solver(derivation, sides)(name)]
        except (InputError, LimitError):
            return None, error
        cause = error.partition(" For rigorous bounds")[0]
        return rows, f"{cause} Rigorous bounds are given in its place, as {output}.bounds."


def configure(parser: ArgumentParser) -> None:
    add_model(parser)
    add_digits(parser)
    add_workers(parser)


def run(arguments: Namespace) -> int:
    valid_digits(arguments.digits)
    return run_analysis(
        _Values(arguments),
        lambda found: {row.name: row.value.as_json() for row in found.result},
        lambda outputs, stream: _show(outputs, stream, arguments.digits),
    )


def _show(outputs: Sequence[Output], stream: Iterable[Found], digits: int) -> None:
    has_units = any(output.unit for output in outputs)
    width = max((len(printable(output.name)) for output in outputs), default=_USUAL_WIDTH)
    waiting: list[_Row] = []
    deadline, file = time.monotonic() + _PATIENCE * has_units, None

    def line(name: str, value: object, unit: str) -> None:
        cells = printable(name).ljust(max(width, 6)), str(value).ljust(digits + 6), printable(unit)
        print("  ".join(cells).rstrip(), flush=True)

    for found in stream:
        waiting += found.result
        if time.monotonic() >= deadline:
            if file != found.file:
                print(end="\n" * bool(file) + f"{printable(found.file)}:\n" * bool(found.file))
                line("output", "value", "unit" * has_units)
            for row in waiting:
                line(*row)
            waiting, file = [], found.file
    print_table(("output", "value", "unit"), waiting)
