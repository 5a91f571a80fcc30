"""What the commands that analyse a fault tree share: a result for each output, or a reason."""

from __future__ import annotations

import sys
from argparse import Namespace
from collections.abc import Callable
from typing import TypeVar

from ..numeric.fault_tree.subject import as_fault_tree
from ..symbolic.base.errors import LimitError, UndefinedError
from ..symbolic.fault_tree.derivation import FaultTreeDerivation
from .options import chosen_model
from .printing import print_json, printable

_Result = TypeVar("_Result")


def analyse_outputs(
    arguments: Namespace,
    analyse: Callable[[FaultTreeDerivation, str], _Result],
    as_json: Callable[[_Result], object],
    show: Callable[[str, _Result], None],
) -> int:
    derivation = as_fault_tree(chosen_model(arguments).derive())
    names = [output.name for output in derivation.select(arguments.output)]
    if not arguments.output:
        names = list(derivation.kind_outputs)
        names = [name for name in names if len(derivation.model.terms(name)) == 1] or names
    found, errors = {}, {}
    for name in names:
        try:
            found[name] = analyse(derivation, name)
        except (LimitError, UndefinedError) as error:
            errors[name] = f"{derivation.model.place}: {name}: {error}"
    if arguments.json:
        outputs = {name: as_json(result) for name, result in found.items()}
        print_json({"outputs": outputs} | ({"errors": errors} if errors else {}))
    else:
        for position, (name, result) in enumerate(found.items()):
            print(end="\n" * bool(position))
            show(printable(name), result)
    for message in errors.values():
        print(f"airproof: {message}", file=sys.stderr)
    return 3 if errors else 0
