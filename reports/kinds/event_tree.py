"""The tree as a diagram, and the probability of reaching each (state, time) pair."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from ...numeric.evaluate.precise import Evaluation, values_together
from ...symbolic.base.numerals import exact_text
from ...symbolic.boolean.formula import formula_text
from ...symbolic.event_tree.derivation import EventTreeDerivation
from ...symbolic.event_tree.graph import Graph, Transition
from ..content.document import (
    Code,
    Diagram,
    Edge,
    Figure,
    Node,
    Numeral,
    Paragraph,
    Part,
    Section,
    Table,
    Text,
)
from .fault_tree_diagrams import tree_figures

_DIGITS = 4
_MAX_DRAWN_PAIRS = 16
_MAX_DRAWN_STATES = 60
_MAX_DRAWN_EDGES = 150
_MAX_TIMES = 24
_MAX_STATES = 40
_COLUMNS = 6


def sections(evaluation: Evaluation) -> Iterator[Section]:
    derivation = evaluation.derivation
    assert isinstance(derivation, EventTreeDerivation)
    yield Section("The event tree", [_diagram(derivation.model.graph), *_logic(derivation)])
    yield Section("Probabilities of reaching each state", list(_reach_tables(derivation)))


def _diagram(graph: Graph) -> Part:
    if len(graph.pairs) <= _MAX_DRAWN_PAIRS and sum(map(len, graph.leaving)) <= _MAX_DRAWN_EDGES:
        nodes = [_node(graph, p.state, f"{p.state}\n{exact_text(p.time)}") for p in graph.pairs]
        edges = [
            Edge(pair, row.target, _label(row), dashed=row.condition is not True)
            for pair, rows in enumerate(graph.leaving)
            for row in rows
        ]
        caption = "Each state with its time. A dashed row applies only where its condition holds."
        return Figure(caption, Diagram(nodes, edges))
    numbers = {state: number for number, state in enumerate(graph.by_state)}
    links = {
        (numbers[pair.state], numbers[graph.pairs[row.target].state], row.condition): None
        for pair, rows in zip(graph.pairs, graph.leaving, strict=True)
        for row in rows
    }
    if len(numbers) > _MAX_DRAWN_STATES or len(links) > _MAX_DRAWN_EDGES:
        return Paragraph(f"With {len(numbers):,} states, the tree is too large to draw.")
    edges = [
        Edge(tail, head, "" if when is True else formula_text(when), dashed=when is not True)
        for tail, head, when in links
    ]
    caption = (
        f"The tree's {len(graph.pairs):,} (state, time) pairs, with all times of a state drawn as "
        "one. A dashed row applies only where its condition holds."
    )
    return Figure(caption, Diagram([_node(graph, state, state) for state in numbers], edges))


def _node(graph: Graph, state: str, label: str) -> Node:
    return Node(label, "ellipse" if state in graph.ends else "box")


def _label(row: Transition) -> str:
    when = "" if row.condition is True else f"\nif {formula_text(row.condition)}"
    return f" {row.probability.text}{when} "


def _logic(derivation: EventTreeDerivation) -> Iterator[Part]:
    gates = derivation.model.gates
    if gates:
        tested = gates.behind(rule.condition for rule in derivation.model.tree.rules)
        inner = set(gates.behind(gates[name] for name in tested))
        tops, table = (
            {name: name for name in tested if name not in inner},
            derivation.model.parameters,
        )
        yield from tree_figures(tops, gates, lambda x: table[x].description if x in table else "")


def _reach_tables(derivation: EventTreeDerivation) -> Iterator[Part]:
    graph = derivation.model.graph
    start = graph.pairs[0].time
    every_time = sorted({pair.time for pair in graph.pairs}, key=lambda time: abs(time - start))
    times, states = _evenly_picked(every_time), list(graph.by_state)[:_MAX_STATES]
    if len(times) < len(every_time) or len(states) < len(graph.by_state):
        yield Paragraph(
            f"{len(times)} of the {len(every_time):,} times are shown, and {len(states)} of the "
            f"{len(graph.by_state):,} states. The output named reached has them all."
        )
    values = _reach_values(derivation, set(states), set(times))
    unit = derivation.model.parameters.units.time
    for first in range(0, len(times), _COLUMNS):
        shown = times[first : first + _COLUMNS]
        header = ["State", *(f"{exact_text(time)} {unit or ''}".strip() for time in shown)]
        rows: list[list[Text]] = [
            [Code(state), *(values.get((state, time), "") for time in shown)]
            for state in states
            if any((state, time) in values for time in shown)
        ]
        caption = "The probability of being in each state at each time; blank where no row leads."
        yield Table("The same, continued." if first else caption, header, rows)


def _evenly_picked(times: list[Fraction]) -> list[Fraction]:
    if len(times) <= _MAX_TIMES:
        return times
    return [times[i * (len(times) - 1) // (_MAX_TIMES - 1)] for i in range(_MAX_TIMES)]


def _reach_values(
    derivation: EventTreeDerivation, states: set[str], times: set[Fraction]
) -> dict[tuple[str, Fraction], Text]:
    pairs = derivation.model.graph.pairs
    shown = {
        name: pairs[number]
        for name, number in derivation.model.pair_outputs.items()
        if pairs[number].state in states and pairs[number].time in times
    }
    found = values_together(derivation, list(shown), _DIGITS)
    found.update(Evaluation(derivation, [name for name in shown if name not in found], _DIGITS))
    return {pair: Numeral(str(found[name])) for name, pair in shown.items()}
