"""A `solve` table: the parameter to find, its range, and the target that an output must meet."""

from __future__ import annotations

from dataclasses import dataclass

from .parameters import Entry, Parameters
from .toml_file import Field

SEARCH_KEYS = ("parameter", "range", "step", "target")


@dataclass(frozen=True)
class Goal:
    """With a `step`, only the values low, low + step, ... count.

    The target may name outputs, and the parameter may be an event, so both are looked up once
    the model is whole.
    """

    parameter: str
    low: Entry
    high: Entry
    step: Entry | None
    target: Field
    output: str | None = None


def read_goal(field: Field, parameters: Parameters) -> Goal:
    field.allow((*SEARCH_KEYS, "output"))
    span = field.need("range", "[1, 100]")
    ends = [item.entry(parameters.scope) for item in span.items()]
    if len(ends) != 2:
        raise span.place.error("give the lowest and the highest value, as in [1, 100].")
    target = field.need("target", "5e-9")
    if not isinstance(target.raw, str):
        target.entry(parameters.scope)
    return Goal(
        field.need("parameter", '"S"').text(),
        ends[0],
        ends[1],
        field.get("step", 1).entry(parameters.scope) if "step" in field else None,
        target,
        field.get("output", "").text() or None,
    )
