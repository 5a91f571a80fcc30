"""The Python API's verbs for the questions that follow a first evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from .api import Values, derive
from .proofs.subjects import Source, Subject

if TYPE_CHECKING:
    from .numeric.bounding import Bounds
    from .numeric.solution import Solution


def solve(
    model: Subject | Source,
    parameter: str | None = None,
    between: Sequence[object] | None = None,
    target: object = None,
    *,
    values: Values = None,
    output: str | None = None,
    step: object = None,
    digits: int = 10,
) -> Solution:
    """Every value of `parameter`, `between` two numbers, at which the output meets `target`.

    What is not given comes from the model's `[solve]` table.
    """
    from .numeric import solving

    derivation = derive(model, values)
    goal = solving.stated_goal(derivation.model, parameter, between, target, step)
    return solving.solve(derivation, goal, output, digits)


def bounds(
    model: Subject | Source,
    ranges: Mapping[str, Sequence[object]],
    *,
    values: Values = None,
    output: str | None = None,
    target: object = None,
    digits: int = 6,
) -> Bounds:
    """Guaranteed bounds on the output, for each parameter anywhere in its (low, high)."""
    from .numeric.bounding import bounds

    return bounds(derive(model, values), ranges, output, target, digits)
