"""The fault-tree model, and its file."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..base.errors import LimitError
from ..boolean.formula import Boolean, all_of, formula_text
from ..boolean.gates import Gates
from ..boolean.reading import read_events, read_gates
from ..inputs.parameters import Entry, Parameters
from ..inputs.requirements import Requirement, probability
from ..inputs.toml_file import Field
from ..language.expression import Expression, Name
from ..model import COMMON_KEYS, Model, read_common
from .from_table import TreeLogic, logic_from_table
from .used_trees import used_logic

TABLE_KEYS = ("table", "values", "rate_unit", "exposure")


class Term(NamedTuple):
    """weight * Pr(formula), with a weight of 1 where there is none."""

    formula: Boolean
    weight: Entry | None = None


class BuiltIn(NamedTuple):
    """How an Open-PSA file wrote an expression. `steps` are the parameters made for its parts."""

    tag: str
    arguments: tuple[Expression, ...]
    steps: Mapping[str, Expression]


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class FaultTreeModel(Model):
    """Independent events, each with the parameter of its name as its probability.

    An output is the probability of a formula in `tops`, or else a sum of terms in `weighted`:
    that is a sequence of an Open-PSA event tree that collects numbers on its way.
    """

    kind = "fault-tree"

    events: tuple[str, ...]
    gates: Gates
    tops: Mapping[str, Boolean]
    weighted: Mapping[str, tuple[Term, ...]] = field(default_factory=dict)
    # What the rates, times and factors behind the probabilities must meet.
    conditions: tuple[Requirement, ...] = ()
    # What must hold for any gate to count: the substitutions of an Open-PSA model.
    constraint: Boolean = True
    built_ins: Mapping[Expression, BuiltIn] = field(default_factory=dict)

    def terms(self, output: str) -> tuple[Term, ...]:
        """The terms that sum to an output. Any gate may be asked for as one."""
        if output in self.weighted:
            return self.weighted[output]
        if output in self.tops:
            return (Term(self.tops[output]),)
        is_borrowed = output not in self.gates and self.parameters.is_borrowed(output)
        if output in self.own_outputs or is_borrowed:
            raise self.place.error(f"{output} is a formula, and no gate of this tree. Name a gate.")
        if self.bounded(output):
            raise LimitError(
                f"{output} is only a bound. Ask this of {self.bounded(output)} itself."
            )
        return (Term(constrained(output, self.constraint)),)

    def bounded(self, output: str) -> str:
        """NAME, if the output is NAME.lower or NAME.upper: a bound, which has no terms."""
        is_exact = any(output in names for names in (self.tops, self.weighted, self.gates))
        return "" if is_exact else output.rpartition(".")[0]

    def requirements(self) -> Iterator[Requirement]:
        yield from self.conditions
        yield from event_requirements(self.events, self.parameters)

    def definition(self) -> Iterator[tuple[str, list[Entry]]]:
        """The logic too, so that a comparison of two designs shows the gates that differ."""

        def written(name: str, formula: Boolean) -> Entry:
            return Entry(Name(name), formula_text(formula), self.place)

        for name, formula in self.tops.items():
            if formula != name:
                yield f"output {name}", [written(name, formula)]
        for name, terms in self.weighted.items():
            for number, (formula, weight) in enumerate(terms, 1):
                yield f"path {number} to {name}", [written(name, formula)]
                if weight:
                    yield f"weight of path {number} to {name}", [weight]
        for name in reversed(self.gates.behind(self.gates.tops)):
            yield f"gate {name}", [written(name, self.gates[name])]


def event_requirements(events: Iterable[str], parameters: Parameters) -> Iterator[Requirement]:
    """By name, so that each holds of a value that an evaluator is given, too."""
    return (probability(Entry(Name(x), x, parameters[x].entry.place)) for x in events)


def constrained(formula: Boolean, constraint: Boolean) -> Boolean:
    return formula if constraint is True else all_of([formula, constraint])


def read_logic(file: Field, parameters: Parameters) -> TreeLogic:
    """The events and gates of the file's table, if it names one, and then the file's own."""
    logic = TreeLogic((), Gates({}, {}), parameters, ())
    if any(key in file for key in TABLE_KEYS):
        logic = logic_from_table(file, parameters)
    own, parameters = read_events(file.get("events", {}), logic.parameters)
    used, lent = used_logic(file, [*logic.events, *own], parameters)
    events = (*logic.events, *own, *used)
    gates = read_gates(file.get("gates", {}), events, parameters, {**logic.gates, **lent})
    return TreeLogic(events, gates, parameters, logic.conditions)


def read(file: Field) -> FaultTreeModel:
    file.allow((*COMMON_KEYS, "events", "gates", *TABLE_KEYS))
    common = read_common(file)
    events, gates, common["parameters"], conditions = read_logic(file, common["parameters"])
    if not gates:
        raise file.place.error('there is no gate. Add [gates], with a line such as top = "A or B".')
    return FaultTreeModel(
        **common,
        events=events,
        gates=gates,
        tops={name: name for name in gates.tops},
        conditions=conditions,
    )
