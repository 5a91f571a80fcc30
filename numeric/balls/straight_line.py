"""A short Program as a Python function, for arithmetic on rationals or balls at many points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from ...symbolic.arithmetic.balls import Real
from ...symbolic.functions import ARITY, BY_CODE, Op
from ...symbolic.program.program import Program

ARITHMETIC: dict[int, str] = {
    Op.ADD: "{} + {}",
    Op.SUB: "{} - {}",
    Op.MUL: "{} * {}",
    Op.DIV: "{} / {}",
    Op.NEGATE: "-{}",
    Op.DOT: "{} * {} + {} * {}",
}


def as_function(
    program: Program, constants: Sequence[Real]
) -> Callable[[Sequence[Real]], list[Real]]:
    """For a program without reductions.

    The source is made of operators and node numbers alone: no text of a model enters it.
    """
    lines = ["def run(inputs):"]
    for node, (op, *operands) in enumerate(program.rows()):
        used = [f"v{operand}" for operand in operands[: ARITY[op]]]
        if op in (Op.INPUT, Op.CONSTANT):
            value = f"{'inputs' if op == Op.INPUT else 'constants'}[{operands[0]}]"
        elif op in ARITHMETIC:
            value = ARITHMETIC[op].format(*used)
        else:
            value = f"others[{op}]({', '.join(used)})"
        lines.append(f" v{node} = {value}")
    lines.append(f" return [{', '.join(f'v{node:d}' for node in program.outputs)}]")
    others = {op: BY_CODE[op].enclose for op in set(program.code[:, 0].tolist()) if op in BY_CODE}
    namespace: dict[str, Any] = {"__builtins__": {}, "constants": constants, "others": others}
    exec("\n".join(lines), namespace)
    function: Callable[[Sequence[Real]], list[Real]] = namespace["run"]
    return function
