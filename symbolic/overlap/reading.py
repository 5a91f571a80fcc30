"""Read the families of a mixture, from the model file or from CSV and XLSX tables."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from ..base.errors import Place, quoted
from ..distributions.reading import LAWS, LISTED, NAMES, read_distribution
from ..inputs.parameters import Entry
from ..inputs.toml_file import Field
from ..language.expression import Number
from ..language.grammar import Scope
from ..model import check_name
from ..tables import Column, read_table
from .families import Binding, Family, Range
from .mixture import GAUSSIAN, LAPLACE, AnyComponent, Component, Distributed

# Outputs are named by cause, and these two words name groups of them.
EVERY_CAUSE, EVERY_PAIR = "causes", "pairs"

_SHAPES = {
    "gaussian": GAUSSIAN,
    "normal": GAUSSIAN,
    "laplace": LAPLACE,
    "double exponential": LAPLACE,
}
_COLUMNS = (
    Column("weight"),
    *(Column(name, required=False) for name in ("shape", "sigma", "scale", "mean", "cause")),
)
_KEYS = tuple(column.name for column in _COLUMNS)
_MAX_INDICES = 10
_IN_BRACKETS = re.compile(r"\([0-9.,eE+\s-]+\)")

Lists = Mapping[str, list[dict[str, Entry]]]


def read_lists(field: Field, scope: Scope) -> Lists:
    """The rows that several families run over, by the list's name."""
    return {name: _rows(rows, scope) for name, rows in field.members().items()}


def read_families(field: Field, scope: Scope, lists: Lists) -> tuple[Family, ...]:
    """A cause that is not named is the number of its entry, from 1."""
    if not field.is_list:
        if not field.is_table or "file" in field:
            return tuple(_tabled(field, {}, scope, "1"))
        raise field.place.error(f"write [[{field.place.key}]], with double brackets.")
    families: list[Family] = []
    for number, item in enumerate(field.items(), 1):
        if not _other_distribution(item):
            item.allow((*_KEYS, "distribution", "for", "when", "table"))
        if "table" in item:
            item.allow(("table", "shape", "cause"))
            families += _tabled(item.get("table", ""), item.members(), scope, str(number))
        else:
            families.append(_family(item, scope, lists, str(number)))
    return tuple(families)


def _tabled(
    source: Field, shared: Mapping[str, Field], scope: Scope, cause: str
) -> Iterator[Family]:
    for row in read_table(source, _COLUMNS).rows:
        cells = {key: row[key] for key in _KEYS if row[key]}
        if _IN_BRACKETS.fullmatch(row["mean"].text()):
            raise row["mean"].place.error(
                "a spreadsheet writes a negative number in brackets. Use a minus sign, or none."
            )
        yield Family(_component({**shared, **cells}, row.place, scope, cause))


def _family(item: Field, scope: Scope, lists: Lists, cause: str) -> Family:
    indices: list[Range | tuple[Binding, ...]] = []
    inner = scope
    for name, field in item.get("for", {}).members().items():
        check_name(name, field.place)
        if name in scope.names:
            raise field.place.error(f"the index {name} has the name of a parameter. Rename it.")
        if len(indices) == _MAX_INDICES:
            raise field.place.error(f"a family has at most {_MAX_INDICES} indices. Split it.")
        if field.is_table:
            field.allow(("from", "to"))
            first, last = (field.need(key, "1").entry(inner) for key in ("from", "to"))
            indices.append(Range(name, first, last))
            bound = [name]
        else:
            indices.append(rows := _listed(name, field, scope, lists))
            bound = list(rows[0])
        inner = inner.adding(bound)
    when = item.get("when", 1).entry(inner) if "when" in item else None
    part: AnyComponent
    if name := _other_distribution(item):
        part = _distributed(item, name, scope if name in LISTED else inner, inner, cause)
    else:
        fields = item.members()
        if "distribution" in fields:
            item.allow({*_KEYS, "distribution", "for", "when"} - {"shape"})
            fields["shape"] = fields["distribution"]
        part = _component(fields, item.place, inner, cause)
    return Family(part, tuple(indices), when)


def _other_distribution(item: Field) -> str:
    """The name of a distribution other than the shapes with closed forms, if it has one."""
    key = "distribution" if "distribution" in item else "shape"
    if key not in item or "table" in item:
        return ""
    name = item.get(key, "").choice(dict.fromkeys((*_SHAPES, *NAMES)))
    return "" if name in _SHAPES else name


def _distributed(item: Field, name: str, keys: Scope, scope: Scope, cause: str) -> Distributed:
    if "distribution" not in item:
        if any(law.name == name and "shape" in law.key_names for law in LAWS):
            raise item.place.error(
                f'a {name} distribution has a key shape of its own. Write distribution = "{name}".'
            )
        item = replace(item, raw={k: v for k, v in item.raw.items() if k != "shape"})
        item.raw["distribution"] = name
    law = read_distribution(item, keys, ("distribution", "weight", "cause", "for", "when"))
    if not law.is_continuous:
        raise item.place.error(
            f"this {name} distribution is not continuous. For set offsets, give each its own mean."
        )
    cause = _cause(item.get("cause", "")) if "cause" in item else cause
    return Distributed(cause, item.need("weight", "1").entry(scope), law)


def _listed(name: str, field: Field, scope: Scope, lists: Lists) -> tuple[Binding, ...]:
    if isinstance(field.raw, str):
        rows = lists[field.choice(lists)]
    elif not field.is_list:
        raise field.place.error(
            "give a range such as { from = 1, to = 8 }, a list of values, or the name of one of "
            "[lists]."
        )
    else:
        rows = _rows(field, scope)
    return tuple({f"{name}.{k}" if k else name: v for k, v in row.items()} for row in rows)


def _rows(field: Field, scope: Scope) -> list[dict[str, Entry]]:
    """Plain values are rows whose one key is empty."""
    rows: list[dict[str, Entry]] = []
    for item in field.items():
        members = item.members() if item.is_table else {"": item}
        for key in members if item.is_table else ():
            check_name(key, item.place)
        if rows and members.keys() != rows[0].keys():
            raise item.place.error("its keys differ from the first row's. Give every row the same.")
        rows.append({key: value.entry(scope) for key, value in members.items()})
    if not rows:
        raise field.place.error("the list is empty. Give it a value.")
    return rows


def _component(fields: Mapping[str, Field], place: Place, scope: Scope, cause: str) -> Component:
    for key, example in (("shape", '"gaussian" or "laplace"'), ("weight", "1")):
        if key not in fields:
            raise place.error(f"the component has no {key}. Give one, such as {example}.")
    shape = _SHAPES[fields["shape"].choice(_SHAPES)]
    is_scale = "scale" in fields
    if is_scale == ("sigma" in fields):
        raise place.error(
            "give either sigma, the standard deviation, or a Laplace component's scale, which is "
            "sigma/sqrt(2)."
        )
    if is_scale and "scale" not in shape.law.key_names:
        raise fields["scale"].place.error(
            f"a {shape.name.title()} component has no scale. Give sigma."
        )
    zero = Entry(Number(Fraction(0)), "0", place)
    return Component(
        _cause(fields["cause"]) if "cause" in fields else cause,
        shape,
        fields["weight"].entry(scope),
        fields["scale" if is_scale else "sigma"].entry(scope),
        is_scale,
        fields["mean"].entry(scope) if "mean" in fields else zero,
    )


def _cause(field: Field) -> str:
    name = " ".join(field.text().split())
    if name in ("", EVERY_CAUSE, EVERY_PAIR) or "." in name:
        raise field.place.error(
            f"{quoted(name)} cannot name a cause. Give a name without a full stop, other than "
            f"{EVERY_CAUSE} and {EVERY_PAIR}."
        )
    return name
