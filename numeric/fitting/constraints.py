"""What a model's requirements, and the range of its variable, allow of the free parameters."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from ...symbolic.base.errors import quoted
from ...symbolic.inputs.entries import Entry, Requirement
from ...symbolic.inputs.parameters import Parameter, Parameters
from ...symbolic.inputs.requirements import point_value
from ...symbolic.language.expression import Name, Number, difference, times, total
from ...symbolic.model import Model
from ...symbolic.observations.observed import Observed
from ...symbolic.observations.sample import Array, Sample
from ..analysis.analysed_output import exact_number, with_entries
from .logarithms import rough_values

_SLACK = 1e-11


def moving(
    needs: Iterator[Requirement], table: Parameters, free: Sequence[str]
) -> list[Requirement]:
    """Those that the free parameters can break."""
    bounded = (x for x in needs if x.whole or x.lower is not None or x.upper is not None)
    distinct = {(x.entry.expression, x.lower, x.upper): x for x in bounded}.values()
    return [x for x in distinct if {*free} & {*table.behind([x.entry.expression], free)}]


def without_equations(model: Model, free: Sequence[str]) -> tuple[Model, list[str]]:
    """Where free weights must sum to 1, the last follows the others, and is free no more."""
    left = list(free)
    for need in moving(model.every_requirement(), model.parameters, free):
        if need.whole:
            raise need.entry.place.error(
                f"{quoted(need.entry.text)} must be a whole number, so it cannot be fitted. Set it."
            )
        if need.lower == need.upper and (solved := _solved(model, need, left)):
            model = with_entries(model, dict([solved]))
            left.remove(solved[0])
    return model, left


def _solved(model: Model, need: Requirement, free: Sequence[str]) -> tuple[str, Entry] | None:
    table, place = model.parameters, need.entry.place
    start = {name: exact_number(model, table[name].entry) for name in free}

    def at(steps: dict[str, Fraction]) -> Fraction:
        numbers = {x: Number(start[x] + steps.get(x, 0)) for x in free}
        moved = table.updated({x: Parameter(Entry(n, x, place)) for x, n in numbers.items()})
        found = point_value(need.entry.expression, moved)
        return found if isinstance(found, Fraction) else Fraction(float(found or 0))

    step, here = Fraction(1, 1009), at({})
    slopes = {name: (at({name: step}) - here) / step for name in free}
    steps = {name: step / (k + 2) for k, name in enumerate(free)}
    is_linear = abs(at(steps) - here - sum(slopes[x] * steps[x] for x in free)) < 1e-14
    tied = [name for name in free if abs(slopes[name]) > 1e-11]
    if is_linear and not tied:
        return None
    if not is_linear or len(tied) < 2:
        raise place.error(
            f"the weights would not keep their sum as {', '.join(tied or free)} changed. Write one "
            'weight as 1 less the others, as in "1 - p".'
        )
    *others, last = tied
    terms = (
        times(Number(-slopes[x] / slopes[last]), difference(Name(x), Number(start[x])))
        for x in others
    )
    return last, replace(table[last].entry, expression=total(Number(start[last]), *terms))


def support_needs(observed: Observed, samples: Sequence[Sample]) -> Iterator[Requirement]:
    """The range of the variable must reach every observation."""
    low, high = observed.support()
    signed = [sample for sample in samples if not sample.absolute and len(sample.counts)]
    ends = [(low, min((x.upper.min() for x in signed), default=np.inf), "least")]
    ends.append((high, max((x.lower.max() for x in signed), default=-np.inf), "greatest"))
    for end, seen, which in ends:
        if end and np.isfinite(seen):
            pair = (Number(Fraction(seen)), end)[:: 1 if which == "least" else -1]
            text = f"the gap from the {which} value to the end of the range of {observed.name}"
            yield Requirement(
                Entry(difference(*pair), text, observed.parameters.place), "", lower=0
            )


class Margins:
    """How far within each of its bounds each requirement is, at columns of parameters."""

    def __init__(
        self, needs: Sequence[Requirement], table: Parameters, free: Sequence[str]
    ) -> None:
        sides = [
            (x, s, b) for x in needs for s, b in ((1, x.lower), (-1, x.upper)) if b is not None
        ]
        self.needs = [need for need, _, _ in sides]
        self.bounds = np.array([bound for _, _, bound in sides], dtype=np.float64)[:, None]
        self._signs = np.array([sign for _, sign, _ in sides])[:, None]
        self._strict = np.array([s > 0 and x.strictly_above for x, s, _ in sides], dtype=np.bool_)
        self._slack = np.array([_SLACK * (x.lower == x.upper) for x in self.needs])[:, None]
        expressions = [need.entry.expression for need in self.needs]
        self._run = rough_values(table.program(expressions, free)) if sides else None

    def __call__(self, values: Array) -> Array:
        if not self._run:
            return np.empty((0, values.shape[1]))
        found = (self._run(list(values))[0] - self.bounds) * self._signs + self._slack
        return np.nan_to_num(found, nan=-1.0)  # type: ignore[no-any-return]

    def hold(self, values: Array) -> np.typing.NDArray[np.bool_]:
        found = self(values)
        return np.where(self._strict[:, None], found > 0, found >= 0).all(axis=0)  # type: ignore[return-value]
