"""The rule that the rows which apply at a reachable pair sum to 1, under every condition."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

from ..base.errors import InputError, LimitError
from ..boolean.formula import Boolean, all_of, formula_text, negation
from ..boolean.manager import Manager, bdd_manager
from ..inputs.requirements import Requirement, probability
from ..inputs.shares import summed
from .graph import Graph, Transition, plain_value

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

MAX_COMBINATIONS = 4096

_requirements: WeakKeyDictionary[Graph, list[Requirement]] = WeakKeyDictionary()


class _Combination(NamedTuple):
    """Component states in which just the conditions in `holding` are true."""

    states: BDDFunction
    holding: frozenset[BDDFunction]
    description: tuple[Boolean, ...]


@contextmanager
def condition_functions(
    graph: Graph, events: Sequence[str]
) -> Iterator[tuple[Manager, dict[int, BDDFunction]]]:
    """A manager of the events, and the function of each row's condition by its identity."""
    with bdd_manager(events) as manager:
        variables = {event: manager.variable[event] for event in events}
        built = manager.build(graph.conditions, graph.gates, variables)
        functions = {True: manager.true, **dict(zip(graph.conditions, built, strict=True))}
        used = {id(row.condition): row.condition for row in graph.transitions}
        yield manager, {key: functions[condition] for key, condition in used.items()}


def graph_requirements(graph: Graph) -> list[Requirement]:
    """Each probability is one, and the rows that apply at a reachable pair sum to 1."""
    if graph not in _requirements:
        entries = graph.probabilities
        # A long table is mostly plain numbers, which are settled here at far less cost.
        values = ((entry, plain_value(entry)) for entry in entries.values())
        open_entries = (entry for entry, value in values if value is None or not 0 <= value <= 1)
        _requirements[graph] = [*map(probability, open_entries), *_sum_requirements(graph)]
    return _requirements[graph]


def _sum_requirements(graph: Graph) -> list[Requirement]:
    found: dict[tuple[int, ...], Requirement] = {}
    for number, rows, description in _applying_rows(graph):
        if not rows:
            raise _dead_end(graph, number, description)
        key = tuple(id(row.probability) for row in rows)
        if key not in found and not _plainly_sum_to_one(rows):
            found[key] = _sum_requirement(f"{graph.pairs[number]}{_when(description)}", rows)
    return list(found.values())


def _plainly_sum_to_one(rows: list[Transition]) -> bool:
    values = [value for row in rows if (value := plain_value(row.probability)) is not None]
    return len(values) == len(rows) and sum(values[1:], values[0]) == 1


def _applying_rows(graph: Graph) -> Iterator[tuple[int, list[Transition], tuple[Boolean, ...]]]:
    ends = set(graph.ends)
    with condition_functions(graph, graph.gates.events(graph.conditions)) as (manager, functions):
        # The component states in which each pair can be reached.
        possible = [manager.true] + [manager.false] * (len(graph.pairs) - 1)
        known: dict[tuple[BDDFunction, ...], list[_Combination]] = {}
        for number, rows in enumerate(graph.leaving):
            here = possible[number]
            if graph.pairs[number].state in ends or here == manager.false:
                continue
            tests = [functions[id(row.condition)] for row in rows]
            for row, test in zip(rows, tests, strict=True):
                possible[row.target] |= here & test
            key = (here, *tests)
            if key not in known:
                known[key] = _combinations(here, dict(zip(tests, rows, strict=True)))
            for _, holding, description in known[key]:
                applying = [row for row, test in zip(rows, tests, strict=True) if test in holding]
                yield number, applying, description


def _combinations(states: BDDFunction, tests: dict[BDDFunction, Transition]) -> list[_Combination]:
    found = [_Combination(states, frozenset(), ())]
    for test, row in tests.items():
        split = []
        for part, holding, description in found:
            true, false = part & test, part & ~test
            if true.satisfiable():
                said = () if row.condition is True else (row.condition,)
                split.append(_Combination(true, holding | {test}, (*description, *said)))
            if false.satisfiable():
                split.append(_Combination(false, holding, (*description, negation(row.condition))))
        found = split
        if len(found) > MAX_COMBINATIONS:
            raise LimitError(
                f"{row.place}: the conditions at one pair combine in over {MAX_COMBINATIONS:,} "
                "ways. Test them one after another, through states at the same time."
            )
    return found


def _sum_requirement(where: str, rows: list[Transition]) -> Requirement:
    total = summed([row.probability for row in rows], "rows", rows[0].place)
    remedy = f"The rows that leave {where} must sum to 1. Correct them, or add the missing row."
    return Requirement(total, remedy, lower=1, upper=1, unity=1)


def _dead_end(graph: Graph, number: int, description: tuple[Boolean, ...]) -> InputError:
    pair, rows = graph.pairs[number], graph.leaving[number]
    if rows:
        return rows[0].place.error(
            f"no row leaves {pair}{_when(description)}, so the rows there sum to 0, not 1. Add a "
            "row for that condition."
        )
    return graph.arrivals[number].error(
        f"{pair} is reached, but no row leaves it, so the rows there sum to 0, not 1. "
        f"{pair.state!r} is no end state, since rows leave it at other times. Add a row, or "
        "correct the time."
    )


def _when(description: tuple[Boolean, ...]) -> str:
    return f" when {formula_text(all_of(dict.fromkeys(description)))}" if description else ""
