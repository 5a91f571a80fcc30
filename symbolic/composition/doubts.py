"""What is legal where models are joined, but may not be what was meant."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations, product
from pathlib import PurePath

from ..base.errors import LimitError, quoted
from ..inputs.parameters import Entry, Parameters
from ..inputs.timed import NOW
from ..language.expression import Apply, Expression, names_in
from ..model import Model
from .use import Use


def doubts_of(model: Model) -> Iterator[str]:
    table = model.parameters
    written = [
        *(x.entry for name, x in table.items() if not _is_as_lent(name, table)),
        *(entry for _, entries in model.whole_definition() for entry in entries),
    ]
    for entry in written:
        yield from _unconverted(entry, table)
        for factors in _products(entry.expression):
            reached = [_reached(model, factor) for factor in factors]
            if file := shared_file(reached):
                yield (
                    f"{entry.place}: {quoted(entry.text)} multiplies results that both rest on "
                    f"{file}. As a joint probability, that assumes independence. To share events "
                    "exactly, join their gates in a fault tree."
                )


def _is_as_lent(name: str, table: Parameters) -> bool:
    found = table.uses.find(name)
    return bool(found) and found[0].parameters.get(name) == table[name]


def _unconverted(entry: Entry, table: Parameters) -> Iterator[str]:
    for name in names_in(entry.expression):
        if name in table and (found := table.uses.find(name)) and found[0].is_unconverted(found[1]):
            yield (
                f"{entry.place}: the dimension of {name} is not known, so it is not converted from "
                "the units of its file. Unless it is a pure number, give it a unit there."
            )


def _products(expression: Expression) -> Iterator[list[Expression]]:
    if isinstance(expression, Apply):
        if expression.function == "product":
            yield [x for x in expression.arguments if getattr(x, "function", "") != "reciprocal"]
        for part in expression.arguments:
            yield from _products(part)


def _reached(model: Model, factor: Expression) -> set[Use]:
    """The models whose outputs stand behind a factor."""
    table, names, found = model.parameters, list(names_in(factor)), set[Use]()
    defined = model.named_entries()
    for name in names:
        if table.is_borrowed(name):
            found |= outputs_behind([name], table)
        elif name in table or name in defined:
            entry = table[name].entry if name in table else defined[name]
            names += [x for x in names_in(entry.expression) if x not in names]
        elif model.own_outputs and (name != NOW or name in model.derive().outputs):
            found |= _behind_output(model, name)
    return found


def _behind_output(model: Model, output: str) -> set[Use]:
    """A kind's output may hold another model's events, as well as its outputs."""
    derivation, uses = model.derive(), model.parameters.uses
    try:
        names = derivation.parameters(output) if derivation.is_of_kind(output) else []
    except LimitError:
        return set(uses.values())
    return {found[0] for name in names if (found := uses.find(name))}


def outputs_behind(names: Iterable[str], table: Parameters) -> set[Use]:
    """The models whose outputs these parameters follow. Nothing is derived to find them."""
    seen, found = list(names), set()
    for name in seen:
        if not table.is_borrowed(name):
            seen += [x for x in names_in(table[name].entry.expression) if x not in seen]
        elif (used := table.uses.find(name))[0].is_result(used[1]):
            found.add(used[0])
    return found


def shared_file(groups: Iterable[Iterable[Use]]) -> str:
    """The name of a file that stands behind two of the groups, if there is one."""
    for one, other in combinations(groups, 2):
        for first, second in product(one, other):
            files = _files(first)
            if common := [name for origin, name in _files(second).items() if origin in files]:
                return common[0]
    return ""


def _files(use: Use) -> Mapping[object, str]:
    found: dict[object, str] = {use.origin: PurePath(use.model.place.file).name}
    for inner in (use.model.parameters.uses or {}).values():
        found |= _files(inner)
    return found
