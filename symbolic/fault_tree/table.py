"""Fault trees as a table of nodes, in the columns of Noh's dissertation (Appendix A.1.3)."""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from ..base.errors import Place, quoted
from ..boolean.formula import all_of, any_of, dynamic_gate
from ..boolean.gates import Gates
from ..boolean.reading import check_label
from ..inputs.parameters import Entry
from ..inputs.toml_file import Field
from ..language.grammar import Scope
from ..tables import Column, Row, read_table

_COLUMNS = (
    Column("id"),
    Column("aircraftid", ("aircraft",), required=False),
    Column("containerid", ("container",), required=False),
    Column("probabilityvalue", ("value",)),
    Column("type"),
    Column("uniqueid", required=False),
    Column("parent_id", ("parent",)),
    Column("name"),
    Column("pd", ("phase_dependency",), required=False),
)
_TYPES = {"0": "and", "1": "or", "3": "basic", "and": "and", "or": "or", "basic": "basic"}


class Leaf(NamedTuple):
    """A basic event's row. Rows of the same name are the same event.

    `value` is as written: the table does not say whether it is a probability or a rate.
    `transient` is true where `pd` is 0.
    """

    name: str
    aircraft: str
    container: str
    value: Entry
    transient: bool


class Top(NamedTuple):
    """A row without a parent. `name` is its gate's, or its event's."""

    name: str
    aircraft: str
    container: str
    place: Place


class TreeTable(NamedTuple):
    gates: Gates
    tops: list[Top]
    leaves: list[Leaf]


def read_tree_table(source: Field, scope: Scope, taken: Collection[str] = ()) -> TreeTable:
    """A gate whose name is not unique, or is in `taken`, has its row's id added to it."""
    rows = read_table(source, _COLUMNS).rows
    types = [_type(row) for row in rows]
    names = _names(rows, types, taken)
    inputs: dict[int, list[str]] = {i: [] for i, kind in enumerate(types) if kind != "basic"}
    tops = []
    for row, name, parent in zip(rows, names, _parents(rows), strict=True):
        if parent is None:
            tops.append(Top(name, *_system(row), row.place))
        elif parent in inputs:
            inputs[parent].append(name)
        else:
            raise row["parent_id"].place.error(
                f"the parent, {quoted(names[parent])}, is a basic event. Give the id of a gate."
            )
    for index, found in inputs.items():
        if not found:
            raise rows[index].place.error(
                f"the gate {quoted(names[index])} has no inputs. Give some row its id as "
                "parent_id, or give it type 3 and a value."
            )
    gates = Gates(
        {names[i]: (all_of if types[i] == "and" else any_of)(parts) for i, parts in inputs.items()},
        {names[i]: rows[i].place for i in inputs},
    )
    leaves = [_leaf(row, names[i], scope) for i, row in enumerate(rows) if i not in inputs]
    return TreeTable(gates, tops, leaves)


def _system(row: Row) -> tuple[str, str]:
    return row["aircraftid"].text(), row["containerid"].text()


def _code(cell: Field) -> str:
    """A data frame or a spreadsheet may save the whole number 2 as 2.0 or 2E+00."""
    text = cell.text()
    if re.fullmatch(r"[0-9]{1,9}([.,][0-9]{1,9})?([eE]\+?0?[0-9])?", text):
        number = Fraction(text.replace(",", "."))
        if number.denominator == 1 and not text.isdigit():
            return str(number)
    return text


def _type(row: Row) -> str:
    kind = _TYPES.get(_code(row["type"]).casefold())
    if reason := dynamic_gate(_code(row["type"])):
        raise row["type"].place.error(reason)
    if kind is None:
        raise row["type"].place.error(
            f"found {quoted(row['type'].text())}. Give 0 for an AND gate, 1 for an OR gate, or 3 "
            "for a basic event."
        )
    if kind != "basic" and row["probabilityvalue"]:
        raise row["probabilityvalue"].place.error(
            f"a gate has the value {quoted(row['probabilityvalue'].text())}. Empty the cell, or "
            "give the row type 3."
        )
    return kind


def _names(rows: Sequence[Row], types: Sequence[str], taken: Collection[str]) -> list[str]:
    names = [" ".join(row["name"].text().split()) for row in rows]
    counts = Counter([*names, *taken])
    ids = Counter(_code(row["id"]) for row in rows)
    for index, (row, name) in enumerate(zip(rows, list(names), strict=True)):
        check_label(name, row["name"].place)
        if types[index] != "basic" and counts[name] > 1:
            code = _code(row["id"])
            tag = code if ids[code] == 1 else " ".join(" ".join([*_system(row), code]).split())
            while counts[name]:
                name = f"{name} ({tag})"
            names[index] = name
            counts[name] += 1
    return names


def _parents(rows: Sequence[Row]) -> list[int | None]:
    """An id need be unique only within its aircraft and container."""
    found: dict[str, dict[tuple[str, str], int]] = defaultdict(dict)
    for index, row in enumerate(rows):
        same_id = found[_code(row["id"])]
        if not row["id"] or _system(row) in same_id:
            problem = f"{quoted(row['id'].text())} is repeated" if row["id"] else "it is empty"
            raise row["id"].place.error(f"{problem}. Give each row an id of its own.")
        same_id[_system(row)] = index

    def parent(row: Row) -> int:
        cell = row["parent_id"]
        candidates = found.get(_code(cell), {})
        if _system(row) in candidates:
            return candidates[_system(row)]
        if len(candidates) != 1:
            raise cell.place.error(
                f"{len(candidates) or 'no'} rows have the id {quoted(cell.text())}. Give the id "
                "of one gate, or leave the cell empty for a top event."
            )
        return next(iter(candidates.values()))

    return [parent(row) if row["parent_id"] else None for row in rows]


def _leaf(row: Row, name: str, scope: Scope) -> Leaf:
    transient = bool(row["pd"]) and not row["pd"].flag()
    return Leaf(name, *_system(row), row["probabilityvalue"].entry(scope), transient)
