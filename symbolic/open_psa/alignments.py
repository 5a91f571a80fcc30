"""Each output in each phase of an alignment, and its average over the phases."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction

from ..base.errors import Place, quoted
from ..boolean.formula import Boolean
from ..fault_tree.ledger import MISSION_TIME
from ..fault_tree.model import Term
from ..inputs.parameters import Entry, Parameter, Parameters
from ..inputs.requirements import Requirement, probability
from ..language.expression import Expression, Name, Number, substituted, times, total
from ..language.units import Units
from .end_states import Outcome
from .expressions import ExpressionReader, Quantities, bracketed
from .names import Declarations, Definition, allow_only
from .settings import Settings, house_setting
from .xml_file import Element


class Alignments:
    """A phase has its own copy, NAME@ALIGNMENT.PHASE, of each parameter that it changes.

    `copied` is as in the model. The copies of events are added to `events`.
    """

    def __init__(
        self, declared: Declarations, settings: Settings, quantities: Quantities, events: list[str]
    ) -> None:
        self._declared, self._settings, self._quantities = declared, settings, quantities
        self._events, self._formerly = events, frozenset(events)
        self._table = Parameters(quantities.table, Units("h"), Place(""))
        self._conditions = list(quantities.conditions)
        self.copied: dict[str, tuple[Expression, str]] = {}

    def outcomes(self, usual: Mapping[str, Outcome]) -> dict[str, Outcome]:
        found = {}
        for alignment in self._declared.alignments.definitions.values():
            averages: dict[str, list[Term]] = {name: [] for name in usual}
            for phase, (element, share) in self._phases(alignment).items():
                changes, names = self._changes(element, phase, share)
                for name, outcome in usual.items():
                    terms = tuple(self._in(phase, term, changes, names) for term in outcome.terms)
                    found[self._quantities.fresh(f"{name}.{phase}")] = outcome._replace(terms=terms)
                    averages[name] += [_shared(term, share) for term in terms]
            for name, parts in averages.items():
                average = usual[name]._replace(terms=tuple(parts))
                found[self._quantities.fresh(f"{name}.{alignment.name}")] = average
        return found

    def _phases(self, alignment: Definition) -> dict[str, tuple[Element, Entry]]:
        allow_only(alignment.element, ("define-phase",))
        phases = {}
        for element in alignment.element.parts(1):
            name = f"{alignment.name}.{element.need('name')}"
            if name in phases:
                raise element.error(f"the phase {quoted(name)} is already defined. Rename one.")
            written = {"value": element.need("time-fraction")}
            number = Element("float", written, element.file, element.line)
            share = ExpressionReader(self._quantities, name).name(number, "fraction")
            self._quantities.conditions.append(probability(share))
            phases[name] = element, share
        whole = times(Number(Fraction(10_000)), total(*(x.expression for _, x in phases.values())))
        entry = Entry(whole, "the sum of the time fractions", alignment.element.place)
        remedy = "The fractions of an alignment must sum to 1, within 1e-4."
        self._quantities.conditions.append(Requirement(entry, remedy, 9_999, 10_001, unity=10_000))
        return phases

    def _changes(
        self, element: Element, phase: str, share: Entry
    ) -> tuple[dict[str, Boolean], dict[str, Expression]]:
        """What stands for events in this phase, and what for parameters."""
        allow_only(element, ("set-house-event", "set-parameter"))
        quantities, table = self._quantities, self._table
        houses: dict[str, Boolean] = {}
        values: dict[str, Entry] = {}
        if quantities.uses_time:
            shorter = times(share.expression, Name(MISSION_TIME))
            values[MISSION_TIME] = Entry(shorter, f"{share.text}*{MISSION_TIME}", element.place)
        for step in element.parts():
            if step.tag == "set-house-event":
                houses |= house_setting(step, self._declared)
            else:
                name = quantities.names[quantities.space.find(step, ()).name]
                values[name] = ExpressionReader(quantities, f"{name}@{phase}").read(step.only())
        moved = table.resting_on(values)
        copies = {name: quantities.fresh(f"{name}@{phase}") for name in table if name in moved}
        names: dict[str, Expression] = {name: Name(copy) for name, copy in copies.items()}
        for name, copy in copies.items():
            own = table[name]
            if name in values:
                quantities.table[copy] = Parameter(values[name], own.description)
                continue
            if own.distribution:
                raise own.entry.place.error(
                    f"this deviate depends on what the phase {quoted(phase)} changes. Make the "
                    "deviate a factor of its own."
                )
            quantities.table[copy] = replace(own, entry=_moved(own.entry, names, phase))
            self.copied[name] = own.entry.expression, copy
        quantities.conditions += [
            replace(need, entry=entry)
            for need in self._conditions
            if (entry := _moved(need.entry, names, phase)) is not need.entry
        ]
        events = {name: copy for name, copy in copies.items() if name in self._formerly}
        self._events += events.values()
        return houses | events, names

    def _in(
        self, phase: str, term: Term, changes: dict[str, Boolean], names: dict[str, Expression]
    ) -> Term:
        return Term(
            self._settings.under(term.formula, changes, f"@{phase}"),
            term.weight and _moved(term.weight, names, phase),
            f"{term.origin} in {phase}" if term.origin else phase,
        )


def _moved(entry: Entry, names: Mapping[str, Expression], phase: str) -> Entry:
    moved = substituted(entry.expression, names)
    if moved is entry.expression:
        return entry
    return Entry(moved, f"{entry.text} in {phase}", entry.place)


def _shared(term: Term, share: Entry) -> Term:
    if not term.weight:
        return term._replace(weight=share)
    product = times(share.expression, term.weight.expression)
    return term._replace(
        weight=Entry(product, f"{share.text}*{bracketed(term.weight)}", share.place)
    )
