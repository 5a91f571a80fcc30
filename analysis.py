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
    from .numeric.analysis.leading_terms import LeadingTerms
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
    """Every value of `parameter`, `between` two numbers, at which `output` meets `target`.

    What is not given comes from the `[solve]` table of `model`. `values` sets other parameters.
    `step` keeps the answer to a grid, and `digits` is the number of its certain digits.

    >>> model = "rome-krishnan/two-gaussians"
    >>> airproof.solve(model, "S", (10, 200), 1e-6, output="overlap_density", digits=4).value
    Value(1.215e1)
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
    """Guaranteed bounds on `output` of `model`, to `digits` digits, over a box of parameters.

    `ranges` maps each of those to its (low, high), and `values` sets others. With `target`, the
    status says whether the output stays at or below it.

    >>> model = "shortle-zhang/five-miles"
    >>> airproof.bounds(model, {"q": (0, 0.1)}, output="distributed.mean", target=500).status
    'proved'
    """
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
    """The elasticity of `output` to every parameter of `model` at `values`, ranked.

    Figures have `digits` digits. The `top` parameters, or all for None, also get finite changes.

    >>> model = "shortle-zhang/five-miles"
    >>> airproof.sensitivity(model, output="distributed.mean", digits=3)["p0"].elasticity
    Value(9.90e-3)
    """
    from .numeric.analysis.sensitivity import sensitivity

    return sensitivity(derive(model, values), output, digits, top)


def leading_terms(
    model: Subject | Source,
    small: str | Sequence[str],
    *,
    values: Values = None,
    output: str | None = None,
    order: int | None = None,
) -> LeadingTerms:
    """The power series of `output` of `model` in the `small` parameters, with its true error.

    It runs to the total degree `order`, by default the lowest above 0. `values` sets parameters.

    >>> model = "shortle-zhang/five-miles"
    >>> airproof.leading_terms(model, "r", output="centralized.mean").approximation
    'n*p1*(n - 1)/2 + n*r*(n - 1)*(p0 - p1)/2'
    """
    from .numeric.analysis.analysed_output import one_output
    from .numeric.analysis.leading_terms import leading_terms

    derivation, names = derive(model, values), [small] if isinstance(small, str) else small
    return leading_terms(derivation, one_output(derivation, output), names, order)


def sweep(
    model: Subject | Source,
    grid: Mapping[str, str | Iterable[object]],
    *,
    values: Values = None,
    outputs: Names = None,
    digits: int = 6,
) -> Sweep:
    """The `outputs` of `model`, to `digits` digits, at each point of `grid`, computed as read.

    `grid` maps a parameter to a list of values, "LOW:HIGH:POINTS" or "LOW:HIGH:POINTS:log".
    `values` sets other parameters.

    >>> table = airproof.sweep("shortle-zhang/five-miles", {"n": [10, 100], "q": "0:1:5"})
    >>> table.arrays()["distributed.mean"].shape
    (2, 5)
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
    """The `outputs` of the designs `first` and `second` side by side, to `digits` digits.

    `values` are set in both, and `changes` in the second only. With no `second`, it is the first
    with the changes.

    >>> model = "shortle-zhang/five-miles"
    >>> airproof.compare(model, changes={"n": 200})["distributed.mean"].ratio
    Value(4.02020)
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
    """Stand-alone source code in `language`, with a function for each of the `outputs` of `model`.

    `values` sets parameters.

    >>> model = "shortle-zhang/five-miles"
    >>> "def variance_ratio(" in airproof.export(model, outputs="variance_ratio")
    True
    """
    from .numeric.export import c, python

    if language not in ("python", "c"):
        raise InputError(f"{language!r} is not a language to export to. Give 'python' or 'c'.")
    source = c.source if language == "c" else python.source
    return source(derive(model, values), outputs)
