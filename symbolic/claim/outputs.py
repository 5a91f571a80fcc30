"""A model's outputs, and what it requires of its parameters, as parts of a Statement."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from flint import fmpq

from ..arithmetic.balls import is_exact
from ..base.errors import LimitError
from ..derivation import Derivation
from ..inputs.requirements import Requirement
from ..language.expression import Apply, Expression, Number
from ..program.balls import run_balls
from ..program.builder import ProgramBuilder
from ..program.expression_text import program_expressions
from .statement import Domain, Relation, Statement

_MAX_STEPS = 300_000


def from_model(
    derivation: Derivation, wanted: list[str], statement: Statement
) -> tuple[dict[str, Expression], list[Relation]]:
    """The formulas of these outputs and parameters, and the model's own assumptions."""
    table = derivation.model.parameters
    free = [name for name in statement.variables if name in table]
    builder = ProgramBuilder(free)
    nodes = table.lower(builder, table, dict(zip(free, builder.inputs, strict=True)))
    outputs = [name for name in wanted if name not in nodes or table.is_borrowed(name)]
    nodes.update(zip(outputs, derivation.lower(builder, outputs, free), strict=True))
    needs = [
        need
        for need in derivation.model.every_requirement()
        if set(free) & set(table.behind([need.entry.expression], free))
    ]
    nodes = table.lower(builder, table.behind(need.entry.expression for need in needs), nodes)
    guarded = [builder.expression(need.entry.expression, nodes) for need in needs]
    program = builder.finish([builder.zero, *(nodes[name] for name in wanted), *guarded])
    if len(program) > _MAX_STEPS:
        raise LimitError(f"{table.place}: a claim can use at most {_MAX_STEPS:,} steps of a model.")
    if kinds := sorted({reduction.kind for reduction in program.reduced().values()}):
        raise LimitError(
            f"{table.place}: a claim cannot hold the {kinds[0]} over a range that is behind these "
            "outputs. To prove an output under a value, use airproof bounds with --target."
        )
    definitions: dict[str, Expression] = {}

    def define(expression: Expression) -> str:
        name = f"step.{len(definitions) + 1}"
        while name in wanted:
            name += "_"
        definitions[name] = expression
        return name

    _, *expressions = program_expressions(program, define)
    definitions.update(zip(wanted, expressions, strict=False))
    # Shares such as q and 1 - q sum to 1 by themselves. Two far-flung points tell.
    points = ([fmpq(k**x + x, 10007 + x) for x in range(1, len(free) + 1)] for k in (3**40, 5**30))
    probed = zip(*(run_balls(program, point, 64, 2**16) for point in points), strict=True)
    values = list(probed)[1 + len(wanted) :]
    conditions = (
        relation
        for need, expression, found in zip(needs, expressions[len(wanted) :], values, strict=True)
        if not all(is_exact(value) and value == need.lower == need.upper for value in found)
        for relation in _conditions(need, expression, replace(statement, definitions=definitions))
    )
    return definitions, list(dict.fromkeys(conditions))


def _is_whole(expression: Expression, statement: Statement) -> bool:
    if isinstance(expression, Apply):
        keeps_whole = expression.function in ("sum", "product", "negate")
        return keeps_whole and all(_is_whole(part, statement) for part in expression.arguments)
    if isinstance(expression, Number):
        return expression.value.denominator == 1
    if expression.name in statement.variables:
        return statement.variables[expression.name].integer
    return _is_whole(statement.definitions[expression.name], statement)


def _conditions(
    need: Requirement, expression: Expression, statement: Statement
) -> Iterator[Relation]:
    """The requirement as assumptions, less those that a variable's domain already says."""
    domain = statement.variables.get(getattr(expression, "name", ""), Domain())
    if need.whole and not _is_whole(expression, statement):
        raise need.entry.place.error(
            f'{need.entry.text} must be whole. Make it a variable such as "integer [1, inf)".'
        )
    lower, upper = (None if end is None else Fraction(end) for end in (need.lower, need.upper))
    if lower is not None and lower == upper:
        yield Relation(expression, "==", Number(lower))
        return
    if lower is not None and domain.above(lower, need.strictly_above) != domain:
        yield Relation(expression, ">" if need.strictly_above else ">=", Number(lower))
    if upper is not None and domain.below(upper, False) != domain:
        yield Relation(expression, "<=", Number(upper))
