"""Guaranteed bounds on an output whose parameters are known only as ranges."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import product
from typing import Any, Literal

from ...symbolic.arithmetic.balls import INFINITY, rational
from ...symbolic.base.errors import LimitError, UndefinedError
from ...symbolic.base.numerals import exact_text
from ...symbolic.base.progress import progress
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.language.expression import Apply, Name, difference
from ...symbolic.language.units import Unit
from ..balls.printed_numbers import decimal_text, directed, plain, quantity_text, setting
from ..balls.rounding import Direction, rounded
from ..balls.value import Value
from ..enclosure.optimum import Peak, greatest
from ..enclosure.ranges import ProgramFunction, Span
from ..evaluate.precise import Evaluation, certain_value, is_one_program
from .analysed_output import (
    depends_on,
    number_entry,
    one_output,
    output_program,
    outputs_in,
    whole_parameters,
    with_numbers,
)
from .exact_ends import sign_at
from .searchables import functions_of
from .spans import Range, read_ranges
from .targets import given_target, target_entry
from .trends import parameter_trends

MAX_DERIVATIONS = 500
_WAYS: tuple[Direction, ...] = ("nearest", "down", "up")


@dataclass(frozen=True)
class Extreme:
    """No value passes `bound`, which is rounded outwards. The output is `value` at `point`.

    It is `tight` when the two agree to the digits asked for, apart from that rounding.
    """

    bound: str
    value: Value
    point: Mapping[str, str]
    tight: bool
    units: Mapping[str, Unit] = field(default_factory=dict)

    @property
    def place(self) -> str:
        """The point in the user's units."""
        return setting(
            {n: quantity_text(Fraction(x), self.units[n]) for n, x in self.point.items()}
        )

    def as_json(self) -> dict[str, Any]:
        found = {"bound": self.bound, "attained": self.value.as_json()["value"]}
        in_unit = {n: decimal_text(Fraction(x) / self.units[n].size) for n, x in self.point.items()}
        return found | {"at": dict(self.point), "at_in_unit": in_unit, "tight": self.tight}


@dataclass(frozen=True)
class Bounds:
    """With a target, `status` says whether the output is at or under it throughout.

    Unless `defined`, the output may have no value at some points, of which nothing is said.
    Points are in the model's units, apart from `counterexample_in_unit`.
    """

    output: str
    lowest: Extreme
    highest: Extreme
    defined: bool
    target: str = ""
    status: Literal["proved", "refuted", "undecided"] | None = None
    counterexample: Mapping[str, str] | None = None
    counterexample_in_unit: Mapping[str, str] | None = None
    ranges: Mapping[str, Range] = field(default_factory=dict)
    unit: str = ""

    def summary(self) -> list[str]:
        scope = "for every value in these ranges" + ("" if self.defined else " at which it has one")
        low, high = plain(self.lowest.bound), plain(self.highest.bound)
        unit = Unit(self.unit)
        lines = [f"{self.output} is within {unit.after(f'[{low}, {high}]')} {scope}."]
        lines.append(f"Ranges: {'; '.join(map(str, self.ranges.values()))}.")
        for word, extreme in (("least", self.lowest), ("greatest", self.highest)):
            found = "" if extreme.tight else " found, within the budget,"
            value = unit.after(plain(extreme.value))
            lines.append(f"The {word} value{found} is {value}, at {extreme.place}.")
        failing = setting(
            {
                n: self.ranges[n].unit.after(x)
                for n, x in (self.counterexample_in_unit or {}).items()
            }
        )
        verdicts = {
            "proved": f"it is at or under the target {self.target} {scope}",
            "refuted": f"it is over the target {self.target} at {failing}",
            "undecided": f"it could not be told from the target {self.target}. Narrow the ranges",
        }
        if self.status:
            lines.append(f"{self.status.capitalize()}: {verdicts[self.status]}.")
        return lines

    def as_json(self) -> dict[str, Any]:
        found = {"output": self.output, "unit": self.unit, "defined": self.defined}
        found |= {"ranges": {name: x.as_json() for name, x in self.ranges.items()}}
        found |= {"lowest": self.lowest.as_json(), "highest": self.highest.as_json()}
        keys = ("target", "status", "counterexample", "counterexample_in_unit")
        verdict = {key: getattr(self, key) for key in keys}
        return found | {key: value for key, value in verdict.items() if value}


def bounds(
    derivation: Derivation,
    ranges: Mapping[str, Sequence[object]],
    output: str | None = None,
    target: object = None,
    digits: int = 6,
) -> Bounds:
    model, name = derivation.model, one_output(derivation, output)
    Evaluation(derivation, name, digits)
    if not ranges:
        raise model.place.error("no parameter has a range. Give at least one.")
    read, limit = read_ranges(model, ranges), None
    if target is not None:
        limit = target_entry(derivation, given_target(model, target), name, varied=read.values())
    lowest, defined = extreme(derivation, name, read, -1, digits)
    highest, also_defined = extreme(derivation, name, read, 1, digits)
    unit = derivation.output(name).unit
    found = Bounds(name, lowest, highest, defined or also_defined, ranges=read, unit=unit)
    return _judged(derivation, found, limit) if limit else found


def _judged(derivation: Derivation, found: Bounds, limit: Entry) -> Bounds:
    """A proof covers the outer ranges or the exact ones; a counterexample lies in the inner."""
    name, ranges = found.output, found.ranges
    excess = replace(limit, expression=difference(Name(name), limit.expression))
    moving = depends_on(derivation, limit, ranges)

    def search(spans: Mapping[str, Span]) -> Peak:
        return _peak(
            derivation, excess, spans if moving else _uphill(derivation, name, spans, 1), None
        )

    outer, inner = ({n: getattr(x, side) for n, x in ranges.items()} for side in ("outer", "inner"))
    peak = search(outer)
    found = replace(found, target=limit.text, defined=found.defined and peak.defined)
    if peak.bound <= 0:
        return replace(found, status="proved")
    if inner != outer:
        peak = search({n: (min(span), max(span)) for n, span in inner.items()})
    if peak.reached > 0 and (point := _counterexample(derivation, excess, ranges, peak)):
        return replace(
            found,
            status="refuted",
            counterexample={n: exact_text(x) for n, x in point.items()},
            counterexample_in_unit={
                n: exact_text(x / ranges[n].unit.size) for n, x in point.items()
            },
        )
    edges = (
        {**outer, n: (min(x.outer[side], x.inner[side]), max(x.outer[side], x.inner[side]))}
        for n, x in ranges.items()
        for side in (0, 1)
        if x.outer[side] != x.inner[side]
    )
    proved = peak.bound <= 0 and all(
        _holds_at_corner(derivation, excess, ranges, edge) or search(edge).bound <= 0
        for edge in edges
    )
    return replace(found, status="proved" if proved else "undecided")


def _counterexample(
    derivation: Derivation, excess: Entry, ranges: Mapping[str, Range], peak: Peak
) -> dict[str, Fraction] | None:
    """The peak's point, as short as may be in the user's units, checked afresh as it is shown."""
    exact = dict(zip(ranges, peak.point or (), strict=True))

    def shortened(within: Range, digits: int) -> Fraction:
        value, size = exact[within.name], within.unit.size
        if "about" not in quantity_text(value, within.unit):
            return value
        near = (Fraction(directed(value / size, digits, way)) * size for way in _WAYS)
        return next(filter(within.holds, near), value)

    tries = [{n: shortened(x, digits) for n, x in ranges.items()} for digits in (6, 12, 24, 48)]
    for point in [*tries, exact]:
        if all(ranges[name].holds(value) for name, value in point.items()):
            own = with_numbers(derivation.model, point)
            rederive = not derivation.structural(outputs_in(derivation, excess)).isdisjoint(point)
            free = {} if rederive else point
            functions = functions_of(own.derive() if rederive else derivation, excess, list(free))
            if any(function.at(list(free.values())) > 0 for function in functions):
                return point
    return None


def _holds_at_corner(
    derivation: Derivation, excess: Entry, ranges: Mapping[str, Range], box: Mapping[str, Span]
) -> bool:
    """Whether the excess rises to one corner of the box, within the ranges, and is not over 0."""
    outputs = outputs_in(derivation, excess)
    if not is_one_program(derivation, outputs, box):
        return False
    function, spans = (
        ProgramFunction(output_program(derivation, excess, list(box))),
        list(box.values()),
    )
    survey = function.by_slopes(spans) if function.over(spans).defined else None
    if not (survey and survey.slopes):
        return False
    corner = {}
    for (name, span), slope in zip(box.items(), survey.slopes, strict=True):
        if not (slope.low >= 0 or slope.high <= 0):
            return False
        side, within = int(bool(slope.low >= 0)), ranges[name]
        at_end = span[side] == within.outer[side]
        corner[name] = (
            within.ends[side] if at_end else number_entry(derivation.model, name, span[side])
        )
    return sign_at(derivation, excess, corner) in (0, -1)


def extreme(
    derivation: Derivation, output: str, ranges: Mapping[str, Range], sign: int, digits: int
) -> tuple[Extreme, bool]:
    """The greatest value, or for sign -1 the least; and whether there is a value throughout."""
    expression = Name(output) if sign > 0 else Apply("negate", (Name(output),))
    bits, spans = digits * 10 // 3 + 4, {name: x.outer for name, x in ranges.items()}
    entry = Entry(expression, output, derivation.model.place)
    peak = _peak(derivation, entry, _uphill(derivation, output, spans, sign), bits)
    if (peak.point is None or not peak.defined) and derivation.is_provisional(output):
        raise LimitError(
            f"{derivation.model.place}: the formula of {output} covers only the case of its "
            "values, such as the sign of a coefficient, and these ranges may reach another. Bound "
            "each case by itself, with the parameters set to values in it."
        )
    if peak.point is None:
        raise UndefinedError(f"{derivation.model.place}: {output} has no value in these ranges.")
    values = {n: x.clamped(at) for (n, x), at in zip(ranges.items(), peak.point, strict=True)}
    model = with_numbers(derivation.model, values)
    if is_one_program(derivation, output, spans):
        program = derivation.program([output], list(spans))
        value = certain_value(program, digits, [rational(x) for x in values.values()])
    else:
        value = Evaluation(model.derive(), output, digits)[output]
    bound = "inf" if peak.bound == INFINITY else str(rounded(peak.bound, digits, "up"))
    if sign < 0 and bound != "0":
        bound = bound[1:] if bound.startswith("-") else f"-{bound}"
    tight = bool(peak.bound - peak.reached <= abs(peak.reached) / 2 ** (bits - 1))
    point = {name: exact_text(x) for name, x in values.items()}
    return Extreme(bound, value, point, tight, {n: x.unit for n, x in ranges.items()}), peak.defined


def _uphill(
    derivation: Derivation, output: str, spans: Mapping[str, Span], sign: int
) -> dict[str, Span]:
    trends = parameter_trends(derivation, output, spans)
    ends = {name: spans[name][trend == sign] for name, trend in trends.items()}
    return {**spans, **{name: (end, end) for name, end in ends.items()}}


def _peak(
    derivation: Derivation, entry: Entry, spans: Mapping[str, Span], bits: int | None
) -> Peak:
    """A count that sets the number of terms is tried at each of its values."""
    model, counts = derivation.model, whole_parameters(derivation.model)
    structural = derivation.structural(outputs_in(derivation, entry))
    fixed, free = [n for n in spans if n in structural], [n for n in spans if n not in structural]
    peaks = []
    for values in _settings(derivation, {name: spans[name] for name in fixed}, counts):
        if values:
            progress(f"bounding at {setting({n: exact_text(x) for n, x in values.items()})}")
        own = with_numbers(model, values).derive() if values else derivation
        functions = functions_of(own, entry, free)
        peak = greatest(functions, [spans[n] for n in free], [n in counts for n in free], bits)
        if peak.point is not None:
            found = values | dict(zip(free, peak.point, strict=True))
            peak = replace(peak, point=tuple(found[name] for name in spans))
        peaks.append(peak)
    best = max(peaks, key=lambda peak: peak.reached)
    return replace(best, bound=max(p.bound for p in peaks), defined=all(p.defined for p in peaks))


def _settings(
    derivation: Derivation, spans: Mapping[str, Span], counts: set[str]
) -> list[dict[str, Fraction]]:
    for name, (low, high) in spans.items():
        if low < high and name not in counts:
            raise derivation.model.place.error(
                f"{name} sets the number of terms of this output, so no one formula covers a "
                "range of it. Set it to a value, or sweep it."
            )
    if math.prod(high - low + 1 for low, high in spans.values()) > MAX_DERIVATIONS:
        raise LimitError(
            f"each value of {', '.join(spans)} needs its own derivation, and over "
            f"{MAX_DERIVATIONS} are past the limit. Narrow the range."
        )
    choices = ([low + k for k in range(int(high - low) + 1)] for low, high in spans.values())
    return [dict(zip(spans, values, strict=True)) for values in product(*choices)]
