"""Integrals over the times at which layers would detect, within one segment.

With its equipment working, a layer detects at the time s, and gets its response, with the density

    w(s) = mu(s) exp(-integral of mu up to s) (1 - exp(-gamma (time left in its window))).

Units of total rate a must survive until that time, with probability exp(-a s). The integral of the
product of such factors, over times in a given order, is the flow through a chain of stages.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import product
from typing import NamedTuple

from ..functions import Op
from ..language.expression import Expression
from .chain import Stage, last_amount
from .layers import Layer
from .model import EncounterModel
from .series import Series, SeriesBuilder
from .timeline import Window

# The loss of several layers' integral takes many operations as a flow of its own. In a longer
# program it is a difference, which is as exact but costs digits in float64.
_MAX_CAREFUL_OPERATIONS = 30_000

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


class _Chains(NamedTuple):
    """The integral for some order of layers is the sum of each factor times its chain's flow."""

    steps: int
    step: int
    factors: list[int]
    stages: list[list[Stage]]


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
        self._chains: dict[tuple[str, ...], _Chains] = {}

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
        builder, names = self._builder, tuple(name for name, _ in order)
        if names not in self._chains:
            self._chains[names] = self._without_failures([self._parts[name] for name in names])
        chains = self._chains[names]
        # Before each detection, the units of that layer and of all later ones must survive.
        exposed = [builder.sum(sorted(rate for _, rate in order[i:])) for i in range(len(order))]
        hazards = [builder.product([x, chains.step]) for x in exposed if x != builder.zero]
        if not hazards:
            return Integral(self._flow(chains, [], False), builder.zero)
        whole = self.of(tuple((name, builder.zero) for name in names)).value
        cost = 50 * 4 ** len(order) * chains.steps
        if len(order) > 1 and len(builder) + cost > _MAX_CAREFUL_OPERATIONS:
            value = self._flow(chains, hazards, False)
            return Integral(value, builder.apply(Op.SUB, whole, value))
        loss = builder.sum(
            [self._flow(chains, hazards[: i + 1], True) for i in range(len(hazards))]
        )
        return Integral(builder.apply(Op.SUB, whole, loss), loss)

    def _flow(self, chains: _Chains, hazards: list[int], fails: bool) -> int:
        """The first stages decay by these hazards too. If `fails`, it strikes in the last."""
        builder, amounts = self._builder, []
        builder.require_room(0)
        for stages in chains.stages:
            pairs = zip(stages, hazards, strict=False)
            exposed = [Stage(w, builder.each(Op.SUB, x, hazard)) for (w, x), hazard in pairs]
            failed = [Stage(hazards[-1], stages[len(hazards) - 1].exponent)] if fails else []
            row = [*exposed, *failed, *stages[len(hazards) :]]
            amounts.append(last_amount(builder, row, chains.steps))
        return builder.dot(chains.factors, amounts)

    def _without_failures(self, parts: Sequence[_Part]) -> _Chains:
        """The last factor of each w has two terms, and each choice among them is one chain."""
        builder, length = self._builder, self._segment.length
        constant = all(isinstance(part.detection, int) for part in parts)
        steps = 1 if constant else self._model.timeline.steps(length)
        chains = _Chains(steps, builder.constant(length / steps), [], [])
        weights = [builder.each(Op.MUL, part.detection, chains.step) for part in parts]
        choices = ((None,) if part.response is None else (None, part.response) for part in parts)
        for responses in product(*choices):
            factors = [part.undetected_before for part in parts]
            for part, response in zip(parts, responses, strict=True):
                if response is not None:
                    factors.append(builder.apply(Op.NEGATE, part.unanswered_after))
            waits = [builder.product([r, chains.step]) if r else builder.zero for r in responses]
            decays = (builder.added([*waits[:i], *weights[i:]]) for i in range(len(parts) + 1))
            exponents = (builder.each(Op.NEGATE, decay) for decay in decays)
            chains.factors.append(builder.product(sorted(factors)))
            chains.stages.append(list(map(Stage, [builder.one, *weights], exponents)))
        return chains
