"""The (state, time) recursion, with rows that depend on shared components.

Equation (1) of Shortle, Sherry, Yousefi and Xie (2012) is q(j) = sum over i of q(i) p(i, j). The
paper solves one tree for each state of the system's functions. Here each pair instead carries one
q for each *case*, the conjunction of the conditions along a path to it, and

    Pr(reach j) = sum over cases C of Pr(C) q(j, C),

with every Pr(C) from one decision diagram. Paths with equal cases merge, and nothing is subtracted.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from ..base.errors import LimitError
from ..base.paused_collector import paused_collector
from ..base.progress import progress
from ..boolean.formula import Boolean, all_of
from ..boolean.joint import Probabilities, diagram_program
from ..boolean.manager import Manager
from ..language.expression import ONE, Expression, Name, Number, difference
from ..program.builder import ProgramBuilder
from ..program.program import Program
from .graph import Graph
from .sums import condition_functions

if TYPE_CHECKING:
    from oxidd.bdd import BDDFunction

MAX_TERMS = 5_000_000
# With more cases than this at a pair, the events that no later row tests are summed out.
_FEW_CASES = 32

# An earlier flow, and the probability that multiplies it.
Term = tuple[int, Expression]


class Flow(NamedTuple):
    """q(pair, case), the sum of its terms. The first flow, which has none, is 1."""

    pair: int
    terms: list[Term]


@dataclass(frozen=True)
class Recursion:
    flows: list[Flow]
    # For each pair, the flow of each of its cases. Case 0 is certain.
    at: list[dict[int, int]]
    # Each case as a formula; empty if events were summed out.
    formulas: list[Boolean]
    chances: Probabilities

    def by_case(self, pairs: Collection[int]) -> dict[int, list[int]]:
        found = defaultdict(list)
        for pair in pairs:
            for case, flow in self.at[pair].items():
                found[case].append(flow)
        return found

    @paused_collector()
    def program(self, targets: Sequence[Collection[int]]) -> tuple[Program, tuple[Expression, ...]]:
        """A program and its arguments: for each set of pairs, the sum of their probabilities."""
        factors = {id(factor): factor for flow in self.flows for _, factor in flow.terms}
        arguments = (*factors.values(), *self.chances.arguments)
        builder = ProgramBuilder([f"p{index}" for index in range(len(arguments))])
        inputs = dict(zip(factors, builder.inputs, strict=False))
        chances = builder.splice(self.chances.program, builder.inputs[len(factors) :])
        nodes = [builder.one]
        for _, terms in self.flows[1:]:
            weights = [inputs[id(factor)] for _, factor in terms]
            nodes.append(builder.dot(weights, [nodes[flow] for flow, _ in terms]))
        outputs = []
        for cases in map(self.by_case, targets):
            totals = [builder.sum([nodes[flow] for flow in flows]) for flows in cases.values()]
            outputs.append(builder.dot([chances[case] for case in cases], totals))
        return _with_constants(builder.finish(outputs), arguments)


def _with_constants(
    program: Program, arguments: Sequence[Expression]
) -> tuple[Program, tuple[Expression, ...]]:
    """Numbers go in last: a builder would multiply them out, to more digits at every time step."""
    varying = tuple(dict.fromkeys(a for a in arguments if not isinstance(a, Number)))
    builder = ProgramBuilder([f"p{index}" for index in range(len(varying))])
    inputs = dict(zip(varying, builder.inputs, strict=True))
    nodes = [builder.constant(a.value) if isinstance(a, Number) else inputs[a] for a in arguments]
    return builder.finish(builder.splice(program, nodes)), varying


class _ManyCasesError(Exception):
    pass


@paused_collector()
def recursion(graph: Graph) -> Recursion:
    try:
        return _solved(graph, graph.gates.events(graph.conditions), None)
    except _ManyCasesError:
        last_tested = _last_tests(graph)
        return _solved(graph, sorted(last_tested, key=last_tested.__getitem__), last_tested)


def _last_tests(graph: Graph) -> dict[str, int]:
    """For each event, the last pair at which a condition depends on it."""
    last = {row.condition: pair for pair, rows in enumerate(graph.leaving) for row in rows}
    found: dict[str, int] = {}
    for condition in sorted(last, key=last.__getitem__):
        found |= dict.fromkeys(graph.gates.events([condition]), last[condition])
    return found


def _solved(graph: Graph, events: list[str], last_tested: dict[str, int] | None) -> Recursion:
    with condition_functions(graph, events) as (manager, functions):
        sweep = _Sweep(graph, manager, functions, last_tested)
        at = [sweep.visit(pair) for pair in range(len(graph.pairs))]
        program = diagram_program(manager.export(sweep.cases), events)
    formulas = [] if last_tested else [all_of(parts) for parts in sweep.conjunctions]
    return Recursion(sweep.flows, at, formulas, Probabilities(tuple(events), program))


class _Sweep:
    """Visits the pairs in order, and passes each one's flows on along its rows."""

    def __init__(
        self,
        graph: Graph,
        manager: Manager,
        functions: dict[int, BDDFunction],
        last_tested: dict[str, int] | None,
    ) -> None:
        self._graph, self._functions, self._last_tested = graph, functions, last_tested
        self._events = [str(event) for event in manager.variables]
        self._branches = [(Name(e), difference(ONE, Name(e))) for e in self._events]
        self.flows: list[Flow] = []
        self.cases = [manager.true]
        self.conjunctions: list[tuple[Boolean, ...]] = [()]
        self._numbers = {manager.true: 0, manager.false: -1}
        self._joined: dict[tuple[int, int], int] = {}
        self._arriving: dict[int, dict[int, list[Term]]] = defaultdict(dict, {0: {0: []}})
        self._terms = count()

    def visit(self, pair: int) -> dict[int, int]:
        if pair % 4096 == 4095:
            progress(f"solving the event tree: pair {pair:,} of {len(self._graph.pairs):,}")
        arriving, rows = self._arriving.pop(pair, {}), self._graph.leaving[pair]
        if rows and len(arriving) > _FEW_CASES:
            self._sum_out(pair, arriving)
        here = {case: self._flow(pair, terms) for case, terms in arriving.items()}
        for row in rows:
            for case, flow in here.items():
                joined = self._join(case, row.condition)
                self._add(self._arriving[row.target], joined, (flow, row.probability.expression))
        return here

    def _sum_out(self, pair: int, arriving: dict[int, list[Term]]) -> None:
        """Expand each case on the events that are done with; those come first in the diagram."""
        if self._last_tested is None:
            raise _ManyCasesError
        while True:
            levels = {case: self.cases[case].node_level() or 0 for case in arriving if case}
            top = min(levels.values(), default=None)
            if top is None or self._last_tested[self._events[top]] >= pair:
                return
            for case in [case for case, level in levels.items() if level == top]:
                flow = self._flow(pair, arriving.pop(case))
                cofactors = self.cases[case].cofactors() or ()
                for rest, chance in zip(cofactors, self._branches[top], strict=True):
                    self._add(arriving, self._number(rest, ()), (flow, chance))

    def _flow(self, pair: int, terms: list[Term]) -> int:
        self.flows.append(Flow(pair, terms))
        return len(self.flows) - 1

    def _add(self, arriving: dict[int, list[Term]], case: int, term: Term) -> None:
        if next(self._terms) > MAX_TERMS:
            raise LimitError(
                f"the event tree's recursion is over the limit of {MAX_TERMS:,} terms. Use fewer "
                "time steps, or fewer distinct conditions."
            )
        if case >= 0:
            arriving.setdefault(case, []).append(term)

    def _join(self, case: int, condition: Boolean) -> int:
        """The case in which both hold, or -1 if they cannot."""
        key = (case, id(condition))
        if key not in self._joined:
            both = self.cases[case] & self._functions[id(condition)]
            earlier = () if self._last_tested else self.conjunctions[case]
            self._joined[key] = self._number(both, (*earlier, condition))
        return self._joined[key]

    def _number(self, function: BDDFunction, conjunction: tuple[Boolean, ...]) -> int:
        number = self._numbers.setdefault(function, len(self.cases))
        if number == len(self.cases):
            self.cases.append(function)
            self.conjunctions.append(conjunction)
        return number
