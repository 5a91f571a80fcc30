"""Expressions as text in the grammar, and programs as expressions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from fractions import Fraction
from math import comb
from typing import Any

from ..base.errors import LimitError
from ..base.numerals import exact_text
from ..functions import ARITY, BY_CODE, Op
from ..language.conditions import COMPARISONS
from ..language.expression import (
    BINDERS,
    Apply,
    Expression,
    Name,
    Number,
    difference,
    quotient,
    total,
)
from .program import Program

_OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(8)
_MAX_INLINED_DEPTH = 12
_MAX_EXPANDED_TRIALS = 64


def expression_text(expression: Expression, within: int = _OR) -> str:
    """Text that reads back as the same value, bracketed if it binds less tightly than `within`."""
    text, strength = _text(expression)
    return text if strength >= within else f"({text})"


def _text(expression: Expression) -> tuple[str, int]:
    match expression:
        case Name(name):
            return name, _ATOM
        case Number(value):
            text = exact_text(value)
            return text, _SUM if value < 0 else _PRODUCT if "/" in text else _ATOM
        case Apply("pi" | "inf" as word):
            return word, _ATOM
        case Apply("or" | "and" as word, parts):
            strength = _OR if word == "or" else _AND
            return f" {word} ".join(expression_text(x, strength + 1) for x in parts), strength
        case Apply("not", (operand,)):
            return "not " + expression_text(operand, _COMPARISON), _NOT
        case Apply(mark, sides) if mark in COMPARISONS:
            return f" {mark} ".join(expression_text(side, _SUM) for side in sides), _COMPARISON
        case Apply(function, (*heading, term)) if function in BINDERS:
            listed = ", ".join(expression_text(part, _SUM) for part in heading)
            return f"{BINDERS[function]}({listed}: {expression_text(term)})", _ATOM
        case Apply("negate", (operand,)):
            return "-" + expression_text(operand, _PRODUCT), _SUM
        case Apply("reciprocal", (operand,)):
            return "1/" + expression_text(operand, _POWER), _PRODUCT
        case Apply("power", (base, exponent)):
            return f"{expression_text(base, _ATOM)}^{expression_text(exponent, _ATOM)}", _POWER
        case Apply("sum", (first, *rest)):
            terms = (_following(term, "negate", " + ", " - ", _PRODUCT) for term in rest)
            return expression_text(first, _SUM) + "".join(terms), _SUM
        case Apply("product", (first, *rest)):
            factors = (_following(factor, "reciprocal", "*", "/", _POWER) for factor in rest)
            return expression_text(first, _PRODUCT) + "".join(factors), _PRODUCT
    assert isinstance(expression, Apply)
    return f"{expression.function}({', '.join(map(expression_text, expression.arguments))})", _ATOM


def _following(part: Expression, inverse: str, direct: str, inverted: str, within: int) -> str:
    if isinstance(part, Apply) and part.function == inverse:
        return inverted + expression_text(part.arguments[0], within)
    return direct + expression_text(part, within)


def program_expressions(
    program: Program, define: Callable[[Expression], str] | None = None
) -> list[Expression]:
    """The outputs, over the inputs' names. `define` names each part that is shared or deep."""
    if reductions := program.reduced():
        raise LimitError(
            f"The {min(r.kind for r in reductions.values())} over a range cannot be written out."
        )
    uses = Counter(program.code[:, 1:][program.operand_mask()].tolist())
    uses.update(program.outputs)
    nodes: list[Expression] = []
    depths: list[int] = []
    for op, *operands in program.rows():
        used = operands[: ARITY[op]]
        depth = 1 + max((depths[node] for node in used), default=0)
        if op == Op.INPUT:
            expression: Expression = Name(program.inputs[operands[0]])
        elif op == Op.CONSTANT:
            expression = Number(program.constants[operands[0]])
        else:
            expression = _applied(op, [nodes[node] for node in used])
            if define and (uses[len(nodes)] > 1 or depth > _MAX_INLINED_DEPTH):
                expression, depth = Name(define(expression)), 0
        nodes.append(expression)
        depths.append(depth)
    return [nodes[node] for node in program.outputs]


def _applied(op: int, operands: list[Expression]) -> Expression:
    application: list[Any] = [op, *operands]
    match application:
        case Op.ADD, a, b:
            return total(*_flat("sum", a), *_flat("sum", b))
        case Op.SUB, a, b:
            return difference(a, b)
        case Op.MUL, a, b:
            return _product(a, b)
        case Op.DIV, a, b:
            return quotient(a, b)
        case Op.DOT, a, b, c, d:
            return total(_product(a, b), _product(c, d))
        case ((Op.BINOMIAL_PMF | Op.BINOMIAL_TAIL), Number(k), Number(m), p) if (
            k.denominator == m.denominator == 1 and 0 <= k <= m <= _MAX_EXPANDED_TRIALS
        ):
            counts = range(int(k), int(k if op == Op.BINOMIAL_PMF else m) + 1)
            return total(*(_binomial_term(count, int(m), p) for count in counts))
    return Apply(BY_CODE[op].name, tuple(operands))


def _flat(function: str, part: Expression) -> tuple[Expression, ...]:
    return part.arguments if isinstance(part, Apply) and part.function == function else (part,)


def _product(*factors: Expression) -> Expression:
    return Apply("product", tuple(part for factor in factors for part in _flat("product", factor)))


def _binomial_term(count: int, trials: int, p: Expression) -> Expression:
    powers = ((p, count), (difference(Number(Fraction(1)), p), trials - count))
    factors = [Apply("power", (base, Number(Fraction(k)))) for base, k in powers]
    return _product(Number(Fraction(comb(trials, count))), *factors)
