"""What every analysis is given: an output, ranges of parameters, and a target."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from flint import arb

from ..symbolic.balls import as_fraction, is_exact, is_finite, run_balls
from ..symbolic.builder import ProgramBuilder
from ..symbolic.derivation import Block, Derivation
from ..symbolic.dimensions import dimension_of
from ..symbolic.errors import Place, quoted
from ..symbolic.expression import Expression, Name, Number, names_in
from ..symbolic.grammar import parse_expression
from ..symbolic.model import Model
from ..symbolic.numerals import exact_text, short_text
from ..symbolic.output_scope import output_entry
from ..symbolic.parameters import Entry, Parameter, Parameters
from ..symbolic.program import Program
from ..symbolic.toml_file import Field
from ..symbolic.units import SECONDS, Dimension
from .ranges import Span
from .rounding import Direction, ends, rounded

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
    return sum(step.size if isinstance(step, Block) else 10 for step in derivation.steps(outputs))


def given_entry(model: Model, value: object, what: str) -> Entry:
    """A number or expression from a caller. A float stands for the decimal that it prints as."""
    if isinstance(value, Entry):
        return value
    place = Place(model.place.file, what)
    return Entry(parse_expression(str(value), model.parameters.scope, place), str(value), place)


def given_target(model: Model, value: object) -> Field:
    return Field(str(value), Place(model.place.file, "the target"))


def exact_number(model: Model, entry: Entry, direction: Direction = "nearest") -> Fraction:
    """The entry at the model's parameters; an irrational one is rounded in this direction."""
    builder = ProgramBuilder()
    nodes = model.parameters.lower(builder, names_in(entry.expression), {})
    (found,) = run_balls(
        builder.finish([builder.expression(entry.expression, nodes)]), (), 512, 2**16
    )
    if is_exact(found):
        return as_fraction(found)
    if not (is_finite(found) and arb(10) ** -10_000 < abs(found) < arb(10) ** 10_000):
        raise entry.place.error(f"{quoted(entry.text)} has no usable value. Give a number.")
    mantissa, exponent = rounded(ends(found)[direction == "up"], _IRRATIONAL_DIGITS, direction)
    return mantissa * Fraction(10) ** exponent


def read_span(model: Model, name: str, pair: Sequence[object]) -> tuple[Span, list[Entry]]:
    """A parameter's (low, high) as exact numbers, and as they were written."""
    model.parameters.require_known([name])
    what = f"the range of {name}"
    if isinstance(pair, str) or not hasattr(pair, "__len__") or len(pair) != 2:
        raise Place(model.place.file, what).error("give the lowest and the highest value.")
    first, last = (given_entry(model, end, what) for end in pair)
    low, high = exact_number(model, first, "down"), exact_number(model, last, "up")
    if low > high:
        raise first.place.error(
            f"{short_text(low)} is above {short_text(high)}. Give the lowest value first."
        )
    return (low, high), [first, last]


def read_spans(model: Model, ranges: Mapping[str, Sequence[object]]) -> dict[str, Span]:
    """The model must allow all the lowest values together, and all the highest."""
    read = {name: read_span(model, name, pair) for name, pair in ranges.items()}
    for side in (0, 1):
        # An entry keeps its units for the model to check, but it may name its own parameter.
        entries = {
            name: _number_entry(model, name, span[side])
            if names_in(written[side].expression)
            else written[side]
            for name, (span, written) in read.items()
        }
        with_entries(model, entries).validated()
    return {name: span for name, (span, _) in read.items()}


def with_entries(model: Model, entries: Mapping[str, Entry]) -> Model:
    """The model with these definitions of parameters, not yet validated."""
    table = model.parameters
    changed = {**table, **{name: Parameter(entry) for name, entry in entries.items()}}
    return replace(model, parameters=Parameters(changed, table.units, table.place))


def with_numbers(model: Model, values: Mapping[str, Fraction]) -> Model:
    """As `with_values`, for numbers that are already in each parameter's own unit."""
    entries = {name: _number_entry(model, name, value) for name, value in values.items()}
    return with_entries(model, entries).validated()


def _number_entry(model: Model, name: str, value: Fraction) -> Entry:
    table, found = model.parameters, dict[str, Dimension | None]()
    for used in table.needed_by([name]):
        found[used] = dimension_of(table[used].entry.expression, found, table.units, table.place)
    place = Place(model.place.file, f"the value set for {name}")
    return Entry(Number(value, found[name]), exact_text(value), place)


def unit_of(model: Model, name: str) -> Expression:
    """The number 1, with the parameter's dimension."""
    return _number_entry(model, name, Fraction(1)).expression


def whole_parameters(model: Model) -> set[str]:
    """The parameters that are counts."""
    found = set()
    for requirement in model.requirements():
        expression = requirement.entry.expression
        while requirement.whole and isinstance(expression, Name):
            found.add(expression.name)
            expression = model.parameters[expression.name].entry.expression
    return found


def target_entry(derivation: Derivation, target: Field, others: Collection[str] = ()) -> Entry:
    """An expression over the outputs and parameters, in the unit of the output."""
    units = derivation.model.parameters.units
    entry = output_entry(target, derivation, others, units)
    unknown = dict.fromkeys(names_in(entry.expression))
    dimension = dimension_of(entry.expression, unknown, units, entry.place)
    if dimension and dimension.time and SECONDS[units.time or "h"] != SECONDS["h"]:
        # Rates of accidents are per hour, whatever unit the model's own times are in.
        raise entry.place.error("give the target as a bare number, in the unit of the output.")
    return entry


def outputs_in(derivation: Derivation, entry: Entry, others: Collection[str] = ()) -> list[str]:
    table = derivation.model.parameters
    return [name for name in names_in(entry.expression) if name not in table and name not in others]


def depends_on(derivation: Derivation, entry: Entry, parameters: Collection[str]) -> bool:
    table = derivation.model.parameters
    own = table.needed_by(name for name in names_in(entry.expression) if name in table)
    return any(
        n in parameters for n in (*own, *derivation.parameters(outputs_in(derivation, entry)))
    )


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
