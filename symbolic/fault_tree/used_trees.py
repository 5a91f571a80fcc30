"""The gates and events that a tree takes from the fault trees that it uses."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from itertools import combinations
from typing import Any

from ..base.warning import warn
from ..boolean.formula import Boolean, renamed
from ..boolean.parser import words
from ..composition.doubts import outputs_behind, shared_file
from ..inputs.parameters import Parameters
from ..inputs.toml_file import Field

_NOT_LOGIC = ("title", "description", "source", "parameters", "events", "outputs", "uses", "solve")


def used_logic(
    file: Field, own: Collection[str], parameters: Parameters
) -> tuple[list[str], dict[str, Boolean]]:
    """Those that the file names as NAME.x, and all below them. It has the events `own` too."""
    named = []
    events: dict[str, None] = {}
    gates: dict[str, Boolean] = {}
    logic = {key: value for key, value in file.raw.items() if key not in _NOT_LOGIC}
    for word in dict.fromkeys(_words(logic)) if parameters.uses else ():
        use, name = parameters.uses.find(word) or (None, "")
        if not use or use.model.kind != "fault-tree":
            continue
        tree = use.model
        if not any(name in names for names in (tree.gates, tree.tops, tree.events)):
            continue
        if tree.constraint is not True:
            raise file.place.error(
                f"{word} is from a tree with substitutions, so it cannot be an input of a gate. "
                "Use it as an event's probability."
            )
        named.append(word)
        formula = tree.tops.get(name, name)
        below, leaves = tree.gates.behind([formula]), tree.gates.events([formula])
        leaves += [x for x in below if x in tree.houses]
        below = [x for x in below if x not in tree.houses]
        names = {x: use.outer(x) for x in (*below, *leaves)}
        gates |= {names[x]: renamed(tree.gates[x], names) for x in below}
        events |= dict.fromkeys(names[x] for x in leaves)
        if word not in gates and word not in events:
            gates[word] = renamed(formula, names)
    if parameters.uses:
        _warn_of_dependence(own, events, named, parameters)
    return list(events), gates


def _words(raw: Any) -> Iterator[str]:
    if isinstance(raw, str):
        yield from words(raw)
    elif isinstance(raw, dict | list):
        for part in raw.values() if isinstance(raw, dict) else raw:
            yield from _words(part)


def _warn_of_dependence(
    own: Collection[str], used: Collection[str], named: Iterable[str], parameters: Parameters
) -> None:
    """Events are independent, which is in doubt where two stand for parts of one file."""
    uses, place = parameters.uses, parameters.place
    results = {x: found for x in own if (found := outputs_behind([x], parameters))}
    lenders = {f"the events of {use.name}": {use} for use in (uses.find(x)[0] for x in named)}
    for (first, one), (second, other) in combinations((results | lenders).items(), 2):
        if first in results and (file := shared_file([one, other])):
            warn(
                f"{place}: {first} and {second} both rest on {file}, but are taken as independent. "
                "To share events exactly, name the used tree's gates in [gates]."
            )
    ways: dict[tuple[object, str], str] = {}
    for event in used:
        use, name = uses.find(event)
        while inner := use.model.parameters.uses and use.model.parameters.uses.find(name):
            use, name = inner
        way = event.removesuffix(f".{name}")
        if (first := ways.setdefault((use.origin, name), way)) != way:
            warn(
                f"{place}: {first} and {way} are both {shared_file([[use], [use]])}, but are named "
                "or set apart. They are taken as two copies, which assumes independence."
            )
