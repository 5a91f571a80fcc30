"""Every partial derivative of a Program in one reverse pass, in balls or in intervals."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.divided import exp_difference
from ...symbolic.program.program import ARITY, Op, Program

# An operand that only chooses a branch has no slope.
Slopes = Sequence[int | None]


class Gradient:
    """The derivatives of a program's one output by its first so many inputs.

    Run `program` in any arithmetic. Its first output is the value, and `sweep` turns all of them
    into the derivatives, by the chain rule from the output back to the inputs.
    """

    def __init__(self, original: Program, variables: int) -> None:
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
        for node, (op, *operands) in enumerate(original.rows()):
            if op == Op.INPUT:
                self._inputs[operands[0]] = node
            elif varies[node]:
                used = operands[: ARITY[op]]
                nodes = [placed[operand] for operand in used]
                gated = op in (Op.SELECT, Op.BOTH)
                for operand, slope in zip(
                    used, RULES[op](builder, placed[node], *nodes), strict=True
                ):
                    if slope is not None and varies[operand]:
                        slot = slots.setdefault(slope, len(slots))
                        self._edges.append((node, operand, slot, gated))
                if op in _SWITCHES and (varies[used[0]] or op != Op.SELECT):
                    test = _SWITCHES[op](builder, *nodes)
                    self._switches.append((node, slots.setdefault(test, len(slots)), gated))
        self.program = builder.finish(list(slots))

    def sweep(self, outputs: Sequence[Any], zero: Any, one: Any) -> tuple[list[Any], list[Switch]]:
        """The derivative by each input, and the switches that the value passes through."""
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
            Switch(node, outputs[slot], jumps)
            for node, slot, jumps in self._switches
            if adjoints[node] is not None
        ]
        return [zero if slope is None else slope for slope in found], switches

    def inputs_behind(self, switches: Iterable[Switch]) -> set[int]:
        """The inputs that can move the tests of these switches."""
        code, tests = self._original.code, []
        for switch in switches:
            op, *operands = code[switch.node].tolist()
            tests += operands[: 1 if op == Op.SELECT else ARITY[op]]
        if not tests:
            return set()
        behind = self._original.restricted(tests).code
        return set(behind[behind[:, 0] == Op.INPUT, 1].tolist())


class Switch(NamedTuple):
    """Where `test` changes sign the formula has a corner or, if it `jumps`, perhaps a step."""

    node: int
    test: Any
    jumps: bool


def with_all_outputs(program: Program) -> Program:
    return replace(program, outputs=tuple(range(len(program))))


def _over(f: ProgramBuilder, a: int) -> int:
    return f.ratio([], [a])


def _minus(f: ProgramBuilder, a: int) -> int:
    return f.apply(Op.NEG, a)


def _step(f: ProgramBuilder, test: int) -> tuple[int, int]:
    """1 and 0 where the test is positive, and otherwise 0 and 1."""
    return f.apply(Op.SELECT, test, f.one, f.zero), f.apply(Op.SELECT, test, f.zero, f.one)


def _bell(f: ProgramBuilder, a: int) -> int:
    """2 exp(-a^2) / sqrt(pi)."""
    height = f.apply(Op.EXP, _minus(f, f.product([a, a])))
    return f.ratio([f.constant(2), height], [f.apply(Op.SQRT, f.apply(Op.PI))])


def _power(f: ProgramBuilder, y: int, base: int, exponent: int) -> Slopes:
    lowered = f.apply(Op.POW, base, f.apply(Op.SUB, exponent, f.one))
    return f.product([exponent, lowered]), f.product([y, f.apply(Op.LOG, base)])


def _tail(f: ProgramBuilder, y: int, k: int, m: int, p: int) -> Slopes:
    """d/dp Pr{Bin(m, p) >= k} = m Pr{Bin(m - 1, p) = k - 1}. Counts have no derivative."""
    fewer = f.apply(Op.MAX, f.apply(Op.SUB, m, f.one), f.zero)
    mass = f.apply(Op.BINOMIAL_PMF, f.apply(Op.SUB, k, f.one), fewer, p)
    return _over(f, f.zero), _over(f, f.zero), f.product([m, mass])


def _mass(f: ProgramBuilder, y: int, k: int, m: int, p: int) -> Slopes:
    """The mass at k is the tail from k less the tail from k + 1."""
    *counts, own = _tail(f, y, k, m, p)
    following = _tail(f, y, f.sum([k, f.one]), m, p)[-1]
    assert own is not None and following is not None
    return *counts, f.apply(Op.SUB, own, following)


def _clipped(f: ProgramBuilder, node: int, low: int, high: int) -> int:
    """Bounds that always hold change no value, but they tighten an interval that cancels."""
    return f.apply(Op.MAX, low, f.apply(Op.MIN, node, high))


def _exprel(f: ProgramBuilder, y: int, a: int) -> Slopes:
    """exprel is exp[0, a], so its slope is exp[0, a, a]."""
    return (exp_difference(f, [f.zero, a, a]),)


def _erfcx(f: ProgramBuilder, y: int, a: int) -> Slopes:
    slope = f.apply(Op.SUB, f.product([f.constant(2), a, y]), _bell(f, f.zero))
    return (f.apply(Op.MIN, slope, f.zero),)


def _window(f: ProgramBuilder, y: int, centre: int, reach: int) -> Slopes:
    near, far = _bell(f, f.apply(Op.SUB, centre, reach)), _bell(f, f.sum([centre, reach]))
    change = f.apply(Op.EXPM1, f.product([f.constant(-4), centre, reach]))
    return f.product([near, change]), f.sum([near, far])


def _divided(f: ProgramBuilder, y: int, *points: int) -> Slopes:
    """Differentiating by a point repeats it. The slopes are positive and sum to y."""
    return [_clipped(f, exp_difference(f, [*points, point]), f.zero, y) for point in points]


# Each rule takes a builder, the operation's result y and its operands, and gives dy by each.
RULES: dict[int, Callable[..., Slopes]] = {
    Op.ADD: lambda f, y, a, b: (f.one, f.one),
    Op.SUB: lambda f, y, a, b: (f.one, f.constant(-1)),
    Op.MUL: lambda f, y, a, b: (b, a),
    Op.DIV: lambda f, y, a, b: (_over(f, b), _minus(f, f.ratio([y], [b]))),
    Op.DOT: lambda f, y, a, b, c, d: (b, a, d, c),
    Op.NEG: lambda f, y, a: (f.constant(-1),),
    Op.ABS: lambda f, y, a: (f.apply(Op.SELECT, _minus(f, a), f.constant(-1), f.one),),
    Op.MIN: lambda f, y, a, b: _step(f, f.apply(Op.SUB, b, a)),
    Op.MAX: lambda f, y, a, b: _step(f, f.apply(Op.SUB, a, b)),
    Op.SELECT: lambda f, y, a, b, c: (None, *_step(f, a)),
    Op.BOTH: lambda f, y, a, b: (None, None),
    Op.SQRT: lambda f, y, a: (_over(f, f.sum([y, y])),),
    Op.POW: _power,
    Op.EXP: lambda f, y, a: (y,),
    Op.EXPM1: lambda f, y, a: (f.apply(Op.EXP, a),),
    Op.LOG: lambda f, y, a: (_over(f, a),),
    Op.LOG1P: lambda f, y, a: (_over(f, f.sum([f.one, a])),),
    Op.ERF: lambda f, y, a: (_bell(f, a),),
    Op.ERFC: lambda f, y, a: (_minus(f, _bell(f, a)),),
    Op.SIN: lambda f, y, a: (f.apply(Op.COS, a),),
    Op.COS: lambda f, y, a: (_minus(f, f.apply(Op.SIN, a)),),
    Op.EXPREL: _exprel,
    Op.ERFCX: _erfcx,
    Op.ERF_WINDOW: _window,
    Op.EXP_DIVIDED: _divided,
    Op.EXP_DIVIDED2: _divided,
    Op.BINOMIAL_PMF: _mass,
    Op.BINOMIAL_TAIL: _tail,
}

_SWITCHES: dict[int, Callable[..., int]] = {
    Op.ABS: lambda f, a: a,
    Op.MIN: lambda f, a, b: f.apply(Op.SUB, a, b),
    Op.MAX: lambda f, a, b: f.apply(Op.SUB, a, b),
    Op.SELECT: lambda f, a, b, c: a,
    Op.BOTH: lambda f, a, b: f.apply(Op.MIN, a, b),
}
