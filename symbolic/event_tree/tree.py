"""An event tree as written, and its expansion into one transition for each row and time."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

from ..base.caching import cached_property
from ..base.errors import LimitError, quoted, suggestion
from ..base.numerals import short_text
from ..base.paused_collector import paused_collector
from ..boolean.gates import Gates
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement, check_requirements
from ..inputs.timed import at_time, is_timed, time_dimension
from ..inputs.toml_file import Field
from ..language.expression import Expression, names_in
from ..language.units import PURE, TIME, Dimension
from ..program.builder import ProgramBuilder
from .graph import Graph, Pair, Transition, ordered_graph, plain_value
from .rows import RowReader, Rule, Span

TREE_KEYS = ("start", "transitions", "step", "ends")
MAX_TRANSITIONS = 2_000_000


@dataclass(frozen=True, eq=False)
class Tree:
    start_state: str
    start_time: Entry
    rules: tuple[Rule, ...]
    gates: Gates
    _latest: dict[tuple[Expression, ...], Graph] = field(
        default_factory=dict, init=False, repr=False
    )

    @cached_property
    def ends(self) -> tuple[str, ...]:
        """The states that no row leaves."""
        sources = {rule.source for rule in self.rules}
        return tuple({rule.target: None for rule in self.rules if rule.target not in sources})

    @cached_property
    def _time_names(self) -> list[str]:
        entries = [self.start_time]
        for rule in self.rules:
            entries.append(rule.arrival)
            entries += rule.times[:3] if isinstance(rule.times, Span) else [rule.times]
        return sorted({name for entry in entries for name in names_in(entry.expression)})

    def structural(self, parameters: Parameters) -> list[str]:
        """The parameters that set a time, and so which pairs there are."""
        return parameters.needed_by(name for name in self._time_names if name in parameters)

    def graph(self, parameters: Parameters) -> Graph:
        key = tuple(parameters[name].entry.expression for name in self.structural(parameters))
        if (graph := self._latest.get(key)) is None:
            graph = _Expansion(self, parameters).graph()
            self._latest.clear()
            self._latest[key] = graph
        return graph


@paused_collector()
def read_tree(table: Field, parameters: Parameters, events: Collection[str], gates: Gates) -> Tree:
    """From the TREE_KEYS of any table. Conditions may mention the events and the gates."""
    scope = parameters.scope
    step = table.get("step", None).entry(scope) if "step" in table else None
    reader = RowReader(scope, dict.fromkeys([*events, *gates]), step)
    rows = table.need("transitions", '[["search", 2, "resolved", 1.5, 0.9], ...]')
    rules = tuple(reader.rules(rows))
    if not rules:
        raise rows.place.error("the list is empty. Give the rows, or the name of a table.")
    start = table.need("start", '["search", 2]')
    if len(start.items()) != 2:
        raise start.place.error('give a state and a time, as in ["search", 2].')
    state, time = start.items()
    sources = dict.fromkeys(rule.source for rule in rules)
    tree = Tree(state.choice(sources), time.entry(scope), rules, gates)
    if "ends" in table:
        _check_ends(tree, table.get("ends", []))
    return tree


def _check_ends(tree: Tree, declared: Field) -> None:
    """Without this list, a misspelt state passes for one more end state."""
    ends = [item.text() for item in declared.items()]
    known = dict.fromkeys([*ends, *(rule.source for rule in tree.rules)])
    for rule in tree.rules:
        if rule.target not in known:
            raise rule.place.error(
                f"no row leaves {quoted(rule.target)}, and it is not among the ends. "
                + suggestion(rule.target, known)
            )
    for item in declared.items():
        if item.text() not in tree.ends:
            raise item.place.error(
                f"{quoted(item.text())} is no end state: rows leave it, or none leads to it. "
                "Remove it from the list."
            )


class _Expansion:
    def __init__(self, tree: Tree, parameters: Parameters) -> None:
        self._tree, self._parameters = tree, parameters
        self._builder = ProgramBuilder()
        self._nodes = parameters.lower(self._builder, tree.structural(parameters), {})
        self._dimension = TIME if parameters.units.time else None
        self._numbers: dict[tuple[str, int, int], int] = {}
        self._pairs: list[Pair] = []
        self._leaving: list[list[Transition]] = []
        self._count = 0
        # One instance of each time that is more than a plain number, to check its units.
        self._computed: dict[int, Entry] = {}
        # By an entry's identity: most rows share their entries with many others.
        self._uses_now: dict[int, bool] = {}
        self._dimensions: dict[tuple[int, Dimension], Dimension | None] = {}
        self._at_times: dict[tuple[int, Dimension, int, int], Entry] = {}

    @paused_collector()
    def graph(self) -> Graph:
        tree = self._tree
        self._number(tree.start_state, self._time(tree.start_time))
        for rule in tree.rules:
            if plain_value(rule.probability) != 0:
                self._add(rule)
        needed = self._dimension or PURE
        times = (Requirement(entry, "", dimension=needed) for entry in self._computed.values())
        check_requirements(times, self._parameters)
        return ordered_graph(
            self._pairs, self._leaving, tree.ends, tree.gates, tree.start_time.place
        )

    def _add(self, rule: Rule) -> None:
        for time in self._times(rule):
            source = self._number(rule.source, time)
            target = self._number(rule.target, self._time(self._at(rule.arrival, time, TIME)))
            probability = self._at(rule.probability, time, PURE)
            self._leaving[source].append(
                Transition(target, probability, rule.condition, rule.place)
            )

    def _times(self, rule: Rule) -> Iterator[Fraction]:
        span = rule.times
        if not isinstance(span, Span):
            self._spend(1, rule)
            yield self._time(span)
            return
        first, last, step = map(self._time, span[:3])
        if step <= 0 or (last - first) % step:
            raise rule.place.error(
                f"steps of {short_text(step)} do not lead from {short_text(first)} to "
                f"{short_text(last)}. Give a positive step that fits the range."
            )
        count = abs(last - first) // step + 1
        self._spend(count, rule)
        for index in range(count):
            yield first + index * step if first < last else first - index * step

    def _spend(self, count: int, rule: Rule) -> None:
        self._count += count
        if self._count > MAX_TRANSITIONS:
            raise LimitError(
                f"{rule.place}: the tree is over the limit of {MAX_TRANSITIONS:,} transitions. "
                "Take a longer time step."
            )

    def _number(self, state: str, time: Fraction) -> int:
        number = self._numbers.setdefault((state, *time.as_integer_ratio()), len(self._pairs))
        if number == len(self._pairs):
            self._pairs.append(Pair(state, time))
            self._leaving.append([])
        return number

    def _time(self, entry: Entry) -> Fraction:
        if (value := plain_value(entry)) is not None:
            return value
        self._computed.setdefault(id(entry.place), entry)
        value = self._builder.value(self._builder.expression(entry.expression, self._nodes))
        if value is None:
            raise entry.place.error(
                f"the time {entry.text} is not an exact fraction, so it cannot be matched with "
                "other rows' times. Use only + - * / in a time."
            )
        return value

    def _at(self, entry: Entry, time: Fraction, needed: Dimension) -> Entry:
        """The entry with the row's time in place of t."""
        table = self._parameters
        if id(entry) not in self._uses_now:
            self._uses_now[id(entry)] = is_timed(entry, table)
        if not self._uses_now[id(entry)]:
            return entry
        key = (id(entry), needed, *time.as_integer_ratio())
        if key not in self._at_times:
            if key[:2] not in self._dimensions:
                self._dimensions[key[:2]] = self._dimension and time_dimension(entry, needed, table)
            self._at_times[key] = at_time(entry, time, self._dimensions[key[:2]])
        return self._at_times[key]
