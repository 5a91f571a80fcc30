"""The probabilities of several formulas over the same independent events."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..expression import Expression, Name, Number, difference
from ..program import Op, Program
from .formula import Boolean
from .gates import Gates
from .manager import Diagram, bdd_manager


class Probabilities(NamedTuple):
    """`program` has one output a formula, and only adds and multiplies.

    Its inputs are the probability of each of `events`, and then one minus each of those.
    """

    events: tuple[str, ...]
    program: Program

    @property
    def arguments(self) -> tuple[Expression, ...]:
        """The program's inputs, where each event's probability is the parameter of its name."""
        chances = [Name(event) for event in self.events]
        return (*chances, *(difference(Number(Fraction(1)), chance) for chance in chances))


def joint_probabilities(formulas: Sequence[Boolean], gates: Gates) -> Probabilities:
    """Exact whatever events the formulas share, so any conjunction of gates may be among them."""
    events = gates.events(formulas)
    with bdd_manager(events) as manager:
        diagram = manager.export(manager.build(formulas, gates, manager.variable))
    return Probabilities(tuple(events), diagram_program(diagram, events))


def diagram_program(diagram: Diagram, variables: Sequence[str]) -> Program:
    """Shannon's expansion, Pr(node) = p Pr(high) + (1 - p) Pr(low), over inputs p and 1 - p."""
    count = len(variables)
    code = np.zeros((2 * count + len(diagram.level), 5), dtype=np.int32)
    code[: 2 * count, 1] = np.arange(2 * count)
    nodes = code[2 * count :]
    nodes[:] = np.column_stack(
        [
            np.full(len(nodes), Op.DOT),
            diagram.level,
            diagram.high + 2 * count,
            diagram.level + count,
            diagram.low + 2 * count,
        ]
    )
    nodes[:2] = (Op.CONSTANT, 0, 0, 0, 0), (Op.CONSTANT, 1, 0, 0, 0)
    inputs = (*variables, *(f"not {name}" for name in variables))
    outputs = tuple(root + 2 * count for root in diagram.roots)
    return Program(code, (Fraction(0), Fraction(1)), inputs, outputs)
