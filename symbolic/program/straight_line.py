"""A short Program as a Python function, for any arithmetic at many points."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import Any

from ..functions import Function, Op
from .program import Program, Reduction

ARITHMETIC: dict[int, str] = {
    Op.ADD: "{} + {}",
    Op.SUB: "{} - {}",
    Op.MUL: "{} * {}",
    Op.DIV: "{} / {}",
    Op.NEGATE: "-{}",
    Op.DOT: "{} * {} + {} * {}",
}

Operation = Function | Reduction


def ball_rule(operation: Operation) -> Callable[..., Any]:
    assert isinstance(operation, Function)
    return operation.enclose


def as_function(
    program: Program,
    constants: Sequence[Any],
    rule: Callable[[Operation], Callable[..., Any]] = ball_rule,
    square: Callable[[Any], Any] | None = None,
) -> Callable[[Sequence[Any]], list[Any]]:
    """Arithmetic is done by Python's operators, and the rest as `rule` says.

    The source is made of operators and node numbers alone: no text of a model enters it.
    """
    bind, operations = _compiled(program, square is not None)
    function: Callable[[Sequence[Any]], list[Any]] = bind(constants, square, *map(rule, operations))
    return function


@lru_cache(maxsize=512)
def _compiled(program: Program, squares: bool) -> tuple[Any, list[Operation]]:
    lines, operations = [], dict[Operation, str]()
    for node, (op, first, second, *_) in enumerate(program.rows()):
        if op == Op.PACK:
            continue
        if op in (Op.INPUT, Op.CONSTANT):
            value = f"{'inputs' if op == Op.INPUT else 'constants'}[{first}]"
        elif squares and op == Op.MUL and first == second:
            value = f"square(v{first})"
        else:
            operation, operands = program.operation(node)
            used = [f"v{operand}" for operand in operands]
            if op in ARITHMETIC:
                value = ARITHMETIC[op].format(*used)
            else:
                name = operations.setdefault(operation, f"f{len(operations)}")
                value = f"{name}({', '.join(used)})"
        lines.append(f"  v{node} = {value}")
    source = [
        f"def bind(constants, square, {', '.join(operations.values())}):",
        " def run(inputs):",
        *lines,
        f"  return [{', '.join(f'v{node:d}' for node in program.outputs)}]",
        " return run",
    ]
    namespace: dict[str, Any] = {"__builtins__": {}}
    exec("\n".join(source), namespace)
    return namespace["bind"], list(operations)
