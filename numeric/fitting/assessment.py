"""A model's `[solve]` question, answered at the fitted values and at the risk's upper limit."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ...symbolic.base.errors import LimitError
from ...symbolic.inputs.goal import Goal
from ...symbolic.language.units import Unit
from ...symbolic.observations.sample import Array
from ..analysis.analysed_output import depends_on, one_output, output_program, with_numbers
from ..analysis.solution import Solution
from ..analysis.solving import solve
from ..analysis.targets import target_entry
from ..evaluate.precise import certain_value
from .estimates import Estimate, figure
from .inference import Inference

_DIGITS, _MAX_ROUNDS = 6, 12


@dataclass(frozen=True)
class Assessment:
    """`value` is the least `parameter` from which on the output meets the target, or the greatest
    up to which it does. `limit` is that for the output's upper limit. Both are in the model's
    units, and None if the range has none.
    """

    output: str
    target: float
    is_met: bool
    parameter: str
    is_least: bool
    value: float | None
    limit: float | None
    unit: Unit

    def shown(self, number: float | None) -> str:
        """Rounded to the safe side."""
        if number is None:
            return "none in its range"
        digits = figure(number / float(self.unit.size), 3, 1 if self.is_least else -1)
        return self.unit.after(digits)

    def as_json(self) -> dict[str, Any]:
        ends = {"value": self.value, "limit": self.limit}
        side = 1 if self.is_least else -1
        return {
            "output": self.output,
            "target": figure(self.target, _DIGITS),
            "met": self.is_met,
            "parameter": self.parameter,
            "side": "least" if self.is_least else "greatest",
            **{key: None if x is None else figure(x, 4, side) for key, x in ends.items()},
        }


def assessed(inference: Inference, goal: Goal, outputs: dict[str, Estimate]) -> Assessment:
    """The limit is a fixed point: the answer for the parameters that are worst at that answer."""
    model, free = inference.model, inference.free
    derivation = model.derive()
    output = one_output(derivation, goal.output)

    def solved(values: Array) -> Solution:
        numbers = dict(zip(free, map(Fraction, map(repr, values.tolist())), strict=True))
        return solve(with_numbers(model, numbers).derive(), goal, output, _DIGITS)

    def worst_at(place: float, sides: Sequence[int] = (1,)) -> tuple[Estimate, Array]:
        there = with_numbers(model, {goal.parameter: Fraction(repr(place))}).derive()
        found = inference.computed(there.program([output], free), "<target>", sides)
        return found, inference.space.values(inference.worst.get("<target>", inference.point))

    if goal.parameter in free:
        raise LimitError(f"{goal.parameter} is itself fitted.")
    best = solved(inference.values)
    target = target_entry(derivation, goal.target, output, varied=[best.range])
    if depends_on(derivation, target, free):
        raise LimitError("the target itself follows the fitted parameters.")
    ends = [worst_at(float(end), ())[0].value for end in (best.low, best.high)]
    is_least = ends[1] <= ends[0]
    value = limit = _safe_end(best, is_least)
    for _ in range(_MAX_ROUNDS):
        if limit is None:
            break
        upper, values = worst_at(limit)
        further = _safe_end(solved(values), is_least) if math.isfinite(upper.upper) else None
        if further is not None and (further - limit) * (1 if is_least else -1) <= 1e-4 * abs(limit):
            limit = (max if is_least else min)(limit, further)
            break
        limit = further
    else:
        raise LimitError(f"the search for the limit of {goal.parameter} did not settle.")
    allowed = float(certain_value(output_program(derivation, target), 15))
    is_met = bool(outputs[output].upper <= allowed)
    unit = best.range.unit
    return Assessment(output, allowed, is_met, goal.parameter, is_least, value, limit, unit)


def _safe_end(solution: Solution, is_least: bool) -> float | None:
    if solution.status == "undecided":
        raise LimitError(solution.headline())
    if solution.stretches[-1 if is_least else 0].side != "under":
        return None
    if not solution.crossings:
        return float(solution.low if is_least else solution.high)
    crossing = solution.crossings[-1 if is_least else 0]
    return float(crossing.upper if is_least else crossing.lower)
