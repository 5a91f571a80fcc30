"""Write out at(f, x = v): f with other values of some variables, through all its definitions."""

from __future__ import annotations

from dataclasses import replace

from ..base.errors import Place
from ..language.expression import Apply, Expression, Name, names_in, substituted, unused_name
from .statement import Relation, Statement


def with_other_values(statement: Statement, place: Place) -> Statement:
    """Each definition that a new value changes gets a copy, such as risk.at."""
    done = replace(statement, definitions=(definitions := dict[str, Expression]()))
    copies: dict[tuple[Expression, ...], dict[str, Expression]] = {}

    def written(part: Expression) -> Expression:
        if not isinstance(part, Apply):
            return part
        operands = tuple(map(written, part.arguments))
        if part.function != "at":
            return Apply(part.function, operands)
        formula, changes = operands[0], operands[1:]
        names = [name for changed in changes[::2] for name in names_in(changed)]
        if len(set(names) & set(statement.variables)) < len(changes) // 2:
            raise place.error(
                f"at(...) can change only variables, once each. List {', '.join(names)} under "
                "[variables]."
            )
        values = copies.setdefault(changes, dict(zip(names, changes[1::2], strict=True)))
        for name in done.needed_by([formula]):
            is_new = name in definitions and name not in values
            if is_new and not values.keys().isdisjoint(names_in(definitions[name])):
                taken = {*definitions, *statement.definitions, *statement.variables}
                fresh = unused_name(f"{name}.at", taken)
                definitions[fresh] = substituted(definitions[name], values)
                values[name] = Name(fresh)
        return substituted(formula, values)

    def related(relations: tuple[Relation, ...]) -> tuple[Relation, ...]:
        return tuple(Relation(written(r.left), r.operator, written(r.right)) for r in relations)

    for name, expression in statement.definitions.items():
        definitions[name] = written(expression)
    return replace(done, assumptions=related(statement.assumptions), goals=related(statement.goals))
