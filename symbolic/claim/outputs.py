"""A model's outputs, and what it requires of its parameters, as parts of a Statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from fractions import Fraction

from ..builder import ProgramBuilder
from ..derivation import Derivation
from ..errors import LimitError
from ..expression import Expression, Name, Number, names_in
from ..expression_text import program_expressions
from ..requirements import Requirement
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
    outputs = [name for name in wanted if name not in table]
    nodes.update(zip(outputs, derivation.lower(builder, outputs, free), strict=True))
    needs = [
        need
        for need in derivation.model.requirements()
        if set(free) & set(table.needed_by(names_in(need.entry.expression), free))
    ]
    guarded = [builder.expression(need.entry.expression, nodes) for need in needs]
    program = builder.finish([builder.zero, *(nodes[name] for name in wanted), *guarded])
    if len(program) > _MAX_STEPS:
        raise LimitError(f"{table.place}: a claim can use at most {_MAX_STEPS:,} steps of a model.")
    definitions: dict[str, Expression] = {}

    def define(expression: Expression) -> str:
        name = f"step.{len(definitions) + 1}"
        while name in wanted:
            name += "_"
        definitions[name] = expression
        return name

    _, *expressions = program_expressions(program, define)
    definitions.update(zip(wanted, expressions, strict=False))
    conditions = (
        relation
        for need, expression in zip(needs, expressions[len(wanted) :], strict=True)
        for relation in _conditions(need, expression, statement.variables)
    )
    return definitions, list(dict.fromkeys(conditions))


def _conditions(
    need: Requirement, expression: Expression, variables: Mapping[str, Domain]
) -> Iterator[Relation]:
    """The requirement as assumptions, less those that a variable's domain already says."""
    domain = variables.get(expression.name, Domain()) if isinstance(expression, Name) else Domain()
    if need.whole and not domain.integer:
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
