"""The figures of a study: quantities against a parameter, or side by side as bars."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numeric.analysis.curves import heights
from ...numeric.balls.value import Value
from ...numeric.evaluate.precise import certain_value
from ...symbolic.arithmetic.balls import rational
from ...symbolic.base.errors import UndefinedError
from ...symbolic.inputs.toml_file import Field
from .quantity import QUANTITY_KEYS, Quantity, Shelf, read_quantity

_KEYS = ("caption", "series", "x", "range", "points", "at", "x_label", "y_label", "log")
_DIGITS = 6
# Up to so many, the shelf's shared steps serve a curve faster than a program of its own.
_FEW_POINTS = 8


@dataclass(frozen=True)
class Chart:
    """Each series is a curve over `grid`; with no `x`, it is one bar."""

    caption: str
    x: str
    grid: tuple[Fraction, ...]
    series: tuple[tuple[str, Quantity], ...]
    x_label: str
    y_label: str
    log: str

    def values(self, quantity: Quantity) -> list[float]:
        """nan where there is no value, which leaves a gap in the figure."""
        if not self.x:
            return [_or_nan(quantity.value, _DIGITS)]
        if len(self.grid) <= _FEW_POINTS or self.x in quantity.structural():
            return [_or_nan(quantity.with_values({self.x: x}).value, _DIGITS) for x in self.grid]
        if not quantity.others:
            return heights(quantity.derivation, quantity.entry, self.x, self.grid)
        program = quantity.program([self.x])
        return [_or_nan(certain_value, program, _DIGITS, [rational(x)]) for x in self.grid]


def _or_nan(evaluate: Callable[..., Value], *arguments: object) -> float:
    try:
        return float(evaluate(*arguments))
    except UndefinedError:
        return math.nan


def read_chart(field: Field, shelf: Shelf) -> Chart:
    field.allow((*_KEYS, *QUANTITY_KEYS))
    x, log = field.get("x", "").text(), field.get("log", "").choice(("", "x", "y", "xy"))
    grid = _read_grid(field, "x" in log) if x else ()
    series = []
    for item in field.get("series", [{}]).items():
        item.allow((*QUANTITY_KEYS, "label"))
        quantity = read_quantity([field, item], shelf)
        for end in grid[:1] + grid[-1:]:
            shelf.models[quantity.model].with_values({**quantity.values, x: end})
        series.append((item.get("label", "").text(), quantity))
    caption = field.need("caption", '"Risk against separation"').text()
    labels = field.get("x_label", x).text(), field.get("y_label", "").text()
    return Chart(caption, x, grid, tuple(series), *labels, log)


def _read_grid(field: Field, logarithmic: bool) -> tuple[Fraction, ...]:
    if "at" in field:
        return tuple(item.number() for item in field.get("at", []).items())
    span = field.need("range", "[0, 100]")
    ends = [float(item.number()) for item in span.items()]
    if len(ends) != 2 or (logarithmic and min(ends) <= 0):
        raise span.place.error("give the two ends of the axis; both positive if it is logarithmic.")
    spaced = np.geomspace if logarithmic else np.linspace
    grid = spaced(ends[0], ends[1], field.get("points", 41).integer(2, 1000))
    return tuple(Fraction(f"{x:.9g}") for x in grid)
