"""SymPy's expressions as evaluators: one, or a list, tuple, dict or matrix of them."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import Any

import sympy

from ...symbolic.base.errors import InputError
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.sympy_bridge.from_sympy import lower_formulas
from .containers import Layout, Matrix, Truth, exact_value
from .evaluator import Evaluator, ProgramEvaluator
from .precise_evaluator import PreciseProgramEvaluator


def lambdify(args: Any, formula: Any, digits: int | None = None, log: bool = False) -> Evaluator:
    """`args` are the formula's symbols, or their names."""
    symbols = list(args) if isinstance(args, Iterable) and not isinstance(args, str) else [args]
    for symbol in symbols:
        if not (
            isinstance(symbol, str | sympy.Symbol | sympy.Indexed)
            or getattr(symbol, "is_Function", False)
        ):
            raise InputError(
                f"Each argument must be a SymPy symbol or a name, not {type(symbol).__name__}."
            )
    formulas: list[Any] = []
    layout = _layout(formula, formulas)
    if not formulas:
        raise InputError("There is no expression to evaluate.")
    if (digits or log) and any(map(_is_condition, formulas)):
        raise InputError(
            "A condition has no digits and no logarithm. Use Piecewise((1, ...), (0, True))."
        )
    # An argument such as f(t) or x[0] stands for a number, whatever is inside it.
    plain = {x: sympy.Dummy() for x in symbols if not isinstance(x, str | sympy.Symbol)}
    builder = ProgramBuilder([str(symbol) for symbol in symbols])
    inputs = {plain.get(x, x): node for x, node in zip(symbols, builder.inputs, strict=True)}
    nodes = lower_formulas(builder, [x.xreplace(plain) if plain else x for x in formulas], inputs)
    for k, node in enumerate(nodes):
        if log or _is_condition(formulas[k]):
            nodes[k] = builder.formula("log(x)" if log else "select(x, 1, 0)", {"x": node})
    program = builder.finish(nodes)
    if digits is None:
        return ProgramEvaluator(program, layout=layout)
    return PreciseProgramEvaluator(program, digits, layout)


def _is_condition(formula: Any) -> bool:
    return not isinstance(formula, sympy.Expr)


def _layout(part: Any, formulas: list[Any]) -> Layout:
    """Each expression goes to `formulas`, and is known by its place there."""
    if isinstance(part, sympy.MatrixBase | sympy.NDimArray):
        return Matrix(
            part.shape, [_layout(entry, formulas) for entry in sympy.flatten(part.tolist())]
        )
    if isinstance(part, dict):
        return {key: _layout(entry, formulas) for key, entry in part.items()}
    if isinstance(part, list | tuple | sympy.Tuple):
        return (list if isinstance(part, list) else tuple)(
            _layout(entry, formulas) for entry in part
        )
    if isinstance(part, bool):
        part = sympy.true if part else sympy.false
    elif (
        not isinstance(part, sympy.Basic)
        and isinstance(part, numbers.Real)
        and (x := exact_value(part)) is not None
    ):
        part = sympy.Rational(x.numerator, x.denominator)
    if not isinstance(part, sympy.Expr | sympy.logic.boolalg.Boolean) or part.is_Matrix:
        raise InputError(
            f"A SymPy expression or condition is needed, not {type(part).__name__}. A list, tuple, "
            "dict or explicit matrix may hold several."
        )
    formulas.append(part)
    return Truth(len(formulas) - 1) if _is_condition(part) else len(formulas) - 1
