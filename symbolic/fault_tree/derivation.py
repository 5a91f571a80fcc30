"""The probabilities of a fault tree's outputs, by Shannon's expansion along decision diagrams."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from itertools import islice

from ..base.caching import cached_property
from ..base.errors import LimitError, quoted
from ..boolean.families import Family, minimal_cut_sets
from ..boolean.formula import Boolean, Connective, formula_text
from ..boolean.joint import network_program
from ..boolean.network import Network, network_of
from ..derivation import Block, Derivation, Output, Step
from ..language.expression import Expression, Name, times, total
from ..language.labels import text_latex
from ..program.builder import ProgramBuilder
from .model import FaultTreeModel
from .readable import MAX_READABLE_NODES, nested_formulas

_MAX_LEADING_TERMS = 8
_SIDES = ("lower", "upper")
_SHANNON = (
    "Expand about one event x at a time: Pr(f) = x Pr(f given x) + (1 - x) Pr(f given not x). "
    "The cases are disjoint, so shared events and negation are exact, and nothing cancels."
)
_BOUND = (
    "Take some inputs of the gates as false or true, whichever moves the top towards the bound, "
    "and solve the tree that remains exactly."
)


class FaultTreeDerivation(Derivation):
    """The outputs are the top gates and the sequences. Any other gate may be asked for by name."""

    model: FaultTreeModel

    def __init__(self, model: FaultTreeModel) -> None:
        super().__init__(model)
        self._networks: dict[str, Network | LimitError] = {}
        self._families: dict[str, Family] = {}
        self._bounding: dict[str, list[Network]] = {}
        self._part_count = 0

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        return {name: self._described(name) for name in (*self.model.tops, *self.model.weighted)}

    def _described(self, name: str) -> Output:
        if name in self.model.gates:
            return Output(name, f"Probability that the gate {name} is true")
        return Output(name, f"Sum over the paths to the sequence {name}")

    def _further_outputs(self, name: str) -> list[Output]:
        if name in self.model.gates:
            return [self._described(name)]
        stem, _, side = name.rpartition(".")
        if name in self.model.parameters or not (
            stem in self.model.tops or stem in self.model.gates
        ):
            return []
        sides = [found for found in _SIDES if side in (found, "bounds")]
        return [Output(f"{stem}.{side}", f"A rigorous {side} bound on {stem}") for side in sides]

    def _further_names(self) -> Iterable[str]:
        return (name for name in self.model.gates if name not in self.kind_outputs)

    def trends(self, output: str) -> dict[str, int] | None:
        """1 for an event that is never negated, -1 for one that always is, and otherwise 0.

        None unless the output is the probability of one formula.
        """
        if output in self.model.weighted or self.model.bounded(output):
            return None
        found: dict[str, int] = {}
        seen: set[tuple[str, int]] = set()
        waiting: list[tuple[Boolean, int]] = [(self.model.terms(output)[0].formula, 1)]
        while waiting:
            formula, sign = waiting.pop()
            if isinstance(formula, Connective):
                turn = {"not": -1, "xor": 0}.get(formula.operator, 1)
                waiting += [(part, sign * turn) for part in formula.arguments]
            elif isinstance(formula, str) and (formula, sign) not in seen:
                seen.add((formula, sign))
                if formula in self.model.gates:
                    waiting.append((self.model.gates[formula], sign))
                else:
                    found[formula] = sign if found.get(formula, sign) == sign else 0
        return found

    def network(self, output: str) -> Network:
        """The decision diagrams of an output's terms. A build that failed is not tried again."""
        if output not in self._networks:
            formulas = [term.formula for term in self.model.terms(self.output(output).name)]
            try:
                self._networks[output] = network_of(formulas, self.model.gates)
            except LimitError as error:
                hint = f" For rigorous bounds, ask for the output {output}.bounds."
                self._networks[output] = LimitError(
                    f"{error}{hint * (output not in self.model.weighted)}"
                )
        found = self._networks[output]
        if isinstance(found, LimitError):
            raise LimitError(str(found))
        return found

    def logic(self, output: str) -> Boolean:
        """The one formula whose cut sets and importance measures are an output's."""
        terms = self.model.terms(self.output(output).name)
        if len(terms) > 1:
            raise self.model.place.error(
                f"{quoted(output)} is a sum over {len(terms)} paths with weights, so it has no cut "
                "sets or importance measures of its own. Name a gate."
            )
        return terms[0].formula

    def family(self, output: str) -> Family:
        """An output's minimal cut sets."""
        if output not in self._families:
            self.logic(output)
            self._families[output] = minimal_cut_sets(self.network(output))
        return self._families[output]

    def _derive(self, output: str) -> None:
        self.citations.add(
            "A. Rauzy, New algorithms for fault trees analysis. Reliability Engineering and System "
            "Safety 40, 1993."
        )
        label = rf"P_{{{text_latex(output)}}}"
        if stem := self.model.bounded(output):
            network = self._bounds(stem)[output.endswith("upper")]
            self._record_block(network, (output,), (label,), _BOUND)
            return
        network, terms = self.network(output), self.model.terms(output)
        if len(network) <= MAX_READABLE_NODES:
            chances = nested_formulas(network, self._part)
        elif output in self.model.weighted:
            names, labels = zip(*(self._new_part() for _ in terms), strict=True)
            self._record_block(network, names, labels)
            chances = [Name(name) for name in names]
        else:
            self._record_block(network, (output,), (label,))
            return
        if output in self.model.weighted:
            pairs = zip(terms, chances, strict=True)
            formula = total(*(times(t.weight.expression, x) if t.weight else x for t, x in pairs))
            reason = "Sum over the paths: the numbers collected, times the formulas' probability."
        else:
            formula, reason = chances[0], f"{_SHANNON}{self._leading_terms(output)}"
        self.record(Step(output, formula, reason, label))

    def _bounds(self, output: str) -> list[Network]:
        from ..boolean.bounding import bounding_networks
        from ..program.balls import run_balls

        if output not in self._bounding:
            model, builder = self.model, ProgramBuilder()
            events = model.gates.events([self.logic(output)])
            nodes = model.parameters.lower(builder, events, {})
            program = builder.finish([builder.one, *(nodes[event] for event in events)])
            balls = zip(events, run_balls(program, (), 256)[1:], strict=True)
            chances = {event: (float(p), float(1 - p)) for event, p in balls}
            self._bounding[output] = bounding_networks(self.logic(output), model.gates, chances)
        return self._bounding[output]

    def _new_part(self) -> tuple[str, str]:
        while True:
            self._part_count += 1
            name = f"part_{self._part_count}"
            if not any(
                name in names
                for names in (self.model.parameters, self.model.gates, self.kind_outputs)
            ):
                return name, rf"\Pi_{{{self._part_count}}}"

    def _part(self, formula: Expression) -> Expression:
        name, label = self._new_part()
        self.record(
            Step(name, formula, "Parts of the expansion, each a sum of disjoint cases.", label)
        )
        return Name(name)

    def _record_block(
        self,
        network: Network,
        names: tuple[str, ...],
        labels: tuple[str, ...],
        method: str = _SHANNON,
    ) -> None:
        found = network_program(network)
        reason = (
            f"{method} The {len(found.events):,} events fall into {len(network.modules):,} "
            f"independent modules, whose decision diagrams have {len(network):,} nodes in all."
        )
        summary = r"P(v_0), \allowbreak \quad P(v) = p_v P(v^{+}) \allowbreak + (1 - p_v) P(v^{-})"
        self.record(Block(names, found.program, found.arguments, reason, labels, summary))

    def leading_terms(self, output: str, most: int = _MAX_LEADING_TERMS) -> list[list[str]]:
        """The smallest minimal cut sets: as events grow rare, their products sum to the output."""
        position = {event: index for index, event in enumerate(self.model.events)}
        found = islice(self.family(output).cheapest(dict.fromkeys(position, 1.0)), most)
        ordered = [sorted(events, key=position.__getitem__) for events in found]
        return sorted(ordered, key=lambda events: (len(events), [position[e] for e in events]))

    def _leading_terms(self, output: str) -> str:
        terms = self.leading_terms(output, _MAX_LEADING_TERMS + 1)
        if not terms or not terms[0]:
            return ""
        products = ["*".join(map(formula_text, events)) for events in terms]
        products[_MAX_LEADING_TERMS:] = ["..."] * (len(terms) > _MAX_LEADING_TERMS)
        return f" For rare events this is about {' + '.join(products)}."


derive = FaultTreeDerivation
