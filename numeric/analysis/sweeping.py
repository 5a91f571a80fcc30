"""Outputs over a grid of parameter values, a chunk at a time, with every printed digit right."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...symbolic.arithmetic.balls import rational
from ...symbolic.base.caching import cached_property
from ...symbolic.base.errors import InputError, LimitError, UndefinedError
from ...symbolic.base.progress import progress
from ...symbolic.inputs.parameters import Entry
from ...symbolic.language.expression import Apply, Name, Number, quotient
from ...symbolic.model import Model
from ...symbolic.program.program import Program
from ..balls.printed_numbers import decimal_text
from ..evaluate.evaluator import Evaluator
from ..evaluate.model_evaluator import evaluator
from ..evaluate.precise import Evaluation, certain_value, is_one_program
from .analysed_output import length_of, number_entry, with_entries, with_numbers
from .axes import Axis, read_axis
from .spans import check_corners

MAX_POINTS = 10**9
_CHUNK = 16384
_FEW_POINTS, _FEW_STEPS = 200, 200_000
# The evaluator's relative error, with room for the rounding of the test itself.
_ERROR = 1.1e-12
_LEAST_TRUSTED = 1e-300
_PARTS = ("numerator", "fives", "rest")


class Sweep:
    """Iterating gives rows of decimal text under `columns`; "" stands where there is no value.

    Parameters are in the model's units there; `in_units` gives them in the user's `units`.
    The last parameter varies fastest. Memory does not grow with the number of rows.
    """

    def __init__(
        self,
        model: Model,
        grid: Mapping[str, str | Iterable[object]],
        outputs: str | Iterable[str] | None = None,
        digits: int = 6,
    ) -> None:
        if not grid:
            raise model.place.error("no parameter is varied. Give at least one.")
        self.axes = tuple(read_axis(model, name, given, grid) for name, given in grid.items())
        if len(self.axes) > 32 or math.prod(axis.size for axis in self.axes) > MAX_POINTS:
            raise LimitError(f"a grid may have up to 32 parameters and {MAX_POINTS:,} points.")
        check_corners(model, [axis.range for axis in self.axes])
        self._model, self._names = model, list(grid)
        self._derivation = _with_exact_decimals(model, self.axes).derive()
        evaluation = Evaluation(self._derivation, outputs, digits)
        self.outputs, self._digits = tuple(self._derivation.select(evaluation)), evaluation.digits
        self.columns = (*grid, *evaluation)
        self.units = {axis.name: axis.range.unit.name for axis in self.axes}
        self._programs: dict[str, Program | None] = {}

    def __len__(self) -> int:
        return math.prod(axis.size for axis in self.axes)

    def __repr__(self) -> str:
        return f"<sweep of {len(self):,} rows: {', '.join(self.columns)}>"

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return self._rows([Fraction(1)] * len(self.axes))

    def in_units(self) -> Iterator[tuple[str, ...]]:
        return self._rows([axis.range.unit.size for axis in self.axes])

    def _rows(self, sizes: Sequence[Fraction]) -> Iterator[tuple[str, ...]]:
        length = length_of(self._derivation, self.columns[len(self.axes) :])
        if len(self) <= _FEW_POINTS and len(self) * length <= _FEW_STEPS:
            yield from self._rows_one_by_one(sizes)
            return
        for points, columns in self._chunks():
            known = (
                {x: decimal_text(x / size) for x in set(values)}
                for values, size in zip(points, sizes, strict=True)
            )
            texts = [list(map(k.__getitem__, xs)) for k, xs in zip(known, points, strict=True)]
            for output, column in zip(self.outputs, columns, strict=True):
                texts.append(list(self._certain(output.name, column, points)))
            yield from zip(*texts, strict=True)

    def arrays(self) -> dict[str, NDArray[np.float64]]:
        """Each parameter's values, and each output in the grid's shape, to a relative 1e-12."""
        found = {a.name: np.array([_float(a.at(i)) for i in range(a.size)]) for a in self.axes}
        columns = zip(*(columns for _, columns in self._chunks()), strict=True)
        for output, parts in zip(self.outputs, columns, strict=True):
            found[output.name] = np.concatenate(parts).reshape([a.size for a in self.axes])
        return found

    def _rows_one_by_one(self, sizes: Sequence[Fraction]) -> list[tuple[str, ...]]:
        """Quicker, for a few points, than loading the compiled evaluator."""
        rows = []
        for point in product(*(map(axis.at, range(axis.size)) for axis in self.axes)):
            self._model_at(point)
            values = (self._precisely(output.name, point) for output in self.outputs)
            rows.append(
                (*(decimal_text(x / size) for x, size in zip(point, sizes, strict=True)), *values)
            )
        return rows

    @cached_property
    def _evaluators(self) -> list[Evaluator]:
        inputs = [f"{name} {part}" for name in self._names for part in _PARTS]
        return [evaluator(self._derivation, output.name, inputs) for output in self.outputs]

    def _chunks(self) -> Iterator[tuple[list[list[Fraction]], list[NDArray[np.float64]]]]:
        for start in range(0, len(self), _CHUNK):
            progress(f"sweeping: {start:,} of {len(self):,} points")
            flat = np.arange(start, min(start + _CHUNK, len(self)))
            indices = np.unravel_index(flat, [axis.size for axis in self.axes])
            points, inputs = [], list[NDArray[Any]]()
            for axis, chosen in zip(self.axes, indices, strict=True):
                distinct, places = np.unique(chosen, return_inverse=True)
                values = [axis.at(index) for index in distinct.tolist()]
                points.append([values[place] for place in places.tolist()])
                inputs += [part[places] for part in _parts(values)]
            yield points, self._evaluated(points, inputs)

    def _evaluated(
        self, points: list[list[Fraction]], inputs: list[NDArray[Any]]
    ) -> list[NDArray[np.float64]]:
        try:
            return [function(*inputs) for function in self._evaluators]
        except InputError:
            # Find the point that the model refuses, and let it say so in the user's own terms.
            if len(points[0]) == 1:
                self._model_at([values[0] for values in points])
                raise
            middle = len(points[0]) // 2
            for half in (slice(middle), slice(middle, None)):
                self._evaluated([values[half] for values in points], [x[half] for x in inputs])
            raise

    def _model_at(self, point: Sequence[Fraction]) -> Model:
        return with_numbers(self._model, dict(zip(self._names, point, strict=True)))

    def _certain(
        self, output: str, column: NDArray[np.float64], points: list[list[Fraction]]
    ) -> Iterator[str]:
        form = f".{self._digits - 1}e"
        for index, value in enumerate(column.tolist()):
            text = format(value * (1 - _ERROR), form)
            if _LEAST_TRUSTED < abs(value) < math.inf and text == format(
                value * (1 + _ERROR), form
            ):
                figures, power = text.split("e")
                yield f"{figures}e{int(power)}" if int(power) else figures
            else:
                yield self._precisely(output, [values[index] for values in points])

    def _precisely(self, output: str, point: Sequence[Fraction]) -> str:
        """For a value that is near a tie in its last digit, or beyond the range of floats."""
        if output not in self._programs:
            own, names = self._derivation, self._names
            fits = is_one_program(own, output, names)
            self._programs[output] = own.program([output], names) if fits else None
        if program := self._programs[output]:
            try:
                value = certain_value(program, self._digits, list(map(rational, point)))
                return value.as_json()["value"]
            except UndefinedError:
                if not self._derivation.is_provisional(output):
                    return ""
        model = self._model_at(point)
        # What the one formula had no value for, a derivation refuses as bad input.
        with suppress(UndefinedError, *[InputError] * bool(program)):
            return Evaluation(model.derive(), output, self._digits)[output].as_json()["value"]
        return ""


def _with_exact_decimals(model: Model, axes: Sequence[Axis]) -> Model:
    """Each swept parameter as a quotient of three whole numbers.

    Floats hold those exactly, though not 0.1, so the error bound covers the decimal's rounding.
    """
    entries = {}
    for axis in axes:
        names = [f"{axis.name} {part}" for part in _PARTS]
        for name, (value,) in zip(names, _parts([axis.at(0)]), strict=True):
            entries[name] = Entry(Number(Fraction(int(value))), str(value), model.place)
        one = number_entry(model, axis.name, Fraction(1), axis.range.dimension).expression
        above = Apply("product", (one, Name(names[0])))
        ratio = quotient(quotient(above, Name(names[1])), Name(names[2]))
        entries[axis.name] = Entry(ratio, axis.name, model.place)
    return with_entries(model, entries)


def _parts(values: Sequence[Fraction]) -> list[NDArray[Any]]:
    rows = []
    for value in values:
        fives = math.gcd(value.denominator, 5**22)
        rows.append((value.numerator, fives, value.denominator // fives))
    columns = list(zip(*rows, strict=True))
    return [
        np.array(column, float if max(map(abs, column)) < 2**53 else object) for column in columns
    ]


def _float(value: Fraction) -> float:
    return float(decimal_text(value))
