"""Expressions and programs as SymPy formulas."""

from __future__ import annotations

from collections.abc import Sequence

import sympy

from ..base.errors import LimitError
from ..functions import ARITY, Function
from ..language.expression import Expression
from ..program.builder import ProgramBuilder
from ..program.program import Program, Reduction
from . import Formula
from .function_classes import (
    bound_symbol,
    expression_formula,
    rational,
    sympy_function,
)
from .unfolded import ranged_formula

# SymPy prints and walks a formula as a tree, recursively, however much of it is shared.
MAX_FORMULA_SIZE = 200_000
MAX_FORMULA_DEPTH = 120


def as_formula(definition: Expression | Formula) -> Formula:
    return expression_formula(definition, {}) if isinstance(definition, Expression) else definition


def program_formulas(program: Program, arguments: Sequence[Formula]) -> list[Formula]:
    """The program's outputs as formulas, unless they are too large for SymPy."""
    if program.reductions:
        builder = ProgramBuilder(program.inputs)
        program = builder.finish(builder.splice(program, builder.inputs))
    sizes: list[int] = []
    depths: list[int] = []
    for op, *operands in program.rows():
        used = operands[: ARITY[op]]
        sizes.append(1 + sum(sizes[node] for node in used))
        depths.append(1 + max((depths[node] for node in used), default=0))
        if sizes[-1] > MAX_FORMULA_SIZE or depths[-1] > MAX_FORMULA_DEPTH:
            raise LimitError(
                f"This formula has {len(program):,} steps, too many for one SymPy expression. "
                "Use its steps, or an evaluator."
            )
    return program.walk(arguments, rational, _applied)


def _applied(operation: Function | Reduction, operands: list[Formula]) -> Formula:
    if isinstance(operation, Function):
        return sympy_function(operation.name)(*operands)
    variable = bound_symbol(operation.kind, operation.term.inputs[0], operands[2:])
    (term,) = program_formulas(operation.term, [variable, *operands[2:]])
    low = -sympy.oo if operation.infinite[0] else operands[0]
    high = sympy.oo if operation.infinite[1] else operands[1]
    return ranged_formula(operation.kind, term, variable, low, high)
