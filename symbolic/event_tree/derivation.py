"""The outputs of an event tree: written out for a small one, and as one program for a large one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

from ..base.caching import cached_property
from ..base.numerals import exact_text
from ..boolean.formula import formula_text
from ..boolean.joint import joint_probabilities
from ..derivation import Derivation, Output
from ..language.expression import ONE, ZERO, Apply, Expression, Name, total
from ..language.labels import text_latex
from ..steps import Block, Line, Step
from .model import REACHED, EventTreeModel
from .recursion import Recursion, recursion
from .textbook import Flow, case_lines, flow_lines

MAX_WRITTEN_FLOWS = 140
MAX_WRITTEN_TERMS = 600

_SUMMARY = (
    r"\sum_{j} \sum_{C} \mathrm{Pr}\{C\} \, q_{C}(j), \allowbreak "
    r"\quad q_{C}(j) = \sum_{i \to j} q_{C'}(i) \, p_{ij}"
)
_FLOW_REASON = (
    "The recursion: q at a (state, time) pair is the sum, over the rows that lead to it, of q at "
    "the row's start times the row's probability. It is 1 at the tree's start."
)
_FOR_THIS_TREE = "For this tree:"
_CASE_REASON = " A subscript names the case: all the conditions that were met on the way."


class EventTreeDerivation(Derivation):
    model: EventTreeModel

    def __init__(self, model: EventTreeModel) -> None:
        super().__init__(model)
        self.citations.add(
            "J. Shortle, L. Sherry, A. Yousefi and R. Xie, Safety and Sensitivity Analysis of the "
            "Advanced Airspace Concept for NextGen. Integrated Communications Navigation and "
            "Surveillance Conference, 2012."
        )
        self._flows: dict[str, Flow] = {}

    @cached_property
    def kind_outputs(self) -> Mapping[str, Output]:
        return {end: Output(end, f"Probability of ending in {end}") for end in self.model.tree.ends}

    @cached_property
    def recursion(self) -> Recursion:
        return recursion(self.model.graph)

    def structural(self, outputs: str | Iterable[str] | None = None) -> frozenset[str]:
        if all(self.model.target(output.name) is None for output in self.select(outputs)):
            return frozenset()
        return frozenset(self.model.tree.structural(self.model.parameters))

    def _further_names(self) -> Iterable[str]:
        states = (f"{REACHED}.{state}" for state in self.model.graph.by_state)
        return [REACHED, *states, next(iter(self.model.pair_outputs)), *self.model.gates]

    def _further_outputs(self, name: str) -> list[Output]:
        if self.model.target(name) is not None:
            return [Output(name, f"Probability of reaching {name.partition('.')[2]}")]
        if name in self.model.gates:
            return [Output(name, f"Probability that the gate {name} is true")]
        if name == REACHED:
            return self.select(self.model.pair_outputs)
        return []

    def explained(self, steps: Sequence[Step | Block]) -> Iterator[Line]:
        flows = {s.names[0]: self._flows[s.names[0]] for s in steps if s.names[0] in self._flows}
        for step in steps:
            if step.names[0] == _case_name(1):
                assert isinstance(step, Block)
                yield from case_lines(step, self.recursion.formulas[1:])
                continue
            if step.names[0] == next(iter(flows), None):
                yield from flow_lines(flows, _FLOW_REASON, _CASE_REASON)
            yield replace(step, reason=_FOR_THIS_TREE) if step.names[0] in flows else step

    def _derive(self, output: str) -> None:
        graph, pairs = self.model.graph, self.model.target(output)
        if pairs is None:
            found = joint_probabilities([output], graph.gates)
            reason = "The gate's decision diagram, summed over its paths to true."
            self.record(Block((output,), found.program, found.arguments, reason, (_label(output),)))
        elif len(pairs) > 1 and any(graph.leaving[pair] for pair in pairs):
            reason = "The recursion, stopped where a run first enters the state."
            self._record_program({output: pairs}, recursion(graph.stopped_at(pairs)), reason)
        elif self._written_flows:
            self._record_sum(output, pairs)
        else:
            # One program serves all the end states, and another the whole table of pairs.
            targets = {output: pairs}
            if output in self.kind_outputs:
                targets = {name: graph.by_state.get(name, []) for name in self.kind_outputs}
            elif output in self.model.pair_outputs:
                targets = {name: [pair] for name, pair in self.model.pair_outputs.items()}
            self._record_program(targets, self.recursion, _FLOW_REASON + _CASE_REASON)

    def _record_program(self, targets: dict[str, list[int]], found: Recursion, reason: str) -> None:
        program, arguments = found.program(list(targets.values()))
        labels = tuple(map(_label, targets))
        self.record(Block(tuple(targets), program, arguments, reason, labels, _SUMMARY))

    @cached_property
    def _written_flows(self) -> list[Expression]:
        """Record a step for each flow, and give what stands for it; nothing if they are many."""
        found = self.recursion
        size = sum(len(flow.terms) for flow in found.flows)
        if not found.formulas or len(found.flows) > MAX_WRITTEN_FLOWS or size > MAX_WRITTEN_TERMS:
            return []
        self._record_cases()
        cases = {flow: case for here in found.at for case, flow in here.items()}
        reason = _FLOW_REASON + _CASE_REASON * (len(found.formulas) > 1)
        symbols: list[Expression] = [ONE]
        for number, (pair, terms) in enumerate(found.flows[1:], 1):
            (state, time), case = self.model.graph.pairs[pair], cases[number]
            name = f"q{case or ''}({state}, {exact_text(time)})"
            where = f"{text_latex(state)}, {text_latex(exact_text(time))}"
            definition = total(*(_times(symbols[flow], factor) for flow, factor in terms))
            label = f"q_{{{case}}}({where})" if case else f"q({where})"
            self.record(Step(name, definition, reason, label))
            self._flows[name] = Flow(state, time, case)
            symbols.append(Name(name))
        return symbols

    def _record_cases(self) -> None:
        found = self.recursion
        cases = range(1, len(found.formulas))
        if cases:
            listed = "; ".join(f"C{c} is {formula_text(found.formulas[c])}" for c in cases)
            program = found.chances.program
            self.record(
                Block(
                    tuple(map(_case_name, cases)),
                    program.restricted(program.outputs[1:]),
                    found.chances.arguments,
                    "The cases' probabilities come from one decision diagram, so a component that "
                    f"conditions share counts once. {listed}.",
                    tuple(rf"\mathrm{{Pr}}\{{C_{{{case}}}\}}" for case in cases),
                )
            )

    def _record_sum(self, output: str, pairs: list[int]) -> None:
        terms = [
            _times(
                Name(_case_name(case)) if case else ONE,
                total(*(self._written_flows[flow] for flow in flows)),
            )
            for case, flows in self.recursion.by_case(pairs).items()
        ]
        reason = "The sum over the times of arrival and the cases, each with its probability."
        if not terms:
            terms, reason = [ZERO], "No path leads there."
        self.record(Step(output, total(*terms), reason, _label(output)))


def _case_name(case: int) -> str:
    return f"Pr(C{case})"


def _label(output: str) -> str:
    return rf"\mathrm{{Pr}}\{{{text_latex(output)}\}}"


def _times(left: Expression, right: Expression) -> Expression:
    return right if left is ONE else Apply("product", (left, right))


derive = EventTreeDerivation
