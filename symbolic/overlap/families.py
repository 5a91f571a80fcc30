"""The entries of [[errors]]: single components, and families of them over indices."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, partial

from ..base.errors import LimitError
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement, whole_value
from ..language.expression import Expression, Number, names_in, substituted
from .mixture import AnyComponent
from .reused_work import check_alone

MAX_COMPONENTS = 2000
# Combinations of indices, whether or not `when` keeps them.
_MAX_COMBINATIONS = 10 * MAX_COMPONENTS

# The value of each name that the indices of a family have bound.
Binding = Mapping[str, Entry]


@dataclass(frozen=True)
class Range:
    """The index runs over the whole numbers from `first` to `last`, both included."""

    name: str
    first: Entry
    last: Entry


@dataclass(frozen=True)
class Family:
    """One component for each combination of the indices at which `when` is 1."""

    template: AnyComponent
    indices: tuple[Range | tuple[Binding, ...], ...] = ()
    when: Entry | None = None


def structural_names(families: Sequence[Family], parameters: Parameters) -> list[str]:
    """The parameters that decide which components the families have."""
    entries = [family.when for family in families if family.when]
    for family in families:
        for index in family.indices:
            if isinstance(index, Range):
                entries += [index.first, index.last]
    used = dict.fromkeys(name for entry in entries for name in names_in(entry.expression))
    rows = (row for f in families for i in f.indices if not isinstance(i, Range) for row in i)
    listed = [names_in(row[name].expression) for row in rows for name in used if name in row]
    used.update(dict.fromkeys(name for names in listed for name in names))
    return parameters.needed_by(name for name in used if name in parameters)


class Expansion:
    """Writes families out at the parameters' values."""

    def __init__(self, parameters: Parameters) -> None:
        self._parameters = parameters
        self._whole = cache(self._checked_value)
        self._combinations = 0

    def components(self, families: Iterable[Family]) -> tuple[AnyComponent, ...]:
        found: list[AnyComponent] = []
        self._combinations = 0
        for family in families:
            for binding in self._bindings(family, family.indices, {}):
                if not family.when or self._whole(_bound(family.when, binding), True):
                    found.append(family.template.changed(partial(_bound, binding=binding)))
                if len(found) > MAX_COMPONENTS:
                    raise _too_many(family)
        return tuple(found)

    def _bindings(
        self, family: Family, indices: Sequence[Range | tuple[Binding, ...]], outer: Binding
    ) -> Iterator[Binding]:
        if not indices:
            yield outer
            return
        for own in self._values(indices[0], outer):
            self._combinations += 1
            if self._combinations > _MAX_COMBINATIONS:
                raise _too_many(family)
            yield from self._bindings(family, indices[1:], {**outer, **own})

    def _values(self, index: Range | tuple[Binding, ...], outer: Binding) -> Iterator[Binding]:
        if not isinstance(index, Range):
            yield from index
            return
        first, last = (self._whole(_bound(end, outer), False) for end in (index.first, index.last))
        for k in range(first, last + 1):
            yield {index.name: Entry(Number(Fraction(k)), str(k), index.first.place)}

    def _checked_value(self, entry: Entry, is_switch: bool) -> int:
        requirement = Requirement(entry, "An index runs between whole numbers.", whole=True)
        if is_switch:
            remedy = "Give 1 to keep the components, or 0 to leave them out."
            requirement = Requirement(entry, remedy, lower=0, upper=1, whole=True)
        check_alone([requirement], self._parameters)
        return whole_value(entry, self._parameters)


def _bound(entry: Entry, binding: Binding) -> Entry:
    used = [name for name in names_in(entry.expression) if name in binding] if binding else []
    if not used:
        return entry
    values: dict[str, Expression] = {name: binding[name].expression for name in used}
    where = ", ".join(f"{name} = {binding[name].text}" for name in used)
    return Entry(substituted(entry.expression, values), f"{entry.text} at {where}", entry.place)


def _too_many(family: Family) -> LimitError:
    return LimitError(
        f"{family.template.weight.place}: the mixture has over {MAX_COMPONENTS:,} components, "
        "which is the limit. Use fewer, or a coarser grid."
    )
