"""A claim's statement with its model's definition in place of the formulas derived from it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ...symbolic.base.errors import LimitError
from ...symbolic.base.kinds import kind_module
from ...symbolic.boolean.formula import Boolean, Connective
from ...symbolic.boolean.gates import Gates
from ...symbolic.claim.model import Claim
from ...symbolic.claim.other_values import with_other_values
from ...symbolic.claim.outputs import Unknowns, closed, used_outputs
from ...symbolic.claim.statement import Statement
from ...symbolic.derivation import Derivation
from ...symbolic.functions import ARITY
from ...symbolic.language.expression import Apply, Expression, Name, names_in, unused_name
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.expression_text import expression_text, program_expressions
from ...symbolic.program.program import Program

_MAX_INPUT_SIZE = 2000
# While at(...) is written out, a risk is a function of the variables, named with this mark.
_MARK = "#"


class ModelRisks(NamedTuple):
    """What a kind's `model_risks` gives. `outputs` are formulas of the risks and the parameters.

    With a `hint` for each risk, the checker can derive its formula.
    """

    definition: Mapping[str, Any]
    risks: Mapping[str, Any]
    outputs: Mapping[str, Expression]
    hint: Callable[[str], Any] | None = None


class ModelStatement(NamedTuple):
    data: dict[str, Any]
    hints: Callable[[], dict[str, Any]] | None


class Inputs:
    """A model's rates and chances as formulas of a claim's variables, and of the `time`."""

    def __init__(self, derivation: Derivation, statement: Statement) -> None:
        self._derivation, table = derivation, derivation.model.parameters
        self.free = [name for name in statement.variables if name in table]
        self.time = unused_name("t", {*table, *statement.variables, *statement.definitions})

    def text(self, expression: Expression) -> str:
        return _text(self._program(expression))

    def is_fixed(self, expression: Expression) -> bool:
        return not names_in(program_expressions(self._program(expression))[0])

    def _program(self, expression: Expression) -> Program:
        names, table = [*self.free, self.time], self._derivation.model.parameters
        builder = ProgramBuilder(names)
        given = dict(zip(names, builder.inputs, strict=True))
        nodes = table.lower(builder, [x for x in names_in(expression) if x not in given], given)
        return builder.finish([builder.expression(expression, given | nodes)])

    def output_text(self, output: str) -> str:
        return _text(self._derivation.program([output], self.free))


def model_statement(claim: Claim) -> ModelStatement | None:
    """None if the claim's kind has no such form, or the claim uses none of its risks."""
    if not (claim.derivation and claim.written):
        return None
    derivation, model = claim.derivation, claim.derivation.model
    risks_of = getattr(kind_module("..{}.checks", model.kind, __package__), "model_risks", None)
    if not risks_of:
        return None
    inputs = Inputs(derivation, claim.statement)
    behind = derivation.behind_own(used_outputs(claim.written, derivation))
    found = risks_of(derivation, list(filter(derivation.is_of_kind, behind)), inputs)
    if not (found and found.risks):
        return None
    unknowns = Unknowns(list(found.risks), found.outputs)
    statement = closed(claim.written, derivation, model.place, unknowns)
    arguments = tuple(map(Name, inputs.free))
    marked = {name: Apply(_MARK + name, arguments) for name in found.risks}
    statement = replace(statement, definitions={**marked, **statement.definitions})
    statement = with_other_values(statement, model.place)
    origins, risks = {}, {}
    for name, part in statement.definitions.items():
        if isinstance(part, Apply) and part.function.startswith(_MARK):
            origins[name] = part.function.removeprefix(_MARK)
            values = zip(inputs.free, part.arguments, strict=True)
            at = {x: _value(value, statement) for x, value in values if value != Name(x)}
            risks[name] = {"of": found.risks[origins[name]], "at": at}
    used = set(statement.needed_by(r.margin for r in (*statement.assumptions, *statement.goals)))
    risks = {name: risk for name, risk in risks.items() if name in used}
    rest = {x: part for x, part in statement.definitions.items() if x in used and x not in risks}
    data = {**replace(statement, definitions=rest).as_json(), **found.definition, "risks": risks}
    return ModelStatement(
        data, found.hint and (lambda: {name: found.hint(origins[name]) for name in risks})
    )


def _value(expression: Expression, statement: Statement) -> str:
    if isinstance(expression, Name) and expression.name in statement.variables:
        return expression.name
    for name in statement.needed_by([expression]):
        if getattr(statement.definitions.get(name), "function", "").startswith(_MARK):
            raise LimitError("a variable's other value depends on a risk")
    return _text(statement.program([expression]))


def _text(program: Program) -> str:
    sizes: list[int] = []
    for op, *operands in program.rows():
        sizes.append(1 + sum(sizes[node] for node in operands[: ARITY[op]]))
        if sizes[-1] > _MAX_INPUT_SIZE:
            raise LimitError(f"an input's formula has over {_MAX_INPUT_SIZE:,} operations")
    return expression_text(program_expressions(program)[0])


def written(formula: Boolean) -> Any:
    if not isinstance(formula, Connective):
        return formula
    count = [formula.count] * (formula.operator == "atleast")
    return [formula.operator, *count, *map(written, formula.arguments)]


def written_gates(gates: Gates, formulas: Iterable[Boolean]) -> list[list[Any]]:
    return [[name, written(gates[name])] for name in gates.behind(formulas)]
