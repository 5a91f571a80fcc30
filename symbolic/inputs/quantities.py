"""The one check of a quantity given for a parameter, and the unit to give answers in."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Protocol

from ..base.errors import quoted
from ..language.expression import Apply, Expression, Name, Number, names_in
from ..language.units import PURE, Dimension, Unit
from .bare_numbers import BareNumbers
from .dimensions import Dimensions
from .parameters import Entry, Parameters


class Measured(Protocol):
    """What a model knows of its dimensions."""

    @property
    def parameters(self) -> Parameters: ...
    @property
    def bare_numbers(self) -> BareNumbers: ...


def written_dimension(parameters: Parameters, name: str) -> Dimension | None:
    """That which the parameter's own definition gives it."""
    return Dimensions(parameters).of(parameters[name].entry)


def common_dimension(model: Measured, name: str, entries: Sequence[Entry]) -> Dimension | None:
    """The dimension of a parameter and of these values for it, which must all agree.

    A bare number is in the model's units. Where the model names none it is pure, unless it is 0.
    """
    table, units = model.parameters, model.parameters.units
    dimensions, needed = Dimensions(table), written_dimension(table, name)
    given = [(entry, dimensions.of(entry)) for entry in entries if not _is_zero(entry.expression)]
    if used := _lender(table, name):
        given = [x for x in given if x[1] != PURE or not used[0].takes_bare(used[1])]
        for entry, found in given:
            used[0].require_convertible(used[1], entry, found)
    if needed is None:
        needed = model.bare_numbers.dimension(name)
    elif needed == PURE and not units.declared and given:
        # The model's requirements have the last word on a parameter that has no unit.
        needed = given[0][1]
    for entry, found in given:
        if found and needed is None and found.length and not units.length:
            raise entry.place.error(
                f"{quoted(entry.text)} is {found}, but {name} is a bare number and the model has "
                "no length_unit. Check its units."
            )
        if found and needed is None:
            model.bare_numbers.warn_if_inverted(name, entry, found)
        needed = needed or found
        if found and found != needed:
            raise entry.place.error(
                f"{quoted(entry.text)} is {found}, but {needed} is needed. Check its units."
            )
    return needed


def checked_settings(model: Measured, values: Mapping[str, object]) -> Parameters:
    """The parameters with these values. One alone cannot change its dimension; several may."""
    old, new = model.parameters, model.parameters.with_values(values)
    before, after = Dimensions(old), Dimensions(new)
    table, changed = dict(new), []
    for name in values:
        entry = new[name].entry
        own, found = before.of(old[name].entry), after.of(entry)
        if found == PURE and (used := _lender(old, name)) and used[0].takes_bare(used[1]):
            found = None
        takes_unit = found is None or _is_zero(entry.expression)
        if own and own != PURE and takes_unit and not names_in(entry.expression):
            table[name] = replace(new[name], entry=_with_dimension(entry, own))
        elif found and found != own and (own or found != PURE):
            changed.append(name)
    for name in changed:
        if len(changed) == 1 or (old.units.declared and written_dimension(old, name) is None):
            stand_in = Number(Fraction(1), after.of(new[name].entry))
            common_dimension(model, name, [replace(new[name].entry, expression=stand_in)])
    same = all(table[name] is new[name] for name in values)
    return new if same else new.updated(table)


def _lender(parameters: Parameters, name: str) -> Any:
    """The used model whose parameter this is, if any, and its name there."""
    used = parameters.uses and parameters.uses.find(name)
    return used if used and used[1] in used[0].model.parameters else None


def _unlike_laws(model: Measured) -> Iterator[tuple[str, Entry, Dimension, Dimension]]:
    """Each parameter whose value and draws differ in dimension; its law's mean; and those two."""
    dimensions = Dimensions(model.parameters)
    for name, parameter in model.parameters.items():
        if (law := parameter.distribution) and law.point is not parameter.entry:
            drawn = dimensions.of(law.point)
            own = drawn and (dimensions.of(parameter.entry) or model.bare_numbers.dimension(name))
            if drawn and own and drawn != own:
                yield name, law.point, own, drawn


def check_laws(model: Measured) -> None:
    for name, mean, own, drawn in _unlike_laws(model):
        if model.parameters.units.declared or PURE not in (own, drawn):
            raise mean.place.error(
                f"the distribution gives {drawn}, but {name} is {own}. Check its units."
            )


def doubts_of_laws(model: Measured) -> Iterator[str]:
    """Where the model names no unit, and only one of a value and its distribution has one."""
    for name, mean, own, drawn in _unlike_laws(model):
        unit = model.parameters.units.unit(own if drawn == PURE else drawn)
        yield (
            f"{mean.place}: the distribution gives {drawn}, but {name} is {own}. The bare one is "
            f"read as in {unit.name}. If that is meant, name the model's time_unit or length_unit."
        )


def _with_dimension(entry: Entry, dimension: Dimension) -> Entry:
    if isinstance(entry.expression, Number):
        return replace(entry, expression=Number(entry.expression.value, dimension))
    factors = entry.expression, Number(Fraction(1), dimension)
    return replace(entry, expression=Apply("product", factors))


def _is_zero(expression: Expression) -> bool:
    return isinstance(expression, Number) and not expression.value and not expression.dimension


def users_unit(
    parameters: Parameters, dimension: Dimension | None, expressions: Sequence[Expression]
) -> Unit:
    """The unit that is first written in these, or in the parameters behind; else the model's."""
    if dimension in (None, PURE):
        return Unit()
    behind = parameters.behind(expressions)
    sources = [*expressions, *(parameters[name].entry.expression for name in behind)]
    return parameters.units.unit(dimension or PURE, [u for x in sources for u in units_in(x)])


def units_in(expression: Expression) -> Iterator[str]:
    if isinstance(expression, Number):
        yield from filter(None, [expression.unit])
    elif not isinstance(expression, Name):
        for part in expression.arguments:
            yield from units_in(part)
