"""The files of an Open-PSA model as one fault-tree model."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from ..base.errors import InputError, Place, quoted
from ..base.paused_collector import paused_collector
from ..base.warning import warn
from ..boolean.formula import Boolean, all_of, any_of, mentions, negation
from ..boolean.gates import Gates, path_text
from ..fault_tree.common_cause import expand_group
from ..fault_tree.ledger import MISSION_TIME
from ..fault_tree.model import FaultTreeModel, Term, constrained
from ..inputs.parameters import Parameter, Parameters
from ..language.units import Units
from .alignments import Alignments
from .common_cause import read_group
from .end_states import Outcome, outcomes
from .event_trees import EventTrees
from .expressions import Quantities
from .formulas import read_formula
from .names import Container, Declarations, Definition, allow_only, section
from .settings import Settings
from .xml_file import UNSUPPORTED, Element, Loader

_MAX_DOUBTS = 10


@paused_collector()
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
    tops = (name for name in gates.tops if defined[name].kind == "gate")
    found = {name: Outcome((Term(name),)) for name in tops}
    settings = Settings(gates, quantities)
    if any(x.definitions for x in (declared.trees, declared.initiators, declared.consequences)):
        found |= outcomes(declared, EventTrees(declared, settings, quantities), quantities)
    if not found:
        raise place.error("there is no gate and no sequence. Name the file that defines them, too.")
    found = {name: _constrained(outcome, constraint) for name, outcome in found.items()}
    gates, copied = settings.all_gates(), {}
    formulas = [*gates.values(), *(t.formula for x in found.values() for t in x.terms)]
    if unknown := _without_probabilities(formulas, declared, gates, quantities):
        position = {name: index for index, name in enumerate(defined)}
        events = sorted([*events, *unknown], key=lambda name: position.get(name, len(position)))
    if declared.alignments.definitions:
        phases = Alignments(declared, settings := Settings(gates, quantities), quantities, events)
        found |= phases.outcomes(found)
        gates, copied = settings.all_gates(), phases.copied
    plain = {
        name: outcome.terms[0].formula
        for name, outcome in found.items()
        if len(outcome.terms) == 1 and not outcome.terms[0].weight
    }
    labels = {name: defined[name].element.label for name in table}
    labels |= {name: outcome.label for name, outcome in found.items() if outcome.label}
    parameters = Parameters(quantities.table, Units("h"), place)
    _warn_of_guesses(quantities, parameters)
    return FaultTreeModel(
        title=roots[0].attributes.get("name", "").strip() or paths[0].stem,
        description=roots[0].label,
        source="",
        parameters=parameters,
        events=tuple(events),
        houses=tuple(name for name in table if defined[name].kind == "house-event"),
        gates=gates,
        tops=plain,
        weighted={name: outcome.terms for name, outcome in found.items() if name not in plain},
        on_request=frozenset(name for name, outcome in found.items() if outcome.on_request),
        labels={name: label for name, label in labels.items() if label},
        copied=copied,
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
            gates[name] = state = any(constant.truth() for constant in element.parts(0, 1))
            quantities.table[name] = Parameter.switch(state, element.place, element.label)
        elif element.tag == "define-basic-event" and element.parts(0, 1):
            quantities.define(name, definition)
            events.append(name)
    for name, group in declared.groups.definitions.items():
        names = [member.name for member in declared.members[name]]
        added, members = expand_group(read_group(group, names, quantities), quantities)
        events += added
        gates |= members
    return events, gates


def _gate(definition: Definition, declared: Declarations) -> Boolean:
    try:
        return read_formula(definition.element.only(), declared.events, definition.container)
    except InputError as error:
        path = path_text(definition.name, _users(declared))
        raise InputError(f"{error} The path is {path}.") from None


def _users(declared: Declarations) -> dict[str, str]:
    """A gate that uses each event or gate, by the names as written."""
    user: dict[str, str] = {}
    for gate in declared.events.definitions.values():
        pending = list(gate.element.children) if gate.kind == "gate" else []
        while pending:
            part = pending.pop()
            pending += part.children
            if found := declared.events.meanings(part.attributes.get("name", ""), gate.container):
                user.setdefault(found[0].name, gate.name)
    return user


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


def _constrained(outcome: Outcome, constraint: Boolean) -> Outcome:
    terms = (term._replace(formula=constrained(term.formula, constraint)) for term in outcome.terms)
    return outcome._replace(terms=tuple(terms))


def _without_probabilities(
    formulas: list[Boolean], declared: Declarations, gates: Gates, quantities: Quantities
) -> list[str]:
    """The events that are used and have none. Each becomes a parameter that awaits its value."""
    used = {name for formula in formulas for name in mentions(formula) if name not in gates}
    defined = declared.events.definitions
    found = [name for name in defined if name in used and name not in quantities.table]
    users = _users(declared) if found else {}
    for name in found:
        message = (
            f'the basic event {quoted(name)} has no probability. Add <float value="..."/> to '
            f"it, or set it. The path is {path_text(name, users)}."
        )
        element = defined[name].element
        quantities.table[name] = Parameter.without_value(message, element.place, element.label)
    return found
