"""An output over the mission: its mean, its failure frequency, and the mean of that.

The frequency sums, over the events, how often each changes in a state where that change makes the
formula true. For a coherent tree that is the sum of each event's Birnbaum measure times its
failure intensity. A mean is one integral for each stretch between tests.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from ..base.errors import LimitError
from ..base.warning import warn
from ..boolean.formula import Boolean, all_of, negation
from ..boolean.gates import Gates
from ..boolean.joint import network_program
from ..boolean.network import Network, network_of
from ..boolean.solved import Solved
from ..functions import Op
from ..inputs.requirements import point_value
from ..language.expression import Expression, Name, names_in
from ..language.labels import text_latex
from ..program.builder import ProgramBuilder
from ..program.differentiation import derivative
from ..program.program import Program, Reduction
from ..steps import Block
from .ledger import MISSION_TIME
from .model import FaultTreeModel, Term
from .timed_events import Grid, TimedEvents

MAX_TESTS = 20_000

_FREQUENCY = r"\sum_{x} w_x(t) \, \bigl(P(t \mid x) - P(t \mid \bar{x})\bigr)"
_INTEGRAL = (
    "It is integrated from each test to the next, over the mission time T, and divided by T."
)
_RATES = (
    "Each event x begins at the rate w_x(t), and makes the formula true if the others are in a "
    "state where it decides. A negated event does so when it ends."
)
_FORMS = {
    "mean": (
        r"\bar{P}",
        r"\frac{1}{T} \int_0^T P(t) \, dt",
        f"P(t) is the probability at the time t. {_INTEGRAL}",
    ),
    "frequency": ("w", _FREQUENCY, _RATES),
    "mean_frequency": (
        r"\bar{w}",
        rf"\frac{{1}}{{T}} \int_0^T {_FREQUENCY} \, dt",
        f"{_RATES} {_INTEGRAL}",
    ),
}


def over_time(model: FaultTreeModel, output: str, solved: Solved) -> Block:
    stem, word = model.measure(output)
    terms = model.terms(stem)
    if MISSION_TIME not in model.parameters:
        raise model.place.error(
            f"{output} is taken over the mission, and the model has no parameter {MISSION_TIME}. "
            "Give that name to the time that its events depend on."
        )
    if word != "mean" and (len(terms) > 1 or terms[0].weight):
        raise LimitError(f"{stem} is a sum with weights, and no one tree. It has no {word}.")
    names = solved.gates.events(term.formula for term in terms)
    weights = (term.weight.expression for term in terms if term.weight)
    events = TimedEvents(model, [*map(Name, names), *weights], word != "frequency")
    _check_clocks(model, output, names, events.timed)
    course = _Course(events, solved, terms)
    builder = ProgramBuilder(events.inputs[1 + len(events.grids) :])
    (length, *_) = arguments = builder.inputs
    structural: frozenset[str] = frozenset()
    if word == "frequency":
        (found,) = builder.splice(course.program(word), [length, *arguments])
    elif word == "mean_frequency" and course.only_rises():
        # It fails at most once, and no density need be integrated.
        ends = (
            builder.splice(course.program("mean"), [t, *arguments]) for t in (length, builder.zero)
        )
        found = builder.ratio([builder.apply(Op.SUB, *(node for (node,) in ends))], [length])
    else:
        integral = Reduction("integral", course.program(word), 1 + len(events.inputs))
        stretches = [[builder.zero, length]]
        if events.grids:
            stretches = [list(map(builder.constant, x)) for x in _stretches(model, events.grids)]
            times = (name for grid in events.grids for x in grid for name in names_in(x))
            structural = frozenset([MISSION_TIME, *times])
        parts = [builder.reduce(integral, [*stretch, *arguments]) for stretch in stretches]
        found = builder.ratio([builder.sum(parts)], [length])
    symbol, summary, reason = _FORMS[word]
    label = rf"{symbol}_{{{text_latex(stem)}}}"
    program = builder.finish([found])
    return Block((output,), program, events.arguments, reason, (label,), summary, structural)


def _check_clocks(model: FaultTreeModel, output: str, events: list[str], timed: set[str]) -> None:
    """A phase, and a model that is used, each have a mission time of their own."""
    behind = model.parameters.needed_by(events)
    if output.endswith("frequency") and any(x.startswith(f"{MISSION_TIME}@") for x in behind):
        raise LimitError("a phase has no frequency. Set its house events and its mission time.")
    apart = [x for x in behind if x.endswith(f".{MISSION_TIME}") and x not in timed]
    if apart:
        warn(
            f"{model.place}: {output} takes the events that rest on {apart[0]} as constant. Set "
            f"that to {MISSION_TIME} in [uses]."
        )
    elif timed.isdisjoint(events):
        warn(
            f"{model.place}: no event of {output} depends on {MISSION_TIME}, so nothing changes "
            "over time. Give the events failure laws."
        )


def _stretches(model: FaultTreeModel, grids: list[Grid]) -> list[list[Fraction | int]]:
    """From each test to the next: the two times, and each grid's last test before them."""

    def exact(time: Expression) -> Fraction:
        if not isinstance(value := point_value(time, model.parameters), Fraction):
            raise LimitError(
                f"{', '.join(names_in(time))} is no exact fraction, so the tests cannot be put in "
                "order. Give it as a decimal."
            )
        return value

    length = exact(Name(MISSION_TIME))
    schedules = [(exact(step), exact(first)) for step, first in grids]
    breaks = {Fraction(0), length}
    for step, first in set(schedules):
        count = min(math.ceil((length - first) / step), MAX_TESTS)
        breaks.update(first + k * step for k in range(count))
        if len(breaks) > MAX_TESTS:
            raise LimitError(f"the mission has over {MAX_TESTS:,} times of tests, the limit.")
    return [
        [start, end, *(max((start - first) // step, -1) for step, first in schedules)]
        for start, end in pairwise(sorted(breaks))
    ]


class _Course:
    """The value of the terms at a time, or the frequency of the only one."""

    def __init__(self, events: TimedEvents, solved: Solved, terms: Sequence[Term]) -> None:
        self._events, self._solved, self._terms = events, solved, terms
        trends = solved.gates.trends(terms[0].formula)
        self._trends = {event: sign for event, sign in trends.items() if event in events.timed}

    def only_rises(self) -> bool:
        return all(s > 0 and self._events.is_never_restored(x) for x, s in self._trends.items())

    def program(self, word: str) -> Program:
        builder = ProgramBuilder(self._events.inputs)
        nodes = self._events.lowered(builder, builder.inputs)
        if word != "mean":
            return builder.finish([self._frequency(builder, nodes)])
        products = []
        for formula, weight, _ in self._terms:
            factors = [self._events.value(builder, weight.expression, nodes)] if weight else []
            chance = self._chance(builder, self._solved.network(formula), nodes)
            products.append(builder.product([*factors, chance]))
        return builder.finish([builder.sum(products)])

    def _chances(
        self, builder: ProgramBuilder, network: Network, nodes: dict[str, int]
    ) -> list[int]:
        chances = [self._events.value(builder, Name(event), nodes) for event in network.events]
        return chances + [builder.apply(Op.SUB, builder.one, chance) for chance in chances]

    def _chance(self, builder: ProgramBuilder, network: Network, nodes: dict[str, int]) -> int:
        chances = self._chances(builder, network, nodes)
        return builder.splice(network_program(network).program, chances)[0]

    def _frequency(self, builder: ProgramBuilder, nodes: dict[str, int]) -> int:
        network = self._solved.network(self._terms[0].formula)
        rates = {}
        parts = []
        for event in filter(self._trends.__contains__, network.events):
            if self._trends[event] > 0:
                rates[event] = self._events.intensity(builder, event, nodes)
                continue
            for restored in (True, False)[: 1 + (self._trends[event] == 0)]:
                rate = self._events.intensity(builder, event, nodes, restored)
                if rate != builder.zero:
                    chance = self._chance(builder, self._deciding(event, not restored), nodes)
                    parts.append(builder.product([rate, chance]))
        inputs = [builder.zero, *rates.values(), *self._chances(builder, network, nodes)]
        _, by_birnbaum = derivative(builder, _moved(network, list(rates)), inputs, 0)
        return builder.sum([by_birnbaum, *parts])

    def _deciding(self, event: str, state: bool) -> Network:
        """The formula is true with the event in this state, and false with it in the other."""
        gates, formula = self._solved.gates, self._terms[0].formula
        sides: list[Boolean] = []
        table = dict(gates)
        for truth in (state, not state):
            side, copies = gates.copied(formula, {event: truth}, f"{{}}\0{truth}".format)
            sides.append(side)
            table |= copies
        return network_of([all_of([sides[0], negation(sides[1])])], Gates(table, {}))


def _moved(network: Network, moving: list[str]) -> Program:
    """The probability after a short time, from that time, these events' rates, and the chances."""
    found, count = network_program(network), len(network.events)
    builder = ProgramBuilder([f"x{index}" for index in range(1 + len(moving) + 2 * count)])
    time, *rates = builder.inputs[: 1 + len(moving)]
    chances = builder.inputs[1 + len(moving) :]
    position = {event: index for index, event in enumerate(found.events)}
    for event, rate in zip(moving, rates, strict=True):
        change, index = builder.product([time, rate]), position[event]
        chances[index] = builder.apply(Op.ADD, chances[index], change)
        chances[count + index] = builder.apply(Op.SUB, chances[count + index], change)
    return builder.finish(builder.splice(found.program, chances))
