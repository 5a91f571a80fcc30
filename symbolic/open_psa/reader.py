"""The files of an Open-PSA model as one fault-tree model."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from ..base.errors import InputError, Place, quoted
from ..base.warning import warn
from ..boolean.formula import Boolean, all_of, any_of, mentions, negation
from ..boolean.gates import Gates, path_text
from ..fault_tree.model import FaultTreeModel, Term, constrained
from ..inputs.parameters import Parameters
from ..language.units import Units
from .common_cause import expand_group
from .expressions import MISSION_TIME, Quantities
from .formulas import read_formula
from .names import Container, Declarations, Definition, allow_only, section
from .xml_file import UNSUPPORTED, Element, Loader

_MAX_DOUBTS = 10


def read(paths: Sequence[Path], histogram: str | None = None) -> FaultTreeModel:
    loader, declared, place = Loader(), Declarations(), Place(", ".join(map(str, paths)))
    roots = [loader.root(path) for path in paths]
    # Even on a branch that no path takes.
    for tag, element in loader.tags.items():
        if tag in UNSUPPORTED:
            raise element.refused(())
    for root in roots:
        declared.add_file(root)
    defined = declared.events.definitions
    quantities = _quantities(declared, "system-mission-time" in loader.tags, place, histogram)
    events, table = _logic(declared, quantities)
    gates = Gates(table, {name: defined[name].element.place for name in table})
    constraint = all_of(_substitution(*found, declared) for found in declared.substitutions)
    terms = _top_gates(declared, gates)
    if declared.trees.definitions or declared.initiators.definitions:
        gates, sequences = _sequences(declared, gates, quantities)
        terms |= sequences
    if not terms:
        raise place.error("there is no gate and no sequence. Name the file that defines them, too.")
    _require_probabilities(
        gates, [constraint, *(t.formula for p in terms.values() for t in p)], declared, quantities
    )
    plain = {name: paths for name, paths in terms.items() if not any(t.weight for t in paths)}
    parameters = Parameters(quantities.table, Units("h"), place)
    _warn_of_guesses(quantities, parameters)
    return FaultTreeModel(
        title=roots[0].attributes.get("name", "").strip() or paths[0].stem,
        description=roots[0].label,
        source="",
        parameters=parameters,
        events=tuple(events),
        gates=gates,
        tops={
            name: constrained(any_of(term.formula for term in found), constraint)
            for name, found in plain.items()
        },
        weighted={
            name: tuple(Term(constrained(t.formula, constraint), t.weight) for t in found)
            for name, found in terms.items()
            if name not in plain
        },
        conditions=tuple(quantities.conditions),
        constraint=constraint,
        built_ins=quantities.built_ins,
    )


def _warn_of_guesses(quantities: Quantities, parameters: Parameters) -> None:
    doubts = [doubt for histogram in quantities.guessed for doubt in histogram.doubts(parameters)]
    for doubt in doubts[:_MAX_DOUBTS]:
        warn(doubt)
    if left := doubts[_MAX_DOUBTS:]:
        warn(f"{parameters.place}: the same holds for {len(left):,} more of its histograms.")


def _quantities(
    declared: Declarations, uses_mission_time: bool, place: Place, histogram: str | None
) -> Quantities:
    events = declared.events.definitions
    own = events.get(MISSION_TIME) or declared.parameters.definitions.get(MISSION_TIME)
    if own and uses_mission_time:
        raise own.element.error(
            f"{MISSION_TIME} is the name of <system-mission-time>. Rename this."
        )
    quantities = Quantities(declared.parameters, events, place, histogram)
    if not own:
        quantities.mission_time()
    for name, definition in declared.parameters.definitions.items():
        quantities.define(quantities.names[name], definition)
    return quantities


def _logic(declared: Declarations, quantities: Quantities) -> tuple[list[str], dict[str, Boolean]]:
    """The events, and the gates. A house event is a gate that is constant."""
    events, gates = [], dict[str, Boolean]()
    for name, definition in declared.events.definitions.items():
        element = definition.element
        if definition.kind == "gate":
            gates[name] = _gate(definition, declared)
        elif definition.kind == "house-event":
            allow_only(element, ("constant",))
            gates[name] = any(constant.truth() for constant in element.parts(0, 1))
        elif element.tag == "define-basic-event" and element.parts(0, 1):
            quantities.define(name, definition)
            events.append(name)
    for name, group in declared.groups.definitions.items():
        added, members = expand_group(group, [m.name for m in declared.members[name]], quantities)
        events += added
        gates |= members
    return events, gates


def _gate(definition: Definition, declared: Declarations) -> Boolean:
    try:
        return read_formula(definition.element.only(), declared.events, definition.container)
    except InputError as error:
        raise InputError(f"{error} The path is {_path_to(definition, declared)}.") from None


def _path_to(definition: Definition, declared: Declarations) -> str:
    """From a top gate down to this definition, by the names as written."""
    user: dict[str, str] = {}
    for gate in declared.events.definitions.values():
        pending = list(gate.element.children) if gate.kind == "gate" else []
        while pending:
            part = pending.pop()
            pending += part.children
            if found := declared.events.meanings(part.attributes.get("name", ""), gate.container):
                user.setdefault(found[0].name, gate.name)
    return path_text(definition.name, user)


def _substitution(element: Element, container: Container, declared: Declarations) -> Boolean:
    """A declarative substitution is the constraint: hypothesis implies target."""
    if any(child.tag == "source" for child in element.children):
        raise element.error(
            "a substitution with a <source> edits cut sets, and has no exact probability. Remove "
            "the source, or write the exchange into the gates."
        )
    allow_only(element, ("hypothesis", "target"))
    allow_only(section(element, "target"), ("basic-event", "constant"))
    hypothesis, target = (
        read_formula(section(element, tag).only(), declared.events, container)
        for tag in ("hypothesis", "target")
    )
    return negation(hypothesis) if target is False else any_of([negation(hypothesis), target])


def _top_gates(declared: Declarations, gates: Gates) -> dict[str, list[Term]]:
    defined = declared.events.definitions
    return {name: [Term(name)] for name in gates.tops if defined[name].kind == "gate"}


def _sequences(
    declared: Declarations, gates: Gates, quantities: Quantities
) -> tuple[Gates, Mapping[str, list[Term]]]:
    """A sequence goes by its own name, or by INITIATOR.NAME where that would not be unique."""
    from .event_trees import EventTrees

    trees = EventTrees(declared, gates, quantities)
    found = trees.sequences()
    counts = Counter(trees.short_name(sequence) for _, sequence in found)
    counts.update([*declared.events.definitions, *quantities.table])
    named = {}
    for (initiator, sequence), terms in found.items():
        name = trees.short_name(sequence)
        named[quantities.fresh(name if counts[name] == 1 else f"{initiator}.{name}")] = terms
    return Gates({**gates, **trees.copies}, {}), named


def _require_probabilities(
    gates: Gates, formulas: list[Boolean], declared: Declarations, quantities: Quantities
) -> None:
    for name in (name for formula in (*gates.values(), *formulas) for name in mentions(formula)):
        if name not in gates and name not in quantities.table:
            definition = declared.events.definitions[name]
            raise definition.element.error(
                f'the basic event {quoted(name)} has no probability. Add <float value="..."/> to '
                f"it. The path is {_path_to(definition, declared)}."
            )
