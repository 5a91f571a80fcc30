"""The rewritten form of a short output that an evaluator runs at the model's values."""

from __future__ import annotations

from itertools import chain, count

import numpy as np

from ...symbolic.derivation import Derivation
from ...symbolic.functions import BY_CODE
from ...symbolic.language.expression import Expression, names_in
from ...symbolic.language.labels import name_latex
from ...symbolic.program.builder import ProgramBuilder
from ...symbolic.program.expression_text import program_expressions
from ...symbolic.program.program import Program
from ...symbolic.steps import Step
from ..balls.nearest_floats import enclose_floats
from ..floats.acceptance import is_accurate
from ..floats.numpy_kernel import run_bounded
from ..floats.tape import compile_tape
from ..forms.choice import series_forms, usual_forms
from .precise import is_one_program

_MAX_STEPS = 150
_REASON = (
    "As typed, {} would lose digits in float64. Near the model's values, this equal form is run."
)
_RESTS = " A name such as exp_from2 is that function's series from this degree on."


def rewritten_steps(derivation: Derivation, output: str) -> list[Step]:
    """Empty if it is long, or loses no more than a digit as it stands."""
    table = derivation.model.parameters
    behind = set(table.needed_by(derivation.parameters(output))) - derivation.structural(output)
    free = [p for p in table if p in behind and not names_in(table[p].entry.expression)]
    if not free or not is_one_program(derivation, output, free):
        return []
    program, builder = derivation.program([output], free), ProgramBuilder()
    if len(program) > _MAX_STEPS or program.reduced():
        return []
    nodes = table.lower(builder, free, {})
    point = [np.float64(x) for x, _ in enclose_floats(builder.finish([nodes[p] for p in free]))]

    def bounded(form: Program) -> tuple[float, float]:
        return run_bounded(compile_tape(form), [(x, np.float64(0)) for x in point])[0]

    value, error = bounded(program)
    forms = chain(usual_forms(program), series_forms(program))
    form = next((form for form in forms if is_accurate(*bounded(form))), program)
    if is_accurate(value, error) and error <= 10 * bounded(form)[1]:
        return []
    return [] if form is program else _as_steps(derivation, output, form)


def _as_steps(derivation: Derivation, output: str, form: Program) -> list[Step]:
    has_rests = any("_from" in BY_CODE[op].name for op in form.code[:, 0].tolist() if op in BY_CODE)
    reason, steps = _REASON.format(output) + _RESTS * has_rests, list[Step]()
    names = (name for k in count(1) if (name := f"u_{k}") not in derivation.model.parameters)

    def define(expression: Expression, name: str = "") -> str:
        name = name or next(names)
        steps.append(Step(name, expression, reason, name_latex(name)))
        return name

    define(program_expressions(form, define)[0], output)
    return steps
