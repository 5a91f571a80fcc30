"""The Python API's verbs for the questions that follow a first evaluation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Literal

from .api import Names, Values, as_model, derive, loaded_model
from .proofs.subjects import Source, Subject
from .symbolic.base.errors import InputError

if TYPE_CHECKING:
    from .numeric.analysis.bounding import Bounds
    from .numeric.analysis.comparing import Comparison
    from .numeric.analysis.sensitivity import Sensitivity
    from .numeric.analysis.solution import Solution
    from .numeric.analysis.sweeping import Sweep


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
    from .numeric.analysis import solving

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
    from .numeric.analysis.bounding import bounds

    return bounds(derive(model, values), ranges, output, target, digits)


def sensitivity(
    model: Subject | Source,
    values: Values = None,
    *,
    output: str | None = None,
    digits: int = 6,
    top: int | None = 20,
) -> Sensitivity:
    """Every parameter's elasticity, ranked, with finite changes of the `top` ones; None is all."""
    from .numeric.analysis.sensitivity import sensitivity

    return sensitivity(derive(model, values), output, digits, top)


def sweep(
    model: Subject | Source,
    grid: Mapping[str, str | Iterable[object]],
    *,
    values: Values = None,
    outputs: Names = None,
    digits: int = 6,
) -> Sweep:
    """The outputs at each combination of parameter values, computed as they are read.

    A parameter takes a list of values, or "LOW:HIGH:POINTS", or "LOW:HIGH:POINTS:log".
    """
    from .numeric.analysis.sweeping import Sweep

    return Sweep(as_model(model, values), grid, outputs, digits)


def compare(
    first: Subject | Source,
    second: Subject | Source | None = None,
    *,
    changes: Values = None,
    values: Values = None,
    outputs: Names = None,
    digits: int = 6,
) -> Comparison:
    """Two designs side by side. `values` are set in both, and `changes` in the second only.

    With no `second`, it is the first with the changes.
    """
    from .numeric.analysis.comparing import compare, designs

    other = None if second is None else loaded_model(second)
    models = designs(loaded_model(first), other, values, changes)
    return compare(models[0].derive(), models[1].derive(), outputs, digits)


def export(
    model: Subject | Source,
    language: Literal["python", "c"] = "python",
    *,
    values: Values = None,
    outputs: Names = None,
) -> str:
    """Stand-alone source code with one function for each output."""
    from .numeric.export import c, python

    if language not in ("python", "c"):
        raise InputError(f"{language!r} is not a language to export to. Give 'python' or 'c'.")
    source = c.source if language == "c" else python.source
    return source(derive(model, values), outputs)
