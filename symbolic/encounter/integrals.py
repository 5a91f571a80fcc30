"""Integrals over the times at which layers would detect, within one segment.

With its equipment working, a layer detects at the time s, and gets its response, with the density

    w(s) = mu(s) exp(-integral of mu up to s) (1 - exp(-gamma (time left in its window))).

Units of total rate a must survive until that time, with probability exp(-a s). The integral of the
product of such factors, over times in a given order, is the flow through a chain of stages.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ..expression import Expression
from ..program import Op
from .chain import Stage, amounts
from .model import EncounterModel, Layer
from .series import Series, SeriesBuilder
from .timeline import Window

# Layers in the order of their detections, each with the node of its rate a.
Order = tuple[tuple[str, int], ...]


class Integral(NamedTuple):
    """`loss` is how much less `value` is than it would be if no unit could fail."""

    value: int
    loss: int


class _Part(NamedTuple):
    """A layer within the segment: its rates, and what the rest of its window contributes."""

    detection: Series
    response: int | None
    undetected_before: int
    unanswered_after: int


class Integrals:
    def __init__(
        self,
        builder: SeriesBuilder,
        model: EncounterModel,
        rates: Mapping[str, Sequence[Expression]],
        segment: Window,
    ) -> None:
        self._builder, self._model, self._segment = builder, model, segment
        layers = (x for x in model.layers if x.name in model.timeline.open_in[segment])
        self._parts = {layer.name: self._part(layer, rates[layer.name]) for layer in layers}
        self._known: dict[Order, Integral] = {}

    def _part(self, layer: Layer, rates: Sequence[Expression]) -> _Part:
        builder, timeline, window = self._builder, self._model.timeline, self._model.window(layer)
        nodes = builder.rates(rates)
        before = window.start - self._segment.start
        detection: Series = nodes[0]
        undetected = self._survival(nodes[0], before)
        if len(set(nodes)) > 1:
            assert timeline.step
            first, count = timeline.steps(before), timeline.steps(self._segment.length)
            detection = nodes[first : first + count] if count > 1 else nodes[first]
            undetected = self._survival(builder.sum(nodes[:first]), timeline.step)
        if not layer.response:
            return _Part(detection, None, undetected, builder.zero)
        response = builder.argument(layer.response.expression)
        after = self._segment.end - window.end
        return _Part(detection, response, undetected, self._survival(response, after))

    def _survival(self, rate: int, time: Fraction) -> int:
        builder = self._builder
        if not time or rate == builder.zero:
            return builder.one
        return builder.apply(Op.EXP, builder.product([rate, builder.constant(-time)]))

    def of(self, order: Order) -> Integral:
        if order not in self._known:
            self._known[order] = self._integral(order)
        return self._known[order]

    def _integral(self, order: Order) -> Integral:
        builder, parts = self._builder, [self._parts[name] for name, _ in order]
        rates = [rate for _, rate in order]
        if all(rate == builder.zero for rate in rates):
            return Integral(self._flow(parts, rates, None), builder.zero)
        whole = self.of(tuple((name, builder.zero) for name, _ in order)).value
        if len(parts) > 1 and (len(parts) > 2 or self._steps(parts) > 1):
            # Flows through a failure would take many times the operations here.
            value = self._flow(parts, rates, None)
            return Integral(value, builder.apply(Op.SUB, whole, value))
        exposed = [i for i in range(len(parts)) if builder.sum(rates[i:]) != builder.zero]
        loss = builder.sum([self._flow(parts, rates, stage) for stage in exposed])
        return Integral(builder.apply(Op.SUB, whole, loss), loss)

    def _steps(self, parts: Sequence[_Part]) -> int:
        constant = all(isinstance(part.detection, int) for part in parts)
        return 1 if constant else self._model.timeline.steps(self._segment.length)

    def _flow(self, parts: Sequence[_Part], rates: list[int], failure: int | None) -> int:
        """The units all survive; or else one fails just after `failure` of the detections."""
        builder, steps = self._builder, self._steps(parts)
        terms: tuple[list[int], list[int]] = ([], [])
        for waits in product(*((False,) if p.response is None else (False, True) for p in parts)):
            stages = list(self._stages(parts, rates, waits, failure))
            late = [part.unanswered_after for part, w in zip(parts, waits, strict=True) if w]
            terms[sum(waits) % 2].append(
                builder.product([amounts(builder, stages, steps)[-1], *late])
            )
        before = sorted(part.undetected_before for part in parts)
        return builder.product([builder.signed_sum(*terms), *before])

    def _stages(
        self, parts: Sequence[_Part], rates: list[int], waits: Sequence[bool], failure: int | None
    ) -> Iterator[Stage]:
        """A layer that `waits` takes the term exp(-gamma (time left)) of its last factor."""
        builder = self._builder
        step = builder.constant(self._segment.length / self._steps(parts))

        def over_step(rate: Series) -> Series:
            return rate if rate == builder.zero else builder.each(Op.MUL, rate, step)

        def exponent(searching: Sequence[_Part], constant: list[int]) -> Series:
            varying = builder.total([over_step(part.detection) for part in searching])
            fixed = builder.each(Op.NEG, over_step(builder.sum(sorted(constant))))
            return builder.each(Op.SUB, fixed, varying)

        waiting: list[int] = []
        entry: Series = builder.one
        for done, part in enumerate(parts):
            exposed = sorted(rates[done:]) if failure is None or done <= failure else []
            yield Stage(entry, exponent(parts[done:], [*waiting, *exposed]))
            if done == failure:
                yield Stage(over_step(builder.sum(exposed)), exponent(parts[done:], waiting))
            entry = over_step(part.detection)
            if waits[done] and part.response is not None:
                waiting.append(part.response)
        yield Stage(entry, exponent([], waiting))
