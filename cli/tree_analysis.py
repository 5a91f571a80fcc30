"""What the commands that analyse a fault tree share: a result for each output, or a reason."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from ..numeric.fault_tree.subject import as_fault_tree
from ..symbolic.base.errors import LimitError, UndefinedError
from ..symbolic.derivation import Derivation
from ..symbolic.fault_tree.derivation import FaultTreeDerivation
from .outputs_in_turn import Analysis, Found
from .showing_results import run_analysis, title

_Result = TypeVar("_Result")


class _TreeAnalysis(Analysis):
    def __init__(
        self, arguments: Namespace, analyse: Callable[[FaultTreeDerivation, str, Namespace], Any]
    ) -> None:
        super().__init__(arguments)
        self._analyse = analyse

    def outputs(self, derivation: Derivation) -> list[str]:
        tree = as_fault_tree(derivation)
        return super().outputs(tree) if self.arguments.output else list(tree.kind_outputs)

    def solver(self, derivation: Derivation, outputs: Sequence[str]) -> Callable[[str], Any]:
        def solve(name: str) -> Any:
            try:
                return self._analyse(as_fault_tree(derivation), name, self.arguments)
            except (LimitError, UndefinedError) as error:
                raise type(error)(f"{derivation.model.place}: {name}: {error}") from None

        return solve


def analyse_outputs(
    arguments: Namespace,
    analyse: Callable[[FaultTreeDerivation, str, Namespace], _Result],
    as_json: Callable[[_Result], object],
    show: Callable[[str, _Result], None],
) -> int:
    def show_each(_: object, stream: Iterable[Found]) -> None:
        for position, found in enumerate(stream):
            print(end="\n" * bool(position))
            show(title(found), found.result)
            sys.stdout.flush()

    analysis = _TreeAnalysis(arguments, analyse)
    return run_analysis(analysis, lambda found: {found.output: as_json(found.result)}, show_each)
