"""The slopes of one operation, and the derivative of a whole Program, as nodes."""

from __future__ import annotations

from dataclasses import replace

from ..functions import Function, Op
from ..language.expression import names_in
from ..language.grammar import record_formula
from .builder import ProgramBuilder
from .program import Program, Reduction


def slope(
    builder: ProgramBuilder,
    operation: Function | Reduction,
    operands: list[int],
    result: int,
    by: int,
) -> int:
    """The derivative of the result by one operand. Where none is known, it has no value."""
    if isinstance(operation, Function):
        text = operation.slopes[by] or "1/0"
        return builder.formula(
            text, dict(zip(operation.arguments, operands, strict=True), y=result)
        )
    term, kind = operation.term, operation.kind
    if by < 2 and operation.infinite[by]:
        return builder.zero
    if kind == "root":
        return _root_slope(builder, term, [result, *operands[2:]], by - 1)
    if by < 2 and kind == "integral":
        (height,) = builder.splice(term, [operands[by], *operands[2:]])
        return height if by else builder.apply(Op.NEGATE, height)
    # A corner in a term is one in their sum; only a step spoils an integral's derivative.
    if operation.choices or by < 2 or _switches_with(term, by - 1, jumps_only=kind == "integral"):
        return builder.formula("1/0", {})
    inner = ProgramBuilder(term.inputs)
    value, change = derivative(inner, term, inner.inputs, by - 1)
    if kind != "product":
        return builder.reduce(replace(operation, term=inner.finish([change])), operands)
    shares = inner.finish([inner.ratio([change], [value])])
    return builder.product(
        [result, builder.reduce(replace(operation, kind="sum", term=shares), operands)]
    )


def _root_slope(builder: ProgramBuilder, term: Program, inputs: list[int], by: int) -> int:
    """By implicit differentiation, which fails if the root is at a step of the term.

    So the term itself is added: it is 0 at any other root, and at a step has no certain digit.
    """
    (value, rise), (_, change) = (derivative(builder, term, inputs, k) for k in (0, by))
    if _switches_with(term, 0, jumps_only=True):
        change = builder.sum([change, value])
    return builder.apply(Op.NEGATE, builder.ratio([change], [rise]))


def derivative(
    builder: ProgramBuilder, program: Program, inputs: list[int], by: int
) -> tuple[int, int]:
    """The nodes of the first output and of its derivative by one input, away from any switch."""

    def apply(operation: Function | Reduction, pairs: list[tuple[int, int]]) -> tuple[int, int]:
        operands = [value for value, _ in pairs]
        result, terms = builder.rebuilt(operation, operands), []
        for k, (_, change) in enumerate(pairs):
            if (
                change != builder.zero
                and (own := slope(builder, operation, operands, result, k)) != builder.zero
            ):
                term = builder.product([own, change])
                # A branch that is not taken need not have a slope.
                terms.append(
                    builder.apply(Op.SELECT, own, term, builder.zero)
                    if is_choice(operation)
                    else term
                )
        return result, builder.sum(terms)

    given = [(node, builder.one if k == by else builder.zero) for k, node in enumerate(inputs)]
    return program.walk(given, lambda x: (builder.constant(x), builder.zero), apply)[0]


def is_choice(operation: Function | Reduction) -> bool:
    return isinstance(operation, Function) and operation.lacks_value is not None


def tested(operation: Function | Reduction, operands: list[int]) -> list[int]:
    """The operands that decide where the operation has a corner or a step."""
    if not (isinstance(operation, Function) and operation.switch):
        return []
    names = names_in(record_formula(operation.switch, operation.arguments))
    return [x for name, x in zip(operation.arguments, operands, strict=True) if name in names]


def _switches_with(program: Program, variable: int, jumps_only: bool) -> bool:
    moves = program.uses_inputs([k == variable for k in range(len(program.inputs))])
    for node in range(len(program)):
        if moves[node] and program.code[node, 0] > Op.CONSTANT:
            operation, used = program.operation(node)
            counts = isinstance(operation, Function) and (operation.jumps or not jumps_only)
            if counts and moves[tested(operation, used)].any():
                return True
    return False
