"""The recursion stated once, with tables of its cases and of its values."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ..base.numerals import exact_text
from ..boolean.formula import Boolean, formula_text
from ..language.expression import Expression, Name
from ..steps import Block, Line, Listing, Rule

# With no more than these, each gets its own equation.
_FEW_FLOWS, _FEW_OPERATIONS = 16, 60
_COLUMNS, _MANY_TIMES = 5, 3


class Flow(NamedTuple):
    state: str
    time: Fraction
    case: int


def case_lines(block: Block, conditions: Sequence[Boolean]) -> Iterator[Line]:
    rows: list[list[str | Expression]] = [
        [f"C{number}", formula_text(condition), Name(name)]
        for number, (name, condition) in enumerate(zip(block.names, conditions, strict=True), 1)
    ]
    caption = (
        "The cases: the conditions met along a path. Each probability is that of the whole "
        "condition, so an event that its parts share counts once."
    )
    holds = block.names if block.size > _FEW_OPERATIONS else ()
    yield Listing(block.names, caption, ["Case", "Condition", "Probability"], rows, holds)
    yield replace(block, reason="Their probabilities, as sums of disjoint terms:")


def flow_lines(flows: Mapping[str, Flow], reason: str, of_cases: str) -> Iterator[Line]:
    names, cases = tuple(flows), any(flow.case for flow in flows.values())
    if cases:
        reason += f"{of_cases} A row with a condition adds it to the case C′, which gives C."
        latex = r"q_{C}(j) = \sum_{i \to j} q_{C'}(i) \, p_{ij}"
        yield Rule(names, reason, latex, "q_C(j) = sum over the rows i -> j of q_C'(i) p_ij")
    else:
        latex = r"q(j) = \sum_{i \to j} q(i) \, p_{ij}"
        yield Rule(names, reason, latex, "q(j) = sum over the rows i -> j of q(i) p_ij")
    if len(flows) <= _FEW_FLOWS:
        return
    times = Counter((flow.state, flow.case) for flow in flows.values())
    by_time, by_case = {}, {}
    for name, (state, time, case) in sorted(flows.items(), key=lambda item: item[1].case):
        if times[state, case] >= _MANY_TIMES or not cases:
            by_time[exact_text(time), f"{state}, C{case}" if case else state] = name
        else:
            by_case[f"C{case}" if case else "none", f"{state}, {exact_text(time)}"] = name
    order = {exact_text(flow.time): flow.time for flow in flows.values()}
    start = next(iter(flows.values())).time
    clock = sorted(order, key=lambda text: abs(order[text] - start))
    yield from _tables("Time", clock, by_time, "The values of q, by time, for each state.")
    listed = list(dict.fromkeys(case for case, _ in by_case))
    yield from _tables("Case", listed, by_case, "The values of q, by case, for a state and a time.")


def _tables(
    corner: str, rows: Sequence[str], cells: Mapping[tuple[str, str], str], caption: str
) -> Iterator[Listing]:
    for first, shown in enumerate(_column_groups(cells)):
        names = tuple(name for (_, column), name in cells.items() if column in shown)
        grid: list[list[str | Expression]] = [
            [row, *(Name(cells[row, x]) if (row, x) in cells else "" for x in shown)]
            for row in rows
            if any((row, x) in cells for x in shown)
        ]
        yield Listing(
            names, "The same, continued." if first else caption, [corner, *shown], grid, names
        )


def _column_groups(cells: Mapping[tuple[str, str], str]) -> list[list[str]]:
    """A long column that would stand alone in its rows starts a new table."""
    filled: dict[str, set[str]] = {}
    for row, column in cells:
        filled.setdefault(column, set()).add(row)
    groups: list[list[str]] = []
    for column, rows in filled.items():
        last = groups[-1] if groups else []
        is_apart = len(rows) > _COLUMNS and all(rows.isdisjoint(filled[x]) for x in last)
        if not last or len(last) == _COLUMNS or is_apart:
            groups.append([])
        groups[-1].append(column)
    return groups
