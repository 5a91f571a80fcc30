"""The values of a model's own entries, for checks that must not read its Derivation."""

from __future__ import annotations

from collections.abc import Iterable

from ..numeric.balls.nearest_floats import enclose_floats
from ..symbolic.arithmetic.balls import Real
from ..symbolic.language.expression import Expression
from ..symbolic.model import Model
from ..symbolic.program.balls import run_balls

CHECK_BITS = 512


def exact_values(model: Model, expressions: Iterable[Expression]) -> list[Real]:
    """Each as a rational where it is one, and otherwise as a ball."""
    if not (wanted := list(expressions)):
        return []
    return run_balls(model.parameters.program(wanted), (), CHECK_BITS, 64 * CHECK_BITS)


def float_values(model: Model, expressions: Iterable[Expression]) -> list[float]:
    """Each as the nearest float."""
    wanted = list(expressions)
    return [x for x, _ in enclose_floats(model.parameters.program(wanted))] if wanted else []
