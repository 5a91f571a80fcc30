"""Expressions, programs and whole derivations as SymPy formulas."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction

import sympy
from sympy.codegen.cfunctions import expm1, log1p

from ..base.errors import LimitError
from ..derivation import Block, Formula, Step
from ..inputs.parameters import Parameters
from ..language.expression import Expression, Name, Number, names_in
from ..program.program import ARITY, Op, Program
from .function_classes import OPERATION_FUNCTIONS

# SymPy prints and walks a formula as a tree, recursively, however much of it is shared.
MAX_FORMULA_SIZE = 200_000
MAX_FORMULA_DEPTH = 120


def _power(base: Formula, exponent: Formula) -> Formula:
    if exponent.is_Number and abs(exponent) > 1000 and base.as_coeff_Mul()[0] not in (0, 1):
        # SymPy would compute the power of the coefficient, digit by digit.
        return sympy.Pow(sympy.UnevaluatedExpr(base), exponent)
    return base**exponent


_FUNCTIONS: dict[str, Callable[..., Formula]] = {
    "sum": sympy.Add,
    "product": sympy.Mul,
    "negate": lambda a: -a,
    "reciprocal": lambda a: 1 / a,
    "power": _power,
    "pi": lambda: sympy.pi,
    "exp": sympy.exp,
    "expm1": expm1,
    "log": sympy.log,
    "log1p": log1p,
    "sqrt": sympy.sqrt,
    "erf": sympy.erf,
    "erfc": sympy.erfc,
    "sin": sympy.sin,
    "cos": sympy.cos,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "floor": sympy.floor,
    **OPERATION_FUNCTIONS,
    "select": lambda a, b, c: sympy.Piecewise((b, a > 0), (c, True)),
    "both": lambda a, b: sympy.Piecewise((1, (a > 0) & (b > 0)), (0, True)),
}
OPERATIONS: dict[Op, Callable[..., Formula]] = {
    **{op: _FUNCTIONS[op.name.lower()] for op in Op if op.name.lower() in _FUNCTIONS},
    Op.ADD: sympy.Add,
    Op.SUB: lambda a, b: a - b,
    Op.MUL: sympy.Mul,
    Op.DIV: lambda a, b: a / b,
    Op.DOT: lambda a, b, c, d: a * b + c * d,
    Op.NEG: lambda a: -a,
    Op.POW: _power,
}


def rational(number: Fraction) -> Formula:
    return sympy.Rational(number.numerator, number.denominator)


def as_formula(definition: Expression | Formula) -> Formula:
    if not isinstance(definition, Expression):
        return definition
    if isinstance(definition, Number):
        return rational(definition.value)
    if isinstance(definition, Name):
        return sympy.Symbol(definition.name)
    return _FUNCTIONS[definition.function](*map(as_formula, definition.arguments))


def program_formulas(program: Program, arguments: Sequence[Formula]) -> list[Formula]:
    """The program's outputs as formulas, unless they are too large for SymPy."""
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
    nodes: list[Formula] = []
    for op, *operands in program.rows():
        if op == Op.INPUT:
            nodes.append(arguments[operands[0]])
        elif op == Op.CONSTANT:
            nodes.append(rational(program.constants[operands[0]]))
        else:
            nodes.append(OPERATIONS[Op(op)](*(nodes[node] for node in operands[: ARITY[op]])))
    return [nodes[node] for node in program.outputs]


def closed_form(
    output: str, steps: Sequence[Step | Block], parameters: Parameters, follow: bool
) -> Formula:
    """Substitute each step into the next."""
    known: dict[Formula, Formula] = {}
    used = [output, *(name for step in steps for name in step.uses)]
    for name in parameters.needed_by(name for name in used if follow and name in parameters):
        expression = parameters[name].entry.expression
        if names_in(expression):
            known[sympy.Symbol(name)] = as_formula(expression).xreplace(known)
    for step in steps:
        if isinstance(step, Step):
            formulas = [step.formula.xreplace(known)]
        else:
            arguments = [as_formula(argument).xreplace(known) for argument in step.arguments]
            formulas = program_formulas(step.program, arguments)
        known.update(zip(map(sympy.Symbol, step.names), formulas, strict=True))
    return sympy.Symbol(output).xreplace(known)
