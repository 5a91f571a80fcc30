"""The probabilities of several formulas over the same independent events."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..functions import Op
from ..language.expression import ONE, Expression, Name, difference
from ..program.program import Program
from .formula import Boolean
from .gates import Gates
from .network import Network, network_of
from .store import Diagram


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
        return (*chances, *(difference(ONE, chance) for chance in chances))


def joint_probabilities(formulas: Sequence[Boolean], gates: Gates) -> Probabilities:
    """Exact whatever events the formulas share, so any conjunction of gates may be among them."""
    return network_program(network_of(formulas, gates))


def diagram_program(diagram: Diagram, variables: Sequence[str]) -> Program:
    """The probability of each root, from p of each variable and then 1 - p of each."""
    network = Network(diagram, tuple(variables), (0,), (False,) * len(diagram.roots))
    return _program(network, tuple(variables))


def network_program(network: Network) -> Probabilities:
    return Probabilities(network.events, _program(network, network.events))


def _program(network: Network, events: tuple[str, ...]) -> Program:
    """Shannon's expansion, Pr(node) = p Pr(high) + (1 - p) Pr(low), a level after another.

    Where a module's complement is needed, it is summed over the paths to false.
    """
    level, high, low, roots = network.diagram
    wanted = needed_sides(network)
    # A side is 0 for Pr(true) and 1 for Pr(false). The constants 0 and 1 are the first rows.
    rows_at = np.zeros((2, len(network.tests) + 1), dtype=np.int32)
    widths = np.bincount(level, minlength=len(network.tests) + 1)[:-1] * wanted
    sizes = widths[::-1, ::-1].T.ravel()
    rows_at[::-1, :-1] = (2 + 2 * len(events) + np.cumsum(sizes) - sizes).reshape(-1, 2).T[:, ::-1]
    rank = np.arange(len(level), dtype=np.int32)
    firsts = np.zeros(len(network.tests) + 1, dtype=np.int32)
    for index, nodes in network.levels:
        firsts[index] = nodes.start
    row = rows_at.take(level, 1) + (rank - firsts[level])
    row[:, :2] = (0, 1), (1, 0)
    weights = _weights(network, events, row)
    code = np.zeros((2 + 2 * len(events) + int(sizes.sum()), 5), dtype=np.int32)
    code[:2, 0], code[1, 1] = Op.CONSTANT, 1
    code[2 : 2 + 2 * len(events), 1] = np.arange(2 * len(events))
    for side in (0, 1):
        chosen = np.flatnonzero(wanted[side][level[2:]]) + 2
        p, q = weights.take(level[chosen], 1)
        code[row[side][chosen]] = _rows(p, row[side][high[chosen]], q, row[side][low[chosen]])
    inputs = (*events, *(f"not {name}" for name in events))
    outputs = tuple(int(row[int(s), root]) for root, s in zip(roots, network.negated, strict=True))
    return Program(code, (Fraction(0), Fraction(1)), inputs, outputs)


def needed_sides(network: Network) -> NDArray[np.bool_]:
    """For each level, whether its nodes' Pr(true) is needed, and whether their Pr(false) is."""
    level, high, low, roots = network.diagram
    module = network.module_of
    needed = [[False, False] for _ in range(len(network.modules) + 1)]
    for root, negated in zip(roots, network.negated, strict=True):
        needed[module[level[root]]][negated] = True
    for index, nodes in reversed(network.levels):
        test = network.tests[index]
        if not isinstance(test, str):
            for side in (0, 1):
                # A path that ends at the wrong terminal adds nothing, whatever its weight.
                for weight, child in enumerate((high, low) if needed[module[index]][side] else ()):
                    needed[module[level[test]]][weight] |= bool((child[nodes] != side).any())
    return np.array(needed)[module[:-1]].T


def _weights(network: Network, events: Sequence[str], row: NDArray[np.int32]) -> NDArray[np.int32]:
    """The rows of p and of 1 - p at each level."""
    index = {event: 2 + position for position, event in enumerate(events)}
    weights = np.zeros((2, len(network.tests)), dtype=np.int32)
    for level, _ in network.levels:
        test = network.tests[level]
        if isinstance(test, str):
            weights[:, level] = index[test], index[test] + len(index)
        else:
            weights[:, level] = row[:, test]
    return weights


def _rows(*operands: NDArray[np.int32]) -> NDArray[np.int32]:
    """p high + q low, or one product where the other is 0."""
    rows = np.empty((len(operands[0]), 5), dtype=np.int32)
    rows[:, 0] = Op.DOT
    for column, operand in enumerate(operands, 1):
        rows[:, column] = operand
    lone = np.flatnonzero((operands[1] == 0) | (operands[3] == 0))
    rows[lone, 1:3] = np.where(rows[lone, 2:3] == 0, rows[lone, 3:], rows[lone, 1:3])
    rows[lone, 0], rows[lone, 3:] = Op.MUL, 0
    return rows
