"""The outputs of event trees: sequences, consequences, and their totals."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from ..base.errors import quoted, suggestion
from ..boolean.formula import any_of
from ..fault_tree.model import Term
from .event_trees import EventTrees
from .expressions import Quantities
from .names import Declarations, Definition, allow_only, section

# An initiating event, and a sequence by its full name.
_Key = tuple[str, str]


class Outcome(NamedTuple):
    """The sum of its terms."""

    terms: tuple[Term, ...]
    label: str = ""
    on_request: bool = False


def outcomes(
    declared: Declarations, trees: EventTrees, quantities: Quantities
) -> dict[str, Outcome]:
    """A sequence goes by its own name, or by INITIATOR.NAME where that would not be unique."""
    paths = {key: _joined(terms, key[0]) for key, terms in trees.sequences().items()}
    short = {sequence: trees.element(sequence).need("name") for _, sequence in paths}
    counts = Counter(short[sequence] for _, sequence in paths)
    others = {*declared.events.definitions, *quantities.table}

    def total(keys: Iterable[_Key]) -> tuple[Term, ...]:
        return tuple(term for key in dict.fromkeys(keys) for term in paths[key])

    found = {}
    for (initiator, sequence), terms in paths.items():
        name = short[sequence]
        name = name if counts[name] == 1 and name not in others else f"{initiator}.{name}"
        found[quantities.fresh(name)] = Outcome(terms, trees.element(sequence).label)
    space = declared.consequences
    for name, definition in space.definitions.items():
        keys = (key for x in space.within(definition) for key in _keys(x, declared, paths, short))
        name = f"consequence.{name}" if name in found or name in others else name
        found[quantities.fresh(name)] = Outcome(total(keys), definition.element.label)
    for name, count in counts.items():
        if count > 1 and name not in found and name not in others:
            same = (key for key in paths if short[key[1]] == name)
            found[quantities.fresh(name)] = Outcome(total(same), on_request=True)
    return found


def _joined(terms: list[Term], initiator: str) -> tuple[Term, ...]:
    """Paths that collect no numbers are alternatives."""
    if any(term.weight for term in terms):
        return tuple(terms)
    return (Term(any_of(term.formula for term in terms), None, initiator),)


def _keys(
    consequence: Definition, declared: Declarations, paths: Iterable[_Key], short: dict[str, str]
) -> list[_Key]:
    element, space = consequence.element, declared.initiators
    allow_only(element, ("initiating-event", "sequence"))
    named = space.find(section(element, "initiating-event"), ())
    initiators, sequence = {x.name for x in space.within(named)}, section(element, "sequence")
    name, reached = sequence.need("name"), [key for key in paths if key[0] in initiators]
    if not (keys := [key for key in reached if name in (key[1], short[key[1]])]):
        hint = suggestion(name, dict.fromkeys(short[key[1]] for key in reached))
        raise sequence.error(f"no path from {quoted(named.name)} ends in {quoted(name)}. {hint}")
    return keys
