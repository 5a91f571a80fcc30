"""The rows of an event tree as written: in a model file, or in a table of either paper's form."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from ..base.errors import Place, quoted
from ..base.numerals import exact_text
from ..boolean.formula import Boolean
from ..boolean.parser import parse_formula
from ..boolean.reading import check_label
from ..inputs.parameters import Entry
from ..inputs.timed import NOW
from ..inputs.toml_file import Field
from ..language.expression import Apply, Name, Number, difference
from ..language.grammar import Scope
from ..tables import Cell, Column, Row, Table, read_table

_RANGE = re.compile(r"(.+?) to (.+?)(?: by (.+))?", re.IGNORECASE)
_ANY_TIME = ("time", "at time", "at", "t")
_FROM = Column("from", ("from state", "start state", "state"))
_TO = Column("to", ("to state", "end state", "next state", "state"))
_TIME = Column("from_time", ("start time", *_ANY_TIME))
_ARRIVAL = Column("to_time", ("end time", "next time", *_ANY_TIME))
_PROBABILITY = Column("probability", ("transition probability", "prob", "p"))
_CONDITION = Column("condition", ("when", "if"), required=False)
_ADVANCE = Column("t_advancement", ("t_increment", "t_increme", "time advancement", "advance"))
_BY_TIME = Column("p_at_TIME", pattern=r"p[ _]?at[ _]?(.+)")

# Figure 3 of Shortle et al.; Figure A-2 of Noh; and that one with a formula for its probabilities.
_PAIRS = (_FROM, _TIME, _TO, _ARRIVAL, _PROBABILITY, _CONDITION)
_STEPS = (_FROM, _TO, _ADVANCE, _BY_TIME, _CONDITION)
_STEPS_BY_FORMULA = (_FROM, _TO, _ADVANCE, _TIME, _PROBABILITY, _CONDITION)


class Span(NamedTuple):
    """The times from `first` to `last`, both included, `step` apart."""

    first: Entry
    last: Entry
    step: Entry
    text: str


class Rule(NamedTuple):
    """One row. It stands for a transition at each of its times."""

    source: str
    times: Entry | Span
    target: str
    arrival: Entry
    probability: Entry
    condition: Boolean
    place: Place


class RowReader:
    """Reads each distinct text once: a long table repeats a few of them many times."""

    def __init__(self, scope: Scope, conditions: Collection[str], step: Entry | None) -> None:
        self._scope, self._names, self._step = scope, conditions, step
        self._timed = scope.adding([NOW])
        self._entries: dict[tuple[object, ...], Entry] = {}
        self._conditions: dict[str, Boolean] = {"": True}
        self._states: dict[str, str] = {}
        # One for each of a Rule's first six parts.
        self._readers: tuple[Callable[[Field], Any], ...] = (
            *(self._state, self._times, self._state),
            *(self._timed_entry, self._timed_entry, self._condition),
        )

    def rules(self, field: Field) -> Iterator[Rule]:
        """From a table, or from a list of rows and tables."""
        for item in field.items() if field.is_list else [field]:
            if not item.is_list:
                yield from self._table_rules(read_table(item, _PAIRS, _STEPS, _STEPS_BY_FORMULA))
            elif len(item.raw) in (5, 6):
                fields = (*item.items(), Field("", item.place))
                values = (read(field) for read, field in zip(self._readers, fields, strict=False))
                yield Rule._make((*values, item.place))
            else:
                raise item.place.error(
                    f"the row has {len(item.raw)} entries. Give from, time, to, time, probability "
                    'and, if there is one, a condition: ["search", 2, "resolved", 1.5, 0.9].'
                )

    def _state(self, field: Field) -> str:
        name = field.text()
        known = self._states.get(name.casefold())
        if known is None:
            if not name:
                raise field.place.error("it is empty. Give a state, or remove the row.")
            check_label(name, field.place)
            known = self._states[name.casefold()] = name
        if known != name:
            raise field.place.error(
                f"the states {quoted(known)} and {quoted(name)} differ only in case. Spell them "
                "alike, or rename one."
            )
        return known

    def _table_rules(self, table: Table) -> Iterator[Rule]:
        if table.form is _PAIRS:
            columns = (
                table.column(c.name, read) for c, read in zip(_PAIRS, self._readers, strict=True)
            )
            yield from map(Rule, *columns, (row.place for row in table.rows))
            return
        self._require_free_now(table.place)
        times = self._heading_times(table)
        step = self._step or _spacing(list(times.values()), table.place)
        for row in table.rows:
            yield from self._stepped_rules(row, times, step)

    def _stepped_rules(self, row: Row, times: dict[str, Entry], step: Entry) -> Iterator[Rule]:
        advance = row[_ADVANCE.name]
        count = advance.integer(0, 10**6)
        elapsed = Apply("product", (Number(advance.number()), step.expression))
        text = f"{NOW} - {count}*({step.text})" if count else NOW
        arrival = Entry(difference(Name(NOW), elapsed), text, advance.place)
        chances: list[tuple[Entry | Span, Field]]
        if times:
            chances = [(time, row[heading]) for heading, time in times.items() if row[heading]]
        else:
            chances = [(self._times(row[_TIME.name]), row[_PROBABILITY.name])]
        if not chances:
            raise row.place.error("the row has no probability at any time. Give one, or remove it.")
        source, target = self._state(row[_FROM.name]), self._state(row[_TO.name])
        condition = self._condition(row[_CONDITION.name])
        for time, cell in chances:
            probability = self._timed_entry(cell)
            yield Rule(source, time, target, arrival, probability, condition, cell.place)

    def _heading_times(self, table: Table) -> dict[str, Entry]:
        times: dict[str, Entry] = {}
        for heading in table.families.get(_BY_TIME.name, ()):
            cell = table.heading(heading)
            written = re.sub(_BY_TIME.pattern, r"\1", heading, flags=re.IGNORECASE)
            times[heading] = replace(cell, raw=written).entry(self._scope)
        return times

    def _times(self, field: Field) -> Entry | Span:
        text = " ".join(field.text().split()) if isinstance(field.raw, str) else ""
        found = _RANGE.fullmatch(text) if len(text) < 1000 else None
        if not found:
            return self._entry(field, self._scope)
        self._require_free_now(field.place)
        first, last, step = (
            self._entry(replace(field, raw=part), self._scope) if part else self._step
            for part in found.groups()
        )
        if not (first and last and step):
            raise field.place.error(f'the range has no step. Write "{text} by 0.5", or set step.')
        return Span(first, last, step, text)

    def _require_free_now(self, place: Place) -> None:
        if NOW in self._scope.names:
            raise place.error(
                f"here {NOW} is each row's time, but {NOW} is a parameter too. Rename it."
            )

    def _timed_entry(self, field: Field) -> Entry:
        return self._entry(field, self._timed)

    def _entry(self, field: Field, scope: Scope) -> Entry:
        if field.is_list or field.is_table:
            return field.entry(scope)
        # What "1,234" means depends on its table.
        table = field.marks if isinstance(field, Cell) else None
        key = (field.raw, type(field.raw), table, scope is self._timed)
        if key not in self._entries:
            self._entries[key] = field.entry(scope)
        return self._entries[key]

    def _condition(self, field: Field) -> Boolean:
        text = field.text().strip()
        if text not in self._conditions:
            self._conditions[text] = parse_formula(text, self._names, field.place)
        return self._conditions[text]


def _spacing(times: list[Entry], place: Place) -> Entry:
    values = [time.expression.value for time in times if isinstance(time.expression, Number)]
    gaps = {later - earlier for earlier, later in pairwise(sorted(values))}
    if len(gaps) != 1 or len(values) != len(times):
        raise place.error(
            "the headings do not show how long a time step is. Add step = ... to the model."
        )
    (gap,) = gaps
    return Entry(Number(gap), exact_text(gap), place)
