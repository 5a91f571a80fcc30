"""A model's outputs, and what it requires of its parameters, as parts of a Statement."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction

from flint import fmpq

from ..arithmetic.balls import is_exact
from ..base.errors import LimitError, Place
from ..base.ordering import CycleError
from ..derivation import Derivation
from ..functions import Op
from ..inputs.requirements import Requirement
from ..language.expression import Apply, Expression, Number, names_in
from ..program.balls import run_balls
from ..program.builder import ProgramBuilder
from ..program.expression_text import program_expressions
from ..program.program import Program
from ..program.straight_line import ARITHMETIC
from .statement import Domain, Relation, Statement

_MAX_STEPS = 300_000


@dataclass(frozen=True)
class Unknowns:
    """Some `outputs`, written in the parameters and in `names` that are to stay unknown."""

    names: Sequence[str] = ()
    outputs: Mapping[str, Expression] = field(default_factory=dict)


def closed(
    statement: Statement,
    derivation: Derivation | None,
    place: Place,
    unknowns: Unknowns | None = None,
) -> Statement:
    """With just the definitions that are used, in order; the model's come first."""
    try:
        used = _used(statement)
    except CycleError as cycle:
        raise place.error(f"the definitions are circular: {cycle}. Break the circle.") from None
    own = {name: statement.definitions[name] for name in used if name in statement.definitions}
    if not derivation:
        return replace(statement, definitions=own)
    definitions, conditions = _from_model(derivation, statement, unknowns or Unknowns())
    assumptions = (*conditions, *statement.assumptions)
    return replace(statement, definitions=definitions | own, assumptions=assumptions)


def used_outputs(statement: Statement, derivation: Derivation) -> list[str]:
    table = derivation.model.parameters
    return [name for name in _wanted(statement) if name not in table or table.is_borrowed(name)]


def _used(statement: Statement) -> list[str]:
    return statement.needed_by(r.margin for r in (*statement.assumptions, *statement.goals))


def _wanted(statement: Statement) -> list[str]:
    own = {*statement.definitions, *statement.variables}
    return [name for name in _used(statement) if name not in own]


def _from_model(
    derivation: Derivation, statement: Statement, unknowns: Unknowns
) -> tuple[dict[str, Expression], list[Relation]]:
    """The formulas of the outputs and parameters that are used, and the model's own assumptions."""
    table, wanted = derivation.model.parameters, _wanted(statement)
    free = [name for name in statement.variables if name in table]
    builder = ProgramBuilder([*free, *unknowns.names])
    inputs = dict(zip([*free, *unknowns.names], builder.inputs, strict=True))
    nodes = table.lower(builder, table, {name: inputs[name] for name in free})
    outputs = used_outputs(statement, derivation)
    if unknowns.names:
        rest = [x for x in outputs if x not in unknowns.outputs]
        steps = derivation.holding(free).steps(rest)
        used = [*rest, *(x for step in steps for x in step.uses if x not in unknowns.outputs)]
        used += (x for part in unknowns.outputs.values() for x in names_in(part) if x not in inputs)
        nodes = table.lower(builder, derivation.parameters_among(used, steps), nodes)
        cut = {x: builder.expression(part, nodes | inputs) for x, part in unknowns.outputs.items()}
        for step in steps:
            nodes.update(cut)
            step.lower(builder, nodes)
        nodes.update(cut)
    else:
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
    definitions.update(x for x in zip(wanted, expressions, strict=False) if x[0] not in inputs)
    conditions = (
        relation
        for need, expression, node in zip(
            needs, expressions[len(wanted) :], program.outputs[1 + len(wanted) :], strict=True
        )
        if not _is_met_by_itself(need, program, node)
        for relation in _conditions(need, expression, replace(statement, definitions=definitions))
    )
    return definitions, list(dict.fromkeys(conditions))


def _is_met_by_itself(need: Requirement, program: Program, node: int) -> bool:
    """As shares such as q and 1 - q sum to 1. Of a rational formula, two far-flung points tell."""
    if need.lower is None or need.lower != need.upper:
        return False
    own = program.restricted([node])
    if not {*own.code[:, 0].tolist()} <= {Op.INPUT, Op.CONSTANT, *ARITHMETIC}:
        return False
    places = range(1, len(own.inputs) + 1)
    points = ([fmpq(k**x + x, 10007 + x) for x in places] for k in (3**40, 5**30))
    values = (run_balls(own, point, 64, 2**16)[0] for point in points)
    return all(is_exact(value) and value == need.lower for value in values)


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
