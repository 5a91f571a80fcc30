"""The probabilities of a fault tree's outputs, by Shannon's expansion along decision diagrams."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

from ..base.caching import cached_property
from ..base.errors import quoted
from ..boolean.formula import Boolean, formula_text
from ..boolean.joint import network_program
from ..boolean.network import Network
from ..boolean.solved import Solved
from ..boolean.store import BudgetError
from ..derivation import Derivation, Output
from ..language.expression import ONE, Expression, Name, Number, times, total
from ..language.labels import text_latex
from ..language.units import RATE
from ..program.builder import ProgramBuilder
from ..steps import Block, Step
from .model import OVER_TIME, SIDES, FaultTreeModel, Term
from .readable import MAX_READABLE_NODES, nested_formulas

_MAX_LEADING_TERMS = 8
_MEASURES = {
    **{side: f"A rigorous {side} bound on {{}}" for side in SIDES},
    "mean": "The mean of {} over the mission (PFDavg)",
    "frequency": "The frequency at which {} becomes true, at the mission's end",
    "mean_frequency": "The mean frequency at which {} becomes true, over the mission (PFH)",
}
_SHANNON = (
    "Expand about one event x at a time: Pr(f) = x Pr(f given x) + (1 − x) Pr(f given not x). "
    "The cases are disjoint, so shared events and negation are exact, and nothing cancels."
)
_BOUND = (
    "Take some inputs of the gates as false or true, whichever moves the top towards the bound, "
    "and solve the tree that remains exactly."
)


class FaultTreeDerivation(Derivation):
    """The outputs are the top gates and the sequences. Any other gate may be asked for by name.

    One that is `holding` the parameters of a `general` one has no variable for a `certain` event.
    """

    model: FaultTreeModel

    def __init__(
        self,
        model: FaultTreeModel,
        general: FaultTreeDerivation | None = None,
        certain: Mapping[str, bool] | None = None,
    ) -> None:
        super().__init__(model)
        self._general = general
        self.solved = Solved(model.gates.fixed(certain) if certain else model.gates)
        self._holders: dict[frozenset[str], FaultTreeDerivation] = {}
        self._moved: dict[frozenset[str], frozenset[str]] = {}
        self._chances: dict[tuple[Boolean, str], Expression] = {}
        self._bounding: dict[Boolean, list[Network]] = {}
        self._part_count = 0

    def holding(self, free: Iterable[str] = ()) -> FaultTreeDerivation:
        if self._general:
            return self._general.holding(free)
        if not self._certain:
            return self
        if (key := frozenset(free)) not in self._moved:
            moving = self.model.parameters.resting_on(key)
            self._moved[key] = frozenset(self._certain.keys() - moving)
        if (names := self._moved[key]) and names not in self._holders:
            held = {name: self._certain[name] for name in names}
            self._holders[names] = FaultTreeDerivation(self.model, self, held)
        return self._holders.get(names, self)

    @cached_property
    def _certain(self) -> dict[str, bool]:
        """The events of probability 1 or 0."""
        table, builder = self.model.parameters, ProgramBuilder()
        found, others = {}, []
        for name in self.model.events:
            if isinstance(written := table[name].entry.expression, Number):
                found[name] = written.value
            elif name not in table.lacking_values and not table.borrowed_by([name]):
                others.append(name)
        nodes = table.lower(builder, others, {})
        found |= {x: value for x in others if (value := builder.value(nodes[x])) is not None}
        return {name: bool(value) for name, value in found.items() if value in (0, 1)}

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        names = (*self.model.tops, *self.model.weighted)
        return {name: self._described(name) for name in names if name not in self.model.on_request}

    def _described(self, name: str) -> Output:
        what = f"Probability that the gate {name} is true"
        if name not in self.model.gates:
            what = f"Sum over the paths to {name}"
        return Output(name, f"{label}. {what}" if (label := self.model.label(name)) else what)

    def _further_outputs(self, name: str) -> list[Output]:
        model = self.model
        if model.has_terms(name):
            return [self._described(name)]
        stem, _, word = name.rpartition(".")
        if not model.has_terms(stem) or name in model.parameters:
            return []
        rate = model.parameters.units.unit(RATE).phrase
        return [
            Output(f"{stem}.{x}", text.format(stem), rate * x.endswith("frequency"))
            for x, text in _MEASURES.items()
            if word == x or (word == "bounds" and x in SIDES)
        ]

    def _further_names(self) -> Iterable[str]:
        yield from (x for x in (*self.model.gates, *self.model.weighted) if x not in self.outputs)
        for name in islice(self.kind_outputs, 1 if self.model.built_ins else 0):
            yield from (f"{name}.{word}" for word in OVER_TIME)

    def structural(self, outputs: str | Iterable[str] | None = None) -> frozenset[str]:
        """The house events, and for a mean the times of tests. Nothing else need be derived."""
        model, names = self.model, [output.name for output in self.select(outputs)]
        through: frozenset[str] = frozenset()
        if model.parameters.uses:
            through = super().structural(names)
        elif means := [x for x in self.behind_own(names) if "mean" in model.measure(x)[1]]:
            through = Derivation.structural(self.holding(), means)
        if not model.houses:
            return through
        stems = (model.measure(x)[0] or x for x in filter(self.is_of_kind, self.behind_own(names)))
        reached = set(model.gates.behind(t.formula for x in stems for t in model.terms(x)))
        return through.union(model.parameters.needed_by(filter(reached.__contains__, model.houses)))

    def trends(self, output: str) -> dict[str, int] | None:
        """Of each event. None unless the output is the probability of one formula."""
        if output in self.model.weighted or self.model.measure(output)[0]:
            return None
        return self.model.gates.trends(self.logic(output))

    def terms(self, output: str) -> tuple[Term, ...]:
        return self.model.terms(self.output(output).name)

    def logic(self, output: str) -> Boolean:
        """The formula of an output that has just one."""
        terms = self.terms(output)
        if len(terms) > 1:
            raise self.model.place.error(
                f"{quoted(output)} is a sum of {len(terms)} terms, and no one tree. Name a gate."
            )
        return terms[0].formula

    def network(self, output: str) -> Network:
        """The decision diagrams of an output's one formula."""
        return self.solved.network(self.logic(output))

    def _derive(self, output: str) -> None:
        (self._general or self).citations.add(
            "A. Rauzy, New algorithms for fault trees analysis. Reliability Engineering and System "
            "Safety 40, 1993."
        )
        stem, word = self.model.measure(output)
        if word in OVER_TIME:
            from .over_time import over_time

            self.record(over_time(self.model, output, self.solved))
            return
        try:
            self._record_sum(output, self.model.terms(stem or output), word)
        except BudgetError as error:
            hint = f" For rigorous bounds, ask for the output {output}.bounds."
            raise BudgetError(f"{error}{hint}") from None

    def _record_sum(self, output: str, terms: tuple[Term, ...], side: str) -> None:
        label = rf"P_{{{text_latex(output)}}}"
        if len(terms) == 1 and not terms[0].weight:
            network = self._network(formula := terms[0].formula, side)
            if side or len(network) > MAX_READABLE_NODES:
                self._record_block(network, output, label, side)
            else:
                parts, (chance,) = self._part_count, nested_formulas(network, self._part)
                reason = _SHANNON if parts == self._part_count else "The parts, put together."
                self.record(Step(output, chance, reason + self._leading_terms(output), label))
            self._chances.setdefault((formula, side), Name(output))
            return
        products = (
            times(*(x for x in (weight and weight.expression, self._chance(formula, side)) if x))
            for formula, weight, _ in terms
        )
        reason = "Sum over the paths: the numbers collected, times the formulas' probability."
        self.record(Step(output, total(*products), reason, label))

    def _chance(self, formula: Boolean, side: str) -> Expression:
        """Of one term of a sum, or a bound on it. Other sums share it."""
        if (formula, side) not in self._chances:
            if len(network := self._network(formula, side)) <= MAX_READABLE_NODES:
                (found,) = nested_formulas(network, self._part)
            else:
                self._record_block(network, *(part := self._new_part()), side)
                found = Name(part[0])
            self._chances[formula, side] = found
        return self._chances[formula, side]

    def _network(self, formula: Boolean, side: str) -> Network:
        if not side:
            return self.solved.network(formula)
        if formula not in self._bounding:
            from ..boolean.bounding import bounding_networks
            from ..program.balls import run_balls

            events = self.solved.gates.events([formula])
            program = self.model.parameters.program([ONE, *map(Name, events)])
            balls = zip(events, run_balls(program, (), 256)[1:], strict=True)
            chances = {event: (float(p), float(1 - p)) for event, p in balls}
            self._bounding[formula] = bounding_networks(formula, self.solved.gates, chances)
        return self._bounding[formula][side == "upper"]

    def _new_part(self) -> tuple[str, str]:
        while True:
            self._part_count += 1
            name = f"part_{self._part_count}"
            if name not in self.model.parameters and not self.model.has_terms(name):
                return name, rf"\Pi_{{{self._part_count}}}"

    def _part(self, formula: Expression) -> Expression:
        name, label = self._new_part()
        self.record(Step(name, formula, f"{_SHANNON} Each Π is a part of the expansion.", label))
        return Name(name)

    def _record_block(self, network: Network, name: str, label: str, side: str) -> None:
        found, method = network_program(network), _BOUND if side else _SHANNON
        reason = (
            f"{method} The {len(found.events):,} events fall into {len(network.modules):,} "
            f"independent modules, whose decision diagrams have {len(network):,} nodes in all."
        )
        summary = r"P(v_0), \allowbreak \quad P(v) = p_v P(v^{+}) \allowbreak + (1 - p_v) P(v^{-})"
        self.record(Block((name,), found.program, found.arguments, reason, (label,), summary))

    def leading_terms(self, output: str, most: int = _MAX_LEADING_TERMS) -> list[list[str]]:
        """The smallest minimal cut sets: as events grow rare, their products sum to the output."""
        position = {event: index for index, event in enumerate(self.model.events)}
        family = self.solved.family(self.logic(output))
        found = islice(family.cheapest(dict.fromkeys(position, 1.0)), most)
        ordered = [sorted(events, key=position.__getitem__) for events in found]
        return sorted(ordered, key=lambda events: (len(events), [position[e] for e in events]))

    def _leading_terms(self, output: str) -> str:
        if self._general:
            return ""
        terms = self.leading_terms(output, _MAX_LEADING_TERMS + 1)
        if not terms or not terms[0]:
            return ""
        products = ["*".join(map(formula_text, events)) for events in terms]
        products[_MAX_LEADING_TERMS:] = ["..."] * (len(terms) > _MAX_LEADING_TERMS)
        return f" For rare events this is about {' + '.join(products)}."


derive = FaultTreeDerivation
