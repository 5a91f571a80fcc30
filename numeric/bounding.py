"""Guaranteed bounds on an output whose parameters are known only as ranges."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any, Literal

from ..symbolic.balls import rational
from ..symbolic.derivation import Derivation
from ..symbolic.errors import LimitError, UndefinedError
from ..symbolic.expression import Apply, Name, difference
from ..symbolic.numerals import exact_text
from ..symbolic.parameters import Entry
from ..symbolic.progress import progress
from .figures import plain, setting
from .intervals import INFINITY
from .optimum import Peak, greatest
from .precise import Evaluation, certain_value
from .questions import (
    depends_on,
    given_target,
    one_output,
    outputs_in,
    read_spans,
    target_entry,
    whole_parameters,
    with_numbers,
)
from .ranges import Span
from .rounding import rounded
from .searchables import functions_of
from .staged import LONG_SUMS, summed_steps
from .trends import parameter_trends
from .value import Value

MAX_DERIVATIONS = 500


@dataclass(frozen=True)
class Extreme:
    """No value passes `bound`, which is rounded outwards. The output is `value` at `point`.

    It is `tight` when the two agree to the digits asked for, apart from that rounding.
    """

    bound: str
    value: Value
    point: Mapping[str, str]
    tight: bool

    def as_json(self) -> dict[str, Any]:
        found = {"bound": self.bound, "attained": self.value.as_json()["value"]}
        return found | {"at": dict(self.point), "tight": self.tight}


@dataclass(frozen=True)
class Bounds:
    """With a target, `status` says whether the output is at or under it throughout.

    Unless `defined`, the output may have no value at some points, of which nothing is said.
    """

    output: str
    lowest: Extreme
    highest: Extreme
    defined: bool
    target: str = ""
    status: Literal["proved", "refuted", "undecided"] | None = None
    counterexample: Mapping[str, str] | None = None

    def summary(self) -> list[str]:
        scope = "for every value in these ranges" + ("" if self.defined else " at which it has one")
        low, high = plain(self.lowest.bound), plain(self.highest.bound)
        lines = [f"{self.output} is within [{low}, {high}] {scope}."]
        for word, extreme in (("least", self.lowest), ("greatest", self.highest)):
            found = "" if extreme.tight else " found, within the budget,"
            place = setting(extreme.point)
            lines.append(f"The {word} value{found} is {plain(extreme.value)}, at {place}.")
        failing = setting(self.counterexample or {})
        verdicts = {
            "proved": f"it is at or under the target {self.target} {scope}",
            "refuted": f"it is over the target {self.target} at {failing}",
            "undecided": f"it could not be told from the target {self.target}. Narrow the ranges",
        }
        if self.status:
            lines.append(f"{self.status.capitalize()}: {verdicts[self.status]}.")
        return lines

    def as_json(self) -> dict[str, Any]:
        found = {"output": self.output, "defined": self.defined}
        found |= {"lowest": self.lowest.as_json(), "highest": self.highest.as_json()}
        verdict = {key: getattr(self, key) for key in ("target", "status", "counterexample")}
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
    limit = None if target is None else target_entry(derivation, given_target(model, target))
    spans = read_spans(model, ranges)
    lowest, defined = extreme(derivation, name, spans, -1, digits)
    highest, also_defined = extreme(derivation, name, spans, 1, digits)
    found = Bounds(name, lowest, highest, defined or also_defined)
    if limit is None:
        return found
    excess = replace(limit, expression=difference(Name(name), limit.expression))
    moving = depends_on(derivation, limit, spans)
    peak = _peak(derivation, excess, spans if moving else _uphill(derivation, name, spans, 1), None)
    found = replace(found, target=limit.text, defined=found.defined and peak.defined)
    if peak.reached > 0:
        point = _checked_point(derivation, spans, peak)[0]
        return replace(found, status="refuted", counterexample=point)
    return replace(found, status="proved" if peak.bound <= 0 else "undecided")


def extreme(
    derivation: Derivation, output: str, spans: Mapping[str, Span], sign: int, digits: int
) -> tuple[Extreme, bool]:
    """The greatest value, or for sign -1 the least; and whether there is a value throughout."""
    expression = Name(output) if sign > 0 else Apply("negate", (Name(output),))
    bits = digits * 10 // 3 + 4
    entry = Entry(expression, output, derivation.model.place)
    peak = _peak(derivation, entry, _uphill(derivation, output, spans, sign), bits)
    if peak.point is None:
        raise UndefinedError(f"{derivation.model.place}: {output} has no value in these ranges.")
    point, values = _checked_point(derivation, spans, peak)
    short = summed_steps(derivation, output) <= LONG_SUMS
    if short and derivation.structural(output).isdisjoint(spans):
        program = derivation.program([output], list(spans))
        value = certain_value(program, digits, [rational(x) for x in peak.point])
    else:
        value = Evaluation(with_numbers(derivation.model, values).derive(), output, digits)[output]
    bound = "inf" if peak.bound == INFINITY else str(rounded(peak.bound, digits, "up"))
    if sign < 0 and bound != "0":
        bound = bound[1:] if bound.startswith("-") else f"-{bound}"
    tight = bool(peak.bound - peak.reached <= abs(peak.reached) / 2 ** (bits - 1))
    return Extreme(bound, value, point, tight), peak.defined


def _uphill(
    derivation: Derivation, output: str, spans: Mapping[str, Span], sign: int
) -> dict[str, Span]:
    trends = parameter_trends(derivation, output, spans)
    ends = {name: spans[name][trend == sign] for name, trend in trends.items()}
    return {**spans, **{name: (end, end) for name, end in ends.items()}}


def _checked_point(
    derivation: Derivation, spans: Mapping[str, Span], peak: Peak
) -> tuple[dict[str, str], dict[str, Fraction]]:
    values = dict(zip(spans, peak.point or (), strict=True))
    with_numbers(derivation.model, values)
    return {name: exact_text(value) for name, value in values.items()}, values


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
