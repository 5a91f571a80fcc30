"""What every analysis is given: an output, ranges of parameters, and a target."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import arb

from ...symbolic.arithmetic.balls import as_fraction, is_exact, is_finite
from ...symbolic.base.errors import Place, quoted
from ...symbolic.base.numerals import exact_text
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry, Parameter
from ...symbolic.inputs.quantities import written_dimension
from ...symbolic.language.expression import Name, Number, names_in
from ...symbolic.language.grammar import parse_expression
from ...symbolic.language.units import Dimension
from ...symbolic.model import Model
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.program import Program
from ...symbolic.steps import Block
from ..balls.rounding import Direction, ends, rounded

_IRRATIONAL_DIGITS = 30


def one_output(derivation: Derivation, name: str | None) -> str:
    """The named output; else that of the model's `solve` table, or its only one."""
    goal = derivation.model.goal
    name = name or (goal.output if goal else None)
    if name:
        return derivation.output(name).name
    names = list(derivation.outputs)
    if len(names) != 1:
        listed = ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")
        raise derivation.model.place.error(f"there are several outputs. Name one of: {listed}.")
    return names[0]


def length_of(derivation: Derivation, outputs: str | Sequence[str]) -> int:
    """About how many operations these outputs take, without writing out any long sum."""
    steps = derivation.all_steps(outputs)
    return sum(step.size if isinstance(step, Block) else 10 for step in steps)


def given_entry(model: Model, value: object, what: str) -> Entry:
    """A number or expression from a caller. A float stands for the decimal that it prints as."""
    if isinstance(value, Entry):
        return value
    place = Place(model.place.file, what)
    return Entry(parse_expression(str(value), model.parameters.scope, place), str(value), place)


def exact_number(model: Model, entry: Entry, direction: Direction = "nearest") -> Fraction:
    """The entry at the model's parameters; an irrational one is rounded in this direction."""
    (found,) = run_balls(model.parameters.program([entry.expression]), (), 512, 2**16)
    if is_exact(found):
        return as_fraction(found)
    if not (is_finite(found) and arb(10) ** -10_000 < abs(found) < arb(10) ** 10_000):
        raise entry.place.error(f"{quoted(entry.text)} has no usable value. Give a number.")
    mantissa, exponent = rounded(ends(found)[direction == "up"], _IRRATIONAL_DIGITS, direction)
    return mantissa * Fraction(10) ** exponent


def with_entries(model: Model, entries: Mapping[str, Entry]) -> Model:
    """The model with these definitions of parameters, not yet validated."""
    changed = {name: Parameter(entry) for name, entry in entries.items()}
    return replace(model, parameters=model.parameters.updated(changed))


def with_numbers(model: Model, values: Mapping[str, Fraction]) -> Model:
    """As `with_values`, for numbers that are already in the model's units."""
    entries = {name: number_entry(model, name, value) for name, value in values.items()}
    return with_entries(model, entries).validated()


def number_entry(
    model: Model, name: str, value: Fraction, dimension: Dimension | None = None, text: str = ""
) -> Entry:
    """A value for this parameter, with the parameter's dimension unless another is given."""
    own = written_dimension(model.parameters, name)
    # A bare parameter stays bare, so that it can stand wherever it stood.
    number = Number(value, own and (dimension or own))
    return Entry(
        number, text or exact_text(value), Place(model.place.file, f"the value set for {name}")
    )


def whole_parameters(model: Model) -> set[str]:
    """The parameters that are counts."""
    found = set()
    for requirement in model.every_requirement():
        expression = requirement.entry.expression
        while requirement.whole and isinstance(expression, Name):
            found.add(expression.name)
            expression = model.parameters[expression.name].entry.expression
    return found


def outputs_in(derivation: Derivation, entry: Entry, others: Collection[str] = ()) -> list[str]:
    table = derivation.model.parameters
    names = (name for name in names_in(entry.expression) if name not in others)
    return [name for name in names if name not in table or table.is_borrowed(name)]


def depends_on(derivation: Derivation, entry: Entry, parameters: Collection[str]) -> bool:
    own = derivation.model.parameters.behind([entry.expression])
    through_outputs = derivation.parameters(outputs_in(derivation, entry))
    return any(name in parameters for name in (*own, *through_outputs))


def output_program(
    derivation: Derivation,
    entry: Entry,
    free: Sequence[str] = (),
    others: Mapping[str, Program] | None = None,
) -> Program:
    """An expression over outputs and parameters, as a Program of the `free` parameters.

    Each of `others` is a further name, whose program has those inputs or none.
    """
    builder, table = ProgramBuilder(free), derivation.model.parameters
    used = [name for name in names_in(entry.expression) if name in table]
    nodes = table.lower(builder, used, dict(zip(free, builder.inputs, strict=True)))
    outputs = outputs_in(derivation, entry, [*free, *(others or ())])
    nodes.update(zip(outputs, derivation.lower(builder, outputs, free), strict=True))
    for name, program in (others or {}).items():
        (nodes[name],) = builder.splice(program, builder.inputs)
    return builder.finish([builder.expression(entry.expression, nodes)])
