"""The values of a model's own entries, for checks that must not read its Derivation."""

from __future__ import annotations

from collections.abc import Iterable

from ..numeric.balls.nearest_floats import enclose_floats
from ..symbolic.language.expression import Expression, names_in
from ..symbolic.model import Model
from ..symbolic.program.balls import Real, run_balls
from ..symbolic.program.builder import ProgramBuilder
from ..symbolic.program.program import Program

CHECK_BITS = 512


def exact_values(
    model: Model, expressions: Iterable[Expression], bits: int = CHECK_BITS
) -> list[Real]:
    """Each as a rational where it is one, and otherwise as a ball."""
    wanted = list(expressions)
    return run_balls(entry_program(model, wanted), (), bits, 64 * bits) if wanted else []


def float_values(model: Model, expressions: Iterable[Expression]) -> list[float]:
    """Each as the nearest float."""
    wanted = list(expressions)
    return [value for value, _ in enclose_floats(entry_program(model, wanted))] if wanted else []


def entry_program(model: Model, expressions: list[Expression]) -> Program:
    """The expressions, at the values of the model's parameters."""
    builder = ProgramBuilder()
    used = (name for expression in expressions for name in names_in(expression))
    nodes = model.parameters.lower(builder, used, {})
    return builder.finish([builder.expression(expression, nodes) for expression in expressions])
