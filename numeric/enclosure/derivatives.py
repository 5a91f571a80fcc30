"""Every partial derivative of a Program in one reverse pass, in balls or in intervals."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...symbolic.functions import Function, Op
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.differentiation import is_choice, slope, tested
from ...symbolic.program.preparation import prepared
from ...symbolic.program.program import Program


class Gradient:
    """The derivatives of a program's one output by its first so many inputs.

    Run `program` in any arithmetic. Its first output is the value, and `sweep` turns all of them
    into the derivatives, by the chain rule from the output back to the inputs.
    """

    def __init__(self, original: Program, variables: int) -> None:
        original = prepared(original)
        builder = ProgramBuilder(original.inputs)
        placed = builder.splice(with_all_outputs(original), builder.inputs)
        self._original, self._result, self._variables = original, original.outputs[0], variables
        slots = {placed[self._result]: 0}
        # (node, operand, the output that is its slope, whether a zero slope cuts the branch off)
        self._edges: list[tuple[int, int, int, bool]] = []
        # (node, the output whose sign picks its branch, whether the value may jump there)
        self._switches: list[tuple[int, int, bool]] = []
        self._inputs: dict[int, int] = {}
        varies = original.uses_inputs([n < variables for n in range(len(original.inputs))]).tolist()
        for node, (op, index, *_) in enumerate(original.rows()):
            if op == Op.INPUT:
                self._inputs[index] = node
            elif varies[node] and op != Op.PACK:
                operation, used = original.operation(node)
                nodes, gated = [placed[operand] for operand in used], is_choice(operation)
                for by, operand in enumerate(used):
                    if (
                        varies[operand]
                        and (own := slope(builder, operation, nodes, placed[node], by))
                        != builder.zero
                    ):
                        self._edges.append(
                            (node, operand, slots.setdefault(own, len(slots)), gated)
                        )
                if isinstance(operation, Function) and any(
                    varies[x] for x in tested(operation, used)
                ):
                    test = builder.formula(
                        operation.switch, dict(zip(operation.arguments, nodes, strict=True))
                    )
                    self._switches.append(
                        (node, slots.setdefault(test, len(slots)), operation.jumps)
                    )
        self.program = builder.finish(list(slots))

    def sweep(self, outputs: Sequence[Any], zero: Any, one: Any) -> tuple[list[Any], list[Switch]]:
        """The derivative by each input, and the switches on the way."""
        adjoints: list[Any] = [None] * len(self._original)
        adjoints[self._result] = one
        for node, operand, slot, gated in reversed(self._edges):
            above = adjoints[node]
            if above is not None and not (gated and outputs[slot] == 0):
                term, earlier = above * outputs[slot], adjoints[operand]
                adjoints[operand] = term if earlier is None else earlier + term
        found = (
            adjoints[self._inputs[index]] if index in self._inputs else None
            for index in range(self._variables)
        )
        switches = [
            Switch(node, outputs[slot], jumps, adjoints[node] is not None)
            for node, slot, jumps in self._switches
        ]
        return [zero if own is None else own for own in found], switches

    def inputs_behind(self, switches: Iterable[Switch]) -> set[int]:
        """The inputs that can move the tests of these switches."""
        tests = [x for switch in switches for x in tested(*self._original.operation(switch.node))]
        if not tests:
            return set()
        behind = self._original.restricted(tests).code
        return set(behind[behind[:, 0] == Op.INPUT, 1].tolist())


class Switch(NamedTuple):
    """Where `test` changes sign the formula has a corner or, if it `jumps`, perhaps a step.

    One that is not `live` is on a branch that is not taken, or within another switch's test.
    """

    node: int
    test: Any
    jumps: bool
    live: bool


def with_all_outputs(program: Program) -> Program:
    return replace(program, outputs=tuple(range(len(program))))
