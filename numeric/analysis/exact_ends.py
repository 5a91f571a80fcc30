"""The sign of an expression at the very ends of ranges, which may be irrational."""

from __future__ import annotations

from collections.abc import Mapping

from ...symbolic.base.errors import LimitError
from ...symbolic.derivation import Derivation
from ...symbolic.inputs.parameters import Entry
from ...symbolic.program.balls import run_balls
from ...symbolic.program.builder import ProgramBuilder
from ..enclosure.ranges import sign_of
from .analysed_output import output_program

_BITS = 2048
_MAX_SYMBOLIC_STEPS = 300


def sign_at(derivation: Derivation, entry: Entry, point: Mapping[str, Entry]) -> int | None:
    """None where neither balls nor SymPy's exact rules settle it."""
    builder, ends = ProgramBuilder(), [end.expression for end in point.values()]
    inputs = builder.splice(derivation.model.parameters.program(ends), []) if ends else []
    program = builder.finish(builder.splice(output_program(derivation, entry, list(point)), inputs))
    sign = sign_of(run_balls(program, (), _BITS, 16 * _BITS)[0])
    if sign is not None or len(program) > _MAX_SYMBOLIC_STEPS:
        return sign
    from ...symbolic.sympy_bridge.to_sympy import program_formulas

    try:
        (formula,) = program_formulas(program, [])
    except LimitError:
        return None
    return 0 if formula == 0 or formula.expand(func=True) == 0 else None
